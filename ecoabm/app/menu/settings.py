"""What a page offers, and what has been chosen on it."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

from ecoabm.app.menu.sliders import Slider, replace_at
from ecoabm.core.dynamics import Dynamics
from ecoabm.experiments.sweeps.recipes import Recipe


@dataclass(frozen=True, eq=False)
class Option:
    """An entry in the menu of lattices or of rules.

    Attributes:
        name: Its text in the menu.
        source: Its `Recipe`. For a user's lattice without sliders, the lattice itself.
        sliders: The sliders of its arguments.
    """

    name: str
    source: Any
    sliders: tuple[Slider, ...] = ()

    def with_values(self, values: Mapping[str, Any]) -> Any:
        """Return ``source`` with the given value for each slider's key."""
        source = self.source
        for key, value in values.items():
            source = replace_at(source, key, value)
        return source


class NeutralCounterpart(NamedTuple):
    """A similar rule whose theory is drawn for a rule that has none.

    Attributes:
        make: A function from the rule on the page to the similar one.
        difference: Words for the legend, such as "without pests".
    """

    make: Callable[[Any], Dynamics]
    difference: str


@dataclass(frozen=True, eq=False)
class ModelOption(Option):
    """An entry in the menu of rules.

    Attributes:
        about: What the rule is, in a few sentences.
        lattice: The name of the lattice that it starts on; by default the first.
        lattice_values: Where the sliders of a lattice start, if it has sliders with these keys.
        initial: The initial state, as for `EcoModel`.
        names: What the labels stand for.
        neutral: The rule whose theory is drawn, if this one has none.
    """

    source: Recipe
    _: KW_ONLY
    about: str = ""
    lattice: str | None = None
    lattice_values: Mapping[str, Any] = field(default_factory=dict)
    initial: Any = None
    names: Mapping[int, str] = field(default_factory=dict)
    neutral: NeutralCounterpart | None = None


@dataclass(frozen=True)
class Settings:
    """One state of the page's controls.

    Attributes:
        model: The chosen rule.
        lattice: The chosen lattice.
        model_values: The values of the rule's sliders that were moved, by key.
        lattice_values: The same for the lattice.
        backward: Whether the page shows lineages walking back in time.
        seed: An int, or the text that was typed if that is no whole number.
    """

    model: ModelOption
    lattice: Option
    model_values: Mapping[str, Any]
    lattice_values: Mapping[str, Any]
    backward: bool
    seed: Any

    def with_lattice(self, lattice: Option) -> "Settings":
        """Return these settings on another lattice, with its sliders where the rule starts them."""
        keys = {slider.key for slider in lattice.sliders}
        values = {key: value for key, value in self.model.lattice_values.items() if key in keys}
        return replace(self, lattice=lattice, lattice_values=values)


@dataclass(frozen=True, eq=False)
class Menu:
    """The title of a page, its rules and lattices by name, and the seed that it starts with."""

    title: str
    models: Mapping[str, ModelOption]
    lattices: Mapping[str, Option]
    seed: int

    def start(self, name: str | None = None) -> Settings:
        """Return the settings that a rule starts with; by default those of the first rule."""
        first_model = next(iter(self.models))
        first_lattice = next(iter(self.lattices))
        model = self.models[name or first_model]
        lattice = self.lattices[model.lattice or first_lattice]
        settings = Settings(
            model=model,
            lattice=lattice,
            model_values={},
            lattice_values={},
            backward=False,
            seed=self.seed,
        )
        return settings.with_lattice(lattice)
