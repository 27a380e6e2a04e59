"""Subscripts, iteration and methods of tuples, lists, dictionaries and arrays."""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import call_getiter

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations import calls, plans, prelude
from ecoabm.backends.compiler.operations.native import plan_native
from ecoabm.backends.compiler.operations.number_functions import plan_conversion
from ecoabm.backends.compiler.operations.plans import Operands, Plan, Planner, describe
from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.arrays import ArrayItems, part_type, plain_array, reclassify
from ecoabm.backends.compiler.values.numbers import BOOL, kinds_of
from ecoabm.backends.compiler.values.records import Record

_NUMPY_BOOL = numbers.numpy_kind("bool")


def plan_constant_item(container: Any, index: Any) -> Plan | None:
    """Plan ``container[index]`` for a constant index, if the type of the result depends on it."""
    if isinstance(container, Record) and f"[{index!r}]" in container.fields:
        return calls.plan_attribute(container, f"[{index!r}]")
    if isinstance(container, types.LiteralStrKeyDict):
        if index not in container.fields:
            raise Unsupported(f"the dictionary has no key {index!r}")
        index = list(container.fields).index(index)
    elif not isinstance(container, types.BaseTuple | types.LiteralList):
        return None
    if not isinstance(index, int | slice):
        return None

    members = list(container.types)
    if isinstance(index, int) and not -len(members) <= index < len(members):
        return None
    positions: Any = range(len(members))[index]
    if isinstance(index, int):
        result = members[positions]
    else:
        result = types.BaseTuple.from_types([members[position] for position in positions])

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        if isinstance(index, int):
            value = builder.extract_value(values[0], positions)
        else:
            parts = [builder.extract_value(values[0], position) for position in positions]
            value = context.make_tuple(builder, result, parts)
        context.nrt.incref(builder, result, value)
        return value

    return Plan(result, generate)


def plan_item(planner: Planner, operands: Operands) -> Plan:
    """Plan ``container[index]``."""
    container, index = operands
    if isinstance(container, Record):
        return calls.plan_method(container, "__getitem__", [index])
    preparations = [_uniform(planner, container), _as_index(container, index)]
    plan = plans.after(preparations, lambda ready: _native(planner, operator.getitem, ready))
    if not isinstance(container, types.Array):
        return plan._replace(is_fresh=isinstance(index, types.SliceType))

    result = part_type(container, plan.result)

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        value = plan.generate(context, builder, values)
        return reclassify(context, builder, value, plan.result, result)

    return Plan(result, generate)


def plan_store(planner: Planner, operands: Operands) -> Plan:
    """Plan ``container[index] = value``, or ``del container[index]`` if there is no value."""
    container, index, *value = operands
    is_array = isinstance(container, types.Array)
    if not (container.mutable if is_array else isinstance(container, types.List | types.DictType)):
        raise Unsupported(
            "compiled code can change only arrays that are writeable, and the lists and "
            "dictionaries that it has made; to keep numbers between updates, use an array field"
        )
    preparations = [plans.identity(container), _as_index(container, index)]
    if not value:
        return plans.after(preparations, lambda ready: _native(planner, operator.delitem, ready))

    if is_array and kinds_of(container.dtype) and kinds_of(value[0]):
        preparations.append(plan_conversion(value[0], numbers.numpy_kind(container.dtype)))
    elif is_array or isinstance(index, types.SliceType):
        preparations.append(plans.identity(value[0]))
    else:
        held = container.dtype if isinstance(container, types.List) else container.value_type
        preparations.append(_as_stored(planner, value[0], held))
    return plans.after(preparations, lambda ready: _native(planner, operator.setitem, ready))


def plan_iterable(planner: Planner, container: Any) -> Plan:
    """Plan making a value ready for Numba to loop over."""
    if isinstance(container, types.Optional):
        return plans.then(plans.present(container), lambda it: plan_iterable(planner, it[0]))
    if isinstance(container, Record):
        items = calls.plan_method(container, "__iter__", [])
        return plans.then(items, lambda it: plan_iterable(planner, it[0]))
    if not isinstance(container, types.Array):
        return _uniform(planner, container)

    plain = plain_array(container)
    result = ArrayItems(container, plain.iterator_type)

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        inner = call_getiter(context, builder, plain, values[0])
        return builder.insert_value(context.get_constant_null(result), inner, 0)

    return Plan(result, generate)


def plan_empty_array(planner: Planner, items: Any) -> Plan:
    """Plan `prelude.empty_array_for`."""
    members = items if isinstance(items, types.BaseTuple) else [items.dtype]
    kinds = [kind for member in members for kind in kinds_of(member)]
    dtype = types.NumberClass(numbers.machine_type(kinds))
    length = _native(planner, len, [items])
    empty = _native(planner, np.empty, [length.result, dtype])

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        size = length.generate(context, builder, values)
        return empty.generate(context, builder, [size, context.get_dummy_value()])

    return Plan(empty.result, generate)


def plan_sequence_method(planner: Planner, name: str, operands: Operands) -> Plan | None:
    """Plan a method of a list or a tuple, if Numba's own would convert its argument."""
    searches = {"count": prelude.count, "index": prelude.index}
    changes = {"remove": prelude.remove, "extend": prelude.extend}
    methods = searches | changes if isinstance(operands[0], types.List) else searches
    if name in methods and len(operands) == 2:
        return planner.call_prelude(methods[name], operands)
    return None


def stored_arguments(planner: Planner, name: str, operands: Operands) -> list[Plan]:
    """Plan the arguments of a method of a list or a dictionary, as the container holds them."""
    container, *arguments = operands
    preparations = [plans.identity(operand) for operand in operands]
    if isinstance(container, types.List) and name in ("append", "insert") and arguments:
        preparations[-1] = _as_stored(planner, arguments[-1], container.dtype)
    if isinstance(container, types.List) and name in ("pop", "insert") and arguments:
        preparations[1] = _as_index(container, arguments[0])
    if isinstance(container, types.DictType) and name in ("get", "pop", "setdefault"):
        held = (container.key_type, container.value_type)
        for position, argument in enumerate(arguments[:2]):
            if not isinstance(argument, types.NoneType):
                preparations[1 + position] = _as_stored(planner, argument, held[position])
    return preparations


def _native(planner: Planner, function: Any, operands: Operands) -> Plan:
    keeps_types = isinstance(operands[0], types.List | types.DictType | types.BaseTuple)
    name = {operator.getitem: "[]", operator.setitem: "[] ="}.get(function, function.__name__)
    numba_type = planner.typing.resolve_numba_value(function)
    return plan_native(planner.typing, numba_type, operands, name=name, keeps_types=keeps_types)


def _uniform(planner: Planner, container: Any) -> Plan:
    """Give the items of a tuple one type, so that a loop or a variable index can reach each."""
    if isinstance(container, types.BaseTuple) and not isinstance(container, types.UniTuple):
        members = [types.unliteral(member) for member in container]
        common = planner.typing.unify_types(*members) if members else types.int64
        if common is None:
            raise Unsupported(
                "the items of this tuple or list are unlike, so only a constant index can pick "
                "one; give them one type and length, or use if and elif"
            )
        result = types.UniTuple(common, len(members))

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            parts = zip(cgutils.unpack_tuple(builder, values[0]), container, strict=True)
            items = [context.cast(builder, *part, common) for part in parts]
            value = context.make_tuple(builder, result, items)
            context.nrt.incref(builder, result, value)
            return value

        return Plan(result, generate)
    return plans.present(container)


def _as_index(container: Any, index: Any) -> Plan:
    """Plan the conversion of a subscript to what Numba takes."""
    if isinstance(container, types.DictType):
        return plans.cast(index, container.key_type)
    return plans.cast(index, _index_type(container, index))


def _index_type(container: Any, index: Any) -> Any:
    if isinstance(index, types.Optional):
        return _index_type(container, index.type)
    if isinstance(index, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([_index_type(container, part) for part in index])
    kinds = kinds_of(index)
    if not kinds:
        return plain_array(index)
    if all(kind.is_real for kind in kinds):
        raise Unsupported("an index must be a whole number, and this is a float; use int()")
    is_numpy_array = isinstance(container, types.Array) and not getattr(container, "is_list", False)
    if _NUMPY_BOOL in kinds or (is_numpy_array and BOOL in kinds):
        raise Unsupported("NumPy does not take a boolean for the index 0 or 1; use int()")
    return types.int64


def _as_stored(planner: Planner, value: Any, held: Any) -> Plan:
    """Plan the conversion of an item to the type that its container holds. It must lose nothing."""
    if planner.typing.unify_pairs(held, types.unliteral(value)) != held:
        raise Unsupported(
            f"this container holds {describe(held)}, and is given {describe(value)}; "
            "start it with items of that type, such as 0.0 for floats"
        )
    return plans.cast(value, held)
