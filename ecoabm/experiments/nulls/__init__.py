"""Null models: each is fitted to a map, and then simulates that map many times."""

from collections.abc import Callable
from typing import NamedTuple

from ecoabm.experiments.nulls import janzen_connell, marsh, neutral
from ecoabm.experiments.nulls.base import NullModelInput, NullModelResult


class NullModel(NamedTuple):
    """One of the null models that `analyze` offers.

    Attributes:
        simulate: Takes a `NullModelInput` and any options, fits the model and simulates it.
        options: The names of its keyword options.
        default_simulations: The number of simulations of a map that is not large.
    """

    simulate: Callable[..., NullModelResult]
    options: tuple[str, ...]
    default_simulations: int


MODELS = {
    "voter": NullModel(neutral.voter, options=("dispersal",), default_simulations=199),
    "stepping-stone": NullModel(
        neutral.stepping_stone, options=("deme_size",), default_simulations=99
    ),
    "janzen-connell": NullModel(
        janzen_connell.simulate, options=("dispersal", "radius", "sweeps"), default_simulations=99
    ),
    "marsh": NullModel(marsh.simulate, options=(), default_simulations=99),
}

__all__ = ["MODELS", "NullModelInput", "NullModelResult"]
