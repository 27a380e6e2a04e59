"""One attempt to finish an experiment: which runs are left, and storing their results."""

import warnings
from collections.abc import Iterator
from contextlib import suppress

from tqdm.auto import tqdm

from ecoabm.experiments.sweeps.design import Design
from ecoabm.experiments.sweeps.store import RESERVE_BYTES, RunRow, Store
from ecoabm.experiments.sweeps.worker import RunId, Task, TaskResult

_BAR_FORMAT = (
    "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} runs [{elapsed}, {remaining} left{postfix}]"
)
#: What storing a result raises if the disk, SQLite or the memory cannot take it.
_STORING_ERRORS = (OSError, ValueError, OverflowError, MemoryError)
#: A longer traceback loses its middle.
_MAX_ERROR_LENGTH = 20_000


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
        #: The cases of which a large run has found no room on the disk.
        self._cases_without_room: set[int] = set()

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
        """Put results on disk, and pass on the workers' warnings.

        Raises:
            OSError: The disk is full. Whatever the reserve made room for has been stored.
        """
        try:
            self._add(results)
        except _STORING_ERRORS:
            results = self._add_one_by_one(results)

        for result in results:
            if result.is_paused:
                self.report_progress(result.task, result.steps)
            else:
                self._advance_bar(result.task, 1.0)
                del self._fractions_shown[result.task.run_id]
            if result.warning and result.warning not in self._warnings_given:
                self._warnings_given.add(result.warning)
                # Between here and the user are `dispatch` and two methods of `Experiment`.
                warnings.warn(result.warning, stacklevel=5)

    def _add(self, results: list[TaskResult]) -> None:
        """Store results and their columns, all or none."""
        columns = dict(self._columns)
        for result in results:
            _merge_columns(columns, result.columns or {})
        changed_facts = {} if columns == self._columns else {"columns": columns}
        self._store.add([self._row_of(result) for result in results], changed_facts)
        self._columns = columns

    def _add_one_by_one(self, results: list[TaskResult]) -> list[TaskResult]:
        """Store each result that can be stored, and return what has come of each."""
        outcomes = []
        for position, result in enumerate(results):
            try:
                outcomes.append(self._add_or_record_failure(result))
            except OSError:
                self._store.release_reserve()
                for in_hand in results[position:]:
                    with suppress(*_STORING_ERRORS):
                        self._add([in_hand])
                raise
        return outcomes

    def _add_or_record_failure(self, result: TaskResult) -> TaskResult:
        """Store a result, or else why it cannot be stored. Raise OSError if the disk is full."""
        try:
            self._add([result])
            return result
        except OSError:
            if not self._others_may_fit(result):
                raise
            cause = f"the disk has no room for its {_size_of(result) / 1e6:,.0f} MB"
        except _STORING_ERRORS as error:
            cause = f"{type(error).__name__}: {error}"

        if result.is_paused:
            return result._replace(warning=f"a run goes on without its checkpoint ({cause})")
        failure = TaskResult(result.task, error=f"The run could not be stored ({cause}).")
        self._add([failure])
        return failure

    def _others_may_fit(self, result: TaskResult) -> bool:
        """Note that the disk had no room for a result, and return whether to go on."""
        if _size_of(result) <= RESERVE_BYTES:
            return False
        self._cases_without_room.add(result.task.case)
        return len(self._cases_without_room) < len(self._design.cases)

    def _row_of(self, result: TaskResult) -> RunRow:
        task = result.task
        return RunRow(
            case_key=self._design.cases[task.case].key,
            replicate=task.replicate,
            seed=task.seed,
            backend=result.backend,
            error=None if result.error is None else _storable_text(result.error),
            tables=result.tables,
            checkpoint=task.checkpoint if result.is_paused else None,
        )

    def _advance_bar(self, task: Task, fraction_done: float) -> None:
        gain = fraction_done - self._fractions_shown.get(task.run_id, 0.0)
        # Rounding errors must not carry the bar beyond its end.
        self.bar.update(min(gain, self.bar.total - self.bar.n))
        self._fractions_shown[task.run_id] = fraction_done


def _merge_columns(known: dict[str, list[str]], new: dict[str, list[str]]) -> None:
    """Add the columns of one run's tables to those that are known, by table."""
    for name, columns in new.items():
        earlier = known.setdefault(name, columns)
        if not set(columns) <= set(earlier):
            # Sorted, with time first: which run comes back first must not decide the order.
            merged = {*earlier, *columns}
            known[name] = sorted(merged, key=lambda column: (column != "time", column))


def _size_of(result: TaskResult) -> int:
    """Return the bytes of the archive that is to be stored."""
    archive = result.task.checkpoint if result.is_paused else result.tables
    return len(archive or b"")


def _storable_text(error: str) -> str:
    """Return a traceback as valid UTF-8 of a moderate length."""
    if len(error) > _MAX_ERROR_LENGTH:
        half = _MAX_ERROR_LENGTH // 2
        error = f"{error[:half]} [...] {error[-half:]}"
    return error.encode(errors="backslashreplace").decode()
