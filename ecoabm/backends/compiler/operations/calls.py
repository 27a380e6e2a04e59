"""Calls of the user's own functions, and the attributes of the user's objects."""

import inspect
from collections.abc import Sequence
from typing import Any

from numba import types

from ecoabm._support import checks
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations import plans
from ecoabm.backends.compiler.operations.plans import Keywords, Operands, Plan
from ecoabm.backends.compiler.values.records import (
    BoundMethod,
    Function,
    Record,
    default_field,
)


def plan_call(callee: Record, arguments: Operands, keywords: Keywords = ()) -> Plan:
    """Plan a call of a record. The plan's operands are the record and then the arguments."""
    if isinstance(callee, Function):
        return _function_call(callee, arguments, keywords)
    if not isinstance(callee, BoundMethod):
        return plan_method(callee, "__call__", arguments, keywords)

    function, owner = callee.field_types
    call = _function_call(function, [owner, *arguments], keywords)

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        parts = [callee.extract(context, builder, values[0], name) for name in callee.fields]
        return call.generate(context, builder, [*parts, *values[1:]])

    return call._replace(generate=generate)


def plan_method(owner: Record, name: str, arguments: Operands, keywords: Keywords = ()) -> Plan:
    """Plan a call of one of a record's methods, such as ``__len__``."""
    preparations = [plan_attribute(owner, name), *map(plans.identity, arguments)]
    return plans.after(preparations, lambda all_: plan_call(all_[0], all_[1:], keywords))


def plan_attribute(owner: Record, name: str) -> Plan:
    """Plan reading an attribute of a record."""
    if name in owner.unusable:
        raise Unsupported(owner.unusable[name])
    if name.startswith("__") and name not in owner.fields:
        raise Unsupported(f"compiled, a {owner.title} can only have its attributes read")
    if name not in owner.fields:
        known = [field for field in owner.fields if field.isidentifier()]
        problem = checks.unknown(f"attribute of {owner.title}", name, known)
        raise Unsupported(problem.partition("; valid choices")[0])

    role = owner.roles.get(name)
    member = owner.fields[name]
    result = member if role is None else BoundMethod(member, owner)

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        value = owner.extract(context, builder, values[0], name)
        if role is not None:
            value = result.on_stack(context, builder, [value, values[0]])
        context.nrt.incref(builder, result, value)
        return value

    plan = Plan(result, generate)
    if role == "property":
        return plans.then(plan, lambda bound: plan_call(bound[0], []))
    return plan


def _function_call(function: Function, arguments: Operands, keywords: Keywords) -> Plan:
    sources = _bind(function, len(arguments), keywords)
    given = [function, *arguments]

    def type_of(source: Any) -> Any:
        if isinstance(source, tuple):
            return types.BaseTuple.from_types([type_of(part) for part in source])
        if isinstance(source, str):
            return function.fields[source]
        # One compilation serves every constant, but text may choose a key or a branch.
        is_text = isinstance(given[source], types.StringLiteral)
        return given[source] if is_text else types.unliteral(given[source])

    compiled = function.routine.compile((*map(type_of, sources), function))

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        def value_of(source: Any) -> Any:
            if isinstance(source, tuple):
                return context.make_tuple(builder, type_of(source), list(map(value_of, source)))
            if isinstance(source, str):
                return function.extract(context, builder, values[0], source)
            return context.cast(builder, values[source], given[source], type_of(source))

        context.add_linking_libs([compiled.library])
        passed = [*map(value_of, sources), values[0]]
        return context.call_internal(builder, compiled.fndesc, compiled.signature, passed)

    # A function that is given no list cannot return one that its caller knows.
    result = compiled.signature.return_type
    return Plan(result, generate, is_fresh=not any(_holds(one, result) for one in arguments))


def _bind(function: Function, n_arguments: int, keywords: Keywords) -> list[Any]:
    """For each parameter: an operand's position, a tuple of them, or the field of its default."""
    signature = function.routine.signature
    positions = range(1, 1 + n_arguments)
    n_positional = n_arguments - len(keywords)
    named = dict(zip(keywords, positions[n_positional:], strict=True))
    try:
        bound = signature.bind(*positions[:n_positional], **named).arguments
    except TypeError as error:
        raise Unsupported(f"Python raises TypeError here: {function.title}() {error}") from None
    sources = []
    for name, parameter in signature.parameters.items():
        if parameter.kind is inspect.Parameter.VAR_POSITIONAL:
            sources.append(bound.get(name, ()))
        else:
            sources.append(bound.get(name, default_field(name)))
    return sources


def _holds(container: Any, part: Any) -> bool:
    if isinstance(container, types.List) and isinstance(part, types.List):
        return bool(container.dtype == part.dtype) or _holds(container.dtype, part)
    if isinstance(container, types.BaseTuple):
        return any(_holds(member, part) for member in container)
    if isinstance(container, types.Optional):
        return _holds(container.type, part)
    return isinstance(container, types.DictType)
