"""Hands runs to a pool in batches, and passes on each outcome as it comes back."""

import itertools
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from ecoabm.experiments.sweeps.pools import Pool
from ecoabm.experiments.sweeps.worker import Outcome, Task

_BATCH_SECONDS, _LARGEST_BATCH = 0.2, 200
#: How often a run may be alone in a pool that loses a worker before it counts as the cause.
_CRASHES = 2
_DIED = "The worker died while it did this run, as when memory runs out or compiled code crashes."


def dispatch(pool: Pool, tasks: Iterator[Task], keep: Callable[[list[Outcome]], None]) -> None:
    """Do every task. Only a few batches are out at a time, so memory does not grow with them."""
    out: dict[Future[list[Outcome]], list[Task]] = {}
    again: deque[Task] = deque()
    suspects: deque[Task] = deque()
    crashes: Counter[tuple[int, int]] = Counter()
    size, on_trial = 1, False
    try:
        while True:
            if suspects and not out:
                # After a crash the runs that were out go one at a time, to find whose it was.
                batch, on_trial = [suspects.popleft()], True
                out[pool.submit(batch)] = batch
            while not (suspects or on_trial) and len(out) < pool.capacity:
                batch = [again.popleft() for _ in range(min(size, len(again)))]
                if not (batch := batch or list(itertools.islice(tasks, size))):
                    break
                out[pool.submit(batch)] = batch
            if not out:
                return
            outcomes = []
            for future in wait(out, timeout=0.5, return_when=FIRST_COMPLETED).done:
                batch = out.pop(future)
                try:
                    done = future.result()
                except pool.lost:
                    crashes[batch[0][:2]] += on_trial
                    guilty = crashes[batch[0][:2]] >= _CRASHES
                    done = [Outcome(batch[0], error=_DIED)] if guilty else []
                    suspects.extend(batch[len(done) :])
                else:
                    paused = [o.task for o in done if o.tables is None and o.error is None]
                    again.extend(paused + batch[len(done) :])
                    each = sum(outcome.seconds for outcome in done) / len(done)
                    size = int(
                        max(1, min(_BATCH_SECONDS / max(each, 1e-6), 2 * size, _LARGEST_BATCH))
                    )
                outcomes += done
                on_trial = False
            if outcomes:
                keep(outcomes)
    finally:
        pool.close(out)
