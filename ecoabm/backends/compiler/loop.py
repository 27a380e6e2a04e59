"""Compiling one of our loops around a user's rule."""

import warnings
from typing import Any

from numba import typeof
from numba.core.errors import NumbaWarning

from ecoabm.backends.compiler.caching import cached_copy
from ecoabm.backends.compiler.errors import explain
from ecoabm.backends.compiler.functions import Copier
from ecoabm.backends.compiler.rule import freeze
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.errors import CompileError


class CompiledLoop:
    """``loop`` with the rule as its first argument.

    Args:
        loop: A Numba function that calls the rule's ``methods``.
        arguments: Values of the types that the other arguments will always have.
    """

    def __init__(
        self, loop: Any, dynamics: Dynamics, methods: set[str], arguments: tuple[Any, ...]
    ) -> None:
        self._dynamics, copier = dynamics, Copier()
        try:
            kind, self._rule = freeze(dynamics, methods, copier)
            self._watched = copier if kind.stable_name is None else None
            if kind.stable_name is not None:
                loop = cached_copy(loop, kind.stable_name)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NumbaWarning)
                self._entry = loop.compile((kind, *map(typeof, arguments)))
        except CompileError:
            raise
        except Exception as error:  # Numba reports unsupported code by errors of many classes.
            entry = getattr(getattr(dynamics, min(methods)), "__code__", loop.py_func.__code__)
            raise explain(error, copier.codes, entry) from error

    def __call__(self, *arguments: Any) -> Any:
        if (watched := self._watched) and (name := watched.changed_constant()):
            self._watched = None
            warnings.warn(
                f"{name} has changed since this model was built, and its compiled "
                f"{type(self._dynamics).__name__} goes on with the old value. To change a value "
                "during a run, make it a field and set model.dynamics",
                stacklevel=2,
            )
        try:
            return self._entry(self._rule, *arguments)
        except Exception as error:
            error.add_note(
                f"Raised by {type(self._dynamics).__name__} in compiled code. "
                "The same seed with backend='agents' shows the line."
            )
            raise
