"""Species from an ancestry, at the rate of ending that it was drawn for or at a higher one.

A higher rate adds endings along the branches, as a Poisson process. Each has a mark, the extra
rate from which it is present. The marks of a branch follow from a hash of its number, so nothing
is stored, and the species at a higher rate only ever divide those at a lower one.
"""

import math

import numpy as np
from numba import int64, uint64

from ecoabm._jit.caching import kernel
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.forest import NONE, Forest, time_of


@inline
def _hashed(key: int, node: int, draw: int) -> float:
    """A uniform number in (0, 1], by the finalizer of SplitMix64."""
    bits = uint64(key) + (uint64(node) + (uint64(draw) << uint64(32))) * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return (int64((bits ^ (bits >> uint64(31))) >> uint64(11)) + 1) * 2.0**-53


@inline
def _cut(forest: Forest, node: int, extra: float, key: int) -> float:
    """The time of the latest added ending on the branch above ``node``; NaN if there is none."""
    below = time_of(forest, node)
    length = time_of(forest, forest.parents[node]) - below
    if length == math.inf:
        return below - math.log(_hashed(key, node, 0)) / extra
    cut, mark, draw = math.nan, 0.0, 0
    while (mark := mark - math.log(_hashed(key, node, draw)) / length) < extra:
        # Only endings below this one can take its place, and they come with higher marks.
        length *= _hashed(key, node, draw + 1)
        cut, draw = below + length, draw + 2
    return cut


@kernel
def prune(forest: Forest, extra: float, key: int) -> tuple[np.ndarray, np.ndarray]:
    """The species of every node, and the time at which each species was founded.

    Species are numbered from 1 in the order of the sample. One with no sampled member is 0.
    """
    n = forest.times.size
    founder = np.empty(2 * n, np.int32)
    for node in range(2 * n - 1, -1, -1):
        parent = forest.parents[node]
        founds = parent == NONE or (extra > 0 and not math.isnan(_cut(forest, node, extra, key)))
        founder[node] = node if founds else founder[parent]
    labels, ages, count = np.zeros(2 * n, np.int32), np.empty(n), 0
    for leaf in range(n):
        node = founder[leaf]
        if not labels[node]:
            is_root = forest.parents[node] == NONE
            ages[count] = time_of(forest, node) if is_root else _cut(forest, node, extra, key)
            labels[node] = count = count + 1
    for node in range(2 * n):
        founder[node] = labels[founder[node]]
    return founder, ages[:count].copy()
