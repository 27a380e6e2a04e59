"""The global envelope test: is a whole curve more extreme than simulated ones?

Curves are ordered by extreme rank length. Each point of a curve gets its rank among all curves,
from the nearer end. The curve with the lowest rank is the most extreme, and ties go to the one that
has it at more points, then to the next lowest rank.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ecoabm._support import checks


@dataclass(frozen=True, eq=False)
class EnvelopeTest:
    """The result of `envelope_test`.

    Attributes:
        p_value: The share of all curves, the observed included, at least as extreme as it.
        low: The lower edge of the band that holds the least extreme curves at every point.
        median: The median of the simulations at each point.
        high: The upper edge. The observed curve leaves the band only if p ≤ 1 − ``level``. With
            too few simulations for so small a p, the band is just their range.
        level: The share of the curves that the band holds.
    """

    p_value: float
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    level: float


def envelope_test(
    observed: ArrayLike, simulated: ArrayLike, *, level: float = 0.95
) -> EnvelopeTest:
    """Test a curve against simulations of it, at all of its points at once and on both sides.

    If the observed curve is one more draw like the simulated ones, p ≤ α has a chance of at most α.

    Args:
        observed: A value per point. A point that is NaN in any curve takes no part.
        simulated: A row per independent simulation.
        level: The share of the curves inside the envelope.

    >>> simulated = np.random.default_rng(1).normal(size=(99, 5))
    >>> envelope_test([9, 9, 9, 0, 0], simulated).p_value
    0.01
    """
    curves = _stacked(observed, simulated)
    ranks, level = _extremeness(curves), checks.confidence_level(level)
    # The slack keeps (1 − 0.95)·20 from rounding down to no curve at all.
    outside = math.floor((1 - level) * len(curves) + 1e-9)
    inside = curves[ranks > outside] if outside else curves[1:]
    median, p = np.median(curves[1:], axis=0), float(ranks[0] / len(curves))
    return EnvelopeTest(p, inside.min(axis=0), median, inside.max(axis=0), level)


def combined_p_value(patterns: Sequence[tuple[ArrayLike, ArrayLike]]) -> float:
    """One p-value for several (observed, simulated), each with the same weight."""
    ranks = np.column_stack([_extremeness(_stacked(*pattern)) for pattern in patterns])
    return float(_order(ranks)[0] / len(ranks))


def _stacked(observed: ArrayLike, simulated: ArrayLike) -> np.ndarray:
    first, rest = np.asarray(observed, dtype=float), np.asarray(simulated, dtype=float)
    if first.ndim != 1 or rest.ndim != 2 or rest.shape[1] != first.size or not rest.size:
        raise ValueError(
            "observed must be one curve, and simulated one or more rows of its length; got the "
            f"shapes {first.shape} and {rest.shape}"
        )
    return np.vstack([first, rest])


def _extremeness(curves: np.ndarray) -> np.ndarray:
    """For each curve, how many are at least as extreme, itself included."""
    usable = curves[:, ~np.isnan(curves).any(axis=0)]
    if not usable.size:
        raise ValueError("there is no point at which every curve has a value")
    rising = stats.rankdata(usable, axis=0)
    return _order(np.minimum(rising, len(curves) + 1 - rising))


def _order(ranks: np.ndarray) -> np.ndarray:
    _, place, counts = np.unique(np.sort(ranks), axis=0, return_inverse=True, return_counts=True)
    return counts.cumsum()[place.ravel()]
