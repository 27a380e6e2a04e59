"""The built-in functions of numbers and those of `math`, which raise wherever Python's do."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations import arithmetic, plans, prelude
from ecoabm.backends.compiler.operations.arithmetic import Scalar, by_kinds, is_finite
from ecoabm.backends.compiler.operations.native import plan_native
from ecoabm.backends.compiler.operations.plans import Operands, Plan, Planner
from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.numbers import (
    BOOL,
    FLOAT,
    INT,
    REAL,
    Kind,
    kinds_of,
    number_type,
    raise_if,
)

_ROUNDINGS = {math.floor: "floor", math.ceil: "ceil", math.trunc: "trunc", round: "rint"}
#: The functions of `math` that are infinite only where the true value is too large for a float.
_GROWING = (math.exp, math.expm1, math.cosh, math.sinh, math.ldexp)
#: Those that may be infinite without an error.
_UNCHECKED = (math.hypot, math.degrees, math.radians, math.nextafter)


def plan_number_function(planner: Planner, function: Any, operands: Operands) -> Plan | None:
    """Plan a call of a library's function on numbers alone, or return None if it is not special."""
    count = len(operands)
    if count == 1 and function in (bool, int, float):
        return plan_conversion(operands[0], {bool: BOOL, int: INT, float: FLOAT}[function])
    is_numpy_class = isinstance(function, type) and issubclass(function, np.generic)
    if count == 1 and is_numpy_class and np.dtype(function).kind in "biuf":
        return plan_conversion(operands[0], numbers.numpy_kind(np.dtype(function)))
    if count == 1 and function in _ROUNDINGS:
        return _where_defined(function, operands, _to_whole(operands[0], _ROUNDINGS[function]))
    if count == 1 and function is abs:
        return arithmetic.plan_operator(abs, operands)
    if count == 2 and function is round:
        return _where_defined(function, operands, _round_to_digits(planner, operands))
    if count == 2 and function is pow:
        return arithmetic.plan_operator(operator.pow, operands)
    if count == 2 and function is divmod:
        return planner.call_prelude(prelude.quotient_and_remainder, operands)
    if count == 2 and function is math.log:
        return planner.call_prelude(prelude.log_to_base, operands)
    if count >= 2 and function in (min, max):
        return _extreme(operator.lt if function is min else operator.gt, operands)
    if function is prelude.rounding_error:
        return by_kinds(operands, types.float64, _rounding_error)
    if function is prelude.corrected:
        return _corrected(operands)
    if getattr(function, "__module__", None) == "math":
        return _math_function(planner, function, operands)
    return None


def plan_conversion(operand: Any, kind: Kind) -> Plan:
    """Plan ``int(x)``, ``np.uint8(x)`` and the like."""
    result = number_type([kind])

    def generate(context: Any, builder: Any, number: Scalar) -> Any:
        scalar = numbers.convert(context, builder, *number, kind)
        return numbers.pack(context, builder, kind, scalar, result)

    return by_kinds([operand], result, generate)


def plan_isinstance(operand: Any, classes: tuple[type, ...]) -> Plan:
    """Plan ``isinstance(number, classes)``."""

    def generate(context: Any, builder: Any, number: Scalar) -> Any:
        return context.get_constant(types.boolean, isinstance(number.kind.sample(), classes))

    return by_kinds([operand], types.boolean, generate)


def plan_same_number(planner: Planner, operands: Operands) -> Plan:
    """Plan ``is`` between numbers. A boolean or an IntEnum has one object for each value."""
    shared = set(kinds_of(operands[0])) & set(kinds_of(operands[1]))
    if not all(kind in (BOOL, INT, numbers.numpy_kind("bool")) or kind.is_enum for kind in shared):
        raise Unsupported("`is` between numbers depends on where they are stored; use ==")
    same_int = planner.call_prelude(prelude.same_int, [types.int64] * 2) if INT in shared else None

    def generate(context: Any, builder: Any, left: Scalar, right: Scalar) -> Any:
        if left.kind != right.kind:
            return cgutils.false_bit
        if same_int is not None and left.kind == INT:
            return same_int.generate(context, builder, [left.value, right.value])
        return builder.icmp_signed("==", left.value, right.value)

    return by_kinds(operands, types.boolean, generate)


def _where_defined(function: Any, operands: Operands, plan: Plan) -> Plan:
    """Add a TypeError for the kinds of NumPy's numbers that lack a way of rounding."""
    messages = {}
    for kind in kinds_of(operands[0]):
        try:
            function(kind.sample(), *[1] * (len(operands) - 1))
        except TypeError as error:
            messages[kind] = str(error)

    def check(context: Any, builder: Any, number: Scalar) -> Any:
        if number.kind in messages:
            raise_if(context, builder, cgutils.true_bit, TypeError, messages[number.kind])
        return cgutils.true_bit

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        by_kinds(operands[:1], types.boolean, check).generate(context, builder, values[:1])
        return plan.generate(context, builder, values)

    return plan._replace(generate=generate)


def _to_whole(operand: Any, rounding: str) -> Plan:
    def generate(context: Any, builder: Any, number: Scalar) -> Any:
        if not number.kind.is_real:
            return number.value
        rounded = builder.call(
            builder.module.declare_intrinsic(f"llvm.{rounding}", [REAL]), [number.value]
        )
        return numbers.convert(context, builder, FLOAT, rounded, INT)

    return by_kinds([operand], types.int64, generate)


def _round_to_digits(planner: Planner, operands: Operands) -> Plan:
    number, digits = operands
    if any(kind.is_real for kind in kinds_of(digits)):
        raise Unsupported("round needs a whole number of digits; use int()")

    def plan_for(kind: Kind) -> Plan:
        if kind == FLOAT:
            return planner.call_prelude(prelude.round_real, [types.float64, types.int64])
        if kind.is_real:
            preparations = [plan_conversion(types.float64, kind), plans.identity(types.int64)]
            rounded = plans.after(
                preparations, partial(planner.call_prelude, prelude.round_as_numpy)
            )
            return plans.then(rounded, lambda result: plan_conversion(result[0], FLOAT))
        return planner.call_prelude(prelude.round_whole, [types.int64, types.int64])

    def result_kind(kind: Kind) -> Kind:
        return kind if kind.is_real or (kind.is_numpy and kind.dtype != "bool") else INT

    by_kind = {kind: plan_for(kind) for kind in kinds_of(number)}
    result = number_type(map(result_kind, by_kind))

    def generate(context: Any, builder: Any, value: Scalar, places: Scalar) -> Any:
        kind = result_kind(value.kind)
        rounded = by_kind[value.kind].generate(context, builder, [value.value, places.value])
        rounded = numbers.convert(context, builder, kind, rounded, kind)
        return numbers.pack(context, builder, kind, rounded, result)

    return by_kinds(operands, result, generate)


def _extreme(is_better: Callable[..., Any], operands: Operands) -> Plan:
    """``min`` or ``max`` of several numbers: a later one wins only if it is strictly better."""
    result = number_type(kind for operand in operands for kind in kinds_of(operand))

    def compare(context: Any, builder: Any, left: Scalar, right: Scalar) -> Any:
        return arithmetic.compare(context, builder, is_better, left, right)

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        best = context.cast(builder, values[0], operands[0], result)
        for operand, value in zip(operands[1:], values[1:], strict=True):
            wins = by_kinds([operand, result], types.boolean, compare)
            challenger = context.cast(builder, value, operand, result)
            best = builder.select(wins.generate(context, builder, [value, best]), challenger, best)
        return best

    return Plan(result, generate)


def _rounding_error(context: Any, builder: Any, total: Scalar, item: Scalar) -> Any:
    if not total.kind == item.kind == FLOAT:
        return REAL(0)
    # Knuth's two-sum, which is exact whichever number is larger.
    rounded = builder.fadd(total.value, item.value)
    item_part = builder.fsub(rounded, total.value)
    total_part = builder.fsub(rounded, item_part)
    return builder.fadd(builder.fsub(total.value, total_part), builder.fsub(item.value, item_part))


def _corrected(operands: Operands) -> Plan:
    result = number_type(kinds_of(operands[0]))

    def generate(context: Any, builder: Any, total: Scalar, error: Scalar) -> Any:
        value = total.value
        if total.kind == FLOAT:
            matters = builder.and_(
                is_finite(builder, error.value), numbers.is_true(builder, *error)
            )
            value = builder.select(matters, builder.fadd(value, error.value), value)
        return numbers.pack(context, builder, total.kind, value, result)

    return by_kinds(operands, result, generate)


def _math_function(planner: Planner, function: Any, operands: Operands) -> Plan:
    """Numba's functions give NaN or infinity where Python's raise, so each result is checked."""
    name = f"math.{function.__name__}"
    n_reals = {math.gcd: 0, math.ldexp: 1}.get(function, len(operands))
    preparations = [plan_conversion(operand, FLOAT) for operand in operands[:n_reals]]
    preparations += [plans.identity(operand) for operand in operands[n_reals:]]

    def plan_for(ready: Operands) -> Plan:
        if function is math.pow and len(ready) == 2:
            plan = Plan(types.float64, _unchecked_power)
        else:
            numba_type = planner.typing.resolve_numba_value(function)
            plan = plan_native(planner.typing, numba_type, ready, name=name)
        if plan.result != types.float64 or function in _UNCHECKED:
            return plan

        def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
            result = plan.generate(context, builder, values)
            with cgutils.if_unlikely(builder, builder.not_(is_finite(builder, result))):
                _raise_as_math(context, builder, function, values[:n_reals], result)
            return result

        return Plan(plan.result, generate)

    return plans.after(preparations, plan_for)


def _unchecked_power(context: Any, builder: Any, values: Sequence[Any]) -> Any:
    return arithmetic.real_power(context, builder, numbers.numpy_kind("float64"), *values)


def _raise_as_math(context: Any, builder: Any, function: Any, reals: Any, result: Any) -> None:
    """Raise for a NaN that no argument was, and for an infinity from finite arguments."""
    new_nan = builder.fcmp_unordered("uno", result, result)
    new_infinity = builder.not_(new_nan)
    for real in reals:
        new_nan = builder.and_(new_nan, builder.fcmp_ordered("ord", real, real))
        new_infinity = builder.and_(new_infinity, is_finite(builder, real))
    message = f"math.{function.__name__} has no finite value at the number that a rule gave it"
    raise_if(context, builder, new_nan, ValueError, message)
    if function in (math.pow, math.gamma):
        # These have a pole at 0, and are otherwise infinite only by overflow.
        overflows = builder.and_(new_infinity, builder.fcmp_ordered("!=", reals[0], REAL(0)))
        raise_if(context, builder, overflows, OverflowError, message)
    error = OverflowError if function in _GROWING else ValueError
    raise_if(context, builder, new_infinity, error, message)
