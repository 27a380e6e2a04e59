"""A rule as compiled code gets it: one record, with its type and its values.

Nearly everything is passed at run time. Only plain numbers and text in global variables are
compiled in, to be folded, and only until one is seen to change. The name of the record's type
is a digest of all the code and all those constants, so it can name compiled code on disk.
"""

import dataclasses
import enum
import hashlib
import inspect
from collections.abc import Callable, Collection
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from ecoabm.backends.compiler import errors
from ecoabm.backends.compiler.frontend import bytecode_edits
from ecoabm.backends.compiler.frontend.translation import AT_RUN_TIME, Source
from ecoabm.backends.compiler.inputs import stand_ins
from ecoabm.backends.compiler.inputs.properties import Properties
from ecoabm.backends.compiler.routines import Routine, signature_of
from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.arrays import FieldArray
from ecoabm.backends.compiler.values.records import BoundMethod, Function, Record, default_field
from ecoabm.backends.compiler.values.typing_context import library_type
from ecoabm.backends.rule_inputs import foreign_randomness, scanning, watching
from ecoabm.backends.rule_inputs.plain_numbers import WideningArray
from ecoabm.backends.rule_inputs.watching import MISSING, Watch
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.errors import CompileError, ForeignRandomnessError

_SPECIAL_METHODS = ("__call__", "__getitem__", "__contains__", "__len__", "__iter__")
_CONSTANTS = (bool, int, float, str, type(None))

#: Routines by what they are made of, so that each is compiled only once in a process.
_routines: dict[Any, Routine] = {}


class Captured(NamedTuple):
    """A value as compiled code gets it. The value of a record is the tuple of its fields."""

    numba_type: Any
    value: Any


class _Unusable(Exception):
    """A value cannot be passed to compiled code. That is an error only if the code reads it."""


class Capture:
    """The record of a rule, and what is needed to notice that it has become out of date.

    Args:
        rule: With Python's numbers in its fields.
        methods: The names of the methods that an engine calls.
        variables: The global variables that have been seen to change, by their keys in `watch`.
        compiles_properties: Compile the properties that read arrays, as the rule may write those.

    Attributes:
        rule: The record.
        watch: Every value that went into it.
        properties: The properties that were evaluated in Python.
        is_portable: Whether its type's name covers all that is compiled, in any process.

    Raises:
        CompileError: Some of the rule's code can never be compiled.
    """

    def __init__(
        self,
        rule: Dynamics,
        methods: set[str],
        variables: Collection[Any],
        compiles_properties: bool,
    ) -> None:
        self._variables = variables
        self._compiles_properties = compiles_properties
        self._names = set(methods)
        self.properties = Properties()
        # Each round may find code that names further attributes, or arrays that a property reads.
        known = None
        while known != (len(self._names), len(self.properties.arrays)):
            known = len(self._names), len(self.properties.arrays)
            self.watch = Watch()
            self.is_portable = True
            self._open: list[Any] = []
            self.rule = self._object(rule)

    def _value(self, value: Any) -> Captured:
        if foreign_randomness.is_source(value):
            raise _Unusable(foreign_randomness.ADVICE)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, list | tuple):
            return self._sequence(value)
        if isinstance(value, dict):
            return self._dictionary(value)
        if isinstance(value, MethodType) and watching.has_attributes(value.__self__):
            function = self._function(value.__func__, type(value.__self__))
            owner = self._object(value.__self__)
            bound = BoundMethod(function.numba_type, owner.numba_type)
            return Captured(bound, (function.value, owner.value))
        function = value.py_func if is_jitted(value) else value
        if isinstance(function, FunctionType) and not scanning.is_library(function):
            return self._function(function)
        if isinstance(value, type) and issubclass(value, enum.IntEnum):
            members = {name: value[name] for name in sorted(self._names & set(value.__members__))}
            return self._object(stand_ins.Enumeration(tuple(value)), value.__name__, members)
        if watching.has_attributes(value) and not _is_numbas_class(value):
            return self._object(value)
        return self._simple(value)

    def _simple(self, value: Any) -> Captured:
        kind = _number_kind(value)
        if kind is not None:
            plain = float(value) if kind.is_real else int(value)
            if not kind.is_real and not -(2**63) <= plain < 2**63:
                raise _Unusable("a whole number has 64 bits when compiled; use a float")
            return Captured(numbers.number_type([kind]), plain)
        if (function := library_type(value)) is not None:
            return Captured(function, None)
        if isinstance(value, enum.Enum):
            self.is_portable = False
        if value is None or isinstance(value, str | complex | enum.Enum | np.dtype):
            return Captured(_typeof(value), value)
        raise _Unusable(
            f"compiled code cannot read a {type(value).__name__}; turn it into numbers, tuples, "
            "arrays or a dictionary, perhaps in a property"
        )

    def _array(self, array: np.ndarray) -> Captured:
        if isinstance(array, np.ma.MaskedArray | np.matrix):
            raise _Unusable(
                f"compiled code cannot read a {type(array).__name__}; use a plain array"
            )
        if array.dtype == np.float16:
            raise _Unusable("compiled code has no float16; convert the array with .astype(float)")
        plain = array.view(np.ndarray)
        numba_type = _typeof(plain)
        if not self._compiles_properties and self.properties.reads(array):
            # The rule must not change what a property, evaluated beforehand, has read.
            numba_type = numba_type.copy(readonly=True)
        return Captured(
            FieldArray(numba_type) if isinstance(array, WideningArray) else numba_type, plain
        )

    def _sequence(self, items: Any) -> Captured:
        is_named = hasattr(items, "_fields")
        if len(items) > stand_ins.LONGEST_TUPLE and not is_named and _is_table_of_numbers(items):
            array = np.array(items)
            array.flags.writeable = False
            return Captured(FieldArray(_typeof(array), is_list=True), array)
        parts = [self._value(item) for item in items]
        members = [part.numba_type for part in parts]
        numba_type = types.BaseTuple.from_types(members, type(items) if is_named else None)
        return Captured(numba_type, tuple(part.value for part in parts))

    def _dictionary(self, given: dict[Any, Any]) -> Captured:
        if hasattr(given, "__missing__"):
            raise _Unusable(f"compiled code cannot read a {type(given).__name__}; use a plain dict")
        # With a constant key, text finds its value directly, whatever the types of the others.
        few = given.items() if len(given) <= stand_ins.LONGEST_TUPLE else ()
        by_text = {f"[{key!r}]": value for key, value in few if isinstance(key, str)}
        return self._object(stand_ins.stand_in_for_dictionary(given), "dict", by_text)

    def _object(
        self, owner: Any, title: str | None = None, further: dict[str, Any] | None = None
    ) -> Captured:
        """An object with those of its attributes that the code names, and any ``further`` ones."""
        is_namespace = isinstance(owner, ModuleType | type)
        title = title or (owner.__name__ if is_namespace else type(owner).__name__)
        if any(owner is other for other in self._open):
            raise _Unusable(f"this {title} refers to itself; pass it as an argument")
        special = [] if is_namespace else [n for n in _SPECIAL_METHODS if hasattr(type(owner), n)]

        fields: dict[str, Captured] = {}
        roles: dict[str, str] = {}
        unusable: dict[str, str] = {}
        self._open.append(owner)
        for name in [*sorted(self._names), *special]:
            try:
                found = self._attribute(owner, name)
            except _Unusable as reason:
                unusable[name] = str(reason)
                continue
            if found is not None:
                fields[name], role = found
                if role:
                    roles[name] = role
        for name, value in (further or {}).items():
            try:
                fields[name] = self._value(value)
            except _Unusable as reason:
                unusable[name] = str(reason)
        self._open.pop()

        record = Record(title, {n: one.numba_type for n, one in fields.items()}, roles, unusable)
        return Captured(record, tuple(one.value for one in fields.values()))

    def _attribute(self, owner: Any, name: str) -> tuple[Captured, str] | None:
        """An attribute and its role, or None if the object has none of that name."""
        holder, real_name, declared = _find(owner, name)
        if declared is MISSING:
            return None
        getter: Callable[[], Any] = partial(getattr, holder, real_name, MISSING)
        if isinstance(declared, property) and not isinstance(owner, type):
            if self._compiles_properties and self.properties.reads_arrays(owner, declared):
                return self._function(declared.fget, type(owner)), "property"
            value, problem = self.properties.evaluate(owner, real_name, declared, getter)
            if problem:
                raise _Unusable(problem)
            return self._value(value), ""

        try:
            value = self.watch.read(None, getter)
        except Exception as error:  # A cached property is the user's code, and can fail in any way.
            raise _Unusable(f"reading {real_name} raises {error!r}") from None
        if value is MISSING:
            return None
        is_method = isinstance(value, MethodType) and isinstance(value.__func__, FunctionType)
        if is_method and (value.__self__ is owner or value.__self__ is type(owner)):
            return self._function(value.__func__, type(owner)), "method"
        if _is_declared_float(owner, real_name) and type(value) is int and abs(value) <= 2**53:
            value = float(value)  # nu=0 and nu=0.1 should not need a compilation each.
        return self._value(value), ""

    def _function(self, function: Any, cls: type = object) -> Captured:
        """A function, or a method of an object of the class ``cls``."""
        original = self.watch.read(None, partial(getattr, function, "__code__"))

        def refuse(line: int, reason: str) -> _Unusable:
            return _Unusable(
                errors.quote_line(original.co_filename, line, original.co_name, reason)
            )

        if any(function is other for other in self._open):
            raise refuse(original.co_firstlineno, "the function calls itself; use a loop")
        if original.co_flags & inspect.CO_VARKEYWORDS:
            raise refuse(original.co_firstlineno, "it takes **keywords; name each")
        if (refusal := scanning.refusal(original)) is not None:
            raise refuse(*refusal)

        defining_class = watching.look_up(function, "__class__")
        depth = cls.__mro__.index(defining_class) if defining_class in cls.__mro__ else None
        code = bytecode_edits.edit(original, depth)
        self._names |= scanning.attribute_names(code)

        self._open.append(function)
        try:
            namespace, descriptions, fields = self._outside_names(function, code, refuse)
            defaults = _defaults(
                self.watch.read(None, partial(getattr, function, "__defaults__")),
                self.watch.read(None, partial(getattr, function, "__kwdefaults__")),
                code,
            )
            fields |= {default_field(name): self._value(value) for name, value in defaults.items()}
        finally:
            self._open.pop()

        meaning = repr((scanning.code_digest(code), descriptions, sorted(defaults)))
        digest = hashlib.sha256(meaning.encode()).hexdigest()
        key = digest, code, code.co_filename
        if key not in _routines:
            source = Source(code, namespace, {})
            _routines[key] = Routine(source, signature_of(code, defaults), digest)
        numba_type = Function(_routines[key], {n: one.numba_type for n, one in fields.items()})
        return Captured(numba_type, tuple(one.value for one in fields.values()))

    def _outside_names(
        self, function: FunctionType, code: Any, refuse: Callable[[int, str], Exception]
    ) -> tuple[dict[str, Any], dict[str, str], dict[str, Captured]]:
        """The constants of a function, an exact description of each, and its run-time values."""
        namespace: dict[str, Any] = {}
        descriptions: dict[str, str] = {}
        fields: dict[str, Captured] = {}
        for reference in scanning.references(code):
            name = reference.name
            key = function.__code__, name
            value = watching.look_up(function, name)
            if _draws(value, reference.attributes):
                raise refuse(reference.line, foreign_randomness.ADVICE)
            if name in namespace:
                continue
            self.watch.read(key, partial(watching.look_up, function, name))
            if value is MISSING:
                raise refuse(reference.line, f"the name {name!r} is not defined")

            description = (
                None if key in self._variables and _is_data(value) else self._describe(value)
            )
            namespace[name] = AT_RUN_TIME if description is None else value
            descriptions[name] = description or "at run time"
            if description is None:
                try:
                    fields[name] = self._value(value)
                except _Unusable as reason:
                    raise (
                        reason if _names_a_line(reason) else refuse(reference.line, str(reason))
                    ) from None
        return namespace, descriptions, fields

    def _describe(self, value: Any) -> str | None:
        """Text that identifies a value that is compiled in; None for one passed at run time."""
        if type(value) in _CONSTANTS:
            return repr(value)
        if isinstance(value, ModuleType):
            return f"module {value.__name__}" if scanning.is_library(value) else None
        if (function := library_type(value)) is not None:
            return function.name
        if _is_numbas_class(value) or _is_numbas_object(value):
            # Numba knows what to do with it, and we cannot tell what it is made of.
            self.is_portable = False
            return f"object {id(value)}"
        return None


def entry_error(record: Record, methods: set[str]) -> CompileError | None:
    """Return the error for the first of a rule's entry ``methods`` that could not be captured."""
    for name in sorted(methods & set(record.unusable)):
        reason = record.unusable[name]
        draws = foreign_randomness.ADVICE in reason
        return ForeignRandomnessError(reason) if draws else CompileError(reason)
    return None


def _find(owner: Any, name: str) -> tuple[Any, str, Any]:
    """Where to read an attribute, its real name, and how it is declared; or else `MISSING`."""
    inherited = bytecode_edits.inherited_name(name)
    if inherited is None:
        return owner, name, inspect.getattr_static(owner, name, MISSING)
    depth, real_name = inherited
    classes = type(owner).__mro__
    for base in classes[depth + 1 :]:
        if real_name in vars(base):
            return super(classes[depth], owner), real_name, vars(base)[real_name]
    return owner, real_name, MISSING


def _defaults(positional: Any, by_keyword: Any, code: Any) -> dict[str, Any]:
    names = code.co_varnames[: code.co_argcount]
    return dict(zip(names[::-1], (positional or ())[::-1], strict=False)) | (by_keyword or {})


def _draws(value: Any, attributes: tuple[str, ...]) -> bool:
    """Whether a name, or a chain of modules that it starts, is a source of random numbers."""
    for attribute in attributes:
        if foreign_randomness.is_source(value) or not isinstance(value, ModuleType):
            break
        value = getattr(value, attribute, None)
    return foreign_randomness.is_source(value)


def _names_a_line(reason: Exception) -> bool:
    return ", line " in str(reason)


def _number_kind(value: Any) -> numbers.Kind | None:
    try:
        return numbers.kind_of_value(value)
    except errors.Unsupported as error:
        raise _Unusable(errors.own_reason(error)) from None


def _typeof(value: Any) -> Any:
    try:
        return typeof(value)
    except (ValueError, NumbaError):
        what = f"an array of {value.dtype}" if isinstance(value, np.ndarray) else repr(value)
        raise _Unusable(f"compiled code cannot read {what}; convert it to plain numbers") from None


def _is_data(value: Any) -> bool:
    return type(value) in _CONSTANTS


def _is_table_of_numbers(items: Any) -> bool:
    """Whether a list of numbers, or of equal rows of them, fits an array without loss."""
    try:
        array = np.array(items)
    except ValueError:
        return False
    if array.dtype.kind == "f":
        return array.dtype == np.float64 and np.array_equal(array, np.array(items, object), False)
    return array.dtype.kind in "bi"


def _is_declared_float(owner: Any, name: str) -> bool:
    if not dataclasses.is_dataclass(owner):
        return False
    declared = {field.name: field.type for field in dataclasses.fields(owner)}
    return declared.get(name) in (float, "float")


def _is_numbas_class(value: Any) -> bool:
    """Whether it is a class of exceptions, of named tuples or a plain Enum."""
    if not isinstance(value, type) or issubclass(value, enum.IntEnum):
        return False
    return issubclass(value, BaseException | tuple | enum.Enum) or hasattr(value, "class_type")


def _is_numbas_object(value: Any) -> bool:
    """Whether it is something that only Numba can call, such as a vectorized or a C function."""
    module = type(value).__module__.partition(".")[0]
    return module in ("numba", "ctypes", "_cffi_backend") and not is_jitted(value)
