"""The contract of a rule."""

import random
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ecoabm._support import checks, streams
from ecoabm._support.attributes import fields_of, own_attributes
from ecoabm.core.clauses import Breach, Clause, FamilyContract, Undecided
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.family import family_of
from ecoabm.core.states import State
from ecoabm.lattices import Lattice, SquareLattice
from ecoabm.models import CompileError
from ecoabm.models.forward.setup import (
    check_forward_lattice,
    compile_problem,
    start_engine,
)
from ecoabm.testing import duality, fields
from ecoabm.testing.contract import enforce, skipped_clauses
from ecoabm.testing.copies import comparable_copy
from ecoabm.testing.short_run import ShortRun, record_history

_NO_STATE = "Keep no state in the rule, its class or a global; all state is on the lattice."


def check_dynamics(
    dynamics: Dynamics,
    *,
    lattice: Lattice | None = None,
    initial: State | None = None,
    steps: int = 20,
    rng: streams.Seed = 0,
    compiled: bool = True,
    skip: Iterable[str] = (),
) -> None:
    """Raise a `ContractError` unless a rule keeps the framework's contract.

    The clauses are ``dataclass``, ``compiles``, ``runs``, ``unchanged``, ``seed``, ``backends``,
    ``cutting``, ``pickle`` and ``checkpoint``; for a site rule also ``start``, ``labels`` and
    ``dual``; for a birth-death rule also ``rates``. One that cannot be judged gives a warning.
    Only the given parameters are tried, and only the lines that a short run reaches.

    A dual is compared with the rule in up to 1000 pairs of samples. A right one fails with a
    chance below 1e-6. There is a warning unless the same test rejects it with its ``nu`` doubled.

    Args:
        dynamics: A `SiteDynamics` or a `BirthDeath`.
        lattice: A small lattice that suits the rule. By default a torus of 8 × 8 sites, or of
            4 × 4 demes.
        initial: As for `EcoModel`. By default the rule's own start, or head counts from 0 to 20.
        steps: The length of each run, in updates per individual or at most in events per site.
        rng: The seed.
        compiled: False for a rule that is meant for the agents backend only.
        skip: The names of clauses to leave out.

    Raises:
        ContractError: One or more clauses are broken. It gives a cause and a remedy for each.
        TypeError: ``dynamics`` is not a rule, ``lattice`` is not a lattice, or ``steps`` is not a
            number.
        ValueError: No rule can run forward on ``lattice``, ``steps`` is below 2, or ``skip`` names
            no clause.

    >>> import ecoabm as eco
    >>> check_dynamics(eco.Kendall(beta=0.5, delta=1.0, mu=0.1))
    """
    family = family_of(dynamics)
    if lattice is None:
        lattice = SquareLattice(4 if hasattr(dynamics, "deme_size") else 8)
    # Refuse a lattice that no rule can run on, since that is not this one's fault.
    check_forward_lattice(lattice)
    steps = checks.whole("steps", steps, minimum=2)
    run = ShortRun(lattice, dynamics, initial, steps, streams.plain_seed(rng))
    clauses = _DynamicsContract(run, family.contract(run)).clauses()
    skipped = skipped_clauses(skip, clauses)
    if not compiled:
        skipped.add("compiles")
    if "compiles" in skipped:
        skipped.add("backends")
    enforce(type(dynamics).__name__, clauses, skipped)


class _DynamicsContract:
    """The clauses that all rules must keep, around those of the rule's own family."""

    def __init__(self, run: ShortRun, family_contract: FamilyContract) -> None:
        self._run = run
        self._family_contract = family_contract
        # The clause "compiles" adds "fast" if it passes.
        self._backends = ["agents"]

    def clauses(self) -> list[Clause]:
        clauses = [*self._common_clauses(), *self._family_contract.further]
        if self._family_contract.has_duals:
            clauses.append(self._dual_clause())
        return clauses

    def _common_clauses(self) -> list[Clause]:
        run = self._run
        ready = self._family_contract.ready
        reproducible = ("runs", "seed", "unchanged")
        return [
            Clause(
                name="dataclass",
                check=lambda: fields.require_dataclass(run.rule),
                demand="A rule is a frozen dataclass whose parameters are its fields.",
                remedy="Put @dataclass(frozen=True) on the class, and write each parameter as "
                "`name: type`. Check the parameters in __post_init__.",
            ),
            ready,
            Clause(
                name="compiles",
                check=self._require_compiles,
                demand="A rule compiles for the fast backend.",
                remedy="Rewrite that line as 'What compiles' in docs/extending.md describes, or "
                "pass compiled=False if the rule is meant for agents only.",
            ),
            Clause(
                name="runs",
                check=self._require_runs,
                demand="A rule runs on agents without an error.",
                remedy="Run it with backend='agents' in a debugger. If it needs a certain lattice "
                "or start, pass lattice= or initial=.",
                needs=(ready.name,),
            ),
            Clause(
                name="unchanged",
                check=self._require_unchanged,
                demand="A run does not modify the rule, which other runs share.",
                remedy=f"{_NO_STATE} To change an array between steps, extend EcoModel.step.",
                needs=("runs",),
            ),
            Clause(
                name="seed",
                check=self._require_seeded,
                demand="A seed fixes the run.",
                remedy=f"Draw all chance from site.random(), and none in a rate. {_NO_STATE}",
                needs=("runs",),
            ),
            Clause(
                name="backends",
                check=self._require_backends_agree,
                demand="Agents and compiled code give the same run.",
                remedy="Look for integers beyond 64 bits, arithmetic on small NumPy types, or a "
                "property that changes. 'What compiles' in docs/extending.md has the list.",
                needs=("compiles", "runs", "seed"),
            ),
            Clause(
                name="cutting",
                check=lambda: self._on_each_backend(run.require_cuttable),
                demand="Cutting a run into calls changes nothing, whatever happens between them.",
                remedy=_NO_STATE,
                needs=reproducible,
            ),
            Clause(
                name="pickle",
                check=lambda: self._on_each_backend(run.require_picklable),
                demand="A model goes on the same after pickling, which takes it to worker "
                "processes.",
                remedy="Hold only data and functions in the rule: no open files, locks or "
                "generators.",
                needs=reproducible,
            ),
            Clause(
                name="checkpoint",
                check=lambda: self._on_each_backend(run.require_storable),
                demand="A model goes on the same from a checkpoint.",
                remedy="Hold numbers, text, arrays and plain collections in the fields, and "
                "derive all else from them in properties.",
                needs=reproducible,
            ),
        ]

    def _dual_clause(self) -> Clause:
        return Clause(
            name="dual",
            check=lambda: duality.require_agreement(self._run, self._backends[-1]),
            demand="A declared dual describes the same process as update().",
            remedy="Give Dual the chances in update(): nu that the successor has no parent on the "
            "lattice, mu that a parent is a neighbour, and founders for its label. If the "
            "parent depends on species, or update() writes to a neighbour, remove dual().",
            needs=(
                "runs",
                "seed",
                "backends",
                *(clause.name for clause in self._family_contract.further),
            ),
        )

    def _on_each_backend(self, check: Callable[[str], object]) -> None:
        for backend in self._backends:
            check(backend)

    def _require_compiles(self) -> None:
        run = self._run
        try:
            start_engine(None, run.lattice, run.fresh_rule(), "fast", run.seed)
        except CompileError as error:
            raise Breach(compile_problem(error)) from None
        self._backends.append("fast")

    def _require_backends_agree(self) -> None:
        # If the compiled run fails or differs, the later clauses would only say so again.
        self._backends.remove("fast")
        self._run.require_backends_agree()
        self._backends.append("fast")

    def _require_runs(self) -> None:
        if self._family_contract.check_run is not None:
            self._family_contract.check_run()
        first, *later = self._run.history("agents")
        if all(np.array_equal(first, state) for state in later):
            raise Undecided("nothing changed in the run; try other parameters, initial= or steps=")

    def _require_unchanged(self) -> None:
        rule = self._run.fresh_rule()
        before = _copy_of_attributes(rule)
        model = self._run.model("agents", rule=rule)
        model.step()
        # A cached property appears when first read, and must stay the same from then on.
        before = _copy_of_attributes(rule) | before
        known = set(own_attributes(self._run.rule, besides=()))
        record_history(model, self._run.steps - 1)
        after = _copy_of_attributes(rule)
        changed = {name for name in before if before[name] != after.get(name)}
        changed.update(own_attributes(rule, besides=known))  # Attributes that the run added.
        if changed:
            raise Breach(f"the run changed its {', '.join(sorted(changed))}")

    def _require_seeded(self) -> None:
        before = _global_rng_states()
        self._run.model("agents").run(self._run.steps)
        for module, state in _global_rng_states().items():
            if state != before[module]:
                raise Breach(f"it draws from {module}, which the model's seed does not fix")
        self._run.require_repeatable()


def _copy_of_attributes(rule: Dynamics) -> dict[str, Any]:
    return comparable_copy(vars(rule) | fields_of(rule))


def _global_rng_states() -> dict[str, Any]:
    numpy_state = np.random.get_state()  # noqa: NPY002 - a rule must not use this generator
    return {"the module random": random.getstate(), "numpy.random": comparable_copy(numpy_state)}
