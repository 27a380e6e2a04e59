"""Presence and absence as a Markov chain: between rates, and chances over an interval."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def transition_probabilities(
    c: ArrayLike, e: ArrayLike, *, interval: ArrayLike = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The chances that an absent species is present, and a present one absent, an interval later.

    They are cg/(c + e) and eg/(c + e), with g = 1 − exp(−(c + e) × interval). The rates ``c`` of
    colonization and ``e`` of extinction are per unit of time. Arrays broadcast.

    >>> colonized, extinct = transition_probabilities(0.13, 0.19)
    >>> print(f"{colonized:.4f} {extinct:.4f}")
    0.1113 0.1626
    """
    return changes(_amounts("c", c), _amounts("e", e), _amounts("interval", interval))


def transition_rates(
    colonized: ArrayLike, extinct: ArrayLike, *, interval: ArrayLike = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The rates c and e that give these two chances; the inverse of `transition_probabilities`.

    With g the sum of the chances, c + e = −ln(1 − g)/interval. No rates give a g of 1 or more.

    >>> c, e = transition_rates(0.25, 0.25, interval=2)
    >>> print(f"{c:.4f} {e:.4f}")
    0.1733 0.1733
    """
    gained, lost = _amounts("colonized", colonized), _amounts("extinct", extinct)
    span = _amounts("interval", interval)
    if (span == 0).any():
        raise ValueError(f"interval must be above 0, got {interval!r}")
    if (gained + lost >= 1).any():
        raise ValueError(
            "colonized and extinct must add up to less than 1: no rates give more change than "
            f"a fresh draw would; got {colonized!r} and {extinct!r}"
        )
    factor = 1 / (span * special.exprel(np.log1p(-(gained + lost))))
    return gained * factor, lost * factor


def changes(c: np.ndarray, e: np.ndarray, interval: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`transition_probabilities` without the checks."""
    factor = interval * special.exprel(-(c + e) * interval)
    return c * factor, e * factor


def transition_matrix(c: np.ndarray, e: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """The chances of 0→0, 0→1, 1→0 and 1→1, along a new first axis."""
    gained, lost = changes(c, e, interval)
    # Sums, and not one minus a chance, which would round to 0 where turnover is fast.
    memory = np.exp(-(c + e) * interval)
    return np.array([memory + lost, gained, lost, memory + gained])


def _amounts(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or an array of numbers, got {values!r}")
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative, got {values!r}")
    return array.astype(float)
