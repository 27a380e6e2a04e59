"""Numbers that keep their Python class in compiled code.

Numba gives a variable one machine type: ``0`` and ``0.5`` become a float, and a NumPy boolean a
plain one. In Python each value keeps its class, and the class decides what ``+`` or ``~`` does. So
here the type of a number is the set of classes, or *kinds*, that it can have.

Nearly always that set is just bool, int or float, and the type is Numba's own. Any other set is a
`TaggedNumber`, which holds the value and says at run time which kind it is.
"""

import enum
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast, lower_constant
from numba.core.typeconv import Conversion
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.numpy_support import from_dtype

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.rule_inputs.plain_numbers import Truth

WHOLE = ir.IntType(64)
REAL = ir.DoubleType()
_TAG = ir.IntType(8)
TOO_LARGE = "a whole number in a compiled rule has passed 64 bits; use a float, or backend='agents'"


class _SampleEnum(enum.IntEnum):
    """NumPy takes a subclass of int for an int64, and not for a number of no fixed width."""

    ONE = 1


@dataclass(frozen=True, order=True)
class Kind:
    """A class of numbers. A value of it is held as a 64-bit integer or a 64-bit float."""

    name: str
    #: The NumPy dtype that has the same values.
    dtype: str
    is_numpy: bool = False

    @property
    def is_real(self) -> bool:
        """Whether its values are floats."""
        return self.dtype.startswith("float")

    @property
    def is_enum(self) -> bool:
        """Whether it is an IntEnum."""
        return self.name.startswith("enum ")

    def sample(self) -> Any:
        """Return the number 1 of this kind, on which Python can try an operation."""
        if self.is_numpy:
            return np.dtype(self.dtype).type(1)
        if self.is_enum:
            return _SampleEnum.ONE
        return {BOOL: True, TRUTH: Truth(1), FLOAT: 1.0}.get(self, 1)


BOOL = Kind("bool", "bool")
INT = Kind("int", "int64")
FLOAT = Kind("float", "float64")
#: An element of a boolean array field.
TRUTH = Kind("truth", "bool")
_NATIVE = {BOOL: types.boolean, INT: types.int64, FLOAT: types.float64}


def numpy_kind(dtype: Any) -> Kind:
    """Return the kind of NumPy's scalars of a dtype."""
    name = np.dtype(str(dtype)).name
    if name == "float16" or np.dtype(name).itemsize > 8:
        raise Unsupported(f"NumPy gives a {name} here; convert the numbers with float() first")
    return Kind(f"numpy.{name}", name, is_numpy=True)


def kind_of_value(value: Any) -> Kind | None:
    """Return the kind of a Python value, or None if it is not a real number."""
    if isinstance(value, np.generic):
        return numpy_kind(value.dtype) if value.dtype.kind in "biuf" else None
    if isinstance(value, enum.IntEnum):
        return Kind(f"enum {type(value).__qualname__}", "int64")
    return {bool: BOOL, Truth: TRUTH, int: INT, float: FLOAT}.get(type(value))


class TaggedNumber(types.Type):
    """A number of one of several kinds, or of one kind that Numba has no type for."""

    def __init__(self, kinds: tuple[Kind, ...]) -> None:
        self.kinds = kinds
        super().__init__(" or ".join(kind.name for kind in kinds))

    def unify(self, context: Any, other: Any) -> Any:
        return number_type(self.kinds + kinds_of(other)) if kinds_of(other) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        if kinds_of(other) and set(kinds_of(other)) <= set(self.kinds):
            return Conversion.safe
        return None


def number_type(kinds: Iterable[Kind]) -> Any:
    """Return the type of a number that can be of any of ``kinds``."""
    distinct = tuple(sorted(set(kinds)))
    if len(distinct) == 1 and distinct[0] in _NATIVE:
        return _NATIVE[distinct[0]]
    return TaggedNumber(distinct)


def kinds_of(numba_type: Any) -> tuple[Kind, ...]:
    """Return the kinds that a value of a type can have; none if it is not a real number."""
    if isinstance(numba_type, TaggedNumber):
        return numba_type.kinds
    if not isinstance(numba_type, types.Boolean | types.Integer | types.Float):
        return ()
    plain = types.unliteral(numba_type)
    for kind, native in _NATIVE.items():
        if plain == native:
            return (kind,)
    return (numpy_kind(plain),)


def machine_type(kinds: Iterable[Kind]) -> Any:
    """Return the type of Numba's that can hold a number of any of ``kinds``."""
    return from_dtype(np.result_type(*(kind.dtype for kind in kinds)))


# Generating code. A "scalar" is the LLVM value of a number whose kind is known: WHOLE or REAL.


def raise_if(context: Any, builder: Any, condition: Any, error: type, message: str) -> None:
    """Generate code that raises where ``condition`` holds."""
    with cgutils.if_unlikely(builder, condition):
        context.call_conv.return_user_exc(builder, error, (message,))


def pack(context: Any, builder: Any, kind: Kind, scalar: Any, target: Any) -> Any:
    """Generate a value of the type ``target`` from a scalar of one of its kinds."""
    if not isinstance(target, TaggedNumber):
        held = types.float64 if kind.is_real else types.int64
        return context.cast(builder, scalar, held, target)
    number = context.get_constant_null(target)
    number = builder.insert_value(number, _TAG(target.kinds.index(kind)), 0)
    return builder.insert_value(number, scalar, 2 if kind.is_real else 1)


def for_each_kind(
    context: Any,
    builder: Any,
    source: Any,
    value: Any,
    result_type: Any,
    generate: Callable[[Kind, Any], Any],
) -> Any:
    """Generate a branch for each kind that a number can have.

    Args:
        context: Numba's target context.
        builder: Where the code goes.
        source: The type of the number.
        value: The number.
        result_type: The type that every branch gives.
        generate: Makes one branch, from the kind and the scalar.
    """
    kinds = kinds_of(source)
    if not isinstance(source, TaggedNumber):
        return generate(kinds[0], widen(context, builder, source, value))

    def branch(kind: Kind) -> Any:
        return generate(kind, builder.extract_value(value, 2 if kind.is_real else 1))

    if len(kinds) == 1:
        return branch(kinds[0])
    result = cgutils.alloca_once_value(builder, context.get_constant_null(result_type))
    tag = builder.extract_value(value, 0)
    for position, kind in enumerate(kinds):
        with builder.if_then(builder.icmp_unsigned("==", tag, _TAG(position))):
            builder.store(branch(kind), result)
    return builder.load(result)


def widen(context: Any, builder: Any, source: Any, value: Any) -> Any:
    """Generate the scalar for a number of one of Numba's own types."""
    source = types.unliteral(source)
    if isinstance(source, types.Float):
        return context.cast(builder, value, source, types.float64)
    if source == types.uint64:
        raise_if(
            context, builder, builder.icmp_signed("<", value, WHOLE(0)), OverflowError, TOO_LARGE
        )
    return context.cast(builder, value, source, types.int64)


def convert(context: Any, builder: Any, source: Kind, scalar: Any, target: Kind) -> Any:
    """Generate the scalar of ``target(number)``. What does not fit raises, and never wraps."""
    if target.dtype == "bool":
        return builder.zext(is_true(builder, source, scalar), WHOLE)
    if target.is_real:
        real = scalar if source.is_real else builder.sitofp(scalar, REAL)
        if target.dtype == "float32":
            return builder.fpext(builder.fptrunc(real, ir.FloatType()), REAL)
        return real
    if source.is_real:
        is_nan = builder.fcmp_unordered("uno", scalar, scalar)
        raise_if(context, builder, is_nan, ValueError, "cannot convert float NaN to integer")
        outside = builder.or_(
            builder.fcmp_ordered(">=", scalar, REAL(2.0**63)),
            builder.fcmp_ordered("<", scalar, REAL(-(2.0**63))),
        )
        raise_if(context, builder, outside, OverflowError, TOO_LARGE)
        scalar = builder.fptosi(scalar, WHOLE)
    require_in_range(context, builder, target, scalar)
    return scalar


def require_in_range(context: Any, builder: Any, kind: Kind, scalar: Any) -> None:
    """Generate a check that a whole number fits a narrow or unsigned NumPy type."""
    if kind.dtype in ("int64", "bool"):
        return
    limits = np.iinfo(kind.dtype)
    outside = builder.or_(
        builder.icmp_signed("<", scalar, WHOLE(int(limits.min))),
        builder.icmp_signed(">", scalar, WHOLE(min(int(limits.max), 2**63 - 1))),
    )
    message = f"a number in a rule does not fit {kind.name}; convert with int() before computing"
    raise_if(context, builder, outside, OverflowError, message)


def is_true(builder: Any, kind: Kind, scalar: Any) -> Any:
    """Generate the truth of a scalar. NaN is true."""
    if kind.is_real:
        return builder.fcmp_unordered("!=", scalar, REAL(0))
    return builder.icmp_signed("!=", scalar, WHOLE(0))


# What Numba needs to know of a TaggedNumber.


@register_model(TaggedNumber)
class _Model(models.StructModel):
    def __init__(self, manager: Any, numba_type: TaggedNumber) -> None:
        members = [("tag", types.int8), ("whole", types.int64), ("real", types.float64)]
        super().__init__(manager, numba_type, members)


@lower_cast(TaggedNumber, TaggedNumber)
@lower_cast(types.Boolean, TaggedNumber)
@lower_cast(types.Integer, TaggedNumber)
@lower_cast(types.Float, TaggedNumber)
def _to_tagged(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    def repack(kind: Kind, scalar: Any) -> Any:
        return pack(context, builder, kind, scalar, target)

    return for_each_kind(context, builder, source, value, target, repack)


@lower_cast(TaggedNumber, types.Boolean)
@lower_cast(TaggedNumber, types.Number)
def _to_native(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    def unpack(kind: Kind, scalar: Any) -> Any:
        if kind.is_real and isinstance(target, types.Integer):
            message = "a float cannot be interpreted as a whole number; use int()"
            raise_if(context, builder, cgutils.true_bit, TypeError, message)
        return pack(context, builder, kind, scalar, target)

    return for_each_kind(context, builder, source, value, target, unpack)


@lower_constant(TaggedNumber)
def _constant(context: Any, builder: Any, target: Any, value: Any) -> Any:
    kind = kind_of_value(value)
    assert kind is not None
    scalar = REAL(float(value)) if kind.is_real else WHOLE(int(value))
    return pack(context, builder, kind, scalar, target)


@unbox(TaggedNumber)
def _unbox(target: TaggedNumber, python_object: Any, c: Any) -> Any:
    (kind,) = target.kinds
    held = c.unbox(types.float64 if kind.is_real else types.int64, python_object)
    return NativeValue(pack(c.context, c.builder, kind, held.value, target), held.is_error)


COMPARISONS = {
    operator.eq: "==",
    operator.ne: "!=",
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
}
