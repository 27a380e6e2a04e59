"""The fields of a rule as Python's numbers, which is what both backends compute with.

NumPy's own numbers keep their type: two 8-bit numbers overflow when added, and two booleans add up
to True. A map that was read from a file should not bring such surprises into a rule.
"""

import copy
import inspect
import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ecoabm.core.dynamics import Dynamics

Rule = TypeVar("Rule", bound=Dynamics)


def _logical(operation: Callable[[int, Any], int]) -> Callable[["Truth", Any], Any]:
    def apply(self: "Truth", other: Any) -> Any:
        if isinstance(other, bool | Truth):
            return Truth(operation(int(self), int(other)))
        return operation(int(self), other)

    return apply


class Truth(int):
    """An element of a boolean array field: 1 or 0, for which ``~`` means "not"."""

    __and__ = __rand__ = _logical(operator.and_)
    __or__ = __ror__ = _logical(operator.or_)
    __xor__ = __rxor__ = _logical(operator.xor)

    def __invert__(self) -> "Truth":
        return Truth(not self)


class WideningArray(np.ndarray):
    """A view of an array that gives out Python's numbers."""

    def __getitem__(self, key: Any) -> Any:
        return _widened(super().__getitem__(key))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # For a subclass, NumPy would return a sum or a maximum as an array without axes.
        if array.ndim == 0:
            return array.view(np.ndarray)[()]
        return array.view(WideningArray)


def with_plain_numbers(rule: Rule) -> Rule:
    """Return ``rule``, or a copy of it whose fields give out Python's numbers."""
    cached = [name for name in vars(rule) if _is_cached_property(rule, name)]
    replaced = {}
    for name, value in vars(rule).items():
        if name not in cached and (plain := _plain_field(value)) is not value:
            replaced[name] = plain
    if not replaced:
        return rule

    twin = copy.copy(rule)
    vars(twin).update(replaced)
    # What is derived from the fields must not depend on whether it was read before.
    for name in cached:
        vars(twin).pop(name, None)
    return twin


def _is_cached_property(rule: Dynamics, name: str) -> bool:
    return isinstance(inspect.getattr_static(type(rule), name, None), cached_property)


def _plain_field(value: Any) -> Any:
    if type(value) in (np.ndarray, np.memmap) and value.dtype.kind in "biuf":
        return value.view(WideningArray)
    if isinstance(value, Dynamics):
        return with_plain_numbers(value)
    return _widened(value)


def _widened(value: Any) -> Any:
    if isinstance(value, np.bool_):
        return Truth(value)
    return value.item() if isinstance(value, np.number) else value
