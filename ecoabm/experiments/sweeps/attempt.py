"""One sitting of an experiment: which runs are left, and what becomes of their outcomes."""

import warnings
from collections.abc import Iterator

from tqdm.auto import tqdm

from ecoabm.experiments.sweeps.design import Design
from ecoabm.experiments.sweeps.store import Row, Store
from ecoabm.experiments.sweeps.worker import Outcome, Task

_LAYOUT = (
    "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} runs [{elapsed}, {remaining} left{postfix}]"
)


class Sitting:
    """Feeds a pool from a store, and the store from the pool."""

    def __init__(self, design: Design, store: Store, progress: bool) -> None:
        facts = store.facts()
        self._design, self._store = design, store
        self._seed, self._replicates, self._columns = (
            facts["seed"],
            facts["replicates"],
            facts["columns"],
        )
        total, finished = len(design.cases) * self._replicates, store.count("tables")
        self.left = total - finished
        self.bar = tqdm(
            total=total, initial=finished, bar_format=_LAYOUT, smoothing=0, disable=not progress
        )
        self._shares: dict[tuple[int, int], float] = {}
        self._warned: set[str] = set()

    def tasks(self) -> Iterator[Task]:
        """The unfinished runs, replicate by replicate, so that a partial result is balanced."""
        for replicate in range(self._replicates):
            for number, case in enumerate(self._design.cases):
                finished, checkpoint = self._store.state(case.key, replicate)
                if not finished:
                    seed = self._design.seed(self._seed, case, replicate)
                    yield Task(number, replicate, seed, checkpoint)

    def report(self, task: Task, steps: int) -> None:
        """Show that a run has made some of its steps."""
        if not self.bar.disable:
            self._show(task, steps / max(1, self._design.steps(self._design.cases[task.case])))

    def keep(self, outcomes: list[Outcome]) -> None:
        """Put outcomes on disk."""
        rows, before = [], repr(self._columns)
        for outcome in outcomes:
            task = outcome.task
            paused = outcome.tables is None and outcome.error is None
            key, saved = self._design.cases[task.case].key, task.checkpoint if paused else None
            rows.append(
                Row(
                    key,
                    task.replicate,
                    task.seed,
                    outcome.backend,
                    outcome.error,
                    outcome.tables,
                    saved,
                )
            )
            for name, columns in (outcome.columns or {}).items():
                known = self._columns.setdefault(name, columns)
                if set(columns) - set(known):
                    # Which run comes back first must not decide the order.
                    self._columns[name] = sorted({*known, *columns}, key=lambda c: (c != "time", c))
            if paused:
                self.report(task, outcome.steps)
            else:
                self._show(task, 1.0)
                del self._shares[task[:2]]
        self._store.add(rows, {} if repr(self._columns) == before else {"columns": self._columns})
        for warning in {outcome.warning for outcome in outcomes if outcome.warning} - self._warned:
            self._warned.add(warning)
            warnings.warn(warning, stacklevel=4)

    def _show(self, task: Task, share: float) -> None:
        self.bar.update(min(share - self._shares.get(task[:2], 0.0), self.bar.total - self.bar.n))
        self._shares[task[:2]] = share
