"""Pair counts among very many scattered individuals, at a cost proportional to their number.

Near pairs are all counted. For the far bins, each individual is dealt at random into one of K
parts, and only the pairs within a part are counted. A pair is then sampled with probability 1/K,
independently of any other one pair, even one with which it shares an individual. So K times the
count is unbiased, and its variance is exactly binomial.
"""

import math

import numpy as np

from ecoabm._support import threads
from ecoabm.analysis.pairs.in_space import SpaceCounter

#: Up to this many individuals, counting every pair takes only seconds.
MAX_COUNTED_IN_FULL = 150_000
#: Bins are exact out to the distance within which an individual has this many others, on average.
_EXACT_NEIGHBORS = 1000
_INDIVIDUALS_PER_PART = 5000
#: The same individuals are always dealt alike, so data and simulations are measured on one sample.
_SEED = 0


class SamplingCounter(SpaceCounter):
    """A `SpaceCounter` that estimates the counts in its far bins.

    Args:
        points: The position of each site, as [site, axis].
        period: The sides of the torus that the points lie on, or None.
        limits: The limits of the bins, each of which is (low, high].
        sites: The site of each individual. Their crowding decides which bins are exact.
    """

    def __init__(
        self, points: np.ndarray, period: np.ndarray | None, limits: np.ndarray, sites: np.ndarray
    ) -> None:
        super().__init__(points, period, limits)
        self._n_parts = math.ceil(sites.size / _INDIVIDUALS_PER_PART)
        n_exact = self._count_near_bins(sites, limits)
        self._near = SpaceCounter(points, period, limits[: n_exact + 1])
        self._far = SpaceCounter(points, period, limits[n_exact:])
        self._is_sampled = np.arange(limits.size - 1) >= n_exact

    def standard_error(self, fraction: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Return the standard error that sampling gives a ``fraction`` of each bin's ``pairs``.

        It is √(F·(1 − F)·(K − 1)/pairs), 0 in an exact bin, and NaN if no pair was sampled.
        """
        variance = fraction * (1 - fraction) * (self._n_parts - 1) / np.maximum(pairs, 1)
        return np.where(self._is_sampled, np.sqrt(variance), 0.0)

    def ordered_pairs(
        self, sites: np.ndarray, groups: np.ndarray, kinds: np.ndarray, n_kinds: int
    ) -> np.ndarray:
        """Return the ordered pairs of one group, as [kind of the first, of the second, bin]."""

        def count_part(members: np.ndarray) -> np.ndarray:
            return self._far.ordered_pairs(sites[members], groups[members], kinds[members], n_kinds)

        near = self._near.ordered_pairs(sites, groups, kinds, n_kinds)
        sampled = sum(threads.in_order(count_part, self._deal(sites.size)))
        return np.concatenate([near, self._n_parts * sampled], axis=-1)

    def _deal(self, n_individuals: int) -> list[np.ndarray]:
        """Return the members of each part."""
        parts = np.random.default_rng(_SEED).integers(self._n_parts, size=n_individuals)
        ends = np.bincount(parts, minlength=self._n_parts).cumsum()
        return np.split(np.argsort(parts), ends[:-1])

    def _count_near_bins(self, sites: np.ndarray, limits: np.ndarray) -> int:
        """Return how many bins end within `_EXACT_NEIGHBORS`, to judge by one part."""
        pilot = sites[self._deal(sites.size)[0]]
        from_zero = SpaceCounter(self._points, self._period, np.append(-1.0, limits[1:]))
        pairs_within = from_zero.within(pilot, np.zeros_like(pilot)).cumsum()
        neighbors = 2 * pairs_within / pilot.size * self._n_parts
        return int(np.count_nonzero(neighbors <= _EXACT_NEIGHBORS))
