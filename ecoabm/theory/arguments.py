"""Checks of the arguments of vectorised formulas. Each returns an array of floats."""

import numpy as np
from numpy.typing import ArrayLike


def probabilities(name: str, values: ArrayLike) -> np.ndarray:
    """Numbers in [0, 1]."""
    array = finite(name, values)
    return require(name, array, (array >= 0) & (array <= 1), "a probability between 0 and 1")


def non_negative(name: str, values: ArrayLike) -> np.ndarray:
    """Finite numbers of at least 0."""
    array = finite(name, values)
    return require(name, array, array >= 0, "at least 0")


def positive(name: str, values: ArrayLike) -> np.ndarray:
    """Finite numbers above 0."""
    array = finite(name, values)
    return require(name, array, array > 0, "above 0")


def counts(name: str, values: ArrayLike, *, minimum: int) -> np.ndarray:
    """Whole numbers of at least ``minimum``."""
    array = finite(name, values)
    valid = (array >= minimum) & (array == np.floor(array))
    return require(name, array, valid, f"a whole number of at least {minimum}")


def finite(name: str, values: ArrayLike) -> np.ndarray:
    """Any finite numbers."""
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, got {values!r}") from None
    return require(name, array, np.isfinite(array), "finite")


def require(name: str, array: np.ndarray, valid: np.ndarray, wanted: str) -> np.ndarray:
    """Return ``array``, or name its first value that is not ``valid``."""
    if not valid.all():
        odd = np.broadcast_to(array, valid.shape)[~valid][0]
        raise ValueError(f"{name} must be {wanted}, got {odd:.12g}")
    return array
