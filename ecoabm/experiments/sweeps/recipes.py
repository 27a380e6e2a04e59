"""How to make a part of a model again with some of its arguments changed.

Changes are given by name. A dotted name such as "kernel.sigma" reaches into an argument.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import Parameter
from typing import Any, NamedTuple

from ecoabm._support import checks
from ecoabm._support.attributes import fields_of
from ecoabm.core.dynamics import Dynamics, arguments_of
from ecoabm.lattices import GraphLattice, Lattice
from ecoabm.lattices.arguments import graph_options, lattice_parts


@dataclass(frozen=True, eq=False)
class Recipe:
    """A class or function, and its keywords. A keyword's value may be a recipe too."""

    make: Callable[..., Any]
    arguments: Mapping[str, Any]

    def build(self, changes: Mapping[str, Any]) -> Any:
        """Call ``make`` with the arguments, after ``changes`` to them.

        Raises:
            ValueError: An argument is unknown to ``make``, or one that it needs is missing.
        """
        arguments = _apply_changes(self.arguments, changes)
        name = getattr(self.make, "__name__", "it")
        accepted, required = keywords_of(self.make)
        if accepted is not None:
            for key in arguments:
                if key not in accepted:
                    raise ValueError(checks.unknown(f"{name} key", key, accepted))
        missing = [key for key in required if key not in arguments]
        if missing:
            raise ValueError(f"{name} needs {', '.join(missing)}")
        return self.make(**arguments)


def build(part: Any, changes: Mapping[str, Any]) -> Any:
    """Return a part with ``changes`` to its arguments.

    Args:
        part: A class, function or recipe, which is called; a mapping, which is copied; or an
            object, which is made again only if there are changes.
        changes: New values, by the name of the argument.
    """
    if isinstance(part, Mapping):
        return _apply_changes(part, changes)
    is_built = not callable(part) and not isinstance(part, Recipe)
    if is_built and not changes:
        return part
    return recipe_of(part, changes).build(changes)


def with_prefix(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values whose keys begin with ``name`` and a dot, without that prefix.

    >>> with_prefix("lattice", {"lattice.kernel.sigma": 2, "dynamics.nu": 0.1})
    {'kernel.sigma': 2}
    """
    prefix = f"{name}."
    return {
        key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)
    }


def _apply_changes(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments after the changes, with any recipes among them built."""
    direct_changes = {key: value for key, value in changes.items() if "." not in key}
    changed = {**arguments, **direct_changes}
    changed_names = [key.partition(".")[0] for key in changes]
    for name in dict.fromkeys([*changed, *changed_names]):
        nested_changes = with_prefix(name, changes)
        if nested_changes or isinstance(changed[name], Recipe):
            changed[name] = build(changed.get(name), nested_changes)
    return changed


def recipe_of(part: Any, changes: Mapping[str, Any]) -> Recipe:
    """Return how to make ``part`` again, in a form that can take ``changes``.

    Raises:
        ValueError: ``part`` is an object whose arguments cannot be recovered.
    """
    if isinstance(part, Recipe):
        return part
    if isinstance(part, functools.partial) and not part.args:
        return Recipe(part.func, part.keywords)
    if callable(part):
        return Recipe(part, {})
    if isinstance(part, Dynamics):
        return Recipe(type(part), arguments_of(part, set(changes)))
    if dataclasses.is_dataclass(part):
        return Recipe(type(part), fields_of(part))
    if isinstance(part, Lattice):
        recipe = _lattice_recipe(part, changes)
        if recipe is not None:
            return recipe
    raise ValueError(
        f"cannot change {', '.join(changes)} of {part!r}; pass its class or a function that makes "
        "it, with any fixed arguments in functools.partial"
    )


def _lattice_recipe(lattice: Lattice, changes: Mapping[str, Any]) -> Recipe | None:
    """Return the recipe of a lattice, or None if its constructor's arguments are not known."""
    built_in_class, arguments, _ = lattice_parts(lattice)
    cls: Any = type(lattice)
    has_own_constructor = cls.__init__ is not vars(built_in_class)["__init__"]
    if has_own_constructor:
        return None
    # A GraphLattice keeps how its graph was read, but not the graph with its other attributes.
    if built_in_class is GraphLattice and "graph" not in changes:
        return None
    if isinstance(lattice, GraphLattice):
        arguments = graph_options(lattice)
    return Recipe(cls, arguments)


class Keywords(NamedTuple):
    """The keywords of a class or function."""

    #: Those that it takes, or None if it takes any.
    accepted: list[str] | None
    #: Those without a default.
    required: list[str]


@functools.lru_cache(maxsize=256)
def keywords_of(make: Callable[..., Any]) -> Keywords:
    """Return the keywords of ``make``. A constructor's ``**`` stands for those of its bases."""
    signatures = _signatures(make)
    required = [
        parameter.name
        for parameter in _named(signatures[0])
        if parameter.default is Parameter.empty
    ]
    accepted = []
    for parameters in signatures:
        accepted += [parameter.name for parameter in _named(parameters)]
        passes_keywords_on = any(
            parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters
        )
        if not passes_keywords_on:
            return Keywords(accepted, required)
    return Keywords(None, required)


def _signatures(make: Callable[..., Any]) -> list[list[Parameter]]:
    """Return the parameters of a function, or of each constructor from a class to its bases."""
    if not isinstance(make, type):
        return [list(inspect.signature(make).parameters.values())]
    signatures = []
    for cls in make.__mro__:
        if cls is not object and "__init__" in vars(cls):
            parameters = list(inspect.signature(vars(cls)["__init__"]).parameters.values())
            signatures.append(parameters[1:])  # Without self.
    return signatures or [[]]


def _named(parameters: list[Parameter]) -> list[Parameter]:
    """Return the parameters other than ``*args`` and ``**kwargs``."""
    variadic = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return [parameter for parameter in parameters if parameter.kind not in variadic]
