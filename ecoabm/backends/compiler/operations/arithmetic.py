"""Operators on numbers, as Python and NumPy define them.

The kind of a result is found by trying the operator on sample numbers, so NumPy's rules of
promotion are not restated here. Where Python would go beyond 64 bits, or NumPy would wrap round
with a warning, compiled code raises OverflowError.
"""

import itertools
import operator
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations.plans import Operands, Plan
from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.numbers import (
    COMPARISONS,
    FLOAT,
    INT,
    REAL,
    TOO_LARGE,
    WHOLE,
    Kind,
    kinds_of,
    number_type,
    raise_if,
)

_SMALLEST = WHOLE(-(2**63))


class Scalar(NamedTuple):
    """A number of known kind in generated code."""

    kind: Kind
    value: Any


#: Takes the context, the builder and a Scalar for each operand, and returns the result.
Generator = Callable[..., Any]


def by_kinds(operands: Operands, result: Any, generate_one: Generator) -> Plan:
    """Plan an operation on numbers that has a branch for each combination of their kinds."""

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        def unpack(known: list[Scalar]) -> Any:
            if len(known) == len(operands):
                return generate_one(context, builder, *known)
            return numbers.for_each_kind(
                context,
                builder,
                operands[len(known)],
                values[len(known)],
                result,
                lambda kind, value: unpack([*known, Scalar(kind, value)]),
            )

        return unpack([])

    return Plan(result, generate)


def plan_operator(operation: Callable[..., Any], operands: Operands) -> Plan:
    """Plan an arithmetic, bitwise or comparison operator, or ``abs``, on numbers."""
    combinations = list(itertools.product(*map(kinds_of, operands)))
    outcomes = {kinds: _try(operation, kinds) for kinds in combinations}
    possible = [outcome for outcome in outcomes.values() if isinstance(outcome, Kind)]
    if not possible:
        raise Unsupported(f"Python raises TypeError here: {outcomes[combinations[0]]}")
    may_be_fraction = (
        operation is operator.pow and INT in possible and _may_be_negative(operands[1])
    )
    result = number_type([*possible, FLOAT] if may_be_fraction else possible)

    def generate(context: Any, builder: Any, *scalars: Scalar) -> Any:
        kind = outcomes[tuple(scalar.kind for scalar in scalars)]
        if not isinstance(kind, Kind):
            raise_if(context, builder, cgutils.true_bit, TypeError, kind)
            return context.get_constant_null(result)
        if operation in COMPARISONS:
            value = builder.zext(compare(context, builder, operation, *scalars), WHOLE)
        elif may_be_fraction and kind == INT:
            return _signed_power(context, builder, scalars[0], scalars[1], result)
        else:
            value = _compute(context, builder, operation, kind, scalars)
        return numbers.pack(context, builder, kind, value, result)

    return by_kinds(operands, result, generate)


def compare(context: Any, builder: Any, operation: Any, left: Scalar, right: Scalar) -> Any:
    """Generate the truth of a comparison."""
    symbol = COMPARISONS[operation]
    if not (left.kind.is_real or right.kind.is_real):
        return builder.icmp_signed(symbol, left.value, right.value)

    common = _try(operator.add, (left.kind, right.kind))
    assert isinstance(common, Kind)
    reals = [numbers.convert(context, builder, *scalar, common) for scalar in (left, right)]
    compare_reals = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
    answer = compare_reals(symbol, *reals)
    if common.is_numpy or (left.kind.is_real and right.kind.is_real):
        return answer

    # Python compares an int with a float exactly. That matters only if rounding made them equal.
    exact = cgutils.alloca_once_value(builder, answer)
    large = builder.fcmp_ordered(">=", _call(builder, "llvm.fabs.f64", reals[0]), REAL(2.0**53))
    with cgutils.if_unlikely(builder, builder.and_(builder.fcmp_ordered("==", *reals), large)):
        # 2**63 is no 64-bit integer, so both sides are moved towards 0 by half of the float.
        half = builder.fptosi(builder.fmul(reals[0], REAL(0.5)), WHOLE)
        sides = [half if s.kind.is_real else builder.sub(s.value, half) for s in (left, right)]
        builder.store(builder.icmp_signed(symbol, *sides), exact)
    return builder.load(exact)


def _try(operation: Callable[..., Any], kinds: Sequence[Kind]) -> Kind | str:
    """The kind of what Python gives for numbers of ``kinds``, or its message if it refuses them."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            kind = numbers.kind_of_value(operation(*(kind.sample() for kind in kinds)))
        except TypeError as error:
            return str(error)
    assert kind is not None
    return kind


def _may_be_negative(exponent: Any) -> bool:
    if isinstance(exponent, types.IntegerLiteral):
        return bool(exponent.literal_value < 0)
    return any(kind.dtype == "int64" for kind in kinds_of(exponent))


def _compute(
    context: Any, builder: Any, operation: Any, kind: Kind, scalars: Sequence[Scalar]
) -> Any:
    """The scalar of an operation whose result is of ``kind``."""
    if kind.dtype == "bool":
        return _LOGICAL[operation](builder, *(scalar.value for scalar in scalars))
    values = [numbers.convert(context, builder, *scalar, kind) for scalar in scalars]
    if kind.is_real:
        real = _real_operation(context, builder, operation, kind, values)
        return numbers.convert(context, builder, FLOAT, real, kind)
    whole = _whole_operation(context, builder, operation, kind, values)
    numbers.require_in_range(context, builder, kind, whole)
    return whole


#: The operators that give a boolean for booleans. NumPy's ``+`` is "or", and its ``*`` is "and".
_LOGICAL: dict[Any, Callable[..., Any]] = {
    operator.and_: ir.IRBuilder.and_,
    operator.mul: ir.IRBuilder.and_,
    operator.or_: ir.IRBuilder.or_,
    operator.add: ir.IRBuilder.or_,
    operator.xor: ir.IRBuilder.xor,
    operator.invert: lambda builder, value: builder.xor(value, WHOLE(1)),
    abs: lambda builder, value: value,
}


def _real_operation(context: Any, builder: Any, operation: Any, kind: Kind, values: Any) -> Any:
    if operation is operator.pow:
        return real_power(context, builder, kind, *values)
    if operation is operator.neg:
        return builder.fneg(values[0])
    # Numba's versions of the others are Python's, and raise on a division by zero.
    numba_type = types.float32 if kind.dtype == "float32" else types.float64
    narrowed = [context.cast(builder, value, types.float64, numba_type) for value in values]
    result = _numbas(context, builder, operation, numba_type, narrowed)
    return context.cast(builder, result, numba_type, types.float64)


def _whole_operation(context: Any, builder: Any, operation: Any, kind: Kind, values: Any) -> Any:
    checked = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
    if operation in checked:
        return _checked(context, builder, checked[operation], *values)
    if operation is operator.pow:
        return _whole_power(context, builder, *values)
    if operation in (operator.lshift, operator.rshift):
        return _shift(context, builder, operation, *values)
    if operation is operator.invert and kind.dtype.startswith("u"):
        # For uint64 this gives a negative number, which the check of the range then refuses.
        all_ones = -1 if kind.dtype == "uint64" else int(np.iinfo(kind.dtype).max)
        return builder.xor(values[0], WHOLE(all_ones))
    if operation in (operator.neg, abs, operator.floordiv):
        overflows = builder.icmp_signed("==", values[0], _SMALLEST)
        if operation is operator.floordiv:
            overflows = builder.and_(overflows, builder.icmp_signed("==", values[1], WHOLE(-1)))
        raise_if(context, builder, overflows, OverflowError, TOO_LARGE)
    return _numbas(context, builder, operation, types.int64, values)


def _numbas(context: Any, builder: Any, operation: Any, numba_type: Any, values: Any) -> Any:
    """Numba's own version of an operation whose operands and result have one type."""
    signature = numba_type(*[numba_type] * len(values))
    return context.get_function(operation, signature)(builder, values)


def _checked(context: Any, builder: Any, instruction: str, left: Any, right: Any) -> Any:
    pair = getattr(builder, f"{instruction}_with_overflow")(left, right)
    raise_if(context, builder, builder.extract_value(pair, 1), OverflowError, TOO_LARGE)
    return builder.extract_value(pair, 0)


def _shift(context: Any, builder: Any, operation: Any, value: Any, count: Any) -> Any:
    is_negative = builder.icmp_signed("<", count, WHOLE(0))
    raise_if(context, builder, is_negative, ValueError, "negative shift count")
    is_long = builder.icmp_signed(">", count, WHOLE(63))
    count = builder.select(is_long, WHOLE(63), count)
    if operation is operator.rshift:
        return builder.ashr(value, count)
    shifted = builder.shl(value, count)
    restored = builder.select(is_long, WHOLE(0), builder.ashr(shifted, count))
    raise_if(context, builder, builder.icmp_signed("!=", restored, value), OverflowError, TOO_LARGE)
    return shifted


def _whole_power(context: Any, builder: Any, base: Any, exponent: Any) -> Any:
    """Exponentiation by squaring."""
    message = "NumPy's whole numbers cannot be raised to a negative power; use a float"
    raise_if(context, builder, builder.icmp_signed("<", exponent, WHOLE(0)), ValueError, message)
    product = cgutils.alloca_once_value(builder, WHOLE(1))
    square = cgutils.alloca_once_value(builder, base)
    n_bits = builder.sub(WHOLE(64), builder.ctlz(exponent, cgutils.false_bit))
    with cgutils.for_range(builder, n_bits) as bit:
        with builder.if_then(builder.icmp_signed(">", bit.index, WHOLE(0))):
            previous = builder.load(square)
            builder.store(_checked(context, builder, "smul", previous, previous), square)
        with builder.if_then(builder.trunc(builder.lshr(exponent, bit.index), ir.IntType(1))):
            factors = builder.load(product), builder.load(square)
            builder.store(_checked(context, builder, "smul", *factors), product)
    return builder.load(product)


def _signed_power(context: Any, builder: Any, base: Scalar, exponent: Scalar, result: Any) -> Any:
    """An int to the power of an int, which is a float if the exponent is negative."""
    slot = cgutils.alloca_once_value(builder, context.get_constant_null(result))
    with builder.if_else(builder.icmp_signed("<", exponent.value, WHOLE(0))) as (negative, other):
        with negative:
            real = _compute(context, builder, operator.pow, FLOAT, (base, exponent))
            builder.store(numbers.pack(context, builder, FLOAT, real, result), slot)
        with other:
            whole = _whole_power(context, builder, base.value, exponent.value)
            builder.store(numbers.pack(context, builder, INT, whole, result), slot)
    return builder.load(slot)


def real_power(context: Any, builder: Any, kind: Kind, base: Any, exponent: Any) -> Any:
    """Generate ``base ** exponent`` by the C library's ``pow``, which Python and NumPy call too."""
    if kind.dtype == "float32":
        narrow = [builder.fptrunc(value, ir.FloatType()) for value in (base, exponent)]
        return builder.fpext(_call(builder, "powf", *narrow), REAL)
    power = _call(builder, "pow", base, exponent)
    if not kind.is_numpy:
        finite = builder.and_(is_finite(builder, base), is_finite(builder, exponent))
        with cgutils.if_unlikely(
            builder, builder.and_(finite, builder.not_(is_finite(builder, power)))
        ):
            is_zero = builder.fcmp_ordered("==", base, REAL(0))
            message = "0.0 cannot be raised to a negative power"
            raise_if(context, builder, is_zero, ZeroDivisionError, message)
            is_nan = builder.fcmp_unordered("uno", power, power)
            message = "a negative number to a fractional power is not a real number"
            raise_if(context, builder, is_nan, ValueError, message)
            raise_if(context, builder, cgutils.true_bit, OverflowError, "the power is too large")
    return power


def is_finite(builder: Any, real: Any) -> Any:
    """Generate whether a float is neither infinite nor NaN."""
    return builder.fcmp_ordered("<", _call(builder, "llvm.fabs.f64", real), REAL(float("inf")))


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call a function of LLVM or of the C library, whose result has the type of its arguments."""
    function_type = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    if not name.startswith("llvm."):
        # LLVM would turn pow(x, 2) into x * x, and the like, which can differ in the last bit.
        function.attributes.add("nobuiltin")
        function.attributes.add("readnone")
    return builder.call(function, values)
