"""Sorting lineages into groups that cannot meet within a span of time.

Two lineages are linked if they are within reach of each other along every axis. The groups are the
connected components, found by union-find. All functions work on one slice ``order[start:end]`` of
an array of rows of the lineages, and allocate nothing.
"""

import math

import numpy as np
from numba import int64

from ecoabm._jit.caching import kernel
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.displacements import TAIL_EXPONENT
from ecoabm.backends.coalescent.landscape import PERIODIC, Landscape

#: Pairs further apart than this many reaches are not counted one by one.
_FAR = 1.5
#: Bounds on the chance that a pair meets although it is one reach apart, or _FAR reaches. The
#: factor 2 is for the two ways round a torus.
_NEAR_RISK = 2 * math.exp(-TAIL_EXPONENT)
_FAR_RISK = 2 * math.exp(-_FAR * TAIL_EXPONENT)
#: From this many lineages on, sorting them by x is cheaper than trying all pairs.
_MIN_SIZE_TO_SORT = 16


@inline
def find_groups(
    landscape: Landscape,
    lineages: np.ndarray,
    order: np.ndarray,
    start: int,
    end: int,
    reach: tuple[float, float, float],
    roots: np.ndarray,
) -> float:
    """Link the lineages ``order[start:end]`` that are within ``reach`` along every axis.

    This may reorder the slice. It fills ``roots[start:end]`` with a union-find forest, which leads
    from each position in ``order`` to one position for its whole group.

    Returns:
        A bound on the chance that lineages of different groups meet.
    """
    size = end - start
    is_sorted = size >= _MIN_SIZE_TO_SORT
    if is_sorted:
        _sort_by_x(lineages, order, start, end)
    for position in range(start, end):
        roots[position] = position

    reach_x, reach_y, reach_z = reach
    n_groups = size
    n_near_pairs = 0
    # On a torus, the sweep along x goes on from the end of the slice to its start.
    sweep_wraps = is_sorted and landscape.boundary == PERIODIC
    for i in range(start, end):
        first = lineages[order[i]]
        sweep_end = i + size if sweep_wraps else end
        for unwrapped in range(i + 1, sweep_end):
            # Arithmetic on 0 or 1, and `|` for `or`, keep branches out of this loop over pairs.
            laps = int64(unwrapped >= end)
            j = unwrapped - size * laps
            second = lineages[order[j]]
            if is_sorted and second.x - first.x + landscape.sides[0] * laps > _FAR * reach_x:
                break
            dx = _axis_distance(landscape, first.x, second.x, 0)
            dy = _axis_distance(landscape, first.y, second.y, 1)
            dz = _axis_distance(landscape, first.z, second.z, 2)
            if (dx > _FAR * reach_x) | (dy > _FAR * reach_y) | (dz > _FAR * reach_z):
                continue
            if (dx > reach_x) | (dy > reach_y) | (dz > reach_z):
                n_near_pairs += 1
                continue
            first_root = _find_root(roots, i)
            second_root = _find_root(roots, j)
            if first_root != second_root:
                roots[first_root] = second_root
                n_groups -= 1
                if n_groups == 1:
                    return 0.0
    n_pairs = size * (size - 1) / 2
    return n_near_pairs * _NEAR_RISK + n_pairs * _FAR_RISK


@inline
def sort_by_group(
    order: np.ndarray,
    start: int,
    end: int,
    roots: np.ndarray,
    group_ends: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Make each group of `find_groups` a slice of ``order``, by a counting sort.

    Afterwards the groups follow one another in the order of their roots, the positions k with
    ``roots[k] == k``, and each ends at ``group_ends[k]``.
    """
    for position in range(start, end):
        roots[position] = _find_root(roots, position)
        group_ends[position] = 0
        scratch[position] = order[position]

    # `group_ends` first holds the size of each group, and then where it starts.
    for position in range(start, end):
        group_ends[roots[position]] += 1
    group_start = start
    for position in range(start, end):
        group_size = group_ends[position]
        group_ends[position] = group_start
        group_start += group_size

    # Placing the members moves each entry from the start of its group to the end.
    for position in range(start, end):
        root = roots[position]
        order[group_ends[root]] = scratch[position]
        group_ends[root] += 1


@inline
def _find_root(roots: np.ndarray, position: int) -> int:
    """The find of union-find, with path halving."""
    while roots[position] != position:
        roots[position] = roots[roots[position]]
        position = roots[position]
    return position


@inline
def _axis_distance(landscape: Landscape, first: int, second: int, axis: int) -> int:
    distance = abs(first - second)
    if landscape.boundary == PERIODIC:
        return min(distance, landscape.sides[axis] - distance)
    return distance


@kernel
def _sort_by_x(lineages: np.ndarray, order: np.ndarray, start: int, end: int) -> None:
    """Sort by the first coordinate. Shellsort, with the gaps 1, 4, 13, …, needs no memory."""
    gap = 1
    while 9 * gap < end - start:
        gap = 3 * gap + 1
    while gap:
        for i in range(start + gap, end):
            row = order[i]
            j = i
            while j - gap >= start and lineages[order[j - gap]].x > lineages[row].x:
                order[j] = order[j - gap]
                j -= gap
            order[j] = row
        gap //= 3
