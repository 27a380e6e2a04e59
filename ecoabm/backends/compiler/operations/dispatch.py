"""Which plan carries out each operator, attribute and call."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.core.utils import INPLACE_BINOPS_TO_OPERATORS, OPERATORS_TO_BUILTINS

from ecoabm.backends.compiler import errors
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations import (
    arithmetic,
    calls,
    containers,
    numpy_calls,
    plans,
    prelude,
)
from ecoabm.backends.compiler.operations import number_functions as functions
from ecoabm.backends.compiler.operations.native import as_numpy_gives, native_type, plan_native
from ecoabm.backends.compiler.operations.plans import Keywords, Operands, Plan, describe
from ecoabm.backends.compiler.operations.prelude_calls import PRELUDE_CALLS, bind_prelude
from ecoabm.backends.compiler.values.arrays import FieldArray, part_type
from ecoabm.backends.compiler.values.numbers import INT, kinds_of
from ecoabm.backends.compiler.values.records import Function, LibraryFunction, Record

#: ``operator.add`` for ``operator.iadd``, and so on.
_NOT_IN_PLACE = {
    function: getattr(operator, name if hasattr(operator, name) else f"{name}_")
    for function in INPLACE_BINOPS_TO_OPERATORS.values()
    for name in [function.__name__[1:]]
}
#: The built-ins that only loop over their positional arguments.
_ITERATING = (enumerate, zip, map, filter, iter, set)


class Dispatcher:
    """Plans the operations of compiled functions.

    Args:
        typing: The typing context.
        prelude_type: Gives the type of a function in `prelude`.
    """

    def __init__(self, typing: Any, prelude_type: Callable[[Any], Function]) -> None:
        self.typing = typing
        self._prelude_type = prelude_type

    def call_prelude(self, function: Callable[..., Any], operands: Operands) -> Plan:
        """Plan a call of one of the functions in `prelude`."""
        callee = self._prelude_type(function)
        call = calls.plan_call(callee, operands)

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            return call.generate(context, builder, [context.get_constant_null(callee), *values])

        is_fresh = function in (prelude.list_of, prelude.joined, prelude.sorted_of)
        return Plan(call.result, generate, is_fresh or call.is_fresh)

    # Operators

    def operate(self, operation: Any, operands: Operands) -> Plan:
        """Plan a function of the module `operator`."""
        if operation is operator.not_:
            return plans.then(self._truth(operands[0]), _negation)
        if operation is operator.is_not:
            return plans.then(self._identity(operands), _negation)
        if operation is operator.is_:
            return self._identity(operands)
        if any(isinstance(operand, types.Optional) for operand in operands):
            return self._operate_on_optional(operation, operands)
        if operation is operator.getitem:
            return containers.plan_item(self, operands)
        if operation in (operator.setitem, operator.delitem):
            return containers.plan_store(self, operands)
        if operation is operator.contains:
            return self._contains(operands)
        if all(map(kinds_of, operands)):
            return arithmetic.plan_operator(_NOT_IN_PLACE.get(operation, operation), operands)
        return self._operate_on_containers(operation, operands)

    def _operate_on_optional(self, operation: Any, operands: Operands) -> Plan:
        if operation in (operator.eq, operator.ne):
            if any(isinstance(operand, types.NoneType) for operand in operands):
                equal = self._identity(operands)
            else:
                equal = self.call_prelude(prelude.equal_or_both_none, operands)
            return equal if operation is operator.eq else plans.then(equal, _negation)
        preparations = [plans.present(operand) for operand in operands]
        if operation is operator.setitem:
            preparations[2] = plans.identity(operands[2])  # None may be stored.
            return plans.after(preparations, lambda ready: containers.plan_store(self, ready))
        return plans.after(preparations, lambda ready: self.operate(operation, ready))

    def _operate_on_containers(self, operation: Any, operands: Operands) -> Plan:
        first = operands[0]
        if isinstance(first, types.List) and operation is operator.iadd:
            return self.call_prelude(prelude.extended, operands)
        if operation is operator.add and all(isinstance(one, types.List) for one in operands):
            return self.call_prelude(prelude.joined, operands)
        if any(isinstance(one, FieldArray) and one.is_list for one in operands):
            raise Unsupported(
                "compiled, a long list has no operators; loop over it, or use an array"
            )
        if not first.mutable or (isinstance(first, FieldArray) and first.is_list):
            if isinstance(first, types.Array) and operation in _NOT_IN_PLACE:
                raise Unsupported("this array is read-only")
            operation = _NOT_IN_PLACE.get(operation, operation)
        if operation in (operator.mul, operator.imul) and any(map(_is_sequence, operands)):
            # The number of repeats must be whole.
            preparations = [_as_count(operand) for operand in operands]
            plan = plans.after(preparations, lambda ready: self._native_operator(operation, ready))
            return plan._replace(is_fresh=operation is operator.mul)
        if any(isinstance(operand, types.Array) for operand in operands):
            return as_numpy_gives(self._native_operator(operation, operands), operation, operands)
        joins_tuples = operation is operator.add and isinstance(first, types.BaseTuple)
        return self._native_operator(operation, operands, keeps_types=joins_tuples)

    def _native_operator(self, operation: Any, operands: Operands, **options: Any) -> Plan:
        name = f"`{OPERATORS_TO_BUILTINS.get(operation, operation.__name__)}`"
        function = self.typing.resolve_numba_value(operation)
        return plan_native(self.typing, function, operands, name=name, **options)

    def _contains(self, operands: Operands) -> Plan:
        container, item = operands
        if isinstance(container, Record):
            return calls.plan_method(container, "__contains__", [item])
        if isinstance(container, types.DictType):
            preparations = [plans.identity(container), plans.cast(item, container.key_type)]
            return plans.after(
                preparations,
                lambda ready: self._native_operator(operator.contains, ready, keeps_types=True),
            )
        is_line = isinstance(container, types.Array) and container.ndim == 1
        is_whole = kinds_of(item) == (INT,)
        is_slow_range = isinstance(container, types.RangeType) and not is_whole
        is_sites = getattr(item, "is_identified_by_value", False)
        if is_line or is_slow_range or is_sites or _is_sequence(container):
            return self.call_prelude(prelude.contains, operands)
        return self._native_operator(operator.contains, operands)

    def _identity(self, operands: Operands) -> Plan:
        """Plan ``is``."""
        if any(isinstance(operand, types.NoneType) for operand in operands):
            return self._native_operator(operator.is_, operands, keeps_types=True)
        if all(map(kinds_of, operands)):
            return functions.plan_same_number(self, operands)
        inner = [plans.present(operand).result for operand in operands]
        if all(getattr(one, "is_identified_by_value", False) for one in inner):
            return self.operate(operator.eq, operands)
        if all(isinstance(one, types.List | types.EnumMember) for one in operands):
            return self._native_operator(operator.is_, operands)
        raise Unsupported("compiled, `is` compares only with None, and Sites or IntEnums; use ==")

    def _truth(self, operand: Any) -> Plan:
        if isinstance(operand, types.Optional):
            return self.call_prelude(prelude.truth_of_optional, [operand])
        return self._library_call(bool, [operand], ())

    # Attributes and methods

    def attribute(self, owner: Any, name: str) -> Plan:
        """Plan ``owner.name``."""
        if isinstance(owner, types.Optional):
            return plans.then(plans.present(owner), lambda it: self.attribute(it[0], name))
        if isinstance(owner, Record):
            return calls.plan_attribute(owner, name)
        if isinstance(owner, types.Module) and hasattr(owner.pymod, name):
            member = getattr(owner.pymod, name)
            return plans.constant(self.typing.resolve_value_type(member), member)
        if name == "value" and kinds_of(owner) and all(kind.is_enum for kind in kinds_of(owner)):
            return functions.plan_conversion(owner, INT)
        if name == "flat" and isinstance(owner, types.Array):
            return self.method(owner, "ravel", [], ())

        native = native_type(self.typing, owner)
        found = self._numbas_attribute(owner, native, name)
        is_view = isinstance(owner, types.Array) and isinstance(found, types.Array)

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            value = context.cast(builder, values[0], owner, native)
            if isinstance(found, types.BoundFunction):
                context.nrt.incref(builder, native, value)
                return value
            getter = context.get_getattr(native, name)
            if getter is None:
                return context.get_dummy_value()
            return getter(context, builder, native, value, name)

        return Plan(part_type(owner, found) if is_view else found, generate)

    def _numbas_attribute(self, owner: Any, native: Any, name: str) -> Any:
        is_list = isinstance(owner, FieldArray) and owner.is_list
        try:
            found = None if is_list else self.typing.resolve_getattr(native, name)
        except (NumbaError, KeyError, AttributeError):
            found = None
        if found is None:
            advice = getattr(owner, "attribute_advice", errors.GENERAL_REMEDY)
            raise Unsupported(
                f"a compiled {describe(owner)} has no such member as {name!r}; {advice}"
            )
        return found

    def method(self, owner: Any, name: str, arguments: Operands, keywords: Keywords) -> Plan:
        """Plan ``owner.name(...)``. The plan's operands are the owner and then the arguments."""
        operands = [owner, *arguments]
        if isinstance(owner, types.Optional):
            preparations = [plans.present(owner), *map(plans.identity, arguments)]
            return plans.after(preparations, lambda it: self.method(it[0], name, it[1:], keywords))
        if _is_sequence(owner):
            if name == "sort" and isinstance(owner, types.List):
                return self._library_call(list.sort, operands, keywords)
            plan = containers.plan_sequence_method(self, name, operands)
            if plan is not None:
                return plan
        if name in ("argsort", "sum", "mean") and isinstance(owner, types.Array):
            plan = numpy_calls.plan_in_numpys_order(self, getattr(np, name), operands, keywords)
            if plan is not None:
                return plan

        getter = self.attribute(owner, name)
        if not isinstance(getter.result, types.BoundFunction):
            preparations = [getter, *map(plans.identity, arguments)]
            return plans.after(preparations, lambda it: self.call(it[0], it[1:], keywords))

        holds_items = isinstance(owner, types.List | types.DictType)

        def plan_for(ready: Operands) -> Plan:
            plan = plan_native(
                self.typing,
                getter.result,
                ready,
                keywords,
                name=f"{name}()",
                keeps_types=holds_items,
            )
            if isinstance(owner, types.Array) or kinds_of(owner):
                return as_numpy_gives(plan, _method_caller(name), ready, keywords)
            return plan._replace(is_fresh=name == "copy")

        if holds_items:
            return plans.after(containers.stored_arguments(self, name, operands), plan_for)
        return plans.after([plans.present(operand) for operand in operands], plan_for)

    # Calls

    def call(self, callee: Any, arguments: Operands, keywords: Keywords) -> Plan:
        """Plan ``callee(...)``. The plan's operands are the callee and then the arguments."""
        if isinstance(callee, Record):
            return calls.plan_call(callee, arguments, keywords)
        if isinstance(callee, types.BoundFunction):
            if isinstance(callee.this, types.List | types.DictType | types.Array):
                raise Unsupported("compiled, call this method directly, as in items.append(item)")
            operands = [callee.this, *arguments]
            return plan_native(self.typing, callee, operands, keywords, name="this method")
        if isinstance(callee, LibraryFunction):
            plan = self._library_call(callee.function, arguments, keywords)
        else:
            plan = plan_native(self.typing, callee, arguments, keywords, name=describe(callee))
        return plans.using(plan, range(1, 1 + len(arguments)))

    def _library_call(self, function: Any, operands: Operands, keywords: Keywords) -> Plan:
        if function is prelude.not_none:
            if isinstance(operands[0], types.NoneType):
                raise Unsupported("the sequence is always empty")
            return plans.present(operands[0])
        if function is bool and len(operands) == 1 and isinstance(operands[0], types.Optional):
            return self._truth(operands[0])
        takes_none = function in PRELUDE_CALLS or function in (isinstance, slice)
        if not takes_none and any(isinstance(one, types.Optional) for one in operands):
            preparations = [plans.present(operand) for operand in operands]
            return plans.after(preparations, lambda it: self._library_call(function, it, keywords))

        plan = None
        if operands and not keywords and all(map(kinds_of, operands)):
            plan = functions.plan_number_function(self, function, operands)
        plan = plan or self._special_call(function, operands, keywords)
        if plan is not None:
            return plan

        def native(ready: Operands) -> Plan:
            numba_type = self.typing.resolve_numba_value(function)
            name = f"{getattr(function, '__name__', 'this function')}()"
            # A named tuple and an iterator pass their items on as they are.
            keeps_types = function in (len, *_ITERATING) or isinstance(
                numba_type, types.NamedTupleClass
            )
            return plan_native(
                self.typing, numba_type, ready, keywords, name=name, keeps_types=keeps_types
            )

        if function is map and isinstance(operands[0], LibraryFunction):
            return self.call_prelude(prelude.mapped, operands)
        if function in _ITERATING:
            n_functions = int(function in (map, filter))
            preparations = [plans.identity(operand) for operand in operands[:n_functions]]
            preparations += [containers.plan_iterable(self, one) for one in operands[n_functions:]]
            return plans.after(preparations, native)
        if _is_numpys(function):
            return numpy_calls.plan_numpy_call(self, function, operands, keywords, native)
        if function is abs and len(operands) == 1:
            return as_numpy_gives(native(operands), function, operands)
        return native(operands)

    def _special_call(self, function: Any, operands: Operands, keywords: Keywords) -> Plan | None:
        """The calls that Numba lacks, or reads differently from Python."""
        first = operands[0] if operands else None
        if (
            getattr(function, "__module__", None) == "_operator"
            and function in OPERATORS_TO_BUILTINS
        ):
            return self.operate(function, operands)
        if function is prelude.empty_array_for:
            return containers.plan_empty_array(self, first)
        if function is prelude.rounding_error:
            return plans.constant(types.float64, 0.0)
        if function is prelude.corrected:
            return plans.identity(first)
        if function in (len, bool) and isinstance(first, Record):
            length = calls.plan_method(first, "__len__", [])
            return length if function is len else plans.then(length, lambda it: self._truth(it[0]))
        if function is bool and isinstance(first, FieldArray) and first.is_list:
            return plans.constant(types.boolean, True)
        if function is isinstance and len(operands) == 2 and kinds_of(first):
            return plans.using(functions.plan_isinstance(first, _classes(operands[1])), [0])
        if function is isinstance and isinstance(first, types.Optional):
            return self.call_prelude(prelude.is_instance_unless_none, operands)
        if function is next and not isinstance(first, types.IteratorType):
            raise Unsupported("next needs a generator expression or an iterator; use [0] on a list")
        if function in (min, max) and len(operands) - len(keywords) > 1:
            return self._extreme_of_arguments(function, operands, keywords)
        if function in PRELUDE_CALLS and operands:
            return self._prelude_call(function, operands, keywords)
        return None

    def _extreme_of_arguments(self, function: Any, operands: Operands, keywords: Keywords) -> Plan:
        """``max(a, b, ...)`` is ``max((a, b, ...))``."""
        count = len(operands) - len(keywords)
        items = [plans.present(types.unliteral(operand)).result for operand in operands[:count]]
        packed = types.BaseTuple.from_types(items)
        plan = self._prelude_call(function, [packed, *operands[count:]], keywords)

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            parts = [
                context.cast(builder, *one) for one in zip(values, operands, items, strict=False)
            ]
            first = context.make_tuple(builder, packed, parts)
            return plan.generate(context, builder, [first, *values[count:]])

        return Plan(plan.result, generate)

    def _prelude_call(self, function: Any, operands: Operands, keywords: Keywords) -> Plan:
        chosen, sources = bind_prelude(function, len(operands), keywords)
        given = [
            operands[source]
            if isinstance(source, int)
            else self.typing.resolve_value_type(source.value)
            for source in sources
        ]
        plan = self.call_prelude(chosen, given)

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            passed = [
                values[source]
                if isinstance(source, int)
                else context.get_constant_generic(builder, numba_type, source.value)
                for source, numba_type in zip(sources, given, strict=True)
            ]
            return plan.generate(context, builder, passed)

        return plan._replace(generate=generate)


def _negation(operands: Operands) -> Plan:
    return Plan(types.boolean, lambda context, builder, values: builder.not_(values[0]))


def _is_sequence(operand: Any) -> bool:
    is_long_list = isinstance(operand, FieldArray) and operand.is_list
    return is_long_list or isinstance(operand, types.List | types.BaseTuple)


def _as_count(operand: Any) -> Plan:
    if not kinds_of(operand):
        return plans.identity(operand)
    if all(kind.is_real for kind in kinds_of(operand)):
        raise Unsupported("a list can only be repeated a whole number of times; use int()")
    return plans.cast(operand, types.int64)


def _is_numpys(function: Any) -> bool:
    module = getattr(function, "__module__", None) or ""
    return isinstance(function, np.ufunc) or module.partition(".")[0] == "numpy"


def _method_caller(name: str) -> Callable[..., Any]:
    return lambda owner, *arguments, **keywords: getattr(owner, name)(*arguments, **keywords)


def _classes(numba_type: Any) -> tuple[type, ...]:
    members = numba_type if isinstance(numba_type, types.BaseTuple) else [numba_type]
    if not all(isinstance(member, LibraryFunction) for member in members):
        raise Unsupported("compiled, isinstance knows only the classes of Python and NumPy")
    return tuple(member.function for member in members)
