"""One attempt to finish an experiment: which runs are left, and storing their results."""

import warnings
from collections.abc import Iterator

from tqdm.auto import tqdm

from ecoabm.experiments.sweeps.design import Design
from ecoabm.experiments.sweeps.store import RunRow, Store
from ecoabm.experiments.sweeps.worker import RunId, Task, TaskResult

_BAR_FORMAT = (
    "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} runs [{elapsed}, {remaining} left{postfix}]"
)


class Attempt:
    """Lists the tasks that a store still lacks, and adds their results to it.

    Attributes:
        runs_left: The runs that were unfinished when the attempt began.
        bar: The progress bar, which the caller must close.
    """

    def __init__(self, design: Design, store: Store, show_progress: bool) -> None:
        facts = store.facts()
        self._design = design
        self._store = store
        self._seed = facts["seed"]
        self._replicates = facts["replicates"]
        #: The columns of each observer's table, over all runs so far.
        self._columns: dict[str, list[str]] = facts["columns"]

        total = len(design.cases) * self._replicates
        finished = store.count("tables")
        self.runs_left = total - finished
        self.bar = tqdm(
            total=total,
            initial=finished,
            bar_format=_BAR_FORMAT,
            smoothing=0,
            disable=not show_progress,
        )
        #: The fraction of each run under way that the bar already shows.
        self._fractions_shown: dict[RunId, float] = {}
        self._warnings_given: set[str] = set()

    def tasks(self) -> Iterator[Task]:
        """Yield the unfinished runs by replicate, so that a partial result is balanced."""
        for replicate in range(self._replicates):
            for case_number, case in enumerate(self._design.cases):
                finished, checkpoint = self._store.run_state(case.key, replicate)
                if not finished:
                    seed = self._design.run_seed(self._seed, case, replicate)
                    yield Task(case_number, replicate, seed, checkpoint)

    def report_progress(self, task: Task, steps_done: int) -> None:
        """Show that a run has made some of its steps."""
        if self.bar.disable:
            return
        steps = self._design.steps(self._design.cases[task.case])
        self._advance_bar(task, steps_done / max(1, steps))

    def save(self, results: list[TaskResult]) -> None:
        """Put results on disk in one transaction, and pass on the workers' warnings."""
        columns_before = dict(self._columns)
        for result in results:
            self._merge_columns(result.columns or {})
            if result.is_paused:
                self.report_progress(result.task, result.steps)
            else:
                self._advance_bar(result.task, 1.0)
                del self._fractions_shown[result.task.run_id]

        changed_facts = {} if self._columns == columns_before else {"columns": self._columns}
        self._store.add([self._row_of(result) for result in results], changed_facts)

        for result in results:
            if result.warning and result.warning not in self._warnings_given:
                self._warnings_given.add(result.warning)
                # Between here and the user are `dispatch` and two methods of `Experiment`.
                warnings.warn(result.warning, stacklevel=5)

    def _row_of(self, result: TaskResult) -> RunRow:
        task = result.task
        return RunRow(
            case_key=self._design.cases[task.case].key,
            replicate=task.replicate,
            seed=task.seed,
            backend=result.backend,
            error=result.error,
            tables=result.tables,
            checkpoint=task.checkpoint if result.is_paused else None,
        )

    def _merge_columns(self, columns_by_table: dict[str, list[str]]) -> None:
        for name, columns in columns_by_table.items():
            known = self._columns.setdefault(name, columns)
            if not set(columns) <= set(known):
                # Sorted, with time first: which run comes back first must not decide the order.
                merged = {*known, *columns}
                self._columns[name] = sorted(merged, key=lambda column: (column != "time", column))

    def _advance_bar(self, task: Task, fraction_done: float) -> None:
        gain = fraction_done - self._fractions_shown.get(task.run_id, 0.0)
        # Rounding errors must not carry the bar beyond its end.
        self.bar.update(min(gain, self.bar.total - self.bar.n))
        self._fractions_shown[task.run_id] = fraction_done
