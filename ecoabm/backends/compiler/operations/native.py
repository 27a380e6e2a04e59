"""Numba's own version of an operation, checked against what NumPy would give."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, typing
from numba.core.errors import NumbaError
from numba.np.numpy_support import as_dtype

from ecoabm.backends.compiler import errors
from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.operations.plans import Keywords, Operands, Plan, describe
from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.arrays import FieldArray, plain_array, reclassify
from ecoabm.backends.compiler.values.numbers import TaggedNumber, kinds_of, number_type
from ecoabm.backends.compiler.values.records import LibraryFunction
from ecoabm.backends.rule_inputs.plain_numbers import WideningArray

_NO_ANSWER = object()


class RefusedByNumpy(Unsupported):
    """NumPy itself raises TypeError for operands of these types."""


def native_type(context: Any, numba_type: Any, prefer_whole: bool = False) -> Any:
    """Return the type as which Numba's functions take a value.

    Args:
        context: The typing context.
        numba_type: The value's own type.
        prefer_whole: Take a number that may be whole or real as whole. A float then raises.
    """
    if isinstance(numba_type, TaggedNumber):
        whole = [kind for kind in numba_type.kinds if not kind.is_real]
        return numbers.machine_type(whole if prefer_whole and whole else numba_type.kinds)
    if isinstance(numba_type, types.BaseAnonymousTuple):
        members = [native_type(context, member, prefer_whole) for member in numba_type]
        return numba_type if members == list(numba_type) else types.BaseTuple.from_types(members)
    if isinstance(numba_type, LibraryFunction):
        return context.numba_type_of(numba_type)
    return plain_array(numba_type)


def plan_native(
    context: Any,
    function: Any,
    operands: Operands,
    keywords: Keywords = (),
    *,
    name: str,
    keeps_types: bool = False,
) -> Plan:
    """Plan a call of one of Numba's functions.

    Args:
        context: The typing context.
        function: Its Numba type. For a bound method, the first operand is the object.
        operands: The types of the arguments.
        keywords: The names of the last of them.
        name: What messages call it.
        keeps_types: Pass numbers on as they are, as a list or a dictionary stores them.
    """
    is_bound = isinstance(function, types.BoundFunction)
    given = list(operands[is_bound:])
    attempts = [given] if keeps_types else []
    attempts += [[native_type(context, one, whole) for one in given] for whole in (False, True)]
    signature = _resolve(context, function, attempts, keywords, name, operands)
    n_positional = len(given) - len(keywords)

    # For each parameter: the position of its argument, a list of positions, or its default.
    sources: Sequence[Any] = range(len(given))
    if signature.pysig is not None:
        sources = typing.fold_arguments(
            signature.pysig,
            list(range(n_positional)),
            {keyword: n_positional + k for k, keyword in enumerate(keywords)},
            lambda index, parameter, position: position,
            lambda index, parameter, default: parameter,
            lambda index, parameter, positions: list(positions),
        )
    elif keywords:
        raise Unsupported(f"compiled, {name} takes no keywords; give its arguments in order")
    for source, wanted in zip(sources, signature.args, strict=False):
        if isinstance(source, int) and isinstance(wanted, types.Integer):
            kinds = kinds_of(given[source])
            if kinds and all(kind.is_real for kind in kinds):
                raise Unsupported(f"{name} needs a whole number, and gets a float; use int()")

    def generate(target: Any, builder: Any, values: Sequence[Any]) -> Any:
        def argument(position: int, wanted: Any) -> Any:
            if isinstance(given[position], LibraryFunction):
                return target.get_dummy_value()
            return target.cast(builder, values[is_bound + position], given[position], wanted)

        arguments = []
        if is_bound:
            arguments.append(target.cast(builder, values[0], operands[0], signature.recvr))
        for source, wanted in zip(sources, signature.args, strict=False):
            if isinstance(source, int):
                arguments.append(argument(source, wanted))
            elif isinstance(source, list):
                parts = [argument(*pair) for pair in zip(source, wanted, strict=True)]
                arguments.append(cgutils.make_anonymous_struct(builder, parts))
            else:
                arguments.append(target.get_constant_generic(builder, wanted, source.default))
        if isinstance(signature.return_type, types.Phantom):
            return target.get_dummy_value()
        result = target.get_function(function, signature)(builder, arguments)
        return target.get_dummy_value() if result is None else result

    return Plan(signature.return_type, generate)


def _resolve(
    context: Any,
    function: Any,
    attempts: list[list[Any]],
    keywords: Keywords,
    name: str,
    operands: Operands,
) -> Any:
    """Numba's signature for the first list of argument types that it takes."""
    reason = None
    for position, attempt in enumerate(attempts):
        if attempt in attempts[:position]:
            continue
        n_positional = len(attempt) - len(keywords)
        named = dict(zip(keywords, attempt[n_positional:], strict=True))
        try:
            signature = context.resolve_function_type(
                function, tuple(attempt[:n_positional]), named
            )
        except NumbaError as error:
            if errors.is_placed(error):
                raise
            reason = reason or errors.own_reason(error)
            continue
        if signature is not None:
            return signature
    raise Unsupported(reason or _no_version(name, operands))


def _no_version(name: str, operands: Operands) -> str:
    described = [describe(operand) for operand in operands]
    if "method" in described:
        return "a method needs brackets, as in site.neighbors()"
    if "Enum" in described:
        return "labels are whole numbers, so use an IntEnum and not an Enum"
    for operand in operands:
        if hasattr(operand, "advice"):
            return f"{name} does not take {' and '.join(described)}; {operand.advice}"
    return f"compiled, {name} does not take {' and '.join(described)}; {errors.GENERAL_REMEDY}"


def as_numpy_gives(
    plan: Plan, function: Callable[..., Any], operands: Operands, keywords: Keywords = ()
) -> Plan:
    """Give the result of a NumPy operation the class that it has in Python.

    That is found by trying ``function`` on samples. An operation is refused where NumPy and Numba
    would compute in different dtypes.
    """
    sample = _try(function, operands, keywords)
    for position, operand in enumerate(operands):
        for kind in kinds_of(operand) if len(kinds_of(operand)) > 1 else ():
            other = [*operands[:position], number_type([kind]), *operands[position + 1 :]]
            _require_same_values(sample, _try(function, other, keywords))
    from_field = bool(operands) and isinstance(operands[0], FieldArray)
    result = _python_type(plan.result, sample, from_field)

    def generate(context: Any, builder: Any, values: Sequence[Any]) -> Any:
        value = plan.generate(context, builder, values)
        return reclassify(context, builder, value, plan.result, result)

    return Plan(result, generate)


def _require_same_values(sample: Any, other: Any) -> None:
    """Compiled, an operand that may be an int or a float is a float. That must change no value."""
    dtypes = {str(getattr(one, "dtype", "")) for one in (sample, other)}
    if len(dtypes) > 1 and not dtypes <= {"int64", "float64"}:
        raise Unsupported(
            "NumPy's result depends here on the class of a number that can have several; "
            "convert it with int() or float()"
        )


def _try(function: Callable[..., Any], operands: Operands, keywords: Keywords) -> Any:
    samples = [_sample(operand) for operand in operands]
    if any(sample is _NO_ANSWER for sample in samples):
        return _NO_ANSWER
    n_positional = len(samples) - len(keywords)
    named = dict(zip(keywords, samples[n_positional:], strict=True))
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            return function(*samples[:n_positional], **named)
        except TypeError as error:
            raise RefusedByNumpy(f"NumPy raises TypeError here: {error}") from None
        except OverflowError as error:
            raise Unsupported(f"NumPy raises OverflowError here: {error}") from None
        except Exception:  # The samples have arbitrary shapes, which need not suit the function.
            return _NO_ANSWER


def _sample(numba_type: Any) -> Any:
    """A Python value of a type."""
    if isinstance(numba_type, types.IntegerLiteral):
        # A large constant could be a size, and the sample should not take that much memory.
        return max(-1000, min(numba_type.literal_value, 1000))
    if isinstance(numba_type, types.StringLiteral | types.BooleanLiteral):
        return numba_type.literal_value
    if isinstance(numba_type, types.NoneType):
        return None
    if isinstance(numba_type, LibraryFunction):
        return numba_type.function
    if isinstance(numba_type, types.DType):
        return as_dtype(numba_type.dtype)
    if kinds_of(numba_type):
        widest = max(kinds_of(numba_type), key=lambda kind: (kind.is_real, kind.dtype != "bool"))
        return widest.sample()
    if isinstance(numba_type, types.Array) and kinds_of(numba_type.dtype):
        array = np.ones((2,) * numba_type.ndim, as_dtype(numba_type.dtype))
        is_field = isinstance(numba_type, FieldArray) and not numba_type.is_list
        return array.view(WideningArray) if is_field else array
    if isinstance(numba_type, types.BaseAnonymousTuple):
        members = tuple(map(_sample, numba_type))
        return _NO_ANSWER if any(member is _NO_ANSWER for member in members) else members
    return _NO_ANSWER


def _python_type(native: Any, sample: Any, from_field: bool) -> Any:
    """The type of a result to which Numba gives ``native``, and of which NumPy gave ``sample``."""
    if isinstance(native, types.BaseAnonymousTuple):
        known = isinstance(sample, tuple) and len(sample) == len(native)
        samples = sample if known else [_NO_ANSWER] * len(native)
        members = [_python_type(*pair, from_field) for pair in zip(native, samples, strict=True)]
        return types.BaseTuple.from_types(members)
    if isinstance(native, types.Array) and kinds_of(native.dtype):
        if not isinstance(sample, np.ndarray):
            return FieldArray(native) if from_field else native
        if sample.dtype != as_dtype(native.dtype):
            raise Unsupported(
                f"NumPy computes this in {sample.dtype}, and compiled code in {native.dtype}; "
                "convert the array first, with .astype(np.int64) or .astype(np.float64)"
            )
        return FieldArray(native) if isinstance(sample, WideningArray) else native
    if kinds_of(native):
        if isinstance(sample, np.ndarray) and sample.ndim == 0:
            sample = sample[()]
        kind = numbers.kind_of_value(sample) or numbers.numpy_kind(native)
        return number_type([kind])
    return native
