"""Versions of `math` functions that raise where Python's do.

Numba's return NaN or infinity instead, and a rule would then take a wrong branch in silence.
"""

import math
from collections.abc import Callable
from typing import Any

from ecoabm._jit.primitives import inline


def _strict(function: Callable[[float], float], error: type[Exception]) -> Any:
    message = f"math.{function.__name__} has no finite value at the number that a rule gave it"

    @inline
    def strict(x: float) -> float:
        result = function(float(x))
        if not math.isfinite(result) and math.isfinite(float(x)):
            raise error(message)
        return result

    return strict


_PARTIAL = (math.log2, math.log10, math.log1p, math.sqrt, math.acos, math.asin, math.acosh)
_GROWING = (math.exp, math.expm1, math.cosh, math.sinh)
_ln = _strict(math.log, ValueError)


@inline
def _log(x: float, base: float | None = None) -> float:
    if base is None:
        return _ln(x)
    return _ln(x) / _ln(base)


@inline
def _pow(x: float, y: float) -> float:
    result = math.pow(float(x), float(y))
    if not math.isfinite(result) and math.isfinite(float(x)) and math.isfinite(float(y)):
        raise ValueError("pow has no finite value at the numbers that a rule gave it")
    return result


def _rounding(function: Callable[[Any], int]) -> Any:
    @inline
    def strict(x: float) -> int:
        if not abs(float(x)) < 2.0**63:
            raise ValueError("a rule cannot convert NaN or so large a number to an integer")
        return function(x)

    return strict


STRICT: dict[Any, Any] = {
    **{function: _strict(function, ValueError) for function in (*_PARTIAL, math.atanh)},
    **{function: _strict(function, OverflowError) for function in _GROWING},
    **{function: _rounding(function) for function in (int, math.floor, math.ceil, math.trunc)},
    math.log: _log,
    math.pow: _pow,
    pow: _pow,
}
