"""One of an engine's loops, compiled around a rule and kept in step with the rule's values."""

import warnings
from functools import cache
from types import FunctionType
from typing import Any

from numba import njit, typeof
from numba.core.errors import NumbaWarning

from ecoabm._jit.caching import DiskCache, source_digest
from ecoabm._jit.primitives import ENTRY
from ecoabm.backends.compiler import bridge, errors  # noqa: F401 - it lets the loop call the rule
from ecoabm.backends.compiler.inputs.capture import Capture, entry_error
from ecoabm.backends.compiler.values.records import describe_exactly
from ecoabm.backends.rule_inputs import foreign_randomness
from ecoabm.backends.rule_inputs.plain_numbers import with_plain_numbers
from ecoabm.backends.rule_inputs.watching import FieldWatch
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.errors import CompileError, ForeignRandomnessError


class CompiledLoop:
    """``loop``, with the rule as its first argument.

    Enter it as a context for each step, so that it runs with the rule's present values.

    Args:
        loop: A Numba function that calls the rule's ``methods``.
        dynamics: The rule.
        methods: The names of those methods.
        arguments: Values of the types that the other arguments will always have.

    Raises:
        CompileError: The rule does not compile.
    """

    def __init__(
        self, loop: Any, dynamics: Dynamics, methods: set[str], arguments: tuple[Any, ...]
    ) -> None:
        self._loop = loop.py_func
        self._dynamics = dynamics
        self._methods = methods
        self._argument_types = tuple(map(typeof, arguments))
        #: The global variables that have changed, and so are no longer compiled in.
        self._variables: set[Any] = set()
        self._has_warned = False
        self._copy_rule()
        self._compile()

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._entry(self._capture.rule.value, *arguments)
        except Exception as error:
            error.add_note(
                f"Raised by {type(self._dynamics).__name__} in compiled code. "
                "The same seed with backend='agents' shows the line."
            )
            raise

    def __enter__(self) -> None:
        """Take up all that has changed since the last time.

        Raises:
            CompileError: With the new values, the rule no longer compiles.
        """
        changed = self._capture.watch.changed()
        if self._fields.changed():
            self._copy_rule()
            changed.append(None)
        if (
            changed
            or self._is_stale
            or (self._has_properties and self._capture.properties.changed())
        ):
            self._variables.update(changed)
            self._compile()

    def __exit__(self, error_class: type | None, *details: object) -> None:
        if self._has_properties and error_class is None and not self._has_warned:
            self._check_properties()

    def _copy_rule(self) -> None:
        self._fields = FieldWatch(self._dynamics)
        self._rule = with_plain_numbers(self._dynamics)

    def _check_properties(self) -> None:
        for name in self._capture.properties.changed()[:1]:
            self._has_warned = True
            warnings.warn(
                f"the property {name} changed while {type(self._dynamics).__name__} was running. "
                "Compiled code reads it once a step and agents at every update, so their runs "
                "differ; set the value in the model's step, or use backend='agents'",
                stacklevel=2,
            )

    def _compile(self) -> None:
        self._is_stale = True  # If this fails, the next step must try again.
        entry = getattr(
            getattr(self._dynamics, min(self._methods)), "__code__", self._loop.__code__
        )
        try:
            with errors.as_compile_error(entry.co_filename, entry.co_firstlineno, entry.co_name):
                self._capture, self._entry = self._compile_either_way()
        except CompileError as error:
            if foreign_randomness.ADVICE in str(error):
                raise ForeignRandomnessError(*error.args) from error
            raise
        self._has_properties = bool(self._capture.properties)
        self._is_stale = False

    def _compile_either_way(self) -> tuple[Capture, Any]:
        """Evaluate properties in Python, unless the rule writes to an array that one reads."""
        evaluating = Capture(self._rule, self._methods, self._variables, compiles_properties=False)
        if not evaluating.properties.arrays:
            return evaluating, self._entry_for(evaluating)
        try:
            return evaluating, self._entry_for(evaluating)
        except Exception as error:
            if "writeable" not in str(error) and "read-only" not in str(error):
                raise
        compiling = Capture(self._rule, self._methods, self._variables, compiles_properties=True)
        return compiling, self._entry_for(compiling)

    def _entry_for(self, capture: Capture) -> Any:
        record = capture.rule.numba_type
        if (error := entry_error(record, self._methods)) is not None:
            raise error
        signature = (record, *self._argument_types)
        with warnings.catch_warnings(action="ignore", category=NumbaWarning):
            return _dispatcher(self._loop, capture.is_portable).compile(signature)


@cache
def _dispatcher(loop: FunctionType, is_portable: bool) -> Any:
    """``loop`` for any rule. The compiled code of a portable one is kept on disk."""
    sources = source_digest(loop.__module__, __name__)
    copy = FunctionType(loop.__code__, loop.__globals__)
    copy.__qualname__ = f"{loop.__name__}_{sources}"
    dispatcher = njit(**ENTRY)(copy)
    if is_portable:
        dispatcher._cache = DiskCache(copy.__qualname__, describe_exactly)
    return dispatcher
