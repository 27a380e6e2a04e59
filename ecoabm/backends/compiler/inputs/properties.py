"""Properties, which are evaluated in Python at each step and may therefore use anything.

That gives Python's answer only if the property cannot change within the step. So it must not draw
random numbers or count its calls, and the rule must not write to an array that it reads.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecoabm.backends.rule_inputs import foreign_randomness
from ecoabm.backends.rule_inputs.watching import MISSING, Reach, snapshot


class _Evaluated(NamedTuple):
    name: str
    getter: Callable[[], Any]
    value: Any
    contents: Any
    problem: str


class Properties:
    """The properties of a rule and of its objects that have been evaluated.

    Attributes:
        arrays: The writeable arrays that they can read.
    """

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self._evaluated: dict[tuple[int, property], _Evaluated] = {}

    def __len__(self) -> int:
        return len(self._evaluated)

    def reads(self, array: np.ndarray) -> bool:
        """Return whether some property can read the memory of ``array``."""
        return any(np.may_share_memory(array, other) for other in self.arrays)

    def reads_arrays(self, owner: Any, declared: property) -> bool:
        """Return whether a property of ``owner`` can read an array that is writeable."""
        return bool(_writeable(Reach(owner, [declared])))

    def evaluate(
        self, owner: Any, name: str, declared: property, getter: Callable[[], Any]
    ) -> tuple[Any, str]:
        """Return the value of a property, and the reason if it cannot stand in for it, or ""."""
        key = id(owner), declared
        if key not in self._evaluated:
            reach = Reach(owner, [declared])
            self.arrays += _writeable(reach)
            self._evaluated[key] = _evaluate(name, getter, reach)
        evaluated = self._evaluated[key]
        return evaluated.value, evaluated.problem

    def changed(self) -> list[str]:
        """Evaluate all again, and return the names of those that give something else."""
        return [
            evaluated.name
            for evaluated in self._evaluated.values()
            if not evaluated.problem
            and snapshot(evaluated.getter(), with_elements=True) != evaluated.contents
        ]


def _writeable(reach: Reach) -> list[np.ndarray]:
    return [array for array in reach.arrays() if array.flags.writeable]


def _evaluate(name: str, getter: Callable[[], Any], reach: Reach) -> _Evaluated:
    generators = reach.generators()
    before = foreign_randomness.states(generators)
    try:
        value = getter()
        contents = snapshot(value, with_elements=True)
        again = snapshot(getter(), with_elements=True)
    except Exception as error:  # The property is the user's code, and can fail in any way.
        return _Evaluated(name, getter, None, None, f"the property {name} raises {error!r}")

    problem = ""
    if value is MISSING:
        problem = f"the property {name} raises AttributeError"
    elif reach.unseeded or foreign_randomness.states(generators) != before:
        problem = f"in the property {name}, {foreign_randomness.ADVICE}"
    elif again != contents:
        problem = f"the property {name} gives another value each time; make it a method or a field"
    return _Evaluated(name, getter, value, contents, problem)
