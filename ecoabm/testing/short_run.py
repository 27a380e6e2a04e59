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
#: An observer with this interval, in steps, stops a run at a different point within each step.
_UNEVEN_INTERVAL = 0.37


@dataclass
class ShortRun:
    """The settings of a run, and what it gave on each backend.

    Each ``require_`` method repeats the run in another way, and raises `Breach` if it differs.
    """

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
        seed_offset: int = 0,
        rule: Dynamics | None = None,
    ) -> EcoModel:
        """Return a new model with its own copy of the rule, so that no run affects another."""
        model = EcoModel(
            self.lattice,
            self.fresh_rule() if rule is None else rule,
            observers,
            backend=backend,
            initial=self.initial,
            step_size=self.step_size,
            rng=self.seed + seed_offset,
        )
        # The clause on the seed reports this.
        engine_of(model).warns_of_foreign_randomness = False
        return model

    def fresh_rule(self) -> Dynamics:
        """Return a copy of the rule, or the rule itself if it cannot be copied."""
        try:
            return copy.deepcopy(self.rule)
        except Exception:  # The clause on pickling reports this.
            return self.rule

    def engine_after(self, steps: int) -> Engine:
        """Return the engine of a new model on Mesa agents, once it has run for ``steps``."""
        model = self.model("agents")
        model.run(steps)
        return engine_of(model)

    def history(self, backend: str) -> History:
        """Return the states of the undisturbed run, with which the others are compared."""
        if backend not in self._histories:
            self._histories[backend] = record_history(self.model(backend), self.steps)
        return self._histories[backend]

    def require_repeatable(self) -> None:
        """Check that the same seed gives the same run."""
        self._compare("agents", record_history(self.model("agents"), self.steps), "a second run")

    def require_backends_agree(self) -> None:
        """Check that compiled code gives the run that agents give."""
        self._compare("agents", self.history("fast"), "the compiled run")

    def require_cuttable(self, backend: str) -> None:
        """Check that stops within steps, and another model's run between calls, change nothing."""
        undisturbed = self.history(backend)
        other = self.model(backend, seed_offset=1)
        model = self.model(backend, Snapshots(every=_UNEVEN_INTERVAL * self.step_size))
        states = [model.snapshot().state]
        for _ in undisturbed[1:]:
            other.run(1)
            model.run(1)
            states.append(model.snapshot().state)
        self._compare(backend, states, "a run that takes turns with another model")

    def require_picklable(self, backend: str) -> None:
        """Check that a model that is pickled halfway goes on as the original would."""
        self._compare_rest(through_pickle(self._halfway(backend)), "the unpickled model")

    def require_storable(self, backend: str) -> EcoModel:
        """Check that a model that is saved halfway goes on the same. Return the loaded model."""
        model = self._halfway(backend)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "check.ecoabm")
            try:
                model.save(path)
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
        self._compare(
            model.backend, record_history(model, self.steps - half), what, first_step=half
        )

    def _compare(
        self, backend: str, states: Iterable[np.ndarray], what: str, first_step: int = 0
    ) -> None:
        """Raise `Breach` where ``states``, called ``what``, leave the undisturbed run."""
        pairs = zip(self.history(backend)[first_step:], states, strict=True)
        for step, (wanted, found) in enumerate(pairs, first_step):
            if not np.array_equal(wanted, found):
                place = tuple(np.argwhere(wanted != found)[0].tolist())
                raise Breach(
                    f"after {step} of {self.steps} steps with rng={self.seed}, state{list(place)} "
                    f"is {found[place]} in {what}, and {wanted[place]} in a plain run with "
                    f"backend={backend!r}"
                )


def record_history(model: EcoModel, steps: int) -> History:
    """Run a model, and return its state at the start and after each step."""
    states = [model.snapshot().state]
    for _ in range(steps):
        model.step()
        states.append(model.snapshot().state)
    return states
