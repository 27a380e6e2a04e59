"""Low-level operations that keep an inner loop as tight as one written in C."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

#: For our own helpers. They index only what they have checked, allocate nothing (so they count no
#: references) and are never called from Python.
INLINE = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "boundscheck": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
inline: Callable[[Callable[..., Any]], Any] = njit(**INLINE)
#: For our own entry points from Python.
ENTRY = {"error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}


@intrinsic
def borrow(typing_context: Any, value: Any) -> Any:
    """``value`` with its arrays freed of reference counting. The original must outlive it."""

    def strip(context: Any, builder: Any, kind: Any, item: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, value=item)
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            array.parent = cgutils.get_null_value(array.parent.type)
            return array._getvalue()
        if hasattr(kind, "borrowed_copy"):  # A rule, which knows how to copy its own fields.
            return kind.borrowed_copy(context, builder, item, strip)
        members = kind.types if isinstance(kind, types.BaseTuple) else ()
        for position, member in enumerate(members):
            part = strip(context, builder, member, builder.extract_value(item, position))
            item = builder.insert_value(item, part, position)
        return item

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        borrowed = strip(context, builder, value, arguments[0])
        context.nrt.incref(builder, value, borrowed)
        return borrowed

    return value(value), generate


@intrinsic(prefer_literal=True)
def stack_words(typing_context: Any, count: Any) -> Any:
    """A pointer to ``count`` unsigned words on the caller's stack, which may become registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=count.literal_value)

    return types.CPointer(types.uint64)(count), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading ``array[index]`` into the processor's cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, value=arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(array, index), generate
