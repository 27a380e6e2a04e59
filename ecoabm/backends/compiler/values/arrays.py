"""Arrays whose elements have the class that they have on agents.

The elements of an array field are Python's numbers, as `plain_numbers` makes them. Those of
any other array are NumPy's.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, call_iternext, iternext_impl, lower_builtin, lower_cast
from numba.core.typeconv import Conversion
from numba.extending import models, register_model

from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.numbers import FLOAT, INT, TRUTH, kinds_of


class FieldArray(types.Array):
    """An array whose elements are widened to Python's numbers.

    Args:
        plain: The same array as Numba knows it.
        is_list: Whether it stands for a long list or tuple, which has no arithmetic of its own.
    """

    def __init__(self, plain: Any, is_list: bool = False) -> None:
        self.plain = plain
        self.is_list = is_list
        name = f"{'list' if is_list else 'field'} {plain.name}"
        super().__init__(plain.dtype, plain.ndim, plain.layout, not plain.mutable, name)

    @property
    def key(self) -> Any:
        return self.plain, self.is_list

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "FieldArray", (self.plain, int(self.is_list))

    def copy(self, *arguments: Any, **keywords: Any) -> Any:
        return self.plain.copy(*arguments, **keywords)

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.safe if context.can_convert(self.plain, plain_array(other)) else None


register_model(FieldArray)(models.ArrayModel)


@lower_cast(FieldArray, types.Array)
@lower_cast(types.Array, FieldArray)
@lower_cast(FieldArray, FieldArray)
def _same_memory(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return value


def plain_array(numba_type: Any) -> Any:
    """Return a FieldArray as Numba knows it, and any other type as it is."""
    return numba_type.plain if isinstance(numba_type, FieldArray) else numba_type


def unify_arrays(context: Any, first: Any, second: Any) -> Any:
    """Return the type of a variable that holds either of two arrays, or None if there is none."""
    both = context.unify_pairs(plain_array(first), plain_array(second))
    if not isinstance(both, types.Array):
        return None
    if isinstance(first, FieldArray) and isinstance(second, FieldArray):
        return FieldArray(both, first.is_list or second.is_list)
    # At 64 bits, Python's numbers and NumPy's have the same values.
    return both if both.dtype in (types.int64, types.float64) else None


def part_type(array: Any, native: Any) -> Any:
    """Return the type of an element or a slice of ``array``, to which Numba gives ``native``."""
    is_field = isinstance(array, FieldArray)
    if isinstance(native, types.Array):
        return FieldArray(native, array.is_list) if is_field else native
    if not kinds_of(native):
        return native
    if not is_field:
        return numbers.number_type([numbers.numpy_kind(native)])
    if isinstance(native, types.Boolean):
        return types.boolean if array.is_list else numbers.number_type([TRUTH])
    return numbers.number_type([FLOAT if isinstance(native, types.Float) else INT])


def reclassify(context: Any, builder: Any, value: Any, native: Any, target: Any) -> Any:
    """Generate a value of the type ``target`` from what one of Numba's functions returned."""
    if native == target or isinstance(target, types.Array):
        return value
    if isinstance(target, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, value), native, target, strict=True)
        return context.make_tuple(
            builder, target, [reclassify(context, builder, *p) for p in parts]
        )
    (source,) = kinds_of(native)
    (kind,) = kinds_of(target)
    scalar = numbers.widen(context, builder, native, value)
    scalar = numbers.convert(context, builder, source, scalar, kind)
    return numbers.pack(context, builder, kind, scalar, target)


class ArrayItems(types.SimpleIteratorType):
    """An iterator over an array, which gives each item the type of `part_type`."""

    def __init__(self, array: Any, inner: Any) -> None:
        self.inner = inner
        super().__init__(f"items of {array} by {inner}", part_type(array, inner.yield_type))


@register_model(ArrayItems)
class _ItemsModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: ArrayItems) -> None:
        super().__init__(manager, numba_type, [("inner", numba_type.inner)])


@lower_builtin("iternext", ArrayItems)
@iternext_impl(RefType.NEW)
def _next_item(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    (items,) = signature.args
    inner = call_iternext(context, builder, items.inner, builder.extract_value(arguments[0], 0))
    result.set_valid(inner.is_valid())
    with builder.if_then(inner.is_valid()):
        item = inner.yielded_value()
        result.yield_(reclassify(context, builder, item, items.inner.yield_type, items.yield_type))
