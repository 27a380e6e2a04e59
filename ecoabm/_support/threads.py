"""Independent pieces of compiled work on all cores, with results in their own order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import loky

from ecoabm._support import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

#: In a thread of `in_order`, its attribute ``cancelled`` is set when results are not wanted.
_worker = threading.local()
_cpu_count = cache(loky.cpu_count)


def count() -> int:
    """Return the number of threads to use: ECOABM_THREADS if set, or else one per core.

    Outside the main thread it is 1, so that pools are never nested.
    """
    if threading.current_thread() is not threading.main_thread():
        return 1
    setting = os.environ.get("ECOABM_THREADS", "").strip()
    if not setting:
        return _cpu_count()
    value = int(setting) if setting.isdecimal() else setting
    return checks.whole("ECOABM_THREADS", value, minimum=1)


def in_order(
    function: Callable[[Item], Result], items: Sequence[Item], most: int | None = None
) -> Generator[Result, None, None]:
    """Yield ``function(item)`` for each item in order, computed on at most ``most`` threads.

    Unlike ``Executor.map``, it works only a few items ahead of the caller, which bounds memory.
    Close the generator when leaving it early. Work under way then ends at its next `check`.
    """
    n_threads = min(count(), len(items), most or len(items))
    if n_threads <= 1:
        yield from map(function, items)
        return

    cancelled = threading.Event()

    def start_worker() -> None:
        _worker.cancelled = cancelled

    pool = ThreadPoolExecutor(n_threads, initializer=start_worker)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > n_threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)


def check() -> None:
    """Raise CancelledError if this thread works for `in_order`, whose caller has left."""
    cancelled = getattr(_worker, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise CancelledError
