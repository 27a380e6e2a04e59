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

_own = threading.local()
_cores = cache(loky.cpu_count)


def count() -> int:
    """The threads to use: ECOABM_THREADS, or one per core. Work in a thread starts no more."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    if not (given := os.environ.get("ECOABM_THREADS", "").strip()):
        return _cores()
    return checks.whole("ECOABM_THREADS", int(given) if given.isdecimal() else given, minimum=1)


def in_order(
    function: Callable[[Item], Result], items: Sequence[Item], most: int | None = None
) -> Generator[Result, None, None]:
    """Map ``function`` over ``items`` on at most ``most`` threads, a few items ahead.

    Close the generator when leaving it early. Work under way then ends at its next `check`.
    """
    threads = min(count(), len(items), most or len(items))
    if threads <= 1:
        yield from map(function, items)
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_own, "abandoned", abandoned))
    ahead: deque[Future[Result]] = deque()
    try:
        for item in items:
            ahead.append(pool.submit(function, item))
            if len(ahead) > threads + 1:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def check() -> None:
    """In work that `in_order` runs, raise if its result is no longer wanted."""
    if (abandoned := getattr(_own, "abandoned", None)) is not None and abandoned.is_set():
        raise CancelledError
