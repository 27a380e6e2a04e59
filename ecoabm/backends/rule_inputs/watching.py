"""Noticing that something which a rule reads has changed."""

import builtins
import dataclasses
import inspect
import operator
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from ecoabm._support.attributes import own_attributes
from ecoabm.backends.rule_inputs import foreign_randomness, scanning
from ecoabm.backends.rule_inputs.scanning import is_library
from ecoabm.core.dynamics import Dynamics

MISSING: Any = object()
#: A longer list of plain numbers is compared as a whole, which is some twenty times quicker.
_LONG = 100


def has_attributes(value: Any) -> bool:
    """Return whether compiled code can read the attributes of ``value``, as it does the rule's."""
    if isinstance(value, ModuleType | type):
        return not is_library(value)
    return isinstance(value, Dynamics | SimpleNamespace) or dataclasses.is_dataclass(value)


def look_up(function: FunctionType, name: str) -> Any:
    """Return what an outside name means in a function now, or `MISSING`."""
    if name not in function.__code__.co_freevars:
        return function.__globals__.get(name, getattr(builtins, name, MISSING))
    assert function.__closure__ is not None
    try:
        return function.__closure__[function.__code__.co_freevars.index(name)].cell_contents
    except ValueError:  # The enclosing function has not set it yet.
        return MISSING


def snapshot(value: Any, with_elements: bool = False) -> Any:
    """Return a value that equals a later snapshot only if ``value`` has not changed.

    Args:
        value: Anything. Lists and dictionaries are copied.
        with_elements: Copy arrays too. Otherwise only an array's identity counts.
    """
    if isinstance(value, list | tuple):
        if len(value) > _LONG and (classes := set(map(type, value))) <= {bool, int, float}:
            # A map may be given as a list, and is then compared at every step.
            return type(value), classes, list(value)
        return type(value), [snapshot(item, with_elements) for item in value]
    if isinstance(value, dict):
        return dict, [snapshot(item, with_elements) for item in value.items()]
    if isinstance(value, np.ndarray):
        contents = value.tobytes() if with_elements else _Identity(value)
        return value.dtype, value.shape, contents
    if isinstance(value, float | np.floating):
        return type(value), repr(value)  # NaN equals nothing, and 0.0 equals -0.0.
    if isinstance(value, int | str | np.generic):
        return type(value), value
    if isinstance(value, MethodType):
        return _Identity(value.__self__), _Identity(value.__func__)
    return _Identity(value)


class _Identity:
    def __init__(self, value: Any) -> None:
        self._value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other._value is self._value


class _Readings:
    def __init__(self) -> None:
        self.getters: list[Callable[[], Any]] = []
        self.values: list[Any] = []

    def add(self, getter: Callable[[], Any], value: Any) -> None:
        self.getters.append(getter)
        self.values.append(value)


class Watch:
    """The values that a rule reads, each with a way to read it again."""

    def __init__(self, with_elements: bool = False) -> None:
        self._with_elements = with_elements
        self._entries: list[tuple[Any, Callable[[], Any], Any]] = []
        # This is asked at every step, so what can be told by identity is kept apart.
        self._immutable = _Readings()
        self._methods = _Readings()
        self._mutable = _Readings()

    def read(self, key: Any, getter: Callable[[], Any]) -> Any:
        """Return ``getter()``, and remember it under ``key``."""
        value = getter()
        kept = snapshot(value, self._with_elements)
        self._entries.append((key, getter, kept))
        if self._is_mutable(value):
            self._mutable.add(getter, kept)
        elif isinstance(value, MethodType):
            self._methods.add(getter, value)  # Each reading binds it anew.
        else:
            self._immutable.add(getter, value)
        return value

    def changed(self) -> list[Any]:
        """Return the keys of the values that are no longer what they were."""
        if self._is_plainly_unchanged():
            return []
        return [
            key
            for key, getter, kept in self._entries
            if snapshot(getter(), self._with_elements) != kept
        ]

    def _is_plainly_unchanged(self) -> bool:
        now = map(operator.call, self._immutable.getters)
        if not all(map(operator.is_, now, self._immutable.values)):
            return False
        now = map(operator.call, self._methods.getters)
        if not all(map(operator.eq, self._methods.values, now)):
            return False
        if not self._mutable.getters:
            return True
        for getter, kept in zip(self._mutable.getters, self._mutable.values, strict=True):
            if snapshot(getter(), self._with_elements) != kept:
                return False
        return True

    def _is_mutable(self, value: Any) -> bool:
        if isinstance(value, tuple):
            return any(map(self._is_mutable, value))
        return isinstance(value, list | dict | np.ndarray)


class Reach:
    """All the data that some methods of an object can read, found from the names in their code.

    It errs on the side of too much: any attribute that is named anywhere counts for every object.

    Attributes:
        sources: A way to read each value again.
        unseeded: Whether the code makes a generator of random numbers without a seed.
    """

    def __init__(self, owner: Any, functions: list[Any]) -> None:
        self.sources: list[Callable[[], Any]] = []
        self.unseeded = False
        self._names: set[str] = set()
        self._seen: dict[int, Any] = {}
        self._unread: list[tuple[Any, set[str]]] = []
        for value in (owner, *functions):
            self._visit(value)
        while self._read_attributes():
            pass

    @classmethod
    def of_methods(cls, rule: Dynamics, methods: set[str]) -> "Reach":
        """Return the reach of some methods of a rule."""
        return cls(rule, [getattr(rule, name) for name in sorted(methods)])

    def arrays(self) -> list[np.ndarray]:
        """Return the arrays among the data."""
        return [value for value in self._seen.values() if isinstance(value, np.ndarray)]

    def functions(self) -> list[FunctionType]:
        """Return the user's functions and methods that can be called."""
        values = self._seen.values()
        return [one for one in values if isinstance(one, FunctionType) and not is_library(one)]

    def generators(self) -> list[Any]:
        """Return the generators of random numbers among the data."""
        found = map(foreign_randomness.generator_of, self._seen.values())
        return [generator for generator in found if generator is not None]

    def watch(self, with_elements: bool) -> Watch:
        """Return a watch on all the data."""
        watch = Watch(with_elements)
        for source in self.sources:
            watch.read(None, source)
        return watch

    def _read_attributes(self) -> bool:
        """Visit the attributes not yet read. Returns whether there were any."""
        found = False
        for owner, read in list(self._unread):
            for name in sorted(self._names - read):
                read.add(name)
                found = True
                for declared in _declarations(owner, name):
                    self._visit(declared)
                if not isinstance(
                    inspect.getattr_static(owner, name, None), property | cached_property
                ):
                    self._follow(partial(getattr, owner, name, MISSING))
        return found

    def _follow(self, source: Callable[[], Any]) -> None:
        value = source()
        if value is not MISSING:
            self.sources.append(source)
            self._visit(value)

    def _visit(self, value: Any) -> None:
        if isinstance(value, int | float | str) or id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if isinstance(value, list | tuple | dict):
            for item in value.values() if isinstance(value, dict) else value:
                self._visit(item)
        elif isinstance(value, MethodType):
            self._visit(value.__self__)
            self._visit(value.__func__)
        elif isinstance(value, property):
            self._visit(value.fget)
        elif isinstance(value, FunctionType) and not is_library(value):
            self._visit_function(value)
        elif has_attributes(value):
            self._unread.append((value, set()))

    def _visit_function(self, function: FunctionType) -> None:
        self._names |= scanning.attribute_names(function.__code__)
        self._visit((function.__defaults__, function.__kwdefaults__))
        references = scanning.references(function.__code__)
        for name in dict.fromkeys(reference.name for reference in references):
            self._follow(partial(look_up, function, name))
        for reference in references:
            called = (reference.name, *reference.attributes)[-1]
            if reference.is_bare_call and called in ("default_rng", "Random", "RandomState"):
                self.unseeded = True


def _declarations(owner: Any, name: str) -> Iterator[Any]:
    """The methods and properties of that name in all bases, any of which ``super()`` may reach."""
    for cls in type(owner).__mro__:
        if isinstance(vars(cls).get(name), FunctionType | property):
            yield vars(cls)[name]


class FieldWatch:
    """Notices that an attribute of a rule, or of a rule within it, has been assigned."""

    def __init__(self, rule: Dynamics) -> None:
        self._rule = rule
        self._values = dict(own_attributes(rule, ()))
        self._inner = [
            FieldWatch(one) for one in self._values.values() if isinstance(one, Dynamics)
        ]
        self._n_attributes = len(vars(rule))

    def changed(self) -> bool:
        """Return whether any has another value than when this was made."""
        attributes = vars(self._rule)
        if len(attributes) != self._n_attributes:
            # A cached property also adds an attribute, when it is first read.
            if own_attributes(self._rule, ()).keys() != self._values.keys():
                return True
            self._n_attributes = len(attributes)
        for name, value in self._values.items():
            if attributes.get(name, MISSING) is not value:
                return True
        return bool(self._inner) and any(map(FieldWatch.changed, self._inner))
