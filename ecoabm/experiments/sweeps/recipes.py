"""How to make a part of a model again with some of its arguments changed."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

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
        """Call it. A change such as "kernel.sigma" reaches into an argument."""
        arguments = _changed(self.arguments, changes)
        name = getattr(self.make, "__name__", "it")
        valid, required = keywords(self.make)
        for key in arguments:
            if valid is not None and key not in valid:
                raise ValueError(checks.unknown(f"{name} key", key, valid))
        if missing := [key for key in required if key not in arguments]:
            raise ValueError(f"{name} needs {', '.join(missing)}")
        return self.make(**arguments)


def build(part: Any, changes: Mapping[str, Any]) -> Any:
    """An object, or what a class, function or recipe makes, with ``changes`` to its arguments."""
    if isinstance(part, Mapping):
        return _changed(part, changes)
    if not changes and not callable(part) and not isinstance(part, Recipe):
        return part
    return recipe_of(part, changes).build(changes)


def _changed(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    changed = {**arguments, **{key: value for key, value in changes.items() if "." not in key}}
    for name in {*changed, *(key.partition(".")[0] for key in changes)}:
        inner = under(name, changes)
        if inner or isinstance(changed[name], Recipe):
            changed[name] = build(changed.get(name), inner)
    return changed


def under(name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values whose keys begin with ``name`` and a full stop, without that beginning."""
    return {k.removeprefix(f"{name}."): v for k, v in values.items() if k.startswith(f"{name}.")}


def recipe_of(part: Any, changes: Mapping[str, Any]) -> Recipe:
    """How to make ``part`` again, in a form that can take ``changes``."""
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
        owner, arguments, _ = lattice_parts(part)
        if isinstance(part, GraphLattice):
            # It keeps how its graph was read, but not the graph with its other attributes.
            arguments = graph_options(part)
        cls: Any = type(part)
        inherited = cls.__init__ is vars(owner)["__init__"]
        if inherited and (owner is not GraphLattice or "graph" in changes):
            return Recipe(cls, arguments)
    raise ValueError(
        f"cannot change {', '.join(changes)} of {part!r}; pass its class or a function that makes "
        "it, with any fixed arguments in functools.partial"
    )


@functools.lru_cache(maxsize=256)
def keywords(make: Callable[..., Any]) -> tuple[list[str] | None, list[str]]:
    """The keywords that ``make`` takes (None for any) and needs, following ``**`` to bases."""
    signatures = [list(inspect.signature(make).parameters.values())]
    if isinstance(make, type):
        own = [vars(cls)["__init__"] for cls in make.__mro__[:-1] if "__init__" in vars(cls)]
        signatures = [list(inspect.signature(init).parameters.values())[1:] for init in own] or [[]]
    named = [[p for p in s if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)] for s in signatures]
    required, valid = [p.name for p in named[0] if p.default is p.empty], []
    for signature, parameters in zip(signatures, named, strict=True):
        valid += [p.name for p in parameters]
        if not any(p.kind is p.VAR_KEYWORD for p in signature):
            return valid, required
    return None, required
