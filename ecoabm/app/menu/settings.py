"""What a page offers, and what has been chosen on it."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import reduce
from typing import Any

from ecoabm.app.menu.sliders import Slider, changed
from ecoabm.core.dynamics import Dynamics
from ecoabm.experiments.sweeps.recipes import Recipe


@dataclass(frozen=True, eq=False)
class Option:
    """A lattice on offer. ``source`` is its recipe, or the lattice itself if it has no sliders."""

    name: str
    source: Any
    sliders: tuple[Slider, ...] = ()

    def at(self, values: Mapping[str, Any]) -> Any:
        """``source`` with the sliders at ``values``."""
        return reduce(lambda part, key: changed(part, key, values[key]), values, self.source)


@dataclass(frozen=True, eq=False)
class ModelOption(Option):
    """A rule on offer.

    Attributes:
        about: What it is, in a few sentences.
        lattice: The name of the lattice that it starts on.
        size: Values for the sliders of any lattice that has them, in place of their own.
        initial: As for `EcoModel`.
        names: What the labels stand for.
        neutral: For a rule without theory, a like one that has it, and words for the difference.
    """

    source: Recipe
    _: KW_ONLY
    about: str = ""
    lattice: str | None = None
    size: Mapping[str, Any] = field(default_factory=dict)
    initial: Any = None
    names: Mapping[int, str] = field(default_factory=dict)
    neutral: tuple[Callable[[Any], Dynamics], str] | None = None


@dataclass(frozen=True)
class Settings:
    """One state of the page's controls. The values are those that were moved from their start."""

    model: ModelOption
    lattice: Option
    model_values: Mapping[str, Any]
    lattice_values: Mapping[str, Any]
    backward: bool
    seed: Any  # What was typed, if that is no number.

    def on(self, lattice: Option) -> "Settings":
        """These settings on another lattice."""
        keys = {slider.key for slider in lattice.sliders}
        size = {key: value for key, value in self.model.size.items() if key in keys}
        return replace(self, lattice=lattice, lattice_values=size)


@dataclass(frozen=True, eq=False)
class Menu:
    """The rules and lattices of a page, by name, and the seed that it starts with."""

    title: str
    models: Mapping[str, ModelOption]
    lattices: Mapping[str, Option]
    seed: int

    def start(self, name: str | None = None) -> Settings:
        """The settings that a rule starts with; by default those of the first."""
        model = self.models[name or next(iter(self.models))]
        lattice = self.lattices[model.lattice or next(iter(self.lattices))]
        return Settings(model, lattice, {}, {}, False, self.seed).on(lattice)
