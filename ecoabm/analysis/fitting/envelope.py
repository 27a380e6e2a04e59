"""The global envelope test: is a whole curve more extreme than simulated ones?

Curves are ordered by extreme rank length. Each point of a curve gets its rank among all curves,
counted from the nearer end. The curve with the lowest rank is the most extreme. A tie goes to the
curve that has this rank at more points, and then to the one with the lower next rank.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ecoabm._support import checks

#: Keeps a product such as (1 − 0.9)·10 from rounding down to one curve too few.
_ROUNDING_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class EnvelopeTest:
    """The result of `envelope_test`.

    The envelope is the band that holds the least extreme curves at every point. The observed curve
    leaves it only if p ≤ 1 − ``level``. With too few simulations for so small a p, the band is
    just their range.

    Attributes:
        p_value: The share of all curves, the observed included, at least as extreme as it.
        low: The lower edge of the envelope at each point.
        median: The median of the simulations at each point.
        high: The upper edge of the envelope at each point.
        level: The share of the curves that the envelope holds.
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
        observed: A value per point. A point that is NaN in any curve is left out of the test.
        simulated: A row per independent simulation, and a column per point.
        level: The share of the curves inside the envelope.

    Returns:
        The p-value and the envelope.

    Raises:
        TypeError: ``level`` is not a number.
        ValueError: The shapes do not match, no point has a value in every curve, or ``level`` is
            not between 0 and 1.

    References:
        Myllymäki et al. (2017), doi:10.1111/rssb.12172.

    >>> simulated = np.random.default_rng(1).normal(size=(99, 5))
    >>> envelope_test([9, 9, 9, 0, 0], simulated).p_value
    0.01
    """
    curves = _stack_curves(observed, simulated)
    ranks = _extreme_rank_length(curves)
    level = checks.confidence_level(level)

    simulations = curves[1:]
    n_outside = math.floor((1 - level) * len(curves) + _ROUNDING_SLACK)
    inside = curves[ranks > n_outside] if n_outside else simulations
    return EnvelopeTest(
        p_value=float(ranks[0] / len(curves)),
        low=inside.min(axis=0),
        median=np.median(simulations, axis=0),
        high=inside.max(axis=0),
        level=level,
    )


def combined_p_value(patterns: Sequence[tuple[ArrayLike, ArrayLike]]) -> float:
    """One p-value for several patterns, which have equal weight whatever their lengths.

    Args:
        patterns: Pairs of ``observed`` and ``simulated``, as for `envelope_test`. Row k of every
            ``simulated`` comes from the same simulation.
    """
    ranks_by_pattern = [
        _extreme_rank_length(_stack_curves(observed, simulated)) for observed, simulated in patterns
    ]
    # A simulation's ranks in the patterns are then treated as the pointwise ranks of one curve.
    ranks = _rank_lexicographically(np.column_stack(ranks_by_pattern))
    return float(ranks[0] / len(ranks))


def _stack_curves(observed: ArrayLike, simulated: ArrayLike) -> np.ndarray:
    """All curves as the rows of one array, the observed first."""
    curve = np.asarray(observed, dtype=float)
    others = np.asarray(simulated, dtype=float)
    if curve.ndim != 1 or others.ndim != 2 or others.shape[1] != curve.size or not others.size:
        raise ValueError(
            "observed must be one curve, and simulated one or more rows of its length; got the "
            f"shapes {curve.shape} and {others.shape}"
        )
    return np.vstack([curve, others])


def _extreme_rank_length(curves: np.ndarray) -> np.ndarray:
    """For each curve, how many are at least as extreme, itself included."""
    complete_points = ~np.isnan(curves).any(axis=0)
    if not complete_points.any():
        raise ValueError("there is no point at which every curve has a value")
    from_below = stats.rankdata(curves[:, complete_points], axis=0)
    from_above = len(curves) + 1 - from_below
    return _rank_lexicographically(np.minimum(from_below, from_above))


def _rank_lexicographically(pointwise_ranks: np.ndarray) -> np.ndarray:
    """Rank rows by their lowest entry, then their next lowest, and so on. Ties rank last."""
    sorted_rows = np.sort(pointwise_ranks, axis=1)
    _, position, counts = np.unique(sorted_rows, axis=0, return_inverse=True, return_counts=True)
    return counts.cumsum()[position.ravel()]
