"""Compiled functions that are kept on disk, and compiled again when any of their sources change.

Each function is stored under a digest of its module and of every module of ours that this imports,
directly or not, so no list of files needs to be kept up to date. Numba's own cache would watch only
the function's own file, grow without limit, and fail when it is full or damaged.
"""

import copy
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import njit
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

import ecoabm
from ecoabm._jit import code_store
from ecoabm._jit.primitives import ENTRY

#: The environment variables that change the code that Numba generates.
_NUMBA_SETTINGS = ("NUMBA_OPT", "NUMBA_BOUNDSCHECK", "NUMBA_DEBUGINFO", "NUMBA_DISABLE_INTEL_SVML")
_ROOT = Path(ecoabm.__file__).parents[1]
#: An import at the top level of a module: where from, and the names, perhaps in brackets.
_IMPORT = re.compile(rb"^from (ecoabm[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate an entry point that is compiled once per installation, and kept on disk."""
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    dispatcher = njit(**ENTRY)(function)
    dispatcher._cache = DiskCache(f"{function.__module__}.{function.__qualname__}")
    return dispatcher


class DiskCache(NullCache):
    """Stands in for the cache of one of Numba's dispatchers. Any failure only costs a compilation.

    Args:
        name: Differs whenever the function's code does.
        describe: Gives text for the type of an argument that is the same in every process.
    """

    def __init__(self, name: str, describe: Callable[[Any], str] = str) -> None:
        self._name = name
        self._describe = describe

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        """Return the stored code for some types of arguments, or None."""
        stored = code_store.load(self._key(signature, context))
        if stored is None:
            return None
        try:
            result_type, before, after = pickle.loads(stored)
            context.refresh()
            whole_signature = result_type(*signature)
            return CompileResult._rebuild(context, *before, whole_signature, *after)
        except Exception:  # Whatever is wrong with it, compiling again puts it right.
            return None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        """Store compiled code, unless it holds addresses that only this process has."""
        if compiled.library.has_dynamic_globals:
            return
        try:
            library, description, environment, _, *after = compiled._reduce()
            # The types of a rule cannot be pickled. Whoever loads the code has them anyway.
            description = copy.copy(description)
            description.argtypes = ()
            before = library, description, environment
            stored = serialize.dumps((compiled.signature.return_type, before, after))
        except Exception:  # The code refers to some object that cannot be pickled.
            return
        code_store.save(self._key(signature, compiled.target_context), stored)

    def _key(self, signature: Any, context: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = sorted(item for item in os.environ.items() if item[0] in _NUMBA_SETTINGS)
        processor = context.codegen().magic_tuple()
        arguments = [self._describe(argument) for argument in signature]
        everything = self._name, arguments, versions, settings, processor
        return hashlib.sha256(repr(everything).encode()).hexdigest()[:32]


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
