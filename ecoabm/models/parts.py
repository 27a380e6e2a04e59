"""Lattices, rules, observers and communities as plain data, and back again.

A class is stored by name. Loading looks that name up among the classes that the program has
already defined, and never imports or calls anything that a file names.
"""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ecoabm._support.attributes import fields_of, own_attributes
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.core.dynamics import Dynamics
from ecoabm.dynamics import LogSeries
from ecoabm.lattices import Lattice
from ecoabm.lattices.arguments import lattice_parts, make_lattice
from ecoabm.lattices.kernels import Kernel
from ecoabm.observers import Observer
from ecoabm.observers.recording import make_observer, observer_parts

_VALUES = (Dynamics, Kernel, LogSeries)


def name_of(thing: Any) -> str:
    """The stored name of a class or function: a built-in one is known by its public name."""
    module = getattr(thing, "__module__", None) or ""
    name = getattr(thing, "__qualname__", type(thing).__qualname__)
    return name if module.partition(".")[0] == "ecoabm" else f"{module}:{name}"


@dataclasses.dataclass(frozen=True)
class StoredObserver:
    """The one place in an archive where an observer stands in full, not by its number."""

    observer: Observer


def split(value: Any, home: Lattice, observers: Sequence[Observer]) -> tuple[str, Any]:
    """A name and the parts of an object, for the archive of a model on ``home``."""
    for position, observer in enumerate(observers):
        if value is observer:
            return "own observer", position
    name = name_of(type(value))
    if isinstance(value, Lattice):
        return "lattice", [name, *lattice_parts(value)[1:]]
    if isinstance(value, _VALUES):
        fields = fields_of(value)
        return "value", [name, fields, own_attributes(value, fields)]
    if isinstance(value, Community):
        lattice = None if value.lattice is home else value.lattice
        return "community", [lattice, value.state, _community_options(value)]
    if isinstance(value, StoredObserver):
        return "observer", {
            "class": name_of(type(value.observer)),
            **observer_parts(value.observer),
        }
    if isinstance(value, np.random.Generator):
        return "generator", value.bit_generator.state
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _community_options(community: Community) -> dict[str, Any]:
    """The keywords that make a community again."""
    options = {
        **layout_of(community).community_options,
        "time": community.time,
        "names": dict(community.names),
        "dropped": dict(community.dropped),
    }
    if community.variables:
        options["variables"] = dict(community.variables)
    return options


class Builder:
    """Makes objects from their parts. ``using`` are classes and functions to prefer, by name."""

    def __init__(self, using: Iterable[Any]) -> None:
        self._using = {name_of(thing).rpartition(":")[2]: thing for thing in using}
        #: The model's lattice, once it is made. Communities without one of their own get it.
        self.home: Any = None
        self.observers: list[Observer] = []

    def builders(self) -> dict[str, Callable[[Any], Any]]:
        """For `ecoabm.io.archive.read`."""
        return {
            "lattice": self._lattice,
            "value": self._value,
            "community": lambda parts: Community(parts[0] or self.home, parts[1], **parts[2]),
            "generator": _generator,
            "observer": self._observer,
            "own observer": self.observers.__getitem__,
        }

    def given(self, name: str) -> Any:
        """What was passed in ``using`` under a stored name, or None."""
        return self._using.get(name.rpartition(":")[2])

    def find(self, name: str, *bases: type) -> Any:
        """The class of that name among the subclasses of ``bases``; the latest, if redefined."""
        known = [cls for base in bases for cls in _family(base)]
        if (given := self.given(name)) in known:
            return given
        exact = [cls for cls in known if name_of(cls) == name]
        # A script's classes belong to another module when it is imported, and the other way round.
        moved = [
            cls for cls in known if ":" in name and name_of(cls).endswith(name[name.index(":") :])
        ]
        if exact or len(moved) == 1:
            return (exact or moved)[-1]
        raise ValueError(
            f"it needs the class {name}, and loading imports nothing. Define or import that class "
            "first, or pass it in using=[...]"
        )

    def _observer(self, parts: dict[str, Any]) -> Observer:
        observer = make_observer(self.find(parts["class"], Observer), parts)
        self.observers.append(observer)
        return observer

    def _lattice(self, parts: list[Any]) -> Lattice:
        name, arguments, attributes = parts
        lattice = make_lattice(self.find(name, Lattice), arguments, attributes)
        # A lattice that the model's own keeps in an attribute is made before it.
        if self.home is None or _holds(attributes, self.home):
            self.home = lattice
        return lattice

    def _value(self, parts: list[Any]) -> Any:
        name, fields, attributes = parts
        cls = self.find(name, *_VALUES)
        if name_of(cls) == cls.__name__:
            return cls(**fields)
        # A user's constructor may have changed its arguments once already.
        value = object.__new__(cls)
        vars(value).update(attributes)
        for key, item in fields.items():
            object.__setattr__(value, key, item)  # A field may be a slot.
        return value


def _holds(whole: Any, part: Any) -> bool:
    inside = whole.values() if isinstance(whole, dict) else whole
    nested = isinstance(whole, dict | list | tuple | set | frozenset)
    return whole is part or (nested and any(_holds(item, part) for item in inside))


def _family(cls: Any) -> list[Any]:
    return [cls, *(member for child in cls.__subclasses__() for member in _family(child))]


def _generator(state: dict[str, Any]) -> np.random.Generator:
    kinds = {cls.__name__: cls for cls in _family(np.random.BitGenerator)}
    bits = kinds[state["bit_generator"]]()
    bits.state = state
    return np.random.Generator(bits)
