"""Numba's typing context, changed so that no value loses its class when types are unified."""

from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType
from typing import Any

import numpy as np
from numba import types

from ecoabm.backends.compiler.errors import Unsupported
from ecoabm.backends.compiler.values.arrays import FieldArray, unify_arrays
from ecoabm.backends.compiler.values.numbers import kind_of_value, kinds_of, number_type
from ecoabm.backends.compiler.values.records import Function, LibraryFunction
from ecoabm.backends.rule_inputs.scanning import is_library


def library_type(value: Any) -> LibraryFunction | None:
    """Return the type of a function or a class that is not the user's; None for anything else."""
    if isinstance(value, np.ufunc):
        return LibraryFunction(value, f"ufunc {value.__name__}")
    module = getattr(value, "__module__", None) or ""
    is_method = getattr(value, "__self__", None) is not None and not module
    if callable(value) and is_library(value) and not is_method:
        name = getattr(value, "__qualname__", None)
        if name is not None and not isinstance(value, types.Type):
            return LibraryFunction(value, f"{module}.{name}")
    if isinstance(value, BuiltinFunctionType) and not is_method:
        return LibraryFunction(value, f"{module}.{value.__qualname__}")
    return None


class TypingContext:
    """Wraps Numba's context, which compiles everything else and must stay as it is.

    Args:
        numbas: The context to wrap.
        prelude_type: Gives the type of one of our own functions, or None for another value.
    """

    def __init__(self, numbas: Any, prelude_type: Callable[[FunctionType], Any]) -> None:
        self._numbas = numbas
        self._prelude_type = prelude_type

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def unify_types(self, *all_types: Any) -> Any:
        """Return the type that can hold each of ``all_types``, or None."""
        return type(self._numbas).unify_types(self, *all_types)

    def unify_pairs(self, first: Any, second: Any) -> Any:
        """Return the type that can hold both, or None."""
        if first == second:
            return first
        if kinds_of(first) and kinds_of(second):
            return number_type(kinds_of(first) + kinds_of(second))
        are_arrays = isinstance(first, types.Array) and isinstance(second, types.Array)
        if are_arrays and FieldArray in (type(first), type(second)):
            return unify_arrays(self, first, second)
        if isinstance(first, types.DictType) and isinstance(second, types.DictType):
            keys = self.unify_pairs(first.key_type, second.key_type)
            values = self.unify_pairs(first.value_type, second.value_type)
            return None if keys is None or values is None else types.DictType(keys, values)
        # Numba's method asks this context again about the items of tuples and lists.
        return type(self._numbas).unify_pairs(self, first, second)

    def resolve_value_type(self, value: Any) -> Any:
        """Return the type of a constant."""
        kind = kind_of_value(value)
        if kind is not None:
            if not kind.is_real and not -(2**63) <= int(value) < 2**63:
                raise Unsupported("a whole number has 64 bits when compiled; use a float")
            return number_type([kind])
        if type(value) is tuple:
            return types.BaseTuple.from_types([self.resolve_value_type(item) for item in value])
        own: Function | LibraryFunction | None = None
        if isinstance(value, FunctionType):
            own = self._prelude_type(value)
        return own or library_type(value) or self._numbas.resolve_value_type(value)

    def resolve_numba_value(self, value: Any) -> Any:
        """Return the type that Numba itself gives to a function or a class."""
        try:
            return self._numbas.resolve_value_type(value)
        except ValueError:
            name = getattr(value, "__name__", "this function")
            raise Unsupported(
                f"{name} has no compiled version; write it as a loop, or use it in a property"
            ) from None

    def numba_type_of(self, function: LibraryFunction) -> Any:
        """Return the type as which Numba's functions take a class or a function as an argument."""
        # As arguments, these classes are nearly always dtypes.
        dtypes = {int: np.int64, float: np.float64, bool: np.bool_}
        return self.resolve_numba_value(dtypes.get(function.function, function.function))
