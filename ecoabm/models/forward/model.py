"""EcoModel: a lattice, a dynamics and observers, run forward in time as a Mesa model."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Never, Self

import numpy as np
from tqdm.auto import trange

from ecoabm._support import checks, streams
from ecoabm._support.attributes import own_attributes
from ecoabm.backends.agents.lifetime import require_storable
from ecoabm.community import Community
from ecoabm.community.base import community_from_arrays
from ecoabm.core.dynamics import Dynamics, deme_axis
from ecoabm.core.engine import Engine
from ecoabm.core.family import family_of
from ecoabm.core.states import State
from ecoabm.io.storage import atomic
from ecoabm.lattices import Lattice
from ecoabm.models.forward import animation, checkpoint, stationarity, stopping
from ecoabm.models.forward.recorder import Recorder
from ecoabm.models.forward.setup import (
    MODEL_OPTIONS,
    check_options,
    check_replacement_rule,
    check_setup,
    checked_step_size,
    start_engine,
)
from ecoabm.models.resumable import ResumableModel
from ecoabm.observers import Observer, recording
from ecoabm.observers.timing import round_time


class EcoModel(ResumableModel):
    """A Mesa model that runs a dynamics on a lattice.

    Under a `SiteDynamics`, a unit of time has as many updates as there are individuals, each on one
    drawn at random. Under a `BirthDeath`, time is continuous and in the unit of the rates.
    A subclass may extend `step`, as in any Mesa model.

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
            For a `BirthDeath` it holds head counts, and is 0 by default.
        step_size: The units of time in one step.
        stop: End the run after the first step at which this holds: "consensus", "extinction", or
            a function of the Community.
        rng: The seed: an int, a SeedSequence or a Generator. None draws a fresh one.

    Attributes:
        datacollector: A Mesa DataCollector with a row for the start and for each step: ``time``,
            and every number that the observers gave at that time (NaN if they were not due).

    Raises:
        TypeError: An argument has the wrong type, or a keyword is unknown.
        ValueError: An argument has a bad value, the rule cannot run forward on this lattice or
            from ``initial``, an observer belongs to another model, or memory would not suffice.
        CompileError: The backend is ``"fast"``, and the rule does not compile.

    Warns:
        CompileWarning: The backend is ``"auto"``, and the rule does not compile.
        StationarityWarning: An observer's burn-in ends before the run can be stationary.

    >>> import ecoabm as eco
    >>> model = EcoModel(eco.SquareLattice(20), eco.Voter(nu=0.01), [eco.Richness()], rng=1)
    >>> model.run(5)
    >>> model.elapsed, model.backend
    (5.0, 'fast')
    """

    def __init__(
        self,
        lattice: Lattice,
        dynamics: Dynamics,
        observers: Iterable[Observer] = (),
        *,
        backend: str = "auto",
        initial: State | None = None,
        step_size: float = 1,
        stop: stopping.Condition | str | None = None,
        rng: streams.Seed = None,
        **_unknown: Never,
    ) -> None:
        check_options(type(self), _unknown, MODEL_OPTIONS)
        # A subclass may have set attributes of its own before it calls this constructor.
        subclass_attributes = set(vars(self))
        self._stop = stopping.as_condition(stop)
        self._plain_seed = streams.plain_seed(rng)
        arrays = check_setup(lattice, dynamics, backend, initial, self._plain_seed)
        for mistake in family_of(dynamics).likely_mistakes(dynamics):
            warnings.warn(mistake, stacklevel=2)
        self._lattice = lattice
        self._dynamics = dynamics
        self._layout = family_of(dynamics).layout
        self._legend = family_of(dynamics).label_names(dynamics) or None
        self._state_shape = lattice.shape + deme_axis(dynamics)
        checked_observers = recording.checked(observers)
        self._step_size = checked_step_size(step_size, checked_observers)
        super().__init__(self._plain_seed)

        self._engine = start_engine(self, lattice, dynamics, backend, self._plain_seed)
        self._engine.write(arrays)
        self._whole_steps = 0
        self._mid_step = False
        self._attach(checked_observers)
        # A checkpoint stores every other attribute, as one that the user has added.
        self._own_attributes = {*vars(self), "_own_attributes"} - subclass_attributes

        burn_ins = {recording.timing_of(observer).start for observer in checked_observers}
        for burn_in in burn_ins - {0}:
            stationarity.warn_if_early(lattice, dynamics, burn_in, "an observer's burn-in ends")
        self._advance_and_record(0.0)
        self._check_stop()

    @property
    def lattice(self) -> Lattice:
        """The lattice that the model runs on."""
        return self._lattice

    @property
    def dynamics(self) -> Dynamics:
        """The rule. Set it to the same rule with other values, as for a season, between steps."""
        return self._dynamics

    @dynamics.setter
    def dynamics(self, rule: Dynamics) -> None:
        check_replacement_rule(self._dynamics, rule)
        # This raises if the new rule cannot go on from the present state.
        family_of(rule).arrays_for("the present state", self.snapshot(), self._lattice, rule)
        self._engine.adopt(rule)
        self._dynamics = rule

    @property
    def observers(self) -> tuple[Observer, ...]:
        """The observers, which hold the records of the run."""
        return self._observers

    @property
    def backend(self) -> str:
        """The backend in use: ``"fast"`` or ``"agents"``."""
        return self._engine.name

    @property
    def space(self) -> Any:
        """The Mesa DiscreteSpace that holds the agents; None on the fast backend."""
        return self._engine.space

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
        """Elapsed model time."""
        return self._engine.time

    def step(self) -> None:
        """Advance by ``step_size``. After an interruption, finish the step that was cut short."""
        self._mid_step = True
        end_time = round_time((self._whole_steps + 1) * self._step_size)
        self._advance_and_record(end_time)
        self._whole_steps += 1
        self._mid_step = False

    def run(self, steps: int, *, progress: bool = False) -> None:
        """Call `step` ``steps`` times, or until no longer ``running``, and record the last state.

        Args:
            steps: How many steps to add.
            progress: Whether to show a progress bar.

        Raises:
            TypeError: ``steps`` is not a number.
            ValueError: ``steps`` is negative or not whole.
        """
        self._run(checks.whole("steps", steps), progress)

    def save_animation(
        self,
        path: str | PathLike[str],
        steps: int,
        *,
        every: int = 1,
        fps: float = 10,
        size: int = 480,
        layer: int | None = None,
        names: Mapping[int, str] | None = None,
        progress: bool = False,
    ) -> animation.Animation:
        """Run the model as `run` does, and save maps of the run as an animation.

        Args:
            path: Ends in ``.gif``, ``.html`` (a page with a slider) or ``.mp4`` (needs ffmpeg).
            steps: How many steps to add.
            every: The steps between frames. The first and the last state are always shown.
            fps: Frames per second, at most 50.
            size: The side of a frame, in pixels.
            layer: For a three-dimensional square lattice, the z of the slice to show.
            names: Labels to list in a legend, with what they stand for, such as ``{1: "prey"}``,
                or an IntEnum. By default the IntEnum of the rule's labels, if it has one.
            progress: Whether to show a progress bar.

        Returns:
            The saved file. It plays in a notebook, and serves as a path.

        Raises:
            TypeError: An argument has the wrong type.
            ValueError: An argument has a bad value, or the frames would not fit in memory.
            FileNotFoundError: The folder does not exist, or an MP4 is asked for without ffmpeg.
            IsADirectoryError: ``path`` is a folder.
            RuntimeError: ffmpeg failed.
        """
        writer = animation.AnimationWriter(
            self.lattice,
            self._layout,
            path=path,
            steps=steps,
            every=every,
            fps=fps,
            size=size,
            layer=layer,
            names=self._legend if names is None else names,
        )

        def add_frame_if_due(steps_done: int) -> None:
            if writer.is_frame_due(steps_done) or not self.running:
                writer.add_frame(self.elapsed, self._live_state())

        # The file is opened first, so that a folder that cannot be written to costs no run.
        with atomic.replacing(writer.path) as file:
            add_frame_if_due(0)
            self._run(writer.steps, progress, after_step=add_frame_if_due)
            return writer.write(file)

    def snapshot(self, *, stationary: bool = False) -> Community:
        """Return a read-only copy of the present state.

        Args:
            stationary: Whether you take it as a sample of the stationary state. If so, there is a
                `StationarityWarning` when the run is too short for that.

        Returns:
            The community, with the elapsed model time as its ``time``.
        """
        if stationary:
            context = "the run is read as stationary"
            stationarity.warn_if_early(self._lattice, self._dynamics, self.elapsed, context)
        arrays = self._engine.read()
        time = self._engine.time
        shape = self._state_shape
        return community_from_arrays(self._lattice, self._layout, arrays, shape, time, self._legend)

    def set_state(self, state: State) -> None:
        """Replace the species on the lattice, as a disturbance would.

        Observers run inside `EcoModel.step`, so a subclass calls this before ``super().step()``
        for the step's records to show its effect.

        Args:
            state: An array in the lattice's shape, one number for all sites, a Community, or
                ``"distinct"``, as for ``initial``.

        Raises:
            ValueError: ``state`` has the wrong shape, or values that the rule cannot run from.
        """
        family = family_of(self._dynamics)
        self._engine.write(family.arrays_for("state", state, self._lattice, self._dynamics))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a checkpoint, with the observers' records and a subclass's attributes.

        The file holds arrays and JSON. An earlier file there is replaced only by a whole one.

        Args:
            path: The file to write.

        Raises:
            TypeError: Some part of the model is not plain data. The message names it.
            OSError: The file cannot be written.
        """
        with atomic.replacing(Path(path)) as file:
            checkpoint.write(self, file)

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, using: Iterable[Any] = (), backend: str | None = None
    ) -> Self:
        """Read a checkpoint. The model goes on exactly as the original would have.

        Loading runs no code from the file and imports nothing. Your own classes must be defined
        or imported first; they are found by name, and their constructors are not called again.

        Args:
            path: The file.
            using: Your own ``stop`` function, and any class whose name is ambiguous.
            backend: Go on with another backend than the one it was saved from.

        Returns:
            A model of the class that was saved, with its observers and their records.

        Raises:
            ValueError: The file is not a checkpoint, is damaged, has a newer format, or needs a
                class or function that is neither defined nor in ``using``.
            OSError: The file cannot be read.
        """
        with Path(path).open("rb") as file:
            return checkpoint.read(cls, file, str(path), using, backend)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._lattice!r}, {self._dynamics!r}, "
            f"backend={self.backend!r}) at time {self.elapsed:g}"
        )

    def _repr_html_(self) -> str:
        from ecoabm.notebook.models import model_card

        return model_card(self, self._live_state())

    def _live_state(self) -> np.ndarray:
        """Return the engine's flat state without copying it, for displays."""
        return self._engine.read()[self._layout.array_name]

    def _run(
        self, steps: int, progress: bool, after_step: Callable[[int], None] | None = None
    ) -> None:
        """Do the work of `run`. ``after_step`` is called with the number of steps done so far."""
        with self._interrupt:
            step_numbers = trange(steps, unit="step") if progress else range(steps)
            for step_number in step_numbers:
                if not self.running:
                    break
                self.step()
                if after_step is not None:
                    after_step(step_number + 1)
            never_advanced = steps > 0 and self.running and self._whole_steps == 0
            # On the other backend that is no mistake: a subclass may move the agents itself.
            if never_advanced and self.backend == "fast":
                problem = f"{type(self).__name__}.step has never called super().step()"
                warnings.warn(f"{problem}, so no time has passed", stacklevel=3)
            self._after_run()

    def _attach(self, observers: tuple[Observer, ...]) -> None:
        """Connect the observers to the engine and to a new DataCollector."""
        self._observers: tuple[Observer, ...] = observers
        recording.attach(observers, self._lattice, "time", self._plain_seed)
        for observer in observers:
            listener = recording.event_listener(observer)
            if listener is not None:
                self._engine.listen(listener)
        self._recorder = Recorder(observers, self._step_size)
        self.datacollector = self._recorder.collector

    def _added_attributes(self) -> dict[str, Any]:
        """Return the attributes that a subclass or the user has added or replaced."""
        added = own_attributes(self, self._own_attributes)
        if self.datacollector is not self._recorder.collector:
            added["datacollector"] = self.datacollector
        return added

    def _export(self) -> dict[str, Any]:
        """Return the state of the run as plain data, for a checkpoint."""
        require_storable(self.agents, self._engine.agent_attributes)
        return {
            "backend": self.backend,
            "seed": self._plain_seed,
            "step_size": self._step_size,
            "whole_steps": self._whole_steps,
            "state": self.snapshot(),
            "engine": self._engine.export(),
            "mesa": self._export_mesa(),
            "collector": self._recorder.export(),
        }

    def _restore(
        self,
        *,
        lattice: Lattice,
        dynamics: Dynamics,
        observers: list[Observer],
        stop: stopping.Condition | None,
        run: dict[str, Any],
        backend: str | None,
    ) -> None:
        """Initialize a blank instance from a checkpoint. ``run`` is what `_export` returned."""
        # The observers and the stop condition come later, so that they do not act at time 0.
        EcoModel.__init__(
            self,
            lattice,
            dynamics,
            backend=backend or run["backend"],
            initial=run["state"],
            step_size=run["step_size"],
            rng=run["seed"],
        )
        self._engine.restore(run["engine"])
        self._restore_mesa(run["mesa"])
        self._whole_steps = run["whole_steps"]
        self._stop = stop
        self._attach(tuple(observers))
        self._recorder.restore(run["collector"])

    def _check_stop(self) -> None:
        if self._stop is not None and self.running and self._stop(self.snapshot()):
            self.running = False

    def _advance_and_record(self, end_time: float) -> None:
        """Advance to ``end_time``, pausing wherever an observer is due."""
        recorder = self._recorder
        while recorder.next_time < end_time:
            self._advance(recorder.next_time)
            recorder.record_due(self.snapshot())
        self._advance(end_time)
        if recorder.next_time == end_time:
            recorder.record_due(self.snapshot())
        recorder.collect(self, end_time)

    def _advance(self, time: float) -> None:
        self._engine.advance(time, self._interrupt.release_if_overdue)

    def _after_step(self) -> None:
        self._check_stop()
        if not self.running:
            self._after_run()

    def _after_run(self) -> None:
        self._recorder.record_last(self.elapsed, self.snapshot)

    def _after_failure(self) -> None:
        # Mesa counted the step as it began, and will count it again when it is finished.
        if self._mid_step:
            self.steps -= 1
            self._mid_step = False


def engine_of(model: EcoModel) -> Engine:
    """Return a model's engine, for a family's checks of its own rules."""
    return model._engine
