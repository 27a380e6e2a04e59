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

#: The dataclasses that are stored by their fields.
_DATACLASSES = (Dynamics, Kernel, LogSeries)


def name_of(thing: Any) -> str:
    """Return the stored name of a class or function: "Name" if built in, else "module:Name"."""
    module = getattr(thing, "__module__", None) or ""
    name = getattr(thing, "__qualname__", type(thing).__qualname__)
    package = module.partition(".")[0]
    if package == "ecoabm":
        return name
    return f"{module}:{name}"


@dataclasses.dataclass(frozen=True)
class StoredObserver:
    """Marks the one place in an archive that holds an observer in full.

    Anywhere else, such as in an attribute of the model, it is stored as its position.
    """

    observer: Observer


def encode(value: Any, model_lattice: Lattice, observers: Sequence[Observer]) -> tuple[str, Any]:
    """Take an object apart for an archive. `Decoder` puts it together again.

    Args:
        value: An object of a type that the archive itself does not know.
        model_lattice: The model's lattice, which is not stored again with each community.
        observers: The model's observers.

    Returns:
        A tag that says what kind of object it is, and its parts.

    Raises:
        TypeError: ``value`` cannot be stored.
    """
    for position, observer in enumerate(observers):
        if value is observer:
            return "own observer", position
    class_name = name_of(type(value))
    if isinstance(value, Lattice):
        _, arguments, attributes = lattice_parts(value)
        return "lattice", [class_name, arguments, attributes]
    if isinstance(value, _DATACLASSES):
        fields = fields_of(value)
        return "value", [class_name, fields, own_attributes(value, fields)]
    if isinstance(value, Community):
        lattice = None if value.lattice is model_lattice else value.lattice
        return "community", [lattice, value.state, _community_options(value)]
    if isinstance(value, StoredObserver):
        observer = value.observer
        return "observer", {"class": name_of(type(observer)), **observer_parts(observer)}
    if isinstance(value, np.random.Generator):
        return "generator", value.bit_generator.state
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _community_options(community: Community) -> dict[str, Any]:
    """Return the keyword arguments that make a community again."""
    options = {
        **layout_of(community).community_options,
        "time": community.time,
        "names": dict(community.names),
        "dropped": dict(community.dropped),
    }
    if community.variables:
        options["variables"] = dict(community.variables)
    return options


class Decoder:
    """Makes the objects of one archive from the parts that `encode` gave.

    Args:
        using: The user's functions, and classes to prefer to others of the same name.
    """

    def __init__(self, using: Iterable[Any]) -> None:
        self._using = {_without_module(name_of(thing)): thing for thing in using}
        #: Known once it is decoded. Communities without a lattice of their own get it.
        self._model_lattice: Any = None
        self._observers: list[Observer] = []

    def builders(self) -> dict[str, Callable[[Any], Any]]:
        """Return the function that makes an object from its parts, for each tag of `encode`."""
        return {
            "lattice": self._build_lattice,
            "value": self._build_dataclass,
            "community": self._build_community,
            "generator": _build_generator,
            "observer": self._build_observer,
            "own observer": lambda position: self._observers[position],
        }

    def find_in_using(self, name: str) -> Any:
        """Return what was passed in ``using`` for a stored name, or None."""
        return self._using.get(_without_module(name))

    def find_class(self, name: str, *bases: type) -> Any:
        """Return the class with a stored name, among ``bases`` and their subclasses.

        Raises:
            ValueError: No such class is defined, or the name is ambiguous.
        """
        candidates = [cls for base in bases for cls in _class_and_subclasses(base)]
        preferred = self.find_in_using(name)
        if preferred in candidates:
            return preferred

        exact_matches = [cls for cls in candidates if name_of(cls) == name]
        if exact_matches:
            # A class that was defined several times, as in a notebook, is taken at its latest.
            return exact_matches[-1]

        # A script's classes belong to "__main__" when it is run, and to a module when imported.
        _, has_module, class_name = name.partition(":")
        if has_module:
            in_any_module = [cls for cls in candidates if name_of(cls).endswith(f":{class_name}")]
            if len(in_any_module) == 1:
                return in_any_module[0]
        raise ValueError(
            f"it needs the class {name}, and loading imports nothing. Define or import that class "
            "first, or pass it in using=[...]"
        )

    def _build_observer(self, parts: dict[str, Any]) -> Observer:
        observer = make_observer(self.find_class(parts["class"], Observer), parts)
        self._observers.append(observer)
        return observer

    def _build_lattice(self, parts: list[Any]) -> Lattice:
        name, arguments, attributes = parts
        lattice = make_lattice(self.find_class(name, Lattice), arguments, attributes)
        # The model's lattice is decoded first, except for any lattices in its own attributes.
        if self._model_lattice is None or _contains(attributes, self._model_lattice):
            self._model_lattice = lattice
        return lattice

    def _build_community(self, parts: list[Any]) -> Community:
        lattice, state, options = parts
        return Community(lattice or self._model_lattice, state, **options)

    def _build_dataclass(self, parts: list[Any]) -> Any:
        name, fields, attributes = parts
        cls = self.find_class(name, *_DATACLASSES)
        is_built_in = name_of(cls) == cls.__name__
        if is_built_in:
            return cls(**fields)
        # A user's constructor is not called again: it may have transformed its arguments.
        instance = object.__new__(cls)
        vars(instance).update(attributes)
        for field, value in fields.items():
            object.__setattr__(instance, field, value)  # A field may be a slot.
        return instance


def _without_module(name: str) -> str:
    return name.rpartition(":")[2]


def _contains(container: Any, target: Any) -> bool:
    """Return whether ``container`` is ``target``, or holds that very object at any depth."""
    if container is target:
        return True
    if isinstance(container, dict):
        return any(_contains(item, target) for item in container.values())
    if isinstance(container, list | tuple | set | frozenset):
        return any(_contains(item, target) for item in container)
    return False


def _class_and_subclasses(cls: Any) -> list[Any]:
    found = [cls]
    for subclass in cls.__subclasses__():
        found.extend(_class_and_subclasses(subclass))
    return found


def _build_generator(state: dict[str, Any]) -> np.random.Generator:
    classes = {cls.__name__: cls for cls in _class_and_subclasses(np.random.BitGenerator)}
    bit_generator = classes[state["bit_generator"]]()
    bit_generator.state = state
    return np.random.Generator(bit_generator)
