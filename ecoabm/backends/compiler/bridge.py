"""Lets code that Numba compiles in its own way use our types.

An engine's loop calls the methods of a rule, and Numba's lists and dictionaries compare, hash and
add up the numbers that they hold.
"""

from typing import Any

from numba import types
from numba.core import typing
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import intrinsic, overload

from ecoabm.backends.compiler.operations import arithmetic, calls, plans
from ecoabm.backends.compiler.operations.native import native_type
from ecoabm.backends.compiler.operations.plans import Plan
from ecoabm.backends.compiler.values.numbers import COMPARISONS, TaggedNumber, kinds_of
from ecoabm.backends.compiler.values.records import Record

_CALL = "ecoabm.call"


def _plan_call(callee: Record, arguments: Any) -> Plan:
    """A call whose result has one of Numba's own types."""
    call = calls.plan_call(callee, arguments)
    return plans.then(call, lambda result: plans.cast(result[0], native_type(None, result[0])))


class _CallOperator(types.Dummy, types.Callable):
    """The ``__call__`` of a record, which is what Numba looks up to type a call of it."""

    def __init__(self, callee: Record) -> None:
        self.callee = callee
        super().__init__(f"call of {callee}")

    @property
    def key(self) -> Any:
        return self.callee

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return None
        result = _plan_call(self.callee, arguments).result
        return typing.signature(result, *arguments, recvr=self.callee)

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> str:
        return _CALL


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Record

    def generic_resolve(self, record: Record, name: str) -> Any:
        if name == "__call__":
            return _CallOperator(record)
        return calls.plan_attribute(record, name).result


@lower_getattr_generic(Record)
def _get_attribute(context: Any, builder: Any, record: Record, value: Any, name: str) -> Any:
    return calls.plan_attribute(record, name).generate(context, builder, [value])


def _lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _plan_call(signature.args[0], signature.args[1:]).generate(context, builder, values)


for _class in (Record, *Record.__subclasses__()):
    # For a value that is no function of Numba's, it looks for the code of a call under its class.
    lower_builtin(_class, Record, types.VarArg(types.Any))(_lower_call)


def _register_comparison(comparison: Any) -> None:
    @infer_global(comparison)
    class Comparison(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            is_ours = any(isinstance(argument, TaggedNumber) for argument in arguments)
            return types.boolean(*arguments) if is_ours and all(map(kinds_of, arguments)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, left: Any, right: Any) -> Any:
            return arithmetic.compare(context, builder, comparison, left, right)

        plan = arithmetic.by_kinds(signature.args, types.boolean, generate)
        return plan.generate(context, builder, values)

    lower_builtin(comparison, TaggedNumber, TaggedNumber)(lower)
    for other in (types.Boolean, types.Number):
        lower_builtin(comparison, TaggedNumber, other)(lower)
        lower_builtin(comparison, other, TaggedNumber)(lower)


for _comparison in COMPARISONS:
    _register_comparison(_comparison)


@intrinsic
def _as_native(context: Any, number: Any) -> Any:
    plan = plans.cast(number, native_type(None, number))
    return plan.result(number), lambda target, builder, _, values: plan.generate(
        target, builder, values
    )


@overload(hash)
def _hash(number: Any) -> Any:
    if isinstance(number, TaggedNumber):
        return lambda number: hash(_as_native(number))
    return None
