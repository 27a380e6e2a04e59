"""Null models: each is fitted to a map, and then simulates that map many times."""

from collections.abc import Callable
from typing import NamedTuple

from ecoabm.experiments.nulls import janzen_connell, marsh, neutral
from ecoabm.experiments.nulls.trial import Outcome, Trial


class NullModel(NamedTuple):
    """The function that fits and simulates, and the options that it takes."""

    simulate: Callable[..., Outcome]
    options: tuple[str, ...]


MODELS = {
    "voter": NullModel(neutral.voter, ("dispersal",)),
    "stepping-stone": NullModel(neutral.stepping_stone, ("deme_size",)),
    "janzen-connell": NullModel(janzen_connell.simulate, ("dispersal", "radius", "sweeps")),
    "marsh": NullModel(marsh.simulate, ()),
}

__all__ = ["MODELS", "Outcome", "Trial"]
