"""Copies of a rule's functions, with all they refer to put in a form that Numba accepts.

Numba freezes global values into the code it compiles. A copy is therefore reused only while the
function *and* everything it refers to are unchanged, so that a constant or a helper redefined in
a notebook never runs stale.
"""

import builtins
import enum
import hashlib
import random
from collections.abc import Hashable
from numbers import Real
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import njit
from numba.extending import is_jitted

from ecoabm.backends.compiler import rewrite
from ecoabm.backends.compiler.errors import at_line
from ecoabm.backends.compiler.strict_math import STRICT

#: For users' code: an index out of range raises, and so does a division by zero.
CHECKED = {
    "forceinline": True,
    "boundscheck": True,
    "error_model": "python",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

_LONGEST_TUPLE, _LONGEST_WATCHED = 100, 1000
_KNOWN_TO_NUMBA = ("builtins", "numba", "numpy", "scipy")
_FOREIGN_CHANCE = (random.Random, np.random.RandomState, np.random.Generator)
_MISSING = object()

_copies: dict[Hashable, FunctionType] = {}
_dispatchers: dict[FunctionType, Any] = {}


class Copier:
    """Copies the functions of one rule, and notes what they are and which attributes they use."""

    def __init__(self) -> None:
        self.codes: list[CodeType] = []
        self.attributes: set[str] = set()
        self._open: list[FunctionType] = []
        self._constants: list[tuple[Any, str, Hashable]] = []

    def changed_constant(self) -> str | None:
        """The name of a constant that no longer has the value that the copies were given."""
        for look_up, name, identity in self._constants:
            if _identity(plain_data(look_up(name, None))) != identity:
                return name
        return None

    def copy(self, function: FunctionType, lineage: tuple[type, ...] = ()) -> FunctionType:
        """The copy of a function, or of a method of a class with the given ``lineage``."""
        original = function.__code__
        if function in self._open:
            raise at_line(original, original.co_firstlineno, "the function calls itself")
        if (line := rewrite.line_with_set(original)) is not None:
            raise at_line(original, line, "a set is ordered differently when compiled; use a list")
        enclosed = dict(zip(original.co_freevars, function.__closure__ or (), strict=True))
        owner = enclosed["__class__"].cell_contents if "__class__" in enclosed else None
        code = rewrite.rewrite(original, lineage.index(owner) if owner in lineage else None)
        for part in rewrite.nested(code):
            self.codes.append(part)
            self.attributes.update(part.co_names)

        def look_up(name: str, default: Any) -> Any:
            name = "int" if name == rewrite.CALLED_INT else name
            if name in enclosed:
                return enclosed[name].cell_contents
            return function.__globals__.get(name, vars(builtins).get(name, default))

        self._open.append(function)
        keys, values = self._members(look_up, rewrite.references(code), code)
        self._open.pop()
        defaults = tuple(map(plain_data, function.__defaults__ or ()))
        key = (code, code.co_filename, keys, repr(function.__kwdefaults__), _identity(defaults))
        if key not in _copies:
            cells = tuple(CellType(values.get(name)) for name in code.co_freevars)
            values |= {"__builtins__": builtins, "__name__": function.__module__}
            _copies[key] = FunctionType(code, values, function.__name__, defaults or None, cells)
            _copies[key].__kwdefaults__ = function.__kwdefaults__
        return _copies[key]

    def compiled(self, function: FunctionType, lineage: tuple[type, ...] = ()) -> Any:
        """The copy of a function, as one that compiled code can call."""
        copy = self.copy(function, lineage)
        if copy not in _dispatchers:
            _dispatchers[copy] = njit(**CHECKED)(copy)
        return _dispatchers[copy]

    def _members(
        self, look_up: Any, references: tuple[rewrite.Reference, ...], code: CodeType
    ) -> tuple[Hashable, dict[str, Any]]:
        """What the referenced names stand for in compiled code, and a key that identifies it."""
        keys, values = {}, {}
        for name in dict.fromkeys(reference.name for reference in references):
            value = look_up(name, _MISSING)
            if value is not _MISSING:
                uses = [reference for reference in references if reference.name == name]
                keys[name], values[name] = self._convert(value, uses, code)
                if _is_small_data(values[name]):
                    self._constants.append((look_up, name, keys[name]))
        return tuple(keys.items()), values

    def _convert(
        self, value: Any, uses: list[rewrite.Reference], code: CodeType
    ) -> tuple[Hashable, Any]:
        if _is_foreign_chance(value):
            reason = "the model's seed does not fix these random numbers; use site.random()"
            raise at_line(code, uses[0].line, reason)
        if isinstance(value, ModuleType) or (_is_users_class(value) and uses[0].attributes):
            inner = tuple(
                rewrite.Reference(use.attributes[0], use.attributes[1:], use.line)
                for use in uses
                if use.attributes
            )
            key, members = self._members(lambda *args: getattr(value, *args), inner, code)
            namespace = ModuleType(value.__name__)
            vars(namespace).update(members)
            return key, namespace
        if isinstance(value, BuiltinFunctionType) or (
            uses[0].name == rewrite.CALLED_INT and value is int
        ):
            value = STRICT.get(value, value)
        elif function := users_function(value):
            value = self.compiled(function)
        else:
            value = plain_data(value)
            # Compiled code keeps the array it was given, so give it one that cannot change.
            value = value.copy() if isinstance(value, np.ndarray) else value
        return _identity(value), value


def users_function(value: Any) -> FunctionType | None:
    """The Python function behind ``value``, unless it is one that Numba brings itself."""
    function = value.py_func if is_jitted(value) else value
    if isinstance(function, FunctionType) and not _is_known(function):
        return function
    return None


def plain_data(value: Any) -> Any:
    """Lists as tuples, and mixed whole and real numbers as reals, so that they can be indexed."""
    if type(value) not in (list, tuple):
        return value
    items = tuple(plain_data(item) for item in value)
    if all(isinstance(item, Real) for item in items):
        if len({type(item) for item in items}) > 1:
            items = tuple(np.array(items).tolist())
    elif all(type(row) is tuple for row in items):
        leaves = [item for row in items for item in row]
        if all(isinstance(leaf, Real) for leaf in leaves) and len(set(map(type, leaves))) > 1:
            items = tuple(tuple(map(float, row)) for row in items)
    if len(items) > _LONGEST_TUPLE and all(isinstance(item, Real) for item in items):
        array = np.array(items)
        array.flags.writeable = False
        return array
    return items


def _identity(value: Any) -> Hashable:
    """A key that differs whenever compiled code would."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return type(value), tuple(map(_identity, value))
    if isinstance(value, Real | str):
        return type(value), repr(value)
    # A copy holds on to the value, so its id is not reused.
    return id(value)


def _is_small_data(value: Any) -> bool:
    """Whether it is quick to tell that a value has changed."""
    if isinstance(value, np.ndarray):
        return value.size <= _LONGEST_WATCHED
    if isinstance(value, tuple):
        return len(value) <= _LONGEST_TUPLE and all(map(_is_small_data, value))
    return isinstance(value, Real | str)


def _is_known(value: Any) -> bool:
    return (value.__module__ or "").partition(".")[0] in _KNOWN_TO_NUMBA


def _is_users_class(value: Any) -> bool:
    return isinstance(value, type) and not _is_known(value) and not issubclass(value, enum.Enum)


def _is_foreign_chance(value: Any) -> bool:
    source = getattr(value, "__self__", value)
    return value is random or value is np.random or isinstance(source, _FOREIGN_CHANCE)
