"""The states that a forward model can start from."""

import numpy as np
from numpy.typing import ArrayLike

from ecoabm import _checks
from ecoabm.community import Community, as_labels
from ecoabm.dynamics import SiteDynamics
from ecoabm.lattices import Lattice

State = ArrayLike | Community | str


def flat_labels(name: str, state: State, lattice: Lattice, dynamics: SiteDynamics) -> np.ndarray:
    """A new flat array of the labels that ``state`` describes, with non-habitat emptied."""
    shape = lattice.shape + dynamics._deme_axis
    size = lattice.n_sites * dynamics._per_site
    if isinstance(state, str):
        if state != "distinct":
            others = "an array of labels, one label, or a Community"
            raise ValueError(f"{_checks.unknown(name, state, ['distinct'])}, {others}")
        if lattice.habitat is None:
            labels = np.arange(1, size + 1)
        else:
            labels = np.repeat(lattice.habitat, dynamics._per_site).cumsum(dtype=np.int64)
    else:
        given = as_labels(name, state.state if isinstance(state, Community) else state)
        if given.shape not in ((), lattice.shape, shape):
            demes = f", or {shape} with its demes" if dynamics._deme_axis else ""
            raise ValueError(
                f"{name} must have the lattice's shape {lattice.shape}{demes}, got {given.shape}"
            )
        labels = given.ravel() if given.size == size else np.repeat(given, size // given.size)
    if lattice.habitat is not None:
        labels.reshape(lattice.n_sites, -1)[~np.ravel(lattice.habitat)] = 0
    highest = dynamics.highest_label()
    if highest is not None and labels.max() > highest:
        raise ValueError(
            f"{name} has the label {labels.max()}, but this {type(dynamics).__name__} has only "
            f"the labels 0 to {highest}"
        )
    return labels
