"""Presence and absence as a two-state Markov chain in continuous time.

These functions convert between its rates and its chances of change over an interval.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def transition_probabilities(
    c: ArrayLike, e: ArrayLike, *, interval: ArrayLike = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The chances that an absent species is present, and a present one absent, an interval later.

    They are cg/(c + e) and eg/(c + e), with g = 1 − exp(−(c + e) × interval). Arrays broadcast.

    Args:
        c: The rate of colonization, per unit of time.
        e: The rate of extinction, per unit of time.
        interval: The time between the two surveys.

    Returns:
        The chance of colonization (absent to present) and that of extinction (present to absent).

    Raises:
        TypeError: An argument is not a number or an array of numbers.
        ValueError: A value is negative or not finite.

    >>> colonized, extinct = transition_probabilities(0.13, 0.19)
    >>> print(f"{colonized:.4f} {extinct:.4f}")
    0.1113 0.1626
    """
    return change_probabilities(
        _as_nonnegative("c", c), _as_nonnegative("e", e), _as_nonnegative("interval", interval)
    )


def transition_rates(
    colonized: ArrayLike, extinct: ArrayLike, *, interval: ArrayLike = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The rates that give two chances of change; the inverse of `transition_probabilities`.

    With g the sum of the chances, c + e = −ln(1 − g)/interval. Arrays broadcast.

    Args:
        colonized: The chance that an absent species is present an interval later.
        extinct: The chance that a present species is absent an interval later.
        interval: The time between the two surveys.

    Returns:
        The rates c of colonization and e of extinction, per unit of time.

    Raises:
        TypeError: An argument is not a number or an array of numbers.
        ValueError: A value is negative or not finite, ``interval`` is 0, or g is 1 or more, which
            no rates give.

    >>> c, e = transition_rates(0.25, 0.25, interval=2)
    >>> print(f"{c:.4f} {e:.4f}")
    0.1733 0.1733
    """
    colonization_chance = _as_nonnegative("colonized", colonized)
    extinction_chance = _as_nonnegative("extinct", extinct)
    duration = _as_nonnegative("interval", interval)
    if (duration == 0).any():
        raise ValueError(f"interval must be above 0, got {interval!r}")
    g = colonization_chance + extinction_chance
    if (g >= 1).any():
        raise ValueError(
            "colonized and extinct must add up to less than 1: no rates give more change than "
            f"a fresh draw would; got {colonized!r} and {extinct!r}"
        )
    # This is (c + e)/g, in a form that also holds at g = 0.
    rate_per_chance = 1 / (duration * special.exprel(np.log1p(-g)))
    return colonization_chance * rate_per_chance, extinction_chance * rate_per_chance


def change_probabilities(
    c: np.ndarray, e: np.ndarray, interval: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`transition_probabilities` without the checks of its arguments."""
    # This is g/(c + e), in a form that also holds at c + e = 0: exprel(x) is (exp(x) − 1)/x.
    chance_per_rate = interval * special.exprel(-(c + e) * interval)
    return c * chance_per_rate, e * chance_per_rate


def transition_matrix(c: np.ndarray, e: np.ndarray, interval: np.ndarray) -> np.ndarray:
    """The chances of 0→0, 0→1, 1→0 and 1→1, along a new first axis."""
    colonized, extinct = change_probabilities(c, e, interval)
    # Sums, and not one minus a chance, which would round to 0 where turnover is fast.
    autocorrelation = np.exp(-(c + e) * interval)
    stay_absent = autocorrelation + extinct
    stay_present = autocorrelation + colonized
    return np.array([stay_absent, colonized, extinct, stay_present])


def _as_nonnegative(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or an array of numbers, got {values!r}")
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative, got {values!r}")
    return array.astype(float)
