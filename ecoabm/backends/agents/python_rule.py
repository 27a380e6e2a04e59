"""A rule as it runs in Python: with plain numbers, and watched for unseeded random draws."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ecoabm.backends.rule_inputs import foreign_randomness
from ecoabm.backends.rule_inputs.plain_numbers import with_plain_numbers
from ecoabm.backends.rule_inputs.watching import FieldWatch, Reach
from ecoabm.core.dynamics import Dynamics


class PythonRule:
    """The counterpart of a `CompiledLoop`, for an engine on agents.

    Args:
        dynamics: The rule.
        methods: The names of the methods that the engine calls.

    Attributes:
        rule: What to call them on. It is replaced when a field of ``dynamics`` is assigned.
    """

    def __init__(self, dynamics: Dynamics, methods: set[str]) -> None:
        self._dynamics = dynamics
        self._methods = methods
        # The built-in rules are known not to, and checking takes as long as some dozen updates.
        self._may_draw = not type(dynamics).__module__.startswith("ecoabm.")
        self._copy_rule()

    @contextmanager
    def up_to_date(self, *, warn: bool) -> Iterator[None]:
        """Take up any assigned field. Run the rule inside this context.

        Args:
            warn: Warn if the rule draws random numbers that the model's seed does not fix.
        """
        if self._fields.changed():
            self._copy_rule()
        if not (warn and self._may_draw):
            yield
            return
        generators = self._reach.generators()
        before = foreign_randomness.states(generators)
        yield
        if self._reach.unseeded or foreign_randomness.states(generators) != before:
            self._may_draw = False  # One warning is enough.
            warnings.warn(
                f"{type(self._dynamics).__name__} draws from `random` or `numpy.random`, so one "
                f"seed can give different runs: {foreign_randomness.ADVICE}",
                stacklevel=2,
            )

    def _copy_rule(self) -> None:
        self._fields = FieldWatch(self._dynamics)
        self.rule: Any = with_plain_numbers(self._dynamics)
        self._reach = Reach.of_methods(self._dynamics, self._methods)
