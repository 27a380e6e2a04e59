"""Hands tasks to a pool in batches, and passes on each result as it comes back.

Quick runs go in large batches and slow ones alone. When a worker dies, every task that was pending
may be lost, whichever caused it. Those tasks are then done one at a time, so that a further crash
can be laid to one of them.
"""

import itertools
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from ecoabm.experiments.sweeps.pools import Pool
from ecoabm.experiments.sweeps.worker import RunId, Task, TaskResult

_TARGET_BATCH_SECONDS = 0.2
_MAX_BATCH_SIZE = 200
#: A task that the clock saw take no time counts as this long.
_MIN_TASK_SECONDS = 1e-6
#: The longest wait for a result, after which the pool's capacity is looked at again.
_POLL_SECONDS = 0.5
#: A run that loses its worker this often while it is alone in the pool is recorded as failed.
_MAX_CRASHES = 2
_WORKER_DIED = (
    "The worker died while it did this run, as when memory runs out or compiled code crashes."
)


def dispatch(pool: Pool, tasks: Iterator[Task], save: Callable[[list[TaskResult]], None]) -> None:
    """Do every task, and close the pool.

    Only a few batches are pending at a time, so memory does not grow with the number of tasks.

    Args:
        pool: Does the work.
        tasks: Read only as the pool has room for them.
        save: Called with the results that have come back, those of paused runs included.
    """
    scheduler = _Scheduler(pool, tasks)
    try:
        scheduler.submit()
        while scheduler.pending:
            results = scheduler.collect()
            if results:
                save(results)
            scheduler.submit()
    finally:
        pool.close(scheduler.pending)


class _Scheduler:
    """Decides which tasks go to the pool next, and how many at once."""

    def __init__(self, pool: Pool, tasks: Iterator[Task]) -> None:
        self._pool = pool
        self._new_tasks = tasks
        self._batch_size = 1
        #: The batches that the pool has now.
        self.pending: dict[Future[list[TaskResult]], list[Task]] = {}
        #: Tasks that came back paused or not begun. They go before new ones.
        self._returned_tasks: deque[Task] = deque()
        #: Tasks that were lost in a crash, and are to be done alone.
        self._lost_tasks: deque[Task] = deque()
        self._lost_task_is_running = False
        self._crashes: Counter[RunId] = Counter()

    def submit(self) -> None:
        """Give the pool as much as it may have now."""
        if self._lost_tasks and not self.pending:
            self._lost_task_is_running = True
            self._submit_batch([self._lost_tasks.popleft()])
        if self._lost_tasks or self._lost_task_is_running:
            return
        while len(self.pending) < self._pool.capacity:
            batch = self._next_batch()
            if not batch:
                break
            self._submit_batch(batch)

    def collect(self) -> list[TaskResult]:
        """Wait a moment for batches to end, and return their results."""
        results = []
        # A worker that lacks the memory to send its results has lost them as if it had died.
        crash_errors: tuple[type[BaseException], ...] = (*self._pool.crash_errors, MemoryError)
        done, _ = wait(self.pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
        for future in done:
            batch = self.pending.pop(future)
            try:
                batch_results = future.result()
            except crash_errors:
                batch_results = self._handle_crash(batch)
            else:
                self._requeue_unfinished(batch, batch_results)
                self._adapt_batch_size(batch_results)
            results += batch_results
            self._lost_task_is_running = False
        return results

    def _next_batch(self) -> list[Task]:
        if self._returned_tasks:
            size = min(self._batch_size, len(self._returned_tasks))
            return [self._returned_tasks.popleft() for _ in range(size)]
        return list(itertools.islice(self._new_tasks, self._batch_size))

    def _submit_batch(self, batch: list[Task]) -> None:
        self.pending[self._pool.submit(batch)] = batch

    def _handle_crash(self, batch: list[Task]) -> list[TaskResult]:
        """Queue the batch's tasks again, or return a failure for one that keeps crashing."""
        if self._lost_task_is_running:
            (task,) = batch
            self._crashes[task.run_id] += 1
            if self._crashes[task.run_id] >= _MAX_CRASHES:
                return [TaskResult(task, error=_WORKER_DIED)]
        self._lost_tasks.extend(batch)
        return []

    def _requeue_unfinished(self, batch: list[Task], results: list[TaskResult]) -> None:
        paused = [result.task for result in results if result.is_paused]
        not_begun = batch[len(results) :]
        self._returned_tasks.extend(paused + not_begun)

    def _adapt_batch_size(self, results: list[TaskResult]) -> None:
        mean_seconds = sum(result.seconds for result in results) / len(results)
        target_size = _TARGET_BATCH_SECONDS / max(mean_seconds, _MIN_TASK_SECONDS)
        # At most doubling, since the next cases may be much slower than these.
        size = min(target_size, 2 * self._batch_size, _MAX_BATCH_SIZE)
        self._batch_size = max(1, int(size))
