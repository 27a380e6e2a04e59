"""The record of who merged with whom, and when."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from ecoabm._jit.primitives import inline

#: A living lineage: its place, its latest node, and the next lineage in a look-up chain.
LINEAGE = np.dtype(
    [("x", "i8"), ("y", "i8"), ("z", "i8"), ("compartment", "i4"), ("node", "i4"), ("next", "i4")],
    align=True,
)
NONE = -1
#: Nodes are numbered in 32 bits, and there are two for each individual.
MOST_INDIVIDUALS = 2**30 - 1


class Forest(NamedTuple):
    """The n sampled individuals are the first nodes, at time 0.

    Each of the n further nodes took one lineage away: it is a merger, with two children, or an
    ending, with one child and no parent. A parent has a higher number than its children.
    """

    parents: np.ndarray  # 2n
    times: np.ndarray  # n, of the further nodes
    made: np.ndarray  # in its one entry, how many further nodes there are so far

    @classmethod
    def of(cls, individuals: int) -> "Forest":
        parents = np.full(2 * individuals, NONE, np.int32)
        return cls(parents, np.empty(individuals), np.zeros(1, np.int64))

    def end_all(self, nodes: np.ndarray, times: np.ndarray) -> None:
        """End the lineages of ``nodes`` at ``times``."""
        new = self.made[0] + np.arange(nodes.size)
        self.parents[nodes], self.times[new] = self.times.size + new, times
        self.made[0] += nodes.size


@inline
def add_parent(forest: Forest, child: int, time: float) -> int:
    """Put a new node above ``child``, and return it."""
    new = forest.made[0]
    forest.made[0], forest.times[new] = new + 1, time
    forest.parents[child] = forest.times.size + new
    return forest.times.size + new


@inline
def merge(forest: Forest, gone: Any, kept: Any, time: float) -> None:
    """Join two lineages into the second."""
    node = add_parent(forest, gone.node, time)
    forest.parents[kept.node] = node
    kept.node = node


@inline
def time_of(forest: Forest, node: int) -> float:
    """How long ago a node lived."""
    return forest.times[node - forest.times.size] if node >= forest.times.size else 0.0


@inline
def place_of(lineage: Any) -> tuple[int, int, int, int]:
    """The coordinates and the compartment of a lineage."""
    return lineage.x, lineage.y, lineage.z, int64(lineage.compartment)


@inline
def put(lineage: Any, place: tuple[int, int, int, int]) -> None:
    """Move a lineage."""
    lineage.x, lineage.y, lineage.z, lineage.compartment = place
