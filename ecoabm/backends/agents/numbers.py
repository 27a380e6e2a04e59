"""Array parameters whose elements behave in Python as they do in compiled code.

NumPy's own elements keep their type: two 8-bit numbers overflow when added, two truths add up to
one, and a division by zero gives infinity. Compiled code widens, counts, and raises.
"""

import copy
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ecoabm.core.dynamics import Dynamics

Rule = TypeVar("Rule", bound=Dynamics)


def _logical(operation: Callable[[int, Any], int]) -> Callable[["_Truth", Any], Any]:
    def apply(self: "_Truth", other: Any) -> Any:
        result = operation(int(self), int(other) if isinstance(other, _Truth) else other)
        return _Truth(result) if isinstance(other, bool | _Truth) else result

    return apply


class _Truth(int):
    """1 or 0, for which ``~`` means "not"."""

    __and__ = __rand__ = _logical(operator.and_)
    __or__ = __ror__ = _logical(operator.or_)
    __xor__ = __rxor__ = _logical(operator.xor)

    def __invert__(self) -> "_Truth":
        return _Truth(not self)


class _Widening(np.ndarray):
    """A view of an array that gives out Python's numbers."""

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        if isinstance(item, np.bool_):
            return _Truth(item)
        return item.item() if isinstance(item, np.number) else item


def with_plain_numbers(rule: Rule) -> Rule:
    """``rule``, or a copy of it with such views of its arrays."""
    views: dict[str, Any] = {}
    for name, value in vars(rule).items():
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            views[name] = value.view(_Widening)
        elif isinstance(value, Dynamics):
            views[name] = with_plain_numbers(value)
    if not views:
        return rule
    twin = copy.copy(rule)
    vars(twin).update(views)
    return twin
