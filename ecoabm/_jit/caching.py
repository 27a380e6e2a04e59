"""Compiled functions that are kept on disk, and compiled again when any of their sources change.

Numba watches only a function's own file, and not the files of the helpers and constants that are
compiled into it. So each function is stored under a digest of its module and of every module of
ours that this imports, directly or not. No list of folders needs to be kept up to date.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

import ecoabm
from ecoabm._jit.primitives import ENTRY

_ROOT = Path(ecoabm.__file__).parents[1]
#: An import at the top level of a module: where from, and the names, perhaps in brackets.
_IMPORT = re.compile(rb"^from (ecoabm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate an entry point that is compiled once per installation, and kept on disk."""
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    try:
        return njit(cache=True, **ENTRY)(function)
    except RuntimeError:  # There is no folder to write to.
        return njit(**ENTRY)(function)


@cache
def source_digest(*modules: str) -> str:
    """Return a short name that changes with the source of ``modules`` or of what they import."""
    digest = hashlib.sha256()
    for module in sorted(imported_modules(*modules)):
        digest.update(_source(module))
    return digest.hexdigest()[:12]


def imported_modules(*modules: str) -> set[str]:
    """Return ``modules``, and all of our modules that they import, directly or not."""
    found = set(modules)
    pending = list(modules)
    while pending:
        new = _direct_imports(pending.pop()) - found
        found |= new
        pending.extend(new)
    return found


@cache
def _direct_imports(module: str) -> frozenset[str]:
    found = set()
    for origin, names in _IMPORT.findall(_source(module)):
        for name in re.findall(r"\w+", names.decode()):
            # The name is either a module in a package, or something that a module defines.
            submodule = f"{origin.decode()}.{name}"
            found.add(submodule if _source(submodule) else origin.decode())
    return frozenset(found)


@cache
def _source(module: str) -> bytes:
    """The text of one of our modules or packages; empty if there is none of that name."""
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_bytes()
    return b""
