"""A dynamics in compiled code: a struct of the values it reads, with its methods attached.

Values are passed at run time, so one compilation serves every value of the parameters.
"""

import dataclasses
import inspect
from collections.abc import Callable, Hashable
from functools import cache
from types import FunctionType, MethodType
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types
from numba.core.errors import NumbaError
from numba.extending import (
    make_attribute_wrapper,
    models,
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)

from ecoabm.backends.compiler import caching, rewrite
from ecoabm.backends.compiler.functions import CHECKED, Copier, plain_data, users_function
from ecoabm.core.dynamics import Dynamics

_DATA = (bool, int, float, str, tuple, np.number, np.bool_, np.ndarray, type(None))


class Frozen(NamedTuple):
    """A value for compiled code, with its Numba type."""

    kind: Any
    value: Any


class RuleType(types.Type):
    """The Numba type of a dynamics. Each set of fields and methods gets its own subclass."""

    def __init__(self, name: str, members: tuple[Any, ...], stable_name: str | None) -> None:
        self.members, self.stable_name = members, stable_name
        super().__init__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _stable_type, (self.stable_name,)

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        # Two rules may share a name, and their compiled symbols must not.
        return f"rule{self.stable_name or id(type(self))}", ()


_stable_types: dict[str | None, RuleType] = {}


def _stable_type(name: str) -> RuleType:
    return _stable_types[name]


def freeze(dynamics: Dynamics, entry_points: set[str], copier: Copier) -> Frozen:
    """Gather what the methods in ``entry_points`` use of ``dynamics``, directly or not."""
    fields: dict[str, Frozen] = {}
    methods: dict[str, FunctionType] = {}
    functions: dict[str, Any] = {}
    lineage = type(dynamics).__mro__
    seen: set[str] = set()
    copier.attributes |= entry_points
    # Any attribute name in the code may be one of self's. Those that are not are passed over,
    # and so are unusable values: if the rule does read one, Numba names the line.
    while pending := sorted(copier.attributes - seen):
        seen.update(pending)
        for name in pending:
            try:
                value = _attribute(dynamics, name)
            except AttributeError:
                continue
            bound = isinstance(value, MethodType) and any(
                value.__self__ is owner for owner in (dynamics, type(dynamics))
            )
            if bound and isinstance(value.__func__, FunctionType):
                methods[name] = copier.copy(value.__func__, lineage)
            elif function := users_function(value):
                functions[name] = copier.compiled(function)
            elif isinstance(value, Dynamics):
                fields[name] = freeze(value, entry_points, copier)
            elif frozen := _data(value):
                fields[name] = frozen
    module = type(dynamics).__module__
    kind = _rule_type(
        type(dynamics).__name__,
        tuple((name, field.kind) for name, field in fields.items()),
        tuple(methods.items()),
        tuple(functions.items()),
        module if module.startswith("ecoabm.") and caching.is_built_in(copier.codes) else None,
    )
    return Frozen(kind, tuple(field.value for field in fields.values()))


def _attribute(dynamics: Dynamics, name: str) -> Any:
    if inherited := rewrite.inherited_name(name):
        depth, real_name = inherited
        lineage = type(dynamics).__mro__
        return getattr(
            super(lineage[depth] if depth < len(lineage) else object, dynamics), real_name
        )
    value = getattr(dynamics, name)
    # nu=0 and nu=0.1 should not need a compilation each.
    declared = {field.name: field.type for field in dataclasses.fields(dynamics)}
    if declared.get(name) in (float, "float") and isinstance(value, int | np.number):
        return float(value)
    return value


def _data(value: Any) -> Frozen | None:
    value = plain_data(value)
    if not isinstance(value, _DATA):
        return None
    try:
        return Frozen(typeof(value), value)
    except (ValueError, NumbaError):
        return None


@cache
def _rule_type(
    name: str,
    fields: tuple[tuple[str, Hashable], ...],
    methods: tuple[tuple[str, FunctionType], ...],
    functions: tuple[tuple[str, Any], ...],
    built_in_module: str | None,
) -> RuleType:
    cls: Any = type(f"{name}Type", (RuleType,), {})
    members = tuple(kind for _, kind in fields)
    layout = [(f"field{position}", kind) for position, kind in enumerate(members)]
    register_model(cls)(lambda manager, kind: models.StructModel(manager, kind, layout))
    unbox(cls)(_unbox_rule)
    for (attribute, _), (member, _) in zip(fields, layout, strict=True):
        make_attribute_wrapper(cls, member, attribute)
    for attribute, method in methods:
        overload_method(cls, attribute, jit_options=CHECKED)(_always(method))
    for attribute, function in functions:
        overload_attribute(cls, attribute)(_always(_getter(function)))
    stable_name = None
    if built_in_module is not None:
        stable_name = caching.stable_name(built_in_module, name, fields, [n for n, _ in methods])
    kind = _stable_types[stable_name] = cls(name, members, stable_name)
    return kind


def _always(implementation: Callable[..., Any]) -> Callable[..., Any]:
    """A typing function that answers with ``implementation`` whatever the arguments are."""

    def typer(*arguments: Any, **keywords: Any) -> Callable[..., Any]:
        return implementation

    typer.__signature__ = inspect.signature(implementation)  # type: ignore[attr-defined]
    return typer


def _getter(function: Any) -> Callable[[Any], Any]:
    return lambda rule: function


def _unbox_rule(kind: RuleType, values: Any, c: Any) -> Any:
    """Read a rule from the tuple of its values."""
    native = c.unbox(types.Tuple(kind.members), values)
    rule = c.context.get_constant_undef(kind)
    for position in range(len(kind.members)):
        member = c.builder.extract_value(native.value, position)
        rule = c.builder.insert_value(rule, member, position)
    native.value = rule
    return native
