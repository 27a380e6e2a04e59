"""The labels that a site rule can start from."""

import numpy as np

from ecoabm._support import checks, streams
from ecoabm.community.layouts import LABELS
from ecoabm.core.dynamics import deme_axis, individuals_per_site
from ecoabm.core.states import State, clear_non_habitat, flat_values
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.lattices import Lattice


def default_state(lattice: Lattice, rule: SiteDynamics, seed: int) -> State:
    """Return the rule's own start, drawn from the model's seed."""
    rng = np.random.Generator(streams.stream(seed, streams.Purpose.INITIAL))
    return rule.default_state(lattice.shape + deme_axis(rule), rng)


def flat_labels(name: str, state: State, lattice: Lattice, rule: SiteDynamics) -> np.ndarray:
    """Return a new flat array of the labels that ``state`` describes.

    Raises:
        ValueError: It is not a state of labels on this lattice, or has a label that the rule lacks.
    """
    if not isinstance(state, str):
        labels = flat_values(name, state, lattice, rule, LABELS)
    elif state == "distinct":
        labels = _distinct_labels(lattice, individuals_per_site(rule))
    else:
        others = "an array of labels, one label, or a Community"
        raise ValueError(f"{checks.unknown(name, state, ['distinct'])}, {others}")

    highest = rule.highest_label()
    if highest is not None and labels.max() > highest:
        raise ValueError(
            f"{name} has the label {labels.max()}, but this {type(rule).__name__} has only "
            f"the labels 0 to {highest}"
        )
    return labels


def _distinct_labels(lattice: Lattice, deme_size: int) -> np.ndarray:
    """The labels 1, 2, … on the places of the habitat."""
    if lattice.habitat is None:
        return np.arange(1, lattice.n_sites * deme_size + 1)
    labels = np.repeat(lattice.habitat, deme_size).cumsum(dtype=np.int64)
    clear_non_habitat(labels, lattice)
    return labels
