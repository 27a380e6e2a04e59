"""Values that users give for sites, with the labels and the mask that they came with."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt
from ecoabm.lattices import GraphLattice, Lattice

#: The most nodes that a message lists.
_NODES_LISTED = 5


def in_site_order(name: str, values: Any, lattice: Lattice) -> Any:
    """Put a mapping, a Series or a DataFrame that is labelled by node in the order of the sites.

    Anything else is returned as it is, and so are rows that pandas has only numbered from 0,
    unless those numbers are the nodes.

    Args:
        name: The argument, for messages.
        values: What the user gave.
        lattice: The sites. Only those of a graph have labels.

    Raises:
        ValueError: The labels are not the nodes, each once; or a mapping is given without a graph.
    """
    if not isinstance(lattice, GraphLattice):
        if isinstance(values, Mapping):
            raise ValueError(f"{name} can be a mapping from nodes only on a GraphLattice")
        return values
    if isinstance(values, Mapping):
        items = list(values.values())
        return [items[place] for place in _places_of_nodes(name, list(values), lattice)]
    if not isinstance(values, pd.Series | pd.DataFrame):
        return values
    labels = values.index.tolist()
    is_only_numbered = values.index.name is None and labels == list(range(len(labels)))
    if is_only_numbered and set(labels) != set(lattice.nodes):
        return values
    return values.iloc[_places_of_nodes(name, labels, lattice)]


def moved_to(lattice: Lattice, state: np.ndarray, origin: Lattice) -> np.ndarray:
    """Reorder a state on the graph ``origin`` for a graph with the same nodes in another order."""
    if not (isinstance(lattice, GraphLattice) and isinstance(origin, GraphLattice)):
        return state
    if origin.nodes == lattice.nodes or set(origin.nodes) != set(lattice.nodes):
        return state
    return state[_places_of_nodes("the community", origin.nodes, lattice)]


def empty_where_masked(name: str, values: Any, lattice: Lattice) -> Any:
    """Put 0 in the masked places of an array, and warn if any of them is habitat."""
    if not np.ma.is_masked(values):
        return values
    masked = np.ma.getmaskarray(values)
    if lattice.habitat is not None and masked.shape[: len(lattice.shape)] == lattice.shape:
        masked = masked[lattice.habitat]
    if masked.any():
        doubt(
            f"{name} is masked in {masked.sum():,} places of the habitat, which were taken as "
            "empty; leave them out of the lattice's habitat if they are none, or else pass "
            "array.filled(0)"
        )
    return np.ma.filled(values, 0)


def _places_of_nodes(name: str, labels: Sequence[Hashable], lattice: GraphLattice) -> list[int]:
    """Return where each node is among ``labels``."""
    place_of = {label: place for place, label in enumerate(labels)}
    nodes = set(lattice.nodes)
    faults = {
        "has no value for": [node for node in lattice.nodes if node not in place_of],
        "has labels that are no nodes:": [label for label in place_of if label not in nodes],
        "repeats": [label for place, label in enumerate(labels) if place_of[label] != place],
    }
    found = [f"{fault} {_first_few(which)}" for fault, which in faults.items() if which]
    if found:
        raise ValueError(
            f"{name} is matched to the graph's nodes by label, but {', and '.join(found)}; give "
            "one value for each node, or an array in the order of lattice.nodes"
        )
    return [place_of[node] for node in lattice.nodes]


def _first_few(labels: list[Hashable]) -> str:
    shown = ", ".join(map(repr, labels[:_NODES_LISTED]))
    return f"{shown}, …" if len(labels) > _NODES_LISTED else shown
