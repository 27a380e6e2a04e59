"""The clauses of a contract, which `ecoabm.testing` tries on users' rules and lattices."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ecoabm.core.states import State
from ecoabm.lattices import Lattice


class Breach(Exception):
    """Raised by a clause that is broken, with the cause."""


class Undecided(Exception):
    """Raised by a clause that applies but cannot be judged, with the reason."""


class Clause(NamedTuple):
    """One demand on a rule or a lattice.

    Attributes:
        name: By which users skip it, and find it in `ContractError.broken`.
        check: Raises `Breach`, `Undecided` or any error of the user's code, or else returns.
        demand: What must hold, in a sentence.
        remedy: What to do when it does not.
        needs: Earlier clauses. While one of them is broken, this one would only repeat it.
    """

    name: str
    check: Callable[[], object]
    demand: str
    remedy: str
    needs: tuple[str, ...] = ()


class TrialRun(Protocol):
    """The short run on which a rule is tried. A family may adjust its start and its step size."""

    lattice: Lattice
    rule: Any
    initial: State | None
    steps: int
    seed: int
    step_size: float

    def fresh_rule(self) -> Any:
        """Return a copy of the rule, which no run has touched."""

    def engine_after(self, steps: int) -> Any:
        """Return the engine of a new model on Mesa agents, once it has run for ``steps``."""


class FamilyContract(NamedTuple):
    """What one family demands of its rules, beyond what all rules must keep.

    Attributes:
        ready: The clause without which no run can begin.
        check_run: A further check within the clause "runs", or None.
        further: Clauses that are tried after the common ones.
        has_duals: Whether a rule may declare a dual, which is then compared with it.
    """

    ready: Clause
    check_run: Callable[[], object] | None = None
    further: tuple[Clause, ...] = ()
    has_duals: bool = False
