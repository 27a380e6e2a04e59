"""What a user's class or function does, as JSON that changes when it is edited.

Compiled Python differs between its versions, so this is comparable only within one.
"""

from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_DATA = (bool, int, float, str, tuple, list, dict, frozenset, np.generic, np.ndarray)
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


def is_users(thing: Any) -> bool:
    """Whether a class or function comes from outside the libraries that ecoabm stands on."""
    return (getattr(thing, "__module__", None) or "builtins").partition(".")[0] not in _LIBRARIES


def behaviour(thing: Any, describe: Callable[[Any], Any]) -> Any:
    """Its instructions and constants, with the data and the user's functions that they refer to."""
    seen: set[FunctionType] = set()

    def of(value: Any) -> Any:
        for wrapper in ("fget", "func", "__func__", "py_func"):
            value = value if isinstance(value, type) else getattr(value, wrapper, value)
        if isinstance(value, _DATA):
            return describe(value)
        if not isinstance(value, FunctionType) or not is_users(value) or value in seen:
            return None
        seen.add(value)
        code, names = value.__code__, _names(value.__code__)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        used = [value.__globals__[name] for name in sorted(names) if name in value.__globals__]
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return [_instructions(code), [of(item) for item in (*defaults, *cells, *used)]]

    if not isinstance(thing, type):
        return of(thing)
    own = {
        k: v for k, v in vars(thing).items() if k in ("__init__", "__post_init__") or k[:2] != "__"
    }
    return {name: found for name, value in sorted(own.items()) if (found := of(value)) is not None}


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def _instructions(code: CodeType) -> list[Any]:
    def constant(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [code.co_code.hex(), code.co_names, list(map(constant, code.co_consts))]
