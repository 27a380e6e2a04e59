"""Turning what users give as ``initial`` into the flat arrays that an engine takes."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.community.labels import as_labels
from ecoabm.community.layouts import StateLayout
from ecoabm.community.site_values import empty_where_masked, in_site_order, moved_to
from ecoabm.core.dynamics import Dynamics, deme_axis, individuals_per_site
from ecoabm.lattices import Lattice

#: What users may give as a model's state.
State: TypeAlias = ArrayLike | Mapping[Any, Any] | Community | str
#: A state as engines take and give it: flat arrays by name, with an item for each place.
Arrays: TypeAlias = dict[str, np.ndarray]


def flat_values(
    name: str, state: State, lattice: Lattice, rule: Dynamics, layout: StateLayout
) -> np.ndarray:
    """Return a new flat array with a whole number for each place, and 0 outside the habitat.

    Args:
        name: The argument that ``state`` was given as, for messages.
        state: One number for all places, an array with one per site or per place, or a Community.
            On a graph, a Series, a mapping or a Community is matched by node. Masked places are 0.
        lattice: The sites.
        rule: Says how many places each site has.
        layout: What the numbers must mean.

    Raises:
        ValueError: The state has another meaning or shape, holds other than whole numbers, or has
            labels that are not the graph's nodes.
    """
    if isinstance(state, Community):
        held = layout_of(state)
        if held != layout:
            raise ValueError(
                f"{name} holds {held.name}, and {type(rule).__name__} needs {layout.name}"
            )
        state = moved_to(lattice, state.state, state.lattice)
    ordered = in_site_order(name, state, lattice)
    given = as_labels(name, empty_where_masked(name, ordered, lattice), layout.name)

    shape = lattice.shape + deme_axis(rule)
    if given.shape not in ((), lattice.shape, shape):
        demes = f", or {shape} with its demes" if deme_axis(rule) else ""
        raise ValueError(
            f"{name} must have the lattice's shape {lattice.shape}{demes}, got {given.shape}"
        )

    n_places = lattice.n_sites * individuals_per_site(rule)
    values = given.ravel()
    if values.size < n_places:
        values = np.repeat(values, n_places // values.size)
    clear_non_habitat(values, lattice)
    return values


def clear_non_habitat(values: np.ndarray, lattice: Lattice) -> None:
    """Set the places of every site that is not habitat to 0, in a flat array."""
    if lattice.habitat is not None:
        values.reshape(lattice.n_sites, -1)[~np.ravel(lattice.habitat)] = 0
