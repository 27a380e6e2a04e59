"""The states that a forward model can start from."""

import numpy as np
from numpy.typing import ArrayLike

from ecoabm import _checks
from ecoabm.community import Community, as_labels
from ecoabm.dynamics import BirthDeath, SiteDynamics
from ecoabm.lattices import Lattice

State = ArrayLike | Community | str
ForwardDynamics = SiteDynamics | BirthDeath


def flat_state(name: str, state: State, lattice: Lattice, dynamics: ForwardDynamics) -> np.ndarray:
    """A new flat array of what ``state`` describes, with non-habitat emptied."""
    counted = isinstance(dynamics, BirthDeath)
    if isinstance(state, Community) and state.head_counts != counted:
        held, wanted = ("species labels", "head counts")[:: 1 if counted else -1]
        raise ValueError(f"{name} holds {held}, and {type(dynamics).__name__} needs {wanted}")
    if isinstance(dynamics, BirthDeath):
        return _flat_counts(name, state, lattice, dynamics)
    return _flat_labels(name, state, lattice, dynamics)


def _flat_counts(name: str, state: State, lattice: Lattice, dynamics: BirthDeath) -> np.ndarray:
    counts = _emptied(_broadcast(name, state, lattice, dynamics, "head counts"), lattice)
    rule = type(dynamics).__name__
    for limit, what in ((dynamics.highest_count(), "highest count"), (dynamics.cap, "cap")):
        if limit is not None and counts.max() > limit:
            raise ValueError(
                f"{name} has a count of {counts.max()}, above this {rule}'s {what} of {limit}"
            )
    for count in np.unique(counts[lattice._habitat_sites()]).tolist():
        dynamics._checked_rates(count)
    return counts


def _broadcast(
    name: str, state: State, lattice: Lattice, dynamics: ForwardDynamics, kind: str
) -> np.ndarray:
    shape, size = lattice.shape + dynamics._deme_axis, lattice.n_sites * dynamics._per_site
    given = as_labels(name, state.state if isinstance(state, Community) else state, kind)
    if given.shape not in ((), lattice.shape, shape):
        demes = f", or {shape} with its demes" if dynamics._deme_axis else ""
        raise ValueError(
            f"{name} must have the lattice's shape {lattice.shape}{demes}, got {given.shape}"
        )
    return given.ravel() if given.size == size else np.repeat(given, size // given.size)


def _emptied(values: np.ndarray, lattice: Lattice) -> np.ndarray:
    if lattice.habitat is not None:
        values.reshape(lattice.n_sites, -1)[~np.ravel(lattice.habitat)] = 0
    return values


def _flat_labels(name: str, state: State, lattice: Lattice, dynamics: SiteDynamics) -> np.ndarray:
    if isinstance(state, str):
        if state != "distinct":
            others = "an array of labels, one label, or a Community"
            raise ValueError(f"{_checks.unknown(name, state, ['distinct'])}, {others}")
        if lattice.habitat is None:
            labels = np.arange(1, lattice.n_sites * dynamics._per_site + 1)
        else:
            labels = np.repeat(lattice.habitat, dynamics._per_site).cumsum(dtype=np.int64)
    else:
        labels = _broadcast(name, state, lattice, dynamics, "species labels")
    labels = _emptied(labels, lattice)
    highest = dynamics.highest_label()
    if highest is not None and labels.max() > highest:
        raise ValueError(
            f"{name} has the label {labels.max()}, but this {type(dynamics).__name__} has only "
            f"the labels 0 to {highest}"
        )
    return labels
