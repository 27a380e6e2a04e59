"""EcoModel: a lattice, a dynamics and observers, run forward in time as a Mesa model."""

import inspect
import warnings
from collections.abc import Callable, Iterable

import numpy as np
from tqdm.auto import tqdm

from ecoabm import _checks, _memory
from ecoabm.backends import streams
from ecoabm.backends.agents.engine import AgentEngine
from ecoabm.backends.engine import Engine
from ecoabm.backends.fast.engine import FastEngine
from ecoabm.backends.fast.errors import CompileError, CompileWarning
from ecoabm.community import Community
from ecoabm.dynamics import SiteDynamics
from ecoabm.lattices import Lattice
from ecoabm.models.initial import State, flat_labels
from ecoabm.models.recorder import Recorder
from ecoabm.models.resumable import ResumableModel
from ecoabm.observers import base as observing
from ecoabm.observers.timing import tidy

BACKENDS = ("auto", "fast", "agents")


class EcoModel(ResumableModel):
    """A Mesa model that runs a dynamics on a lattice.

    In one unit of time, as many updates are made as there are individuals, each on one drawn at
    random. A subclass may extend `step`, as in any Mesa model.

    Args:
        lattice: The sites.
        dynamics: The rule.
        observers: What to record.
        backend: ``"fast"`` compiles the rule and runs it over an array. ``"agents"`` runs it in
            Python on Mesa agents. ``"auto"`` is fast if the rule compiles, and otherwise warns
            and uses agents. The same seed gives the same run on both.
        initial: An array of labels in the lattice's shape, one label for all sites, a Community,
            or ``"distinct"``, in which every individual is a species of its own. By default the
            rule's ``default_state``. A site's label fills its deme; non-habitat is left empty.
        step_size: The units of time in one step.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.

    Attributes:
        datacollector: A Mesa DataCollector with a row for the start and for each step: ``time``,
            and every number that the observers gave at that time (NaN if they were not due).

    >>> import ecoabm as eco
    >>> model = EcoModel(eco.SquareLattice(20), eco.Voter(nu=0.01), [eco.Richness()], rng=1)
    >>> model.run(5)
    >>> model.elapsed, model.backend
    (5.0, 'fast')
    """

    def __init__(
        self,
        lattice: Lattice,
        dynamics: SiteDynamics,
        observers: Iterable[observing.Observer] = (),
        *,
        backend: str = "auto",
        initial: State | None = None,
        step_size: float = 1,
        rng: streams.Seed = None,
    ) -> None:
        self._plain_seed = streams.plain_seed(rng)
        labels = check_setup(lattice, dynamics, backend, initial, self._plain_seed)
        self._lattice, self._dynamics = lattice, dynamics
        self._observers = observing.checked(observers)
        self._step_size = _checks.number("step_size", step_size, above=True)
        super().__init__(self._plain_seed)

        self._engine = self._start_engine(backend)
        self._engine.write(labels)
        self._population = lattice._n_habitat * dynamics._per_site
        self._whole_steps, self._mid_step = 0, False
        self._landmark = (0, 0.0)
        observing.attach(self._observers, lattice, "time")
        self._recorder = Recorder(self._observers, self._step_size)
        self.datacollector = self._recorder.collector
        self._advance_and_record(0.0)

    @property
    def lattice(self) -> Lattice:
        """The sites."""
        return self._lattice

    @property
    def dynamics(self) -> SiteDynamics:
        """The rule."""
        return self._dynamics

    @property
    def observers(self) -> tuple[observing.Observer, ...]:
        """What is being recorded."""
        return self._observers

    @property
    def backend(self) -> str:
        """The backend in use: ``"fast"`` or ``"agents"``."""
        return self._engine.name

    @property
    def space(self) -> object:
        """The Mesa DiscreteSpace that holds the agents; None on the fast backend."""
        return getattr(self._engine, "space", None)

    @property
    def seed(self) -> int:
        """The int that repeats this run when passed as ``rng``."""
        return self._plain_seed

    @property
    def step_size(self) -> float:
        """The units of time in one step."""
        return self._step_size

    @property
    def elapsed(self) -> float:
        """The model's time, in updates per individual."""
        updates, time = self._landmark
        return time if updates == self._engine.updates else self._engine.updates / self._population

    def step(self) -> None:
        """Advance by ``step_size``. After an interruption, finish the step that was cut short."""
        self._mid_step = True
        self._advance_and_record(tidy((self._whole_steps + 1) * self._step_size))
        self._whole_steps, self._mid_step = self._whole_steps + 1, False

    def run(self, steps: int, *, progress: bool = False) -> None:
        """Call `step` ``steps`` times, or until no longer ``running``, and record the last state.

        Args:
            steps: How many steps to add.
            progress: Whether to show a progress bar.
        """
        steps = _checks.whole("steps", steps)
        if progress:
            with tqdm(total=steps, unit="step") as bar:
                self._run(steps, bar.update)
        else:
            self._run(steps, lambda: None)

    def snapshot(self) -> Community:
        """The community as it is now."""
        state = self._engine.read().reshape(self._lattice.shape + self._dynamics._deme_axis)
        return Community(self._lattice, state, time=self.elapsed)

    def set_state(self, state: State) -> None:
        """Replace the species on the lattice, as a disturbance would. Takes what ``initial`` does.

        Observers run inside `EcoModel.step`, so a subclass calls this before ``super().step()``
        for the step's records to show its effect.
        """
        self._engine.write(flat_labels("state", state, self._lattice, self._dynamics))

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r}, "
            f"backend={self.backend!r}) at time {self.elapsed:g}"
        )

    def _start_engine(self, backend: str) -> Engine:
        if backend != "agents":
            try:
                return FastEngine(self._lattice, self._dynamics, self._plain_seed)
            except CompileError as error:
                problem = f"{type(self._dynamics).__name__} does not compile: {error}."
                if backend == "fast":
                    raise CompileError(f"{problem} Change it, or use backend='agents'") from None
                message = f"{problem} It runs on Mesa agents, which is much slower."
                warnings.warn(message, CompileWarning, stacklevel=3)
        return AgentEngine(self, self._lattice, self._dynamics, self._plain_seed)

    def _run(self, steps: int, after_each: Callable[[], object]) -> None:
        with self._interrupt:
            for _ in range(steps):
                if not self.running:
                    break
                self.step()
                after_each()
            self._recorder.record_last(self.elapsed, self.snapshot)

    def _advance_and_record(self, end: float) -> None:
        while (due := self._recorder.next_time) <= end:
            self._advance(due)
            self._recorder.record_due(self.snapshot())
        self._advance(end)
        self._recorder.collector.collect(self)

    def _advance(self, time: float) -> None:
        self._engine.advance_to(round(time * self._population), self._interrupt.release_if_overdue)
        self._landmark = self._engine.updates, time

    def _after_step(self) -> None:
        if not self.running:
            self._recorder.record_last(self.elapsed, self.snapshot)

    def _after_failure(self) -> None:
        # Mesa counted the step as it began, and will count it again when it is finished.
        if self._mid_step:
            self.steps -= 1
            self._mid_step = False


def check_setup(
    lattice: Lattice, dynamics: SiteDynamics, backend: str, initial: State | None, seed: int
) -> np.ndarray:
    """Refuse what cannot run forward, and return the labels to start from."""
    _checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
    _checks.instance("dynamics", dynamics, SiteDynamics, "Voter(nu=0.01)")
    if backend == "coalescent":
        raise ValueError(f"{_checks.unknown('backend', backend, BACKENDS)}. Use ecoabm.Coalescent")
    _checks.choice("backend", backend, BACKENDS)
    if lattice.boundary == "infinite":
        raise ValueError(
            "an infinite lattice cannot run forward in time; use boundary='periodic' or "
            "'closed', or sample it with the Coalescent"
        )
    if lattice.density is not None:
        raise ValueError(
            "a map of density cannot run forward in time; sample it with the Coalescent, or use "
            "a habitat mask and a rule with demes"
        )
    if inspect.isgeneratorfunction(dynamics.update) or inspect.iscoroutinefunction(dynamics.update):
        raise TypeError(f"{type(dynamics).__name__}.update must be a plain method, without yield")
    # The labels, a community taken from them, and the work of analysing it.
    _memory.require(24 * lattice.n_sites * dynamics._per_site, f"a model on {lattice!r}")
    if initial is None:
        rng = np.random.Generator(streams.stream(seed, streams.Purpose.INITIAL))
        initial = dynamics.default_state(lattice.shape + dynamics._deme_axis, rng)
    return flat_labels("initial", initial, lattice, dynamics)
