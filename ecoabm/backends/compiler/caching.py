"""Keeping the loops of built-in rules on disk, so that they compile once per installation.

A user's rule is not kept: it may depend on values and modules that no digest of ours covers.
"""

import hashlib
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import ecoabm
from ecoabm._jit.caching import kernel, source_digest

_PACKAGE = Path(ecoabm.__file__).parent


def is_built_in(codes: list[CodeType]) -> bool:
    """Whether all of a rule's code is in our own package, whose sources a digest can cover."""
    return all(Path(code.co_filename).is_relative_to(_PACKAGE) for code in codes)


def stable_name(module: str, *description: Any) -> str:
    """A name for a built-in rule's type that holds across processes, until a source changes."""
    return hashlib.sha256(repr((source_digest(module), description)).encode()).hexdigest()[:16]


@cache
def cached_copy(loop: Any, rule_name: str) -> Any:
    """``loop`` with files of its own, since reading a cache needs every type in it to be known."""
    original = loop.py_func
    copy = FunctionType(original.__code__, original.__globals__)
    copy.__qualname__ = f"{original.__name__}_{rule_name}"
    return kernel(copy)
