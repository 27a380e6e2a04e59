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
from ecoabm.app.menu.sliders import replace_at, sliders_of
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
    """Return the menu for the arguments of `serve`, which describes them."""
    ranges = dict(sliders or {})
    seed = streams.plain_seed(rng)
    lattice_ranges = recipes.with_prefix("lattice", ranges)
    model_ranges = {key: value for key, value in ranges.items() if not key.startswith("lattice.")}

    if lattice is None:
        if lattice_ranges:
            raise ValueError("sliders for a lattice need that lattice as an argument")
        lattices = catalogue.built_in_lattices()
    else:
        # An array as the initial state fixes the lattice's shape, so no slider is guessed for it.
        own_lattice = _own_lattice(lattice, lattice_ranges, guess=not hasattr(initial, "shape"))
        lattices = {own_lattice.name: own_lattice}

    if dynamics is None:
        if model_ranges or initial is not None or names:
            raise ValueError("sliders, initial and names need a dynamics to belong to")
        title = "ecoabm"
        models = catalogue.built_in_models()
    else:
        own_model = _own_model(dynamics, model_ranges, initial, names or {})
        title = f"ecoabm: {own_model.name}"
        models = {own_model.name: own_model}

    if lattice is not None:
        # Every rule starts on the user's lattice, as it was given.
        for name, model in models.items():
            models[name] = dataclasses.replace(model, lattice=None, lattice_values={})
    return Menu(title, models, lattices, seed)


def arguments_in(path: Path) -> dict[str, Any]:
    """Return the arguments of `serve` for the first case of an experiment file."""
    experiment = Experiment.from_file(path)
    in_file = read_file(path)
    case = first_case(experiment)
    ignored = [key for key in ("model", "stop") if key in in_file]
    if ignored:
        warnings.warn(f"the app runs without the {' and '.join(ignored)} of {path}", stacklevel=2)

    # What the case sweeps takes the place of what the file gives.
    arguments = {"initial": case.get("model.initial", in_file.get("initial"))}
    for part in ("lattice", "dynamics"):
        recipe = case.get(part, in_file[part])
        for key, value in recipes.with_prefix(part, case).items():
            recipe = replace_at(recipe, key, value)
        arguments[part] = recipe
    arguments["rng"] = experiment.seed
    return arguments


def nested_recipe(part: Any) -> Recipe:
    """Return the recipe of a rule or a lattice, with recipes for its kernel or metacommunity."""
    recipe = recipes.recipe_of(part, {})
    arguments = dict(recipe.arguments)
    if dataclasses.is_dataclass(recipe.make) and not isinstance(part, Dynamics):
        # An argument that was left at its default gets a slider too.
        for field in dataclasses.fields(recipe.make):
            if field.init and field.default is not dataclasses.MISSING:
                arguments.setdefault(field.name, field.default)
    for name, value in arguments.items():
        if isinstance(value, Kernel | LogSeries):
            arguments[name] = nested_recipe(value)
    return Recipe(recipe.make, arguments)


def _own_model(
    dynamics: Any, ranges: Mapping[str, Any], initial: Any, names: Mapping[int, str]
) -> ModelOption:
    rule = recipes.build(dynamics, {})
    checks.instance("dynamics", rule, Dynamics, "Voter(nu=0.01)")
    recipe = nested_recipe(dynamics if isinstance(dynamics, Recipe) else rule)
    return ModelOption(
        name=type(rule).__name__,
        source=recipe,
        sliders=sliders_of(recipe, ranges, guess=True),
        about=_docstring_summary(type(rule)),
        initial=initial,
        names=style.label_names(names) or family_of(rule).label_names(rule),
        **catalogue.FIRST_LATTICE.get(family_of(rule).layout, {}),
    )


def _docstring_summary(cls: type) -> str:
    """Return the first paragraph of a class's docstring, on one line."""
    docstring = cls.__doc__ or ""
    # A dataclass without a docstring is given its signature as one.
    if docstring.startswith(f"{cls.__name__}("):
        return ""
    first_paragraph, _, _ = inspect.cleandoc(docstring).partition("\n\n")
    return " ".join(first_paragraph.split())


def _own_lattice(lattice: Any, ranges: Mapping[str, Any], *, guess: bool) -> Option:
    built = recipes.build(lattice, {})
    checks.instance("lattice", built, Lattice, "SquareLattice(100)")
    name = type(built).__name__
    is_instance = built is lattice  # Otherwise it is a recipe, or a class in functools.partial.
    if is_instance and not ranges:
        return Option(name, built)
    recipe = nested_recipe(recipes.recipe_of(lattice, ranges))
    # A map of habitat fixes the lattice's shape.
    guess = guess and built.habitat is None and not is_instance
    return Option(name, recipe, sliders_of(recipe, ranges, guess=guess))
