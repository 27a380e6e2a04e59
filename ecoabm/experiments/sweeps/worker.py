"""Doing runs, in any process on any machine. Everything goes in and comes back as bytes."""

import io
import math
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import cloudpickle
import pandas as pd

from ecoabm.experiments.sweeps.design import Design
from ecoabm.io.storage import archive
from ecoabm.models import CompileWarning, EcoModel, StationarityWarning
from ecoabm.models.forward import checkpoint
from ecoabm.models.resumable import holding_interrupts

#: These mark the archive that holds the tables of a run.
ARCHIVE_KIND = "run"
FORMAT_VERSION = 1
#: Seconds after which a batch hands back the tasks that it has not begun.
_MAX_BATCH_SECONDS = 0.5

#: The number of a case, and a replicate.
RunId: TypeAlias = tuple[int, int]


class Task(NamedTuple):
    """One run, or the rest of it if it has a checkpoint."""

    #: The position of the case in the design.
    case: int
    replicate: int
    seed: int
    checkpoint: bytes | None = None

    @property
    def run_id(self) -> RunId:
        """What the tasks of one run have in common."""
        return self.case, self.replicate


class TaskResult(NamedTuple):
    """What came of a task: its tables, its error, or a checkpoint in ``task`` to go on from."""

    task: Task
    backend: str = ""
    #: An archive with the table of each observer, for `read_table`.
    tables: bytes | None = None
    #: The columns of each table.
    columns: dict[str, list[str]] | None = None
    #: A traceback.
    error: str | None = None
    #: How long the task took.
    seconds: float = 0.0
    #: How many steps a paused run has made.
    steps: int = 0
    warning: str | None = None

    @property
    def is_paused(self) -> bool:
        """Whether the run stopped at a checkpoint, and has neither finished nor failed."""
        return self.tables is None and self.error is None


#: Hears a task, and the number of steps that its run has made.
ProgressCallback: TypeAlias = Callable[[Task, int], object]


@dataclass(frozen=True)
class Job:
    """What the tasks of one attempt share.

    Attributes:
        design: What each run is.
        definitions: The user's classes and functions, which reading a checkpoint needs.
        checkpoint_every: Seconds after which a forward run pauses to be stored.
    """

    design: Design
    definitions: list[Any]
    checkpoint_every: float


@dataclass(frozen=True)
class PickledJob:
    """A job as it travels to another process, and a key by which that process knows it again."""

    key: str
    data: bytes


#: The job that this process last had. Keeping it keeps its classes, and what was compiled for them.
_job_cache: dict[str, Job] = {}


def run_pickled_batch(pickled: PickledJob, tasks: list[Task]) -> list[TaskResult]:
    """Do `run_batch` in a worker process."""
    if pickled.key not in _job_cache:
        _job_cache.clear()
        _job_cache[pickled.key] = cloudpickle.loads(pickled.data)
    return run_batch(_job_cache[pickled.key], tasks, on_step=lambda task, steps: None)


def run_batch(job: Job, tasks: list[Task], on_step: ProgressCallback) -> list[TaskResult]:
    """Do the first of ``tasks``, and as many more as can begin within half a second.

    Returns:
        A result for each task that was begun, in order. A run's exception becomes its result.
    """
    results = []
    batch_start = time.monotonic()
    for task in tasks:
        task_start = time.monotonic()
        try:
            with warnings.catch_warnings():
                # These were given once, when the design was checked.
                warnings.simplefilter("ignore", CompileWarning)
                warnings.simplefilter("ignore", StationarityWarning)
                result = _run_task(job, task, on_step)
        except Exception as error:  # A run is the user's code, and can fail in any way.
            result = TaskResult(task, error="".join(traceback.format_exception(error)))
        results.append(result._replace(seconds=time.monotonic() - task_start))
        if time.monotonic() - batch_start > _MAX_BATCH_SECONDS:
            break
    return results


def _run_task(job: Job, task: Task, on_step: ProgressCallback) -> TaskResult:
    design = job.design
    if task.checkpoint is None:
        model = design.build_model(design.cases[task.case], task.seed)
    else:
        stored = io.BytesIO(task.checkpoint)
        model = checkpoint.read(EcoModel, stored, "the checkpoint", job.definitions, None)
    if design.is_forward:
        return _run_forward(job, task, model, on_step)
    model.sample(progress=False)
    return _finished_result(design, task, model)


def _run_forward(job: Job, task: Task, model: Any, on_step: ProgressCallback) -> TaskResult:
    """Step a model to the end of its run, or until a checkpoint is due."""
    steps = job.design.steps(job.design.cases[task.case])
    checkpoint_due = time.monotonic() + job.checkpoint_every
    warning = None

    def has_steps_left() -> bool:
        return model.steps < steps and model.running

    with holding_interrupts(model):
        while has_steps_left():
            model.step()
            on_step(task, model.steps)
            if time.monotonic() > checkpoint_due and has_steps_left():
                buffer = io.BytesIO()
                try:
                    checkpoint.write(model, buffer)
                except TypeError as error:
                    warning = f"long runs go without checkpoints, as {error}"
                    checkpoint_due = math.inf
                else:
                    rest_of_run = task._replace(checkpoint=buffer.getvalue())
                    return TaskResult(rest_of_run, steps=model.steps)
    # A run of no steps makes every observer record the last state.
    model.run(0)
    return _finished_result(job.design, task, model)._replace(warning=warning)


def _finished_result(design: Design, task: Task, model: Any) -> TaskResult:
    tables = {}
    for name, observer in zip(design.table_names(), model.observers, strict=True):
        # A coalescent numbers its own samples, but the experiment's numbers are those that count.
        tables[name] = observer.to_frame().drop(columns="replicate", errors="ignore")
    contents = {"end": getattr(model, "elapsed", None), "tables": tables}
    buffer = io.BytesIO()
    archive.Writer(_as_text).write(buffer, ARCHIVE_KIND, FORMAT_VERSION, contents)
    return TaskResult(
        task,
        backend=getattr(model, "backend", "coalescent"),
        tables=buffer.getvalue(),
        columns={name: list(table.columns) for name, table in tables.items()},
    )


def _as_text(cell: Any) -> tuple[str, str]:
    """Store an object in a table as its text, since an archive holds only plain data."""
    return "text", str(cell)


def read_table(tables: bytes, name: str, *, source: str, final: bool) -> pd.DataFrame:
    """Return one observer's table from a finished run.

    Args:
        tables: The run's `TaskResult.tables`.
        name: The name of the table.
        source: Where the bytes came from, for error messages.
        final: Keep only the rows at the end of a forward run.
    """
    contents = archive.read(io.BytesIO(tables), source, ARCHIVE_KIND, FORMAT_VERSION, {"text": str})
    table = contents["tables"][name]
    end_time = contents["end"]
    if final and end_time is not None:
        return table[table["time"] == end_time]
    return table
