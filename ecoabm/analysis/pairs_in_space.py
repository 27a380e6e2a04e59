"""Pair counts among individuals at arbitrary positions, by k-d trees."""

import numpy as np
from scipy.spatial import cKDTree

#: Points counted against all others in one call, so that Ctrl-C gets its turn.
_BATCH = 2048


class SpaceCounter:
    """Counts pairs in each (low, high] of ``limits``."""

    def __init__(self, points: np.ndarray, period: np.ndarray | None, limits: np.ndarray) -> None:
        self._points, self._period, self._limits = points, period, limits

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        order = np.argsort(groups, kind="stable")
        total = np.zeros(self._limits.size - 1, np.int64)
        for members in np.split(sites[order], np.flatnonzero(np.diff(groups[order])) + 1):
            total += _pairs(self._points[members], self._period, self._limits)
        return total


def _pairs(points: np.ndarray, period: np.ndarray | None, limits: np.ndarray) -> np.ndarray:
    ordered = np.zeros(limits.size, np.int64)
    if len(points) > 1:
        tree = cKDTree(points, boxsize=period)
        # The tree's own order keeps each batch compact in space.
        for first in range(0, len(points), _BATCH):
            batch = cKDTree(points[tree.indices[first : first + _BATCH]], boxsize=period)
            ordered += batch.count_neighbors(tree, np.maximum(limits, 0))
        ordered = np.where(limits < 0, 0, ordered - len(points))
    return np.diff(ordered) // 2
