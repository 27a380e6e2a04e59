"""Calls of NumPy's functions."""

import contextlib
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from ecoabm.backends.compiler.errors import Unsupported, own_reason
from ecoabm.backends.compiler.operations import plans, prelude
from ecoabm.backends.compiler.operations.arithmetic import Scalar, by_kinds
from ecoabm.backends.compiler.operations.native import RefusedByNumpy, as_numpy_gives
from ecoabm.backends.compiler.operations.plans import Keywords, Operands, Plan, Planner
from ecoabm.backends.compiler.values import numbers
from ecoabm.backends.compiler.values.arrays import plain_array
from ecoabm.backends.compiler.values.numbers import kinds_of, number_type


def plan_numpy_call(
    planner: Planner,
    function: Any,
    operands: Operands,
    keywords: Keywords,
    plan_numbas: Callable[[Operands], Plan],
) -> Plan:
    """Plan a call of one of NumPy's functions, given a way to plan Numba's version of it."""

    def plan_for(ready: Operands) -> Plan:
        ordered = plan_in_numpys_order(planner, function, ready, keywords)
        return ordered or as_numpy_gives(plan_numbas(ready), function, ready, keywords)

    is_scalar = isinstance(function, np.ufunc) and all(map(kinds_of, operands))
    if is_scalar and any(len(kinds_of(operand)) > 1 for operand in operands):
        return _for_each_kind(plan_for, operands)
    if function is np.array and operands and _is_numbers(operands[0]):
        return _array(planner, operands, keywords)

    # A tuple may be a shape or a list of axes, so it becomes an array only if that is the only way.
    def converting(classes: Any) -> Plan:
        preparations = [
            planner.call_prelude(prelude.array_of, [operand])
            if isinstance(operand, classes) and _is_numbers(operand)
            else plans.identity(operand)
            for operand in operands
        ]
        return plans.after(preparations, plan_for)

    try:
        return converting(types.List)
    except Unsupported as error:
        for classes in (types.List | types.BaseTuple, ()):
            with contextlib.suppress(Unsupported):
                return converting(classes)
        raise error


def _is_numbers(operand: Any) -> bool:
    """Whether it is a list or a tuple of numbers, or an array."""
    if isinstance(operand, types.BaseTuple):
        return len(operand) > 0 and all(map(kinds_of, operand))
    return isinstance(operand, types.List | types.Array) and bool(kinds_of(operand.dtype))


def _array(planner: Planner, operands: Operands, keywords: Keywords) -> Plan:
    """``np.array(items)``, perhaps with a dtype."""
    if len(operands) > 2 or keywords not in ((), ("dtype",)):
        raise Unsupported("compiled, np.array takes only the items and a dtype")
    if len(operands) == 2:
        is_array = isinstance(operands[0], types.Array)
        return planner.call_prelude(prelude.copy_as if is_array else prelude.array_as, operands)
    if not isinstance(operands[0], types.Array):
        return planner.call_prelude(prelude.array_of, operands)
    plain = plans.cast(operands[0], plain_array(operands[0]))
    return plans.then(plain, lambda ready: planner.call_prelude(prelude.copy_of, ready))


def plan_in_numpys_order(
    planner: Planner, function: Any, operands: Operands, keywords: Keywords
) -> Plan | None:
    """Plan a sum or a sort of a line of numbers, whose result depends on the order of the work."""
    if not operands or not isinstance(operands[0], types.Array) or operands[0].ndim != 1:
        return None
    array = operands[0]
    chosen = None
    if len(operands) == 1 and function is np.argsort:
        chosen = prelude.argsort_without_ties
    elif function is np.argsort and keywords == ("kind",):
        is_stable = getattr(operands[1], "literal_value", None) == "stable"
        chosen = prelude.stable_argsort if is_stable else None
    elif len(operands) == 1 and array.dtype == types.float64:
        chosen = {np.sum: prelude.array_sum, np.mean: prelude.array_mean}.get(function)
    return None if chosen is None else plans.using(planner.call_prelude(chosen, [array]), [0])


def _for_each_kind(plan_for: Callable[[Operands], Plan], operands: Operands) -> Plan:
    """A function of numbers that can each be of several kinds, which NumPy treats differently."""
    branches: dict[tuple[numbers.Kind, ...], Plan | Unsupported] = {}
    for kinds in itertools.product(*map(kinds_of, operands)):
        try:
            branches[kinds] = plan_for([number_type([kind]) for kind in kinds])
        except RefusedByNumpy as error:
            branches[kinds] = refusal = error
    results = [branch.result for branch in branches.values() if isinstance(branch, Plan)]
    if not results:
        raise refusal
    if not all(map(kinds_of, results)):
        return plan_for(operands)
    result = number_type(kind for one in results for kind in kinds_of(one))

    def generate(context: Any, builder: Any, *scalars: Scalar) -> Any:
        branch = branches[tuple(scalar.kind for scalar in scalars)]
        if not isinstance(branch, Plan):
            numbers.raise_if(context, builder, cgutils.true_bit, TypeError, str(own_reason(branch)))
            return context.get_constant_null(result)
        values = [numbers.pack(context, builder, *one, number_type([one.kind])) for one in scalars]
        return context.cast(
            builder, branch.generate(context, builder, values), branch.result, result
        )

    return by_kinds(operands, result, generate)
