"""The states that a forward model can start from."""

import numpy as np
from numpy.typing import ArrayLike

from ecoabm import _checks
from ecoabm.community import Community, as_labels
from ecoabm.lattices import Lattice

State = ArrayLike | Community | str


def flat_labels(name: str, state: State, lattice: Lattice) -> np.ndarray:
    """A new flat array of the labels that ``state`` describes, with non-habitat emptied."""
    if isinstance(state, str):
        if state != "distinct":
            others = "an array of labels, one label, or a Community"
            raise ValueError(f"{_checks.unknown(name, state, ['distinct'])}, {others}")
        if lattice.habitat is None:
            return np.arange(1, lattice.n_sites + 1)
        labels = np.cumsum(lattice.habitat, dtype=np.int64)
    else:
        given = as_labels(name, state.state if isinstance(state, Community) else state)
        if given.ndim and given.shape != lattice.shape:
            raise ValueError(
                f"{name} must have the lattice's shape {lattice.shape}, got {given.shape}"
            )
        labels = given.ravel() if given.ndim else np.full(lattice.n_sites, given)
    if lattice.habitat is not None:
        labels[~np.ravel(lattice.habitat)] = 0
    return labels
