"""Species from an ancestry, at the speciation rate that it was drawn for or at a higher one.

Every root founds a species. A higher rate adds speciations along the branches, as a Poisson
process. Each has a *mark*, the extra rate from which it is present. The marks of a branch follow
from a hash of its number, so nothing is stored, and the species at a higher rate only ever divide
those at a lower one.
"""

import math

import numpy as np
from numba import int64, uint64

from ecoabm._jit.caching import kernel
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.forest import NONE, Forest, time_of


@kernel
def assign_species(forest: Forest, extra_rate: float, key: int) -> tuple[np.ndarray, np.ndarray]:
    """Divide the nodes of a forest into species.

    Args:
        forest: The ancestry.
        extra_rate: The rate of added speciations, per unit of the forest's time.
        key: The seed of the hash. The same key gives nested species at all rates.

    Returns:
        The species of every node, and the time at which each species was founded. Species are
        numbered from 1 in the order of the sample. One with no sampled member is 0.
    """
    n_individuals = forest.times.size
    n_nodes = 2 * n_individuals

    # From the roots down, find the oldest node of each node's species.
    founders = np.empty(n_nodes, np.int32)
    for node in range(n_nodes - 1, -1, -1):
        parent = forest.parents[node]
        is_founder = parent == NONE
        if not is_founder and extra_rate > 0:
            is_founder = not math.isnan(_latest_speciation(forest, node, extra_rate, key))
        founders[node] = node if is_founder else founders[parent]

    # Number the founders that have a descendant in the sample.
    label_of_founder = np.zeros(n_nodes, np.int32)
    ages = np.empty(n_individuals)
    n_species = 0
    for individual in range(n_individuals):
        founder = founders[individual]
        if label_of_founder[founder] == 0:
            if forest.parents[founder] == NONE:
                ages[n_species] = time_of(forest, founder)
            else:
                ages[n_species] = _latest_speciation(forest, founder, extra_rate, key)
            n_species += 1
            label_of_founder[founder] = n_species

    # The labels overwrite the founders, to save memory.
    labels = founders
    for node in range(n_nodes):
        labels[node] = label_of_founder[founders[node]]
    return labels, ages[:n_species].copy()


@inline
def _latest_speciation(forest: Forest, node: int, extra_rate: float, key: int) -> float:
    """Return the time of the most recent added speciation on the branch above ``node``, or NaN."""
    node_time = time_of(forest, node)
    length = time_of(forest, forest.parents[node]) - node_time
    if length == math.inf:
        return node_time - math.log(_hashed_uniform(key, node, 0)) / extra_rate

    # Go through the speciations in order of their marks. After each, only the part of the branch
    # below it matters, since only a more recent one can take its place.
    latest = math.nan
    mark = 0.0
    draw = 0
    while True:
        mark -= math.log(_hashed_uniform(key, node, draw)) / length
        if not mark < extra_rate:
            return latest
        length *= _hashed_uniform(key, node, draw + 1)
        latest = node_time + length
        draw += 2


@inline
def _hashed_uniform(key: int, node: int, draw: int) -> float:
    """Return a uniform number in (0, 1] that the arguments fix, by the finalizer of SplitMix64."""
    counter = uint64(node) + (uint64(draw) << uint64(32))
    bits = uint64(key) + counter * uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> uint64(31))
    top_53_bits = int64(bits >> uint64(11))
    return (top_53_bits + 1) * 2.0**-53
