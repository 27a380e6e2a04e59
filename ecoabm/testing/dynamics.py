"""The contract of a rule."""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ecoabm import _checks
from ecoabm.backends import streams
from ecoabm.dynamics import BirthDeath, Dynamics, Kendall, SiteDynamics, Voter
from ecoabm.lattices import Lattice, SquareLattice
from ecoabm.models import CompileError
from ecoabm.models.initial import State, flat_state
from ecoabm.models.parts import fields_of, own_attributes
from ecoabm.models.setup import check_setup, start_engine
from ecoabm.testing import duality, fields, rates
from ecoabm.testing.contract import Breach, Clause, Undecided, enforce, waived
from ecoabm.testing.copies import contents
from ecoabm.testing.runs import Run, record

#: Without an initial state, the head counts of a birth-death rule start at up to this.
_HIGHEST_START = 20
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

    >>> import ecoabm as eco
    >>> check_dynamics(eco.Kendall(beta=0.5, delta=1.0, mu=0.1))
    """
    if not isinstance(dynamics, BirthDeath):
        _checks.instance("dynamics", dynamics, SiteDynamics, "Voter(nu=0.01), or a BirthDeath")
    rule: Any = dynamics
    if lattice is None:
        lattice = SquareLattice(4 if hasattr(rule, "deme_size") else 8)
    # Refuse a lattice that no rule can run on, since that is not this one's fault.
    check_setup(lattice, Voter(0), "agents", 0, 0)
    steps = _checks.whole("steps", steps, minimum=2)
    run = Run(lattice, rule, initial, steps, streams.plain_seed(rng))
    trial = (_CountTrial if isinstance(rule, BirthDeath) else _SiteTrial)(run)
    clauses = trial.clauses()
    left_out = waived(skip, clauses) | (set() if compiled else {"compiles"})
    if "compiles" in left_out:
        left_out.add("backends")
    enforce(type(rule).__name__, clauses, left_out)


class _Trial(ABC):
    """The clauses that both families of rules share."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._backends = ["agents"]

    def clauses(self) -> list[Clause]:
        run, ready = self._run, self._ready()
        steady = ("runs", "seed", "unchanged")
        return [
            Clause(
                "dataclass",
                lambda: fields.require_dataclass(run.rule),
                "A rule is a frozen dataclass whose parameters are its fields.",
                "Put @dataclass(frozen=True) on the class, and write each parameter as "
                "`name: type`. Check the parameters in __post_init__.",
            ),
            ready,
            Clause(
                "compiles",
                self._require_compiles,
                "A rule compiles for the fast backend.",
                "Rewrite that line as 'What compiles' in docs/extending.md describes, or pass "
                "compiled=False if the rule is meant for agents only.",
            ),
            Clause(
                "runs",
                self._require_runs,
                "A rule runs on agents without an error.",
                "Run it with backend='agents' in a debugger. If it needs a certain lattice or "
                "start, pass lattice= or initial=.",
                (ready.name,),
            ),
            Clause(
                "unchanged",
                self._require_unchanged,
                "A run does not modify the rule, which other runs share.",
                f"{_NO_STATE} To change an array between steps, extend EcoModel.step.",
                ("runs",),
            ),
            Clause(
                "seed",
                self._require_seeded,
                "A seed fixes the run.",
                f"Draw all chance from site.random(), and none in a rate. {_NO_STATE}",
                ("runs",),
            ),
            Clause(
                "backends",
                run.require_backends_agree,
                "Agents and compiled code give the same run.",
                "Look for integers beyond 64 bits, arithmetic on small NumPy types, ~ on a bool, "
                "or a property that changes. 'What compiles' in docs/extending.md has the list.",
                ("compiles", "runs", "seed"),
            ),
            Clause(
                "cutting",
                lambda: self._on_each_backend(run.require_cuttable),
                "Cutting a run into calls changes nothing, whatever happens between them.",
                _NO_STATE,
                steady,
            ),
            Clause(
                "pickle",
                lambda: self._on_each_backend(run.require_picklable),
                "A model goes on the same after pickling, which takes it to worker processes.",
                "Hold only data and functions in the rule: no open files, locks or generators.",
                steady,
            ),
            Clause(
                "checkpoint",
                lambda: self._on_each_backend(run.require_storable),
                "A model goes on the same from a checkpoint.",
                "Hold numbers, text, arrays and plain collections in the fields, and derive all "
                "else from them in properties.",
                steady,
            ),
        ]

    @abstractmethod
    def _ready(self) -> Clause:
        """The clause without which no run can begin."""

    def _on_each_backend(self, check: Callable[[str], object]) -> None:
        for backend in self._backends:
            check(backend)

    def _require_compiles(self) -> None:
        run = self._run
        try:
            start_engine(None, run.lattice, run.fresh_rule(), "fast", run.seed)
        except CompileError as error:
            raise Breach(error._problem) from None
        self._backends.append("fast")

    def _require_runs(self) -> None:
        first, *later = self._run.history("agents")
        if all(np.array_equal(first, state) for state in later):
            raise Undecided("nothing changed in the run; try other parameters, initial= or steps=")

    def _require_unchanged(self) -> None:
        rule = self._run.fresh_rule()
        before = _held(rule)
        model = self._run.model("agents", rule=rule)
        model.step()
        # A cached property appears when first read, and must stay the same from then on.
        before = _held(rule) | before
        known = set(own_attributes(self._run.rule, ()))
        record(model, self._run.steps - 1)
        after = _held(rule)
        changed = {name for name in before if before[name] != after.get(name)}
        if changed := changed | set(own_attributes(rule, known)):
            raise Breach(f"the run changed its {', '.join(sorted(changed))}")

    def _require_seeded(self) -> None:
        before = _global_chance()
        self._run.model("agents").run(self._run.steps)
        for module, state in _global_chance().items():
            if state != before[module]:
                raise Breach(f"it draws from {module}, which the model's seed does not fix")
        self._run.require_repeatable()


def _held(rule: Dynamics) -> dict[str, Any]:
    return contents(vars(rule) | fields_of(rule))


def _global_chance() -> dict[str, Any]:
    numpys = np.random.get_state()  # noqa: NPY002 - the generator that a rule must not use
    return {"the module random": random.getstate(), "numpy.random": contents(numpys)}


class _SiteTrial(_Trial):
    """The clauses of a `SiteDynamics`."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        if run.initial is not None:
            flat_state("initial", run.initial, run.lattice, run.rule)

    def clauses(self) -> list[Clause]:
        return [
            *super().clauses(),
            Clause(
                "labels",
                self._require_labels,
                "Labels stay within highest_label().",
                "Return the last label that update() can write, or None if it calls new_species().",
                ("runs",),
            ),
            Clause(
                "dual",
                lambda: duality.require_agreement(self._run, self._backends[-1]),
                "A declared dual describes the same process as update().",
                "Give Dual the chances in update(): nu that the successor has no parent on the "
                "lattice, mu that a parent is a neighbour, and founders for its label. If the "
                "parent depends on species, or update() writes to a neighbour, remove dual().",
                ("runs", "seed", "backends", "labels"),
            ),
        ]

    def _ready(self) -> Clause:
        return Clause(
            "start",
            self._require_start,
            "The default state is valid, and follows from the seed.",
            "Let default_state(shape, rng) return 'distinct', or whole numbers from 0 to "
            "highest_label() in that shape, drawn from rng alone.",
        )

    def _require_start(self) -> None:
        run = self._run
        if (highest := self._highest_label) is not None:
            _checks.whole("highest_label()", highest)
        first, second = (
            check_setup(run.lattice, run.fresh_rule(), "agents", None, run.seed) for _ in range(2)
        )
        if not np.array_equal(first, second):
            raise Breach("default_state gives two different states for the same rng")

    @cached_property
    def _highest_label(self) -> int | None:
        rule: Any = self._run.rule
        return rule.highest_label()

    def _require_runs(self) -> None:
        model: Any = self._run.model("agents")
        for agent in model.agents:
            if (result := model._engine._rule.update(agent.site)) is not None:
                raise Breach(f"update() returns {result!r}, which is ignored; call site.become()")
        super()._require_runs()

    def _require_labels(self) -> None:
        if self._highest_label is not None:
            model = self._run.model("agents")
            model.run(self._run.steps)
            # This also remembers a label that was gone again by the end of a step.
            if (used := model._engine.export()["next_label"] - 1) > self._highest_label:
                raise Breach(
                    f"the run used the label {used}, and highest_label() is {self._highest_label}"
                )


class _CountTrial(_Trial):
    """The clauses of a `BirthDeath`."""

    def __init__(self, run: Run) -> None:
        """Suit the run to the rates: wide in counts, and too short to explode."""
        super().__init__(run)
        given = 1 if run.initial is None else run.initial
        self._start = int(flat_state("initial", given, run.lattice, Kendall(0, 0, 0)).max())
        totals = []
        with suppress(Exception):  # The clause on rates reports this.
            for total in islice(self._totals(), max(self._start, _HIGHEST_START) + run.steps):
                totals.append(total)
        if run.initial is None:
            counts = np.arange(min(_HIGHEST_START + 1, len(totals)))[::-1]
            run.initial = np.resize(counts, run.lattice.shape)
        run.step_size = 1 / (max(totals, default=0) or 1)

    def _ready(self) -> Clause:
        return Clause(
            "rates",
            self._require_rates,
            "Rates are finite and not negative, with no deaths at n = 0 and no gains when full.",
            "Give the rate for the whole site, such as delta * n, and end a falling one with "
            "max(0.0, ...). If sites fill up, return that count from highest_count().",
        )

    def _require_rates(self) -> None:
        list(self._totals())

    def _totals(self) -> Iterator[float]:
        rule: Any = self._run.rule
        return rates.total_rates(rule, self._start)
