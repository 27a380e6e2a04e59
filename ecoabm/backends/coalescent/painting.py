"""Labels that start in founders and change along the branches of an ancestry."""

import math
from typing import Any

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._support import memory
from ecoabm.backends.coalescent.forest import NONE, Forest, time_of


def paint(
    forest: Forest, founders: np.ndarray, changes: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The label of every node. ``changes[new, old]`` are rates in the forest's unit of time.

    A branch costs the logarithm of its length: whole multiples of the time between changes are
    crossed by powers of the transition matrix, and the rest one change at a time.
    """
    fastest = float(changes.sum(axis=0).max()) or 1 / (1 + float(forest.times.max()))
    jump = changes.T / fastest
    jump += np.diag(1 - jump.sum(axis=1)).clip(0)
    count = max(1, math.ceil(math.log2(1 + fastest * forest.times.max())))
    memory.require(16 * count * jump.size, "the changes of label", "use fewer labels")
    # A sum of non-negative terms, unlike a general matrix exponential, keeps tiny rates' digits.
    term = power = np.eye(len(jump))
    for order in range(1, 20):
        term = term @ jump / order
        power = power + term
    tables = [jump]
    for _ in range(count):
        power = power / power.sum(axis=1, keepdims=True)
        tables.append(power)
        power = power @ power
    return _descend(forest, _cumulative(founders), _cumulative(np.array(tables)), fastest, rng)


def _cumulative(chances: np.ndarray) -> np.ndarray:
    sums = chances.cumsum(axis=-1)
    return np.ascontiguousarray(sums / sums[..., -1:])


@kernel
def _descend(
    forest: Forest, founders: np.ndarray, tables: np.ndarray, rate: float, rng: Any
) -> np.ndarray:
    """``tables[0]`` is one possible change, and ``tables[1 + j]`` all those in 2**j / rate."""
    labels = np.empty(forest.parents.size, np.int32)
    for node in range(labels.size - 1, -1, -1):
        parent = forest.parents[node]
        if parent == NONE:
            labels[node] = np.searchsorted(founders, rng.random(), side="right")
            continue
        label, length = labels[parent], rate * (time_of(forest, parent) - time_of(forest, node))
        for _ in range(rng.poisson(length % 1)):
            label = np.searchsorted(tables[0, label], rng.random(), side="right")
        whole, j = length // 1, 1
        while whole:
            if whole % 2:
                label = np.searchsorted(tables[j, label], rng.random(), side="right")
            whole, j = whole // 2, j + 1
        labels[node] = label
    return labels
