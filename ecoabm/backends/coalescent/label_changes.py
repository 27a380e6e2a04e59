"""Labels that start in founders and change along the branches of an ancestry.

Down each branch the label is a continuous-time Markov chain, simulated by uniformization: jumps
come at one rate for all labels, and some of them change nothing. A branch costs only the logarithm
of its length. Whole multiples of the mean time between jumps are crossed with powers of the
transition matrix, and the rest one jump at a time.
"""

import math
from typing import Any

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._support import memory
from ecoabm.backends.coalescent.forest import NONE, Forest, time_of

#: The terms of the exponential series that reach the precision of a float.
_SERIES_TERMS = 20
#: For one entry of a transition matrix, and its cumulative sum.
_BYTES_PER_ENTRY = 16


def draw_labels(
    forest: Forest, founder_chances: np.ndarray, change_rates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw the label of every node.

    Args:
        forest: The ancestry.
        founder_chances: The probability of each label for a root.
        change_rates: The rates of change in the forest's unit of time, indexed [new, old].
        rng: The generator to draw from.
    """
    oldest_time = float(forest.times.max())
    jump_rate = float(change_rates.sum(axis=0).max())
    if jump_rate == 0:
        # No jump changes anything, so any rate serves. This one needs a single table.
        jump_rate = 1 / (1 + oldest_time)
    jump_matrix = change_rates.T / jump_rate
    jump_matrix += np.diag(1 - jump_matrix.sum(axis=1)).clip(0)

    n_powers = max(1, math.ceil(math.log2(1 + jump_rate * oldest_time)))
    n_bytes = _BYTES_PER_ENTRY * n_powers * jump_matrix.size
    memory.require(n_bytes, "the changes of label", "use fewer labels")
    matrices = np.array([jump_matrix, *_transition_powers(jump_matrix, n_powers)])
    return _draw_from_roots(forest, _cdfs(founder_chances), _cdfs(matrices), jump_rate, rng)


def _transition_powers(jump_matrix: np.ndarray, count: int) -> list[np.ndarray]:
    """Return the transition matrices over 1, 2, 4, … times the mean time between jumps."""
    # The first is exp(jump_matrix), with its rows scaled to sum to 1. Unlike a general matrix
    # exponential, a sum of non-negative terms keeps the digits of tiny rates.
    term = np.eye(len(jump_matrix))
    transitions = term
    for order in range(1, _SERIES_TERMS):
        term = term @ jump_matrix / order
        transitions = transitions + term

    powers = []
    for _ in range(count):
        transitions = transitions / transitions.sum(axis=1, keepdims=True)
        powers.append(transitions)
        transitions = transitions @ transitions
    return powers


def _cdfs(chances: np.ndarray) -> np.ndarray:
    """Return cumulative sums along the last axis that end in exactly 1."""
    sums = chances.cumsum(axis=-1)
    return np.ascontiguousarray(sums / sums[..., -1:])


@kernel
def _draw_from_roots(
    forest: Forest, founder_cdf: np.ndarray, cdfs: np.ndarray, jump_rate: float, rng: Any
) -> np.ndarray:
    """Label each node after its parent.

    ``cdfs[0, label]`` is the distribution after one jump, and ``cdfs[1 + j, label]`` that after the
    time 2**j / jump_rate.
    """
    labels = np.empty(forest.parents.size, np.int32)
    for node in range(labels.size - 1, -1, -1):
        parent = forest.parents[node]
        if parent == NONE:
            labels[node] = np.searchsorted(founder_cdf, rng.random(), side="right")
            continue
        label = labels[parent]
        mean_jumps = jump_rate * (time_of(forest, parent) - time_of(forest, node))

        # The fractional part, one jump at a time.
        for _ in range(rng.poisson(mean_jumps % 1)):
            label = np.searchsorted(cdfs[0, label], rng.random(), side="right")

        # The whole part, with one draw for each binary digit that is 1.
        whole_part = mean_jumps // 1
        table = 1
        while whole_part:
            if whole_part % 2:
                label = np.searchsorted(cdfs[table, label], rng.random(), side="right")
            whole_part //= 2
            table += 1
        labels[node] = label
    return labels
