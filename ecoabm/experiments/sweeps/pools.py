"""Where runs are done: in this process, in local processes, or on a Dask cluster."""

import math
import os
import secrets
import signal
import sys
import sysconfig
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from types import ModuleType
from typing import Any

import cloudpickle
import loky
import psutil

from ecoabm.experiments.sweeps import worker
from ecoabm.experiments.sweeps.worker import Job, PickledJob, ProgressCallback, Task, TaskResult
from ecoabm.models.interrupts import HeldInterrupt

#: Runs are the unit of parallel work, so libraries must not each take every core.
_ONE_THREAD_EACH = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "ECOABM_THREADS": "1",
}
#: How often a local worker looks for its parent, and how often a cluster's threads are counted.
_PARENT_POLL_SECONDS = 0.5
_CLUSTER_POLL_SECONDS = 2
#: Windows has none.
_HAS_SIGNAL_MASKS = hasattr(signal, "pthread_sigmask")


class Pool(ABC):
    """Does batches of the tasks of one job."""

    #: What a batch raises when its worker died, which may be another batch's fault.
    crash_errors: tuple[type[BaseException], ...] = ()

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many batches may be pending at a time."""

    @abstractmethod
    def submit(self, tasks: list[Task]) -> Future[list[TaskResult]]:
        """Start a batch, whose future gives what `worker.run_batch` returns."""

    @abstractmethod
    def close(self, pending: Iterable[Future[list[TaskResult]]]) -> None:
        """Give up the batches that are still pending, and release the workers."""


class InProcessPool(Pool):
    """Does each batch at once, in this process."""

    def __init__(self, job: Job, on_step: ProgressCallback) -> None:
        self._job = job
        self._on_step = on_step

    @property
    def capacity(self) -> int:
        return 1

    def submit(self, tasks: list[Task]) -> Future[list[TaskResult]]:
        future: Future[list[TaskResult]] = Future()
        future.set_result(worker.run_batch(self._job, tasks, self._on_step))
        return future

    def close(self, pending: Iterable[Future[list[TaskResult]]]) -> None:
        pass


class LocalPool(Pool):
    """Processes on this machine. A script needs no ``__main__`` guard for them."""

    crash_errors = (loky.BrokenProcessPool,)

    def __init__(self, job: Job, workers: int) -> None:
        self._job = _pickle_job(job)
        self._workers = workers
        self._executor = self._start_executor()

    @property
    def capacity(self) -> int:
        return self._workers

    def submit(self, tasks: list[Task]) -> Future[list[TaskResult]]:
        # The executor starts its workers when it is given work.
        with _starting_workers():
            try:
                return self._executor.submit(worker.run_pickled_batch, self._job, tasks)
            except loky.BrokenProcessPool:
                # The death of one worker ends the whole executor.
                self._executor = self._start_executor()
                return self._executor.submit(worker.run_pickled_batch, self._job, tasks)

    def close(self, pending: Iterable[Future[list[TaskResult]]]) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start_executor(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._workers,
            initializer=_initialize_worker,
            initargs=(os.getpid(),),
            env=dict(_ONE_THREAD_EACH),
        )


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Keep Ctrl-C from the processes that start here, and from this one until they have started.

    A worker imports for seconds before `_initialize_worker` runs, but it inherits the signal mask.
    """
    with HeldInterrupt():
        if not _HAS_SIGNAL_MASKS:
            yield
            return
        # The first worker would start this helper process, and doing so clears the mask.
        resource_tracker.ensure_running()
        mask_before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask_before)


def _initialize_worker(parent_pid: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if _HAS_SIGNAL_MASKS:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    while _parent_is_alive(parent_pid):
        time.sleep(_PARENT_POLL_SECONDS)
    os._exit(1)


def _parent_is_alive(parent_pid: int) -> bool:
    if psutil.Process().ppid() == parent_pid:
        return True
    # On Windows a worker may have been started through a launcher, which is then its parent.
    return os.name == "nt" and psutil.pid_exists(parent_pid)


class DaskPool(Pool):
    """The workers of a Dask client, however many there are at the moment."""

    def __init__(self, job: Job, client: Any) -> None:
        from distributed import KilledWorker

        self.crash_errors = (KilledWorker,)
        self._job = _pickle_job(job)
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._threads = 0
        self._threads_counted_at = -math.inf

    @property
    def capacity(self) -> int:
        now = time.monotonic()
        if now - self._threads_counted_at > _CLUSTER_POLL_SECONDS:
            self._threads_counted_at = now
            self._threads = sum(self._client.nthreads().values())
        # More than are running, so that an adaptive cluster sees the need to grow.
        return 2 * self._threads + 2

    def submit(self, tasks: list[Task]) -> Future[list[TaskResult]]:
        return self._executor.submit(worker.run_pickled_batch, self._job, tasks)

    def close(self, pending: Iterable[Future[list[TaskResult]]]) -> None:
        for future in pending:
            future.cancel()
        self._executor.shutdown(wait=False)


def _pickle_job(job: Job) -> PickledJob:
    """Pickle a job together with the user's modules, which a worker may be unable to import."""
    modules = {sys.modules.get(definition.__module__) for definition in job.definitions}
    already_by_value = cloudpickle.list_registry_pickle_by_value()
    local_modules = [
        module
        for module in modules
        if module is not None and _is_local(module) and module.__name__ not in already_by_value
    ]
    for module in local_modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return PickledJob(key=secrets.token_hex(), data=cloudpickle.dumps(job))
    finally:
        for module in local_modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_local(module: ModuleType) -> bool:
    """Return whether a module is a file outside the standard library and the installed packages."""
    file = getattr(module, "__file__", None)
    if file is None:
        return False
    paths = sysconfig.get_paths()
    return not file.startswith((paths["stdlib"], paths["purelib"], paths["platlib"]))
