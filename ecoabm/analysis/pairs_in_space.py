"""Pair counts among individuals at arbitrary positions, by k-d trees."""

import numpy as np
from scipy.spatial import cKDTree

from ecoabm.community import Community

#: Points counted against all others in one call, so that Ctrl-C gets its turn.
_BATCH = 2048


def count(
    community: Community, points: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Conspecific pairs and all pairs in each (low, high] of ``limits``."""
    sites, labels = community._occupants()
    order = np.argsort(labels, kind="stable")
    same = np.zeros(limits.size - 1, np.int64)
    for members in np.split(sites[order], np.flatnonzero(np.diff(labels[order])) + 1):
        same += _pairs(points[members], limits)
    return same, _pairs(points[sites], limits)


def _pairs(points: np.ndarray, limits: np.ndarray) -> np.ndarray:
    ordered = np.zeros(limits.size, np.int64)
    if len(points) > 1:
        tree = cKDTree(points)
        # The tree's own order keeps each batch compact in space.
        for first in range(0, len(points), _BATCH):
            batch = cKDTree(points[tree.indices[first : first + _BATCH]])
            ordered += batch.count_neighbors(tree, np.maximum(limits, 0))
        ordered = np.where(limits < 0, 0, ordered - len(points))
    return np.diff(ordered) // 2
