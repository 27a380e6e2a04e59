"""Low-level operations that keep an inner loop as tight as one written in C.

Each ``@intrinsic`` is called from compiled code without its first argument. Its body runs while the
caller is compiled, sees the types of the arguments, and returns a signature and a code generator.
"""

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
    """Return ``value`` with no reference counting on its arrays. The original must outlive it."""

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
    """Return a pointer to ``count`` unsigned 64-bit words on the caller's stack."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=count.literal_value)

    return types.CPointer(types.uint64)(count), generate


@intrinsic
def likely(typing_context: Any, condition: Any) -> Any:
    """Return ``condition``, and have the code for its being true laid out as the fast path."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        function_type = ir.FunctionType(bit, [bit, bit])
        expect = cgutils.get_or_insert_function(builder.module, function_type, "llvm.expect.i1")
        return builder.call(expect, [arguments[0], bit(1)])

    return types.boolean(types.boolean), generate


@intrinsic
def unsigned_quotient(typing_context: Any, number: Any, divisor: Any) -> Any:
    """Return ``number // divisor``, with no test for a sign or for a divisor of 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.udiv(*arguments)

    return types.int64(types.int64, types.int64), generate


@intrinsic
def wide_product(typing_context: Any, first: Any, second: Any) -> Any:
    """Return the high and the low word of the 128-bit product of two unsigned words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        double_word = ir.IntType(128)
        product = builder.mul(*(builder.zext(factor, double_word) for factor in arguments))
        high = builder.trunc(builder.lshr(product, double_word(64)), word)
        low = builder.trunc(product, word)
        return context.make_tuple(builder, signature.return_type, [high, low])

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), generate


@intrinsic
def opaque(typing_context: Any, word: Any) -> Any:
    """Return an unsigned word as it is, but keep the optimizer from seeing how it was computed."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.IntType(64), [ir.IntType(64)])
        # No instructions, with the result in the register of the argument.
        return builder.asm(function_type, "", "=r,0", arguments, side_effect=False)

    return types.uint64(types.uint64), generate


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start loading ``array[index]`` into the processor's cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, value=arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_reading = flag(0)
        into_every_level = flag(3)
        as_data = flag(1)
        builder.call(function, [address, for_reading, into_every_level, as_data])
        return context.get_dummy_value()

    return types.none(array, index), generate
