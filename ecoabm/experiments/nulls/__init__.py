"""Null models: each is fitted to a map, and then simulates that map many times."""

from collections.abc import Callable
from typing import NamedTuple

from ecoabm.experiments.nulls import janzen_connell, marsh, neutral
from ecoabm.experiments.nulls.trial import Outcome, Trial


class NullModel(NamedTuple):
    """The function that fits and simulates, its options, and its usual number of simulations."""

    simulate: Callable[..., Outcome]
    options: tuple[str, ...]
    simulations: int


MODELS = {
    "voter": NullModel(neutral.voter, ("dispersal",), 199),
    "stepping-stone": NullModel(neutral.stepping_stone, ("deme_size",), 99),
    "janzen-connell": NullModel(janzen_connell.simulate, ("dispersal", "radius", "sweeps"), 99),
    "marsh": NullModel(marsh.simulate, (), 99),
}

__all__ = ["MODELS", "Outcome", "Trial"]
