"""Carries out the runs of a plan, in this process or in several."""

import multiprocessing
import signal
from collections.abc import Callable, Generator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass

from ecoabm.experiments.plan import Case, Plan
from ecoabm.models import EcoModel
from ecoabm.observers import Observer


@dataclass(frozen=True)
class Run:
    """A finished run: which one it was, and what its observers hold."""

    case: Case
    replicate: int
    seed: int
    backend: str
    observers: dict[str, Observer]


def work_per_run(plan: Plan) -> int:
    """The units of progress in one run: its steps, or one sample."""
    return plan.settings["steps"] if plan.is_forward else 1


def execute(
    plan: Plan, workers: int, advance: Callable[[int], object]
) -> Generator[Run, None, None]:
    """Yield runs as they finish, and report units of progress to ``advance``."""
    tasks = [(case, k) for k in range(plan.settings["replicates"]) for case in plan.cases()]
    if workers == 1 or len(tasks) == 1:
        for case, replicate in tasks:
            yield _run(plan, case, replicate, advance)
        return
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(workers, len(tasks)), context, _leave_ctrl_c_to_parent) as pool:
        try:
            for future in as_completed([pool.submit(_run, plan, *task) for task in tasks]):
                yield future.result()
                advance(work_per_run(plan))
        except BaseException:
            # Leaving the pool would otherwise wait for runs that may take hours.
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run(
    plan: Plan, case: Case, replicate: int, advance: Callable[[int], object] = lambda units: None
) -> Run:
    seed, observers = plan.seed(case, replicate), plan.observers()
    model = plan.model(case, list(observers.values()), seed)
    if isinstance(model, EcoModel):
        model._run(plan.settings["steps"], lambda: advance(1))
        return Run(case, replicate, seed, model.backend, observers)
    model.sample(progress=False)
    advance(1)
    return Run(case, replicate, seed, "coalescent", observers)
