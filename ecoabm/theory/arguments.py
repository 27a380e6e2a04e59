"""Checks of the arguments of vectorised formulas.

Each takes the argument's name, for messages, and its values, and returns an array of floats. It
raises TypeError for anything but numbers, and ValueError for the first value that is not allowed.
"""

import numpy as np
from numpy.typing import ArrayLike


def probabilities(name: str, values: ArrayLike) -> np.ndarray:
    """Require numbers in [0, 1]."""
    array = finite(name, values)
    return require(name, array, (array >= 0) & (array <= 1), "a probability between 0 and 1")


def non_negative(name: str, values: ArrayLike) -> np.ndarray:
    """Require finite numbers of at least 0."""
    array = finite(name, values)
    return require(name, array, array >= 0, "at least 0")


def positive(name: str, values: ArrayLike) -> np.ndarray:
    """Require finite numbers above 0."""
    array = finite(name, values)
    return require(name, array, array > 0, "above 0")


def counts(name: str, values: ArrayLike, *, minimum: int) -> np.ndarray:
    """Require whole numbers of at least ``minimum``."""
    array = finite(name, values)
    valid = (array >= minimum) & (array == np.floor(array))
    return require(name, array, valid, f"a whole number of at least {minimum}")


def finite(name: str, values: ArrayLike) -> np.ndarray:
    """Require finite numbers."""
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, got {values!r}") from None
    return require(name, array, np.isfinite(array), "finite")


def require(name: str, array: np.ndarray, valid: np.ndarray, wanted: str) -> np.ndarray:
    """Return ``array`` if all of it is ``valid``; else say that it must be what is ``wanted``."""
    if not valid.all():
        first_invalid = np.broadcast_to(array, valid.shape)[~valid][0]
        raise ValueError(f"{name} must be {wanted}, got {first_invalid:.12g}")
    return array
