"""Sorting lineages into groups that cannot meet within a span of time."""

import math

import numpy as np
from numba import int64

from ecoabm._jit.caching import kernel
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.strides import CERTAINTY
from ecoabm.backends.coalescent.terrain import PERIODIC, Terrain

#: Pairs further apart than this many reaches are not even looked at.
_FAR = 1.5
#: The chance that a pair meets although it is one reach apart, or _FAR reaches; either way round.
_RISK, _FAR_RISK = 2 * math.exp(-CERTAINTY), 2 * math.exp(-_FAR * CERTAINTY)
_SORTED_FROM = 16


@inline
def _root(roots: np.ndarray, k: int) -> int:
    while roots[k] != k:
        roots[k] = roots[roots[k]]
        k = roots[k]
    return k


@inline
def _gap(terrain: Terrain, a: int, b: int, axis: int) -> int:
    gap = abs(a - b)
    return min(gap, terrain.sides[axis] - gap) if terrain.boundary == PERIODIC else gap


@inline
def link(
    terrain: Terrain,
    lineages: np.ndarray,
    order: np.ndarray,
    low: int,
    end: int,
    reach: tuple[float, float, float],
    roots: np.ndarray,
) -> tuple[int, float]:
    """Link the lineages ``order[low:end]`` that are within ``reach`` along every axis.

    Returns the number of groups, and a bound on the chance that two of these meet. ``roots``
    leads from each position in ``order`` to one position for its whole group.
    """
    size = groups = end - low
    swept = size >= _SORTED_FROM
    if swept:
        _sort(lineages, order, low, end)
    for k in range(low, end):
        roots[k] = k
    (rx, ry, rz), close = reach, 0
    wraps = swept and terrain.boundary == PERIODIC
    for i in range(low, end):
        a = lineages[order[i]]
        for ahead in range(i + 1, i + size if wraps else end):
            j = ahead - size * int64(ahead >= end)
            b = lineages[order[j]]
            if swept and b.x - a.x + terrain.sides[0] * int64(ahead >= end) > _FAR * rx:
                break
            dx, dy, dz = (
                _gap(terrain, a.x, b.x, 0),
                _gap(terrain, a.y, b.y, 1),
                _gap(terrain, a.z, b.z, 2),
            )
            if (dx > _FAR * rx) | (dy > _FAR * ry) | (dz > _FAR * rz):
                continue
            if (dx > rx) | (dy > ry) | (dz > rz):
                close += 1
                continue
            first, second = _root(roots, i), _root(roots, j)
            if first != second:
                roots[first] = second
                groups -= 1
                if groups == 1:
                    return 1, 0.0
    return groups, close * _RISK + size * (size - 1) / 2 * _FAR_RISK


@kernel
def _sort(lineages: np.ndarray, order: np.ndarray, low: int, end: int) -> None:
    """Order by the first coordinate, with Shell's method, which needs no memory."""
    gap = 1
    while 9 * gap < end - low:
        gap = 3 * gap + 1
    while gap:
        for i in range(low + gap, end):
            row, j = order[i], i
            while j - gap >= low and lineages[order[j - gap]].x > lineages[row].x:
                order[j] = order[j - gap]
                j -= gap
            order[j] = row
        gap //= 3


@inline
def gather(
    order: np.ndarray, low: int, end: int, roots: np.ndarray, ends: np.ndarray, spare: np.ndarray
) -> None:
    """Make each group a run of ``order``. For each root k in turn, its run ends at ``ends[k]``."""
    for k in range(low, end):
        roots[k], ends[k], spare[k] = _root(roots, k), 0, order[k]
    for k in range(low, end):
        ends[roots[k]] += 1
    start = low
    for k in range(low, end):
        ends[k], start = start, start + ends[k]
    for k in range(low, end):
        order[ends[roots[k]]] = spare[k]
        ends[roots[k]] += 1
