"""The menu of a page: the built-in rules, a user's own, or those of an experiment file."""

import dataclasses
import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecoabm._support import checks, streams
from ecoabm.app.menu import catalogue
from ecoabm.app.menu.settings import Menu, ModelOption, Option
from ecoabm.app.menu.sliders import changed, sliders_of
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.family import family_of
from ecoabm.dynamics import LogSeries
from ecoabm.experiments.sweeps import Experiment, recipes
from ecoabm.experiments.sweeps.experiment import first_case
from ecoabm.experiments.sweeps.file import read_file
from ecoabm.experiments.sweeps.recipes import Recipe
from ecoabm.lattices import Lattice
from ecoabm.lattices.kernels import Kernel
from ecoabm.plots import style


def menu_of(
    dynamics: Any = None,
    lattice: Any = None,
    *,
    sliders: Mapping[str, Any] | None = None,
    initial: Any = None,
    names: Mapping[int, str] | None = None,
    rng: streams.Seed = 1,
) -> Menu:
    """The menu for the arguments of `serve`."""
    ranges, seed = dict(sliders or {}), streams.plain_seed(rng)
    of_lattice = recipes.under("lattice", ranges)
    lattices = catalogue.built_in_lattices()
    if lattice is not None:
        own = _own_lattice(lattice, of_lattice, guess=not hasattr(initial, "shape"))
        lattices = {own.name: own}
    elif of_lattice:
        raise ValueError("sliders for a lattice need that lattice as an argument")
    ranges = {key: value for key, value in ranges.items() if not key.startswith("lattice.")}
    if dynamics is not None:
        model = _own_model(dynamics, ranges, initial, names or {})
        title, models = f"ecoabm: {model.name}", {model.name: model}
    elif ranges or initial is not None or names:
        raise ValueError("sliders, initial and names need a dynamics to belong to")
    else:
        title, models = "ecoabm", catalogue.built_in_models()
    if lattice is not None:
        models = {k: dataclasses.replace(v, lattice=None, size={}) for k, v in models.items()}
    return Menu(title, models, lattices, seed)


def arguments_in(path: Path) -> dict[str, Any]:
    """The arguments of `serve` for the first case of an experiment file."""
    experiment = Experiment.from_file(path)
    given, case = read_file(path), first_case(experiment)
    if left := [key for key in ("model", "stop") if key in given]:
        warnings.warn(f"the app runs without the {' and '.join(left)} of {path}", stacklevel=2)
    found = {"initial": case.get("model.initial", given.get("initial"))}
    for family in ("lattice", "dynamics"):
        recipe = case.get(family, given[family])
        for key, value in recipes.under(family, case).items():
            recipe = changed(recipe, key, value)
        found[family] = recipe
    return found | {"rng": experiment.seed}


def described(part: Any) -> Recipe:
    """The recipe of a part, with recipes for the kernels and metacommunities in it too."""
    recipe = recipes.recipe_of(part, {})
    arguments = dict(recipe.arguments)
    if dataclasses.is_dataclass(recipe.make) and not isinstance(part, Dynamics):
        fields = (field for field in dataclasses.fields(recipe.make) if field.init)
        defaults = {f.name: f.default for f in fields if f.default is not dataclasses.MISSING}
        arguments = {**arguments, **{k: v for k, v in defaults.items() if k not in arguments}}
    for name, value in arguments.items():
        if isinstance(value, Kernel | LogSeries):
            arguments[name] = described(value)
    return Recipe(recipe.make, arguments)


def _own_model(
    dynamics: Any, ranges: Mapping[str, Any], initial: Any, names: Mapping[int, str]
) -> ModelOption:
    rule = recipes.build(dynamics, {})
    checks.instance("dynamics", rule, Dynamics, "Voter(nu=0.01)")
    cls = type(rule)
    recipe = described(dynamics if isinstance(dynamics, Recipe) else rule)
    # A dataclass without a docstring is given its signature as one.
    about = "" if (cls.__doc__ or "").startswith(f"{cls.__name__}(") else cls.__doc__ or ""
    return ModelOption(
        cls.__name__,
        recipe,
        sliders_of(recipe, ranges, guess=True),
        about=" ".join(inspect.cleandoc(about).partition("\n\n")[0].split()),
        initial=initial,
        names=style.label_names(names),
        **catalogue.FIRST_LATTICE.get(family_of(rule).layout, {}),
    )


def _own_lattice(lattice: Any, ranges: Mapping[str, Any], guess: bool) -> Option:
    made = recipes.build(lattice, {})
    checks.instance("lattice", made, Lattice, "SquareLattice(100)")
    if made is lattice and not ranges:
        return Option(type(made).__name__, made)
    recipe = described(recipes.recipe_of(lattice, ranges))
    guess = guess and made.habitat is None and made is not lattice
    return Option(type(made).__name__, recipe, sliders_of(recipe, ranges, guess=guess))
