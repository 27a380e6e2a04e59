"""Where runs are done: in this process, in local processes, or on a Dask cluster."""

import os
import signal
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

import cloudpickle
import loky
import psutil

from ecoabm.experiments.sweeps import worker
from ecoabm.experiments.sweeps.worker import Job, Outcome, Task


class Pool:
    """Does batches of tasks. This base does them at once, in this process."""

    #: How many batches may be out at a time.
    capacity = 1
    #: What a batch raises when its worker died, which may be another batch's fault.
    lost: tuple[type[BaseException], ...] = ()

    def __init__(self, work: Callable[[list[Task]], list[Outcome]]) -> None:
        self._work = work

    def submit(self, tasks: list[Task]) -> Future[list[Outcome]]:
        future: Future[list[Outcome]] = Future()
        future.set_result(self._work(tasks))
        return future

    def close(self, unfinished: Iterable[Future[list[Outcome]]]) -> None:
        """Give up what is still out."""


class LocalPool(Pool):
    """Processes on this machine. A script needs no ``__main__`` guard for them."""

    lost = (loky.BrokenProcessPool,)

    def __init__(self, job: Job, workers: int) -> None:
        self._job, self._workers, self.capacity = job, workers, workers
        self._executor = self._start()

    def _start(self) -> Any:
        # Runs are the unit of parallel work, so libraries must not each take every core.
        libraries = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "ECOABM")
        threads = {f"{library}_THREADS": "1" for library in libraries}
        return loky.ProcessPoolExecutor(
            self._workers, initializer=_serve, initargs=(os.getpid(),), env=threads
        )

    def submit(self, tasks: list[Task]) -> Future[list[Outcome]]:
        try:
            return self._executor.submit(worker.work, self._job, tasks)
        except loky.BrokenProcessPool:
            self._executor = self._start()
            return self._executor.submit(worker.work, self._job, tasks)

    def close(self, unfinished: Iterable[Future[list[Outcome]]]) -> None:
        self._executor.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while psutil.Process().ppid() == parent or (os.name == "nt" and psutil.pid_exists(parent)):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class DaskPool(Pool):
    """The workers of a Dask client, however many there are at the moment."""

    def __init__(self, job: Job, client: Any) -> None:
        from distributed import KilledWorker

        self._job, self._client, self.lost = job, client, (KilledWorker,)
        self._executor = client.get_executor(pure=False)
        self._counted, self._threads = float("-inf"), 0

    @property
    def capacity(self) -> int:  # type: ignore[override]
        if time.monotonic() - self._counted > 2:
            self._counted, self._threads = time.monotonic(), sum(self._client.nthreads().values())
        # More than are running, so that an adaptive cluster sees the need to grow.
        return 2 * self._threads + 2

    def submit(self, tasks: list[Task]) -> Future[list[Outcome]]:
        return self._executor.submit(worker.work, self._job, tasks)

    def close(self, unfinished: Iterable[Future[list[Outcome]]]) -> None:
        for future in unfinished:
            future.cancel()
        self._executor.shutdown(wait=False)


def pickled(contents: Any, code: Iterable[Any]) -> bytes:
    """``contents``, with the modules of ``code`` inside unless these are installed."""
    installed = tuple(sysconfig.get_paths()[key] for key in ("stdlib", "purelib", "platlib"))
    modules = {sys.modules.get(thing.__module__) for thing in code}
    local = [
        module
        for module in modules
        if not getattr(module, "__file__", installed[0]).startswith(installed)
        and module.__name__ not in cloudpickle.list_registry_pickle_by_value()  # type: ignore[union-attr]
    ]
    for module in local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(contents)
    finally:
        for module in local:
            cloudpickle.unregister_pickle_by_value(module)
