"""The record of who merged with whom, and when."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from ecoabm._jit.primitives import inline

#: A living lineage: its place, its latest node, and the next lineage in its hash bucket.
LINEAGE = np.dtype(
    [("x", "i8"), ("y", "i8"), ("z", "i8"), ("compartment", "i4"), ("node", "i4"), ("next", "i4")],
    align=True,
)
#: In place of the index of a node or a lineage.
NONE = -1
#: Nodes are numbered in 32 bits, and there are two for each individual.
MAX_INDIVIDUALS = 2**30 - 1


class Forest(NamedTuple):
    """The ancestry of n individuals, as trees with 2n nodes in all.

    The first n nodes are the individuals, at time 0. Each of the n ancestral nodes took one
    lineage away: it is a merger, with two children, or an ending, with one child and no parent.
    A parent has a higher number than its children.

    Attributes:
        parents: The parent of each of the 2n nodes, or NONE.
        times: How long ago each of the n ancestral nodes lived.
        n_ancestors: How many ancestral nodes there are so far. It is an array of one item, so that
            compiled code can change it.
    """

    parents: np.ndarray
    times: np.ndarray
    n_ancestors: np.ndarray

    @classmethod
    def empty(cls, n_individuals: int) -> "Forest":
        """Return a forest in which no lineage has merged or ended yet."""
        return cls(
            parents=np.full(2 * n_individuals, NONE, np.int32),
            times=np.empty(n_individuals),
            n_ancestors=np.zeros(1, np.int64),
        )

    def end_lineages(self, nodes: np.ndarray, times: np.ndarray) -> None:
        """Give each of ``nodes`` a founder as its parent, at the matching one of ``times``."""
        ancestors = self.n_ancestors[0] + np.arange(nodes.size)
        self.parents[nodes] = self.times.size + ancestors
        self.times[ancestors] = times
        self.n_ancestors[0] += nodes.size


@inline
def add_parent(forest: Forest, child: int, time: float) -> int:
    """Put a new node above ``child``, and return it."""
    ancestor = forest.n_ancestors[0]
    forest.n_ancestors[0] = ancestor + 1
    forest.times[ancestor] = time
    node = forest.times.size + ancestor
    forest.parents[child] = node
    return node


@inline
def merge(forest: Forest, absorbed: Any, survivor: Any, time: float) -> None:
    """Give two lineages a common parent, from which ``survivor`` goes on."""
    node = add_parent(forest, absorbed.node, time)
    forest.parents[survivor.node] = node
    survivor.node = node


@inline
def time_of(forest: Forest, node: int) -> float:
    """Return how long ago a node lived."""
    n_individuals = forest.times.size
    if node < n_individuals:
        return 0.0
    return forest.times[node - n_individuals]


@inline
def place_of(lineage: Any) -> tuple[int, int, int, int]:
    """Return the coordinates and the compartment of a lineage."""
    return lineage.x, lineage.y, lineage.z, int64(lineage.compartment)


@inline
def set_place(lineage: Any, place: tuple[int, int, int, int]) -> None:
    """Set the coordinates and the compartment of a lineage."""
    lineage.x, lineage.y, lineage.z, lineage.compartment = place
