"""What a user's class or function does, as JSON that changes when it is edited.

Bytecode differs between versions of Python, so the JSON is comparable only within one. Folders
store digests of it, and resume only while this module gives exactly the same JSON.
"""

from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ecoabm.observers import Observer

#: Values that count as constants of the code that names them.
_DATA_TYPES = (bool, int, float, str, tuple, list, dict, frozenset, np.generic, np.ndarray)
_LIBRARIES = (
    "abc",
    "builtins",
    "dataclasses",
    "ecoabm",
    "mesa",
    "numpy",
    "pandas",
    "scipy",
    "typing",
)
#: Where the function is in a property, a partial or cached property, a method, and a Numba one.
_WRAPPED_FUNCTION_ATTRIBUTES = ("fget", "func", "__func__", "py_func")
_CONSTRUCTORS = ("__init__", "__post_init__")


def is_user_code(definition: Any) -> bool:
    """Return whether a class or function comes from outside ecoabm and the libraries under it."""
    module = getattr(definition, "__module__", None) or "builtins"
    package = module.partition(".")[0]
    return package not in _LIBRARIES


def describe_code(definition: Any, describe_data: Callable[[Any], Any]) -> Any:
    """Return the bytecode of a class or function, with the data and user's functions it names.

    Args:
        definition: The class or function. Of a class, inherited members are left out.
        describe_data: Turns a constant into JSON.
    """
    walker = _CodeWalker(describe_data)
    if not isinstance(definition, type):
        return walker.describe(definition)
    members = {}
    for name, member in sorted(vars(definition).items()):
        if _affects_runs(definition, name):
            description = walker.describe(member)
            if description is not None:
                members[name] = description
    return members


def _affects_runs(cls: type, member_name: str) -> bool:
    if member_name == "key_columns" and issubclass(cls, Observer):
        # It only guides summaries, so it may be declared or corrected after the runs.
        return False
    return member_name in _CONSTRUCTORS or not member_name.startswith("__")


class _CodeWalker:
    """Follows functions to what they refer to. Each is described once, so recursion ends."""

    def __init__(self, describe_data: Callable[[Any], Any]) -> None:
        self._describe_data = describe_data
        self._seen: set[FunctionType] = set()

    def describe(self, value: Any) -> Any:
        """Return JSON for data or for a user's function not yet seen, and None for all else."""
        value = _unwrap(value)
        if isinstance(value, _DATA_TYPES):
            return self._describe_data(value)
        if not isinstance(value, FunctionType) or not is_user_code(value) or value in self._seen:
            return None
        self._seen.add(value)
        references = [self.describe(item) for item in _referenced_values(value)]
        return [_describe_bytecode(value.__code__), references]


def _unwrap(value: Any) -> Any:
    for attribute in _WRAPPED_FUNCTION_ATTRIBUTES:
        if not isinstance(value, type):
            value = getattr(value, attribute, value)
    return value


def _referenced_values(function: FunctionType) -> list[Any]:
    """Return a function's defaults, the contents of its closure, and the globals that it names."""
    defaults = function.__defaults__ or ()
    keyword_defaults = function.__kwdefaults__ or {}
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted(_names_in(function.__code__))
    global_values = [function.__globals__[name] for name in names if name in function.__globals__]
    return [*defaults, *keyword_defaults.values(), *closure, *global_values]


def _names_in(code: CodeType) -> set[str]:
    """Return the names that some code uses, with those in its nested functions."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
    return names


def _describe_bytecode(code: CodeType) -> list[Any]:
    constants = [_describe_constant(constant) for constant in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]


def _describe_constant(constant: Any) -> Any:
    if isinstance(constant, CodeType):
        return _describe_bytecode(constant)
    if isinstance(constant, frozenset):
        # The order of a set differs from one process to the next.
        return sorted(repr(item) for item in constant)
    return repr(constant)
