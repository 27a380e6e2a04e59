"""A lattice as the arguments that make it again, for checkpoints, fingerprints and sweeps."""

from typing import Any

import numpy as np

from ecoabm._support.attributes import own_attributes
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.graph import GraphLattice


def lattice_parts(lattice: Lattice) -> tuple[type, dict[str, Any], dict[str, Any]]:
    """Take a lattice apart.

    Returns:
        The built-in class that it extends, the arguments for that class's constructor, and the
        attributes that a subclass has added.
    """
    added = own_attributes(lattice, lattice._DERIVED)
    return _built_in_base(type(lattice)), lattice._arguments(), added


def make_lattice(cls: type, arguments: dict[str, Any], attributes: dict[str, Any]) -> Lattice:
    """Undo `lattice_parts`. The built-in constructor checks the arguments; no other is called."""
    lattice: Lattice = object.__new__(cls)
    _built_in_base(cls).__init__(lattice, **arguments)
    for name, value in attributes.items():
        if name not in lattice._DERIVED:
            vars(lattice)[name] = value
    return lattice


def graph_options(lattice: GraphLattice) -> dict[str, str | None]:
    """Return the ``weight`` and ``pos`` with which the lattice read its graph."""
    return lattice._reading


def graph_edges(lattice: GraphLattice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the target site, the source site and the weight of each edge that it read."""
    return lattice._edges


def _built_in_base(cls: type) -> Any:
    """Return the nearest base class that can give the arguments of its own constructor."""
    return next(base for base in cls.__mro__ if "_arguments" in vars(base))
