"""One short run, repeated in each of the ways that must not change it."""

import copy
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ecoabm.core.clauses import Breach, Undecided
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.engine import Engine
from ecoabm.core.states import State
from ecoabm.lattices import Lattice
from ecoabm.models import EcoModel
from ecoabm.models.forward.model import engine_of
from ecoabm.observers import Snapshots
from ecoabm.testing.copies import through_pickle

#: The state at the start and after each step.
History = list[np.ndarray]


@dataclass
class Run:
    """The settings of a run, and what it gave on each backend."""

    lattice: Lattice
    rule: Dynamics
    initial: State | None
    steps: int
    seed: int
    step_size: float = 1.0
    _histories: dict[str, History] = field(default_factory=dict)

    def model(
        self,
        backend: str,
        *observers: Snapshots,
        shift: int = 0,
        rule: Dynamics | None = None,
    ) -> EcoModel:
        """A new model with a rule of its own, so that no run leaves a trace in another."""
        return EcoModel(
            self.lattice,
            self.fresh_rule() if rule is None else rule,
            observers,
            backend=backend,
            initial=self.initial,
            step_size=self.step_size,
            rng=self.seed + shift,
        )

    def fresh_rule(self) -> Dynamics:
        """A copy of the rule."""
        try:
            return copy.deepcopy(self.rule)
        except Exception:  # The clause on pickling reports this.
            return self.rule

    def engine_after(self, steps: int) -> Engine:
        """The engine of a new model on Mesa agents, once it has run for ``steps``."""
        model = self.model("agents")
        model.run(steps)
        return engine_of(model)

    def history(self, backend: str) -> History:
        """The undisturbed run."""
        if backend not in self._histories:
            self._histories[backend] = record(self.model(backend), self.steps)
        return self._histories[backend]

    def require_repeatable(self) -> None:
        """The same seed gives the same run."""
        self._compare("agents", record(self.model("agents"), self.steps), "a second run")

    def require_backends_agree(self) -> None:
        """Compiled code gives the run that agents give."""
        self._compare("agents", self.history("fast"), "the compiled run")

    def require_cuttable(self, backend: str) -> None:
        """Stops within steps, and another model's run between the calls, change nothing."""
        whole = self.history(backend)
        other = self.model(backend, shift=1)
        model = self.model(backend, Snapshots(every=0.37 * self.step_size))
        states = [model.snapshot().state]
        for _ in whole[1:]:
            other.run(1)
            model.run(1)
            states.append(model.snapshot().state)
        self._compare(backend, states, "a run that takes turns with another model")

    def require_picklable(self, backend: str) -> None:
        """A model that is pickled halfway goes on as the original would."""
        self._compare_rest(through_pickle(self._halfway(backend)), "the unpickled model")

    def require_storable(self, backend: str) -> EcoModel:
        """A model that is saved halfway goes on as the original would. Returns the loaded one."""
        model = self._halfway(backend)
        with tempfile.TemporaryDirectory() as folder:
            try:
                model.save(path := Path(folder, "check.ecoabm"))
            except TypeError as refusal:
                raise Undecided(f"long runs would have no checkpoints, as {refusal}") from None
            loaded = EcoModel.load(path, using=[type(self.lattice), type(self.rule)])
        self._compare_rest(loaded, "the loaded model")
        return loaded

    def _halfway(self, backend: str) -> EcoModel:
        model = self.model(backend)
        model.run(self.steps // 2)
        return model

    def _compare_rest(self, model: EcoModel, what: str) -> None:
        half = self.steps // 2
        self._compare(model.backend, record(model, self.steps - half), what, half)

    def _compare(
        self, backend: str, states: Iterable[np.ndarray], what: str, first: int = 0
    ) -> None:
        pairs = zip(self.history(backend)[first:], states, strict=True)
        for step, (wanted, found) in enumerate(pairs, first):
            if not np.array_equal(wanted, found):
                place = tuple(np.argwhere(wanted != found)[0].tolist())
                raise Breach(
                    f"after {step} of {self.steps} steps with rng={self.seed}, state{list(place)} "
                    f"is {found[place]} in {what}, and {wanted[place]} in a plain run with "
                    f"backend={backend!r}"
                )


def record(model: EcoModel, steps: int) -> History:
    """Take a model through some steps."""
    states = [model.snapshot().state]
    for _ in range(steps):
        model.step()
        states.append(model.snapshot().state)
    return states
