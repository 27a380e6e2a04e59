"""Doing runs, in any process on any machine. Everything goes in and comes back as bytes."""

import io
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle
import pandas as pd

from ecoabm.experiments.sweeps.design import Design
from ecoabm.io.storage import archive
from ecoabm.models import CompileWarning, EcoModel, StationarityWarning
from ecoabm.models.forward import checkpoint
from ecoabm.models.resumable import holding_interrupts

KIND, FORMAT_VERSION = "run", 1
#: Seconds after which a batch hands back the runs that it has not begun.
_BATCH_SECONDS = 0.5


class Task(NamedTuple):
    """One run, or the rest of it."""

    case: int
    replicate: int
    seed: int
    checkpoint: bytes | None = None


class Outcome(NamedTuple):
    """What came of a task: its tables, its error, or a checkpoint in `task` to go on from."""

    task: Task
    backend: str = ""
    tables: bytes | None = None
    #: The columns of each table.
    columns: dict[str, list[str]] | None = None
    error: str | None = None
    seconds: float = 0.0
    steps: int = 0
    warning: str | None = None


@dataclass(frozen=True)
class Job:
    """A design as it travels, with the user's classes inside."""

    key: str
    pickled: bytes
    checkpoint_every: float


_designs: dict[str, tuple[Design, list[Any]]] = {}


def work(job: Job, tasks: list[Task]) -> list[Outcome]:
    """Do the first of ``tasks``, and as many more as fit in a moment."""
    # Keeping the design keeps its classes, and with them what was compiled.
    if job.key not in _designs:
        _designs.clear()
        _designs[job.key] = cloudpickle.loads(job.pickled)
    return work_on(*_designs[job.key], job.checkpoint_every, tasks, lambda task, steps: None)


def work_on(
    design: Design,
    using: list[Any],
    checkpoint_every: float,
    tasks: list[Task],
    report: Callable[[Task, int], object],
) -> list[Outcome]:
    """As `work`. ``report`` hears how many steps the current run has made."""
    outcomes, start = [], time.monotonic()
    for task in tasks:
        began = time.monotonic()
        try:
            with warnings.catch_warnings():
                # These were given once, when the design was checked.
                for category in (CompileWarning, StationarityWarning):
                    warnings.simplefilter("ignore", category)
                outcome = _run(design, using, checkpoint_every, task, report)
        except Exception as error:  # A run is the user's code, and can fail in any way.
            outcome = Outcome(task, error="".join(traceback.format_exception(error)))
        outcomes.append(outcome._replace(seconds=time.monotonic() - began))
        if time.monotonic() - start > _BATCH_SECONDS:
            break
    return outcomes


def _run(
    design: Design,
    using: list[Any],
    checkpoint_every: float,
    task: Task,
    report: Callable[[Task, int], object],
) -> Outcome:
    case = design.cases[task.case]
    if task.checkpoint is None:
        model = design.build(case, task.seed)
    else:
        model = checkpoint.read(
            EcoModel, io.BytesIO(task.checkpoint), "the checkpoint", using, None
        )
    warning = None
    if design.is_forward:
        steps, pause = design.steps(case), time.monotonic() + checkpoint_every
        with holding_interrupts(model):
            while model.steps < steps and model.running:
                model.step()
                report(task, model.steps)
                if time.monotonic() > pause and model.steps < steps and model.running:
                    try:
                        checkpoint.write(model, saved := io.BytesIO())
                        return Outcome(
                            task._replace(checkpoint=saved.getvalue()), steps=model.steps
                        )
                    except TypeError as error:
                        warning, pause = (
                            f"long runs go without checkpoints, as {error}",
                            float("inf"),
                        )
        model.run(0)
    else:
        model.sample(progress=False)
    frames = [observer.to_frame() for observer in model.observers]
    frames = [f.drop(columns="replicate") if "replicate" in f else f for f in frames]
    tables = dict(zip(design.observer_names(), frames, strict=True))
    contents = {"end": getattr(model, "elapsed", None), "tables": tables}
    archive.Writer(_as_text).write(packed := io.BytesIO(), KIND, FORMAT_VERSION, contents)
    columns = {name: list(table.columns) for name, table in tables.items()}
    backend = getattr(model, "backend", "coalescent")
    return Outcome(task, backend, packed.getvalue(), columns, warning=warning)


def _as_text(cell: Any) -> tuple[str, str]:
    return "text", str(cell)


def unpack(tables: bytes, what: str, name: str, final: bool) -> pd.DataFrame:
    """One observer's table from a finished run, or only its rows at the run's end."""
    contents = archive.read(io.BytesIO(tables), what, KIND, FORMAT_VERSION, {"text": str})
    table, end = contents["tables"][name], contents["end"]
    return table[table["time"] == end] if final and end is not None else table
