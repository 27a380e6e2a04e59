"""What a family of rules declares about itself, and the register of families.

Rules of one family have the same base class, the same meaning of their state, and the same
engines. Models, the app and the checks of `ecoabm.testing` learn all of that from `family_of`, and
never test a rule's class. docs/architecture.md has a checklist for adding a family.
"""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from ecoabm._support import checks
from ecoabm.community.layouts import StateLayout
from ecoabm.core.clauses import FamilyContract, TrialRun
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.engine import Engine
from ecoabm.core.states import Arrays, State
from ecoabm.lattices import Lattice

Rule = TypeVar("Rule", bound=Dynamics)


class Family(ABC, Generic[Rule]):
    """The declaration of one family. It holds no data of any run."""

    #: The class that every rule of the family extends.
    base_class: type[Dynamics]
    #: How a message suggests a rule of this family.
    example: str
    #: What the numbers in its state mean.
    layout: StateLayout

    @abstractmethod
    def check(self, lattice: Lattice, rule: Rule) -> None:
        """Raise if ``rule`` is malformed, or cannot run on ``lattice``, or would not fit."""

    def likely_mistakes(self, rule: Rule) -> list[str]:
        """Return a warning for each thing in ``rule`` that can run but is probably not meant."""
        return []

    @abstractmethod
    def fixed_settings(self, rule: Rule) -> dict[str, Any]:
        """Return the values that cannot change during a run, by the words that name each."""

    @abstractmethod
    def highest_value(self, rule: Rule) -> int | None:
        """Return the highest number that the state can hold, or None if there is no limit."""

    def label_names(self, rule: Rule) -> dict[int, str]:
        """Return what legends call the numbers in the state, if the rule has names for them."""
        return {}

    @abstractmethod
    def default_state(self, lattice: Lattice, rule: Rule, seed: int) -> State:
        """Return the start of a model that is given no ``initial``."""

    @abstractmethod
    def arrays_for(self, name: str, state: State, lattice: Lattice, rule: Rule) -> Arrays:
        """Check what a user gave as the argument ``name``, and return new arrays for an engine.

        Raises:
            ValueError: ``rule`` cannot start from that state.
        """

    @abstractmethod
    def fast_engine(self, lattice: Lattice, rule: Rule, seed: int) -> Engine:
        """Return an engine that runs the rule compiled.

        Raises:
            CompileError: The rule does not compile.
        """

    @abstractmethod
    def agent_engine(self, model: Any, lattice: Lattice, rule: Rule, seed: int) -> Engine:
        """Return an engine that gives the same run in Python, on agents of the Mesa ``model``."""

    @abstractmethod
    def contract(self, run: TrialRun) -> FamilyContract:
        """Suit ``run`` to its rule, and return this family's clauses for `check_dynamics`."""


_families: list[Family[Any]] = []


def register(family: Family[Any]) -> None:
    """Make a family known, so that its rules can run."""
    _families.append(family)


def family_of(rule: object) -> Family[Any]:
    """Return the declaration of the family that ``rule`` belongs to.

    Raises:
        TypeError: It is not a rule of any family.
    """
    # A family may extend the base class of an earlier one, so the latest is asked first.
    for family in reversed(_families):
        if isinstance(rule, family.base_class):
            return family
    examples = ", or ".join(family.example for family in _families)
    raise TypeError(checks.not_instance("dynamics", rule, _families[0].base_class, examples))
