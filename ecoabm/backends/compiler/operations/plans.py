"""Plans: the type of an operation's result, with a way to generate its code."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from numba import types

from ecoabm.backends.compiler.values.arrays import FieldArray
from ecoabm.backends.compiler.values.numbers import kinds_of
from ecoabm.backends.compiler.values.records import LibraryFunction, Record

#: The types of an operation's operands.
Operands = Sequence[Any]
#: The names of the operands that are passed by keyword. These come last.
Keywords = tuple[str, ...]


class Plan(NamedTuple):
    """How to carry out one operation on operands of known types.

    Attributes:
        result: The type of the result.
        generate: Takes Numba's target context, the builder and the operands, which it borrows.
            Returns the result as a new reference.
        is_fresh: Whether nothing else can refer to a list that it returns.
    """

    result: Any
    generate: Callable[[Any, Any, Sequence[Any]], Any]
    is_fresh: bool = False


class Planner(Protocol):
    """What the plan of one operation may ask of the compiler."""

    #: Numba's typing context, with numbers unified as `ecoabm.backends.compiler.values` says.
    typing: Any

    def call_prelude(self, function: Callable[..., Any], operands: Operands) -> Plan:
        """Plan a call of one of the functions in `prelude`."""

    def operate(self, operation: Any, operands: Operands) -> Plan:
        """Plan a function of the module `operator`."""


def identity(numba_type: Any) -> Plan:
    """Plan an operation that gives its operand."""
    return cast(numba_type, numba_type)


def cast(source: Any, target: Any) -> Plan:
    """Plan a conversion that Numba knows. From an Optional, None raises TypeError."""

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        result = context.cast(builder, values[0], source, target)
        context.nrt.incref(builder, target, result)
        return result

    return Plan(target, generate)


def constant(result: Any, value: Any) -> Plan:
    """Plan an operation whose result is known from the types of its operands."""

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        return context.get_constant_generic(builder, result, value)

    return Plan(result, generate)


def after(preparations: Sequence[Plan], plan_for: Callable[[Operands], Plan]) -> Plan:
    """Plan an operation on operands that are each prepared by a plan of their own first."""
    main = plan_for([preparation.result for preparation in preparations])

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        prepared = [
            preparation.generate(context, builder, [value])
            for preparation, value in zip(preparations, values, strict=True)
        ]
        result = main.generate(context, builder, prepared)
        for preparation, value in zip(preparations, prepared, strict=True):
            context.nrt.decref(builder, preparation.result, value)
        return result

    return main._replace(generate=generate)


def then(first: Plan, plan_for: Callable[[Operands], Plan]) -> Plan:
    """Plan a second operation on the result of a first."""
    second = plan_for([first.result])

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        between = first.generate(context, builder, values)
        result = second.generate(context, builder, [between])
        context.nrt.decref(builder, first.result, between)
        return result

    return second._replace(generate=generate)


def using(plan: Plan, positions: Sequence[int]) -> Plan:
    """Return ``plan`` for a longer or reordered list of operands, of which it takes some."""

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        return plan.generate(context, builder, [values[position] for position in positions])

    return plan._replace(generate=generate)


def present(numba_type: Any) -> Plan:
    """Plan the use of a value that must not be None."""
    if isinstance(numba_type, types.Optional):
        return cast(numba_type, numba_type.type)
    return identity(numba_type)


def describe(numba_type: Any) -> str:
    """Return a type in Python's words, for messages."""
    if kinds_of(numba_type):
        return " or ".join(kind.name for kind in kinds_of(numba_type))
    if isinstance(numba_type, Record):
        return numba_type.title
    if isinstance(numba_type, types.Optional):
        return f"{describe(numba_type.type)} or None"
    if isinstance(numba_type, FieldArray) and numba_type.is_list:
        return "list"
    if isinstance(numba_type, types.Array):
        return f"array of {numba_type.dtype}"
    if isinstance(numba_type, types.List):
        return f"list of {describe(numba_type.dtype)}"
    for cls, words in _WORDS:
        if isinstance(numba_type, cls):
            return words
    return str(numba_type)


_WORDS = (
    (types.NoneType, "None"),
    (types.LiteralList, "list of unlike items"),
    (types.BaseTuple, "tuple"),
    (types.UnicodeType | types.StringLiteral, "str"),
    (types.DictType | types.LiteralStrKeyDict, "dict"),
    (types.RangeType, "range"),
    (types.BoundFunction, "method"),
    (types.EnumMember, "Enum"),
    (LibraryFunction | types.Callable, "function"),
    (types.IteratorType, "iterator"),
)
