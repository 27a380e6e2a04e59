"""When an observer runs, apart from what it does."""

import itertools
import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoabm._support import checks

Times = Sequence[float] | np.ndarray

#: A float has about 16 digits, of which the last two may be rounding error.
_SIGNIFICANT_DIGITS = 14
#: Each record takes time and memory, so with more than these a run would never end.
_MAX_RECORDS_PER_STEP = 10**6
_MAX_LISTED_TIMES = 10**7


def round_time(time: float) -> float:
    """Return ``time`` without its rounding error, so that 3 × 0.1 and 0.3 are the same moment."""
    if time % 1 == 0:
        return float(time)
    return float(f"{time:.{_SIGNIFICANT_DIGITS}g}")


@dataclass(frozen=True)
class Timing:
    """The times at which an observer is due: regular ones, or listed ones.

    Attributes:
        every: The interval between regular times. None stands for the model's step size.
        start: The first regular time.
        at: Increasing times that replace the regular ones, or None.
    """

    every: float | None = None
    start: float = 0.0
    at: tuple[float, ...] | None = None

    @classmethod
    def checked(cls, every: float | None, start: float | None, at: Times | None) -> "Timing":
        """Return the timing for the arguments of `Observer`, or raise as it documents."""
        if at is None:
            interval = None if every is None else checks.number("every", every, above=True)
            first_time = 0.0 if start is None else checks.number("start", start)
            return cls(every=interval, start=first_time)
        if every is not None or start is not None:
            raise ValueError("give either at, or every and start, but not both")
        times = {round_time(checks.number("each time in at", time)) for time in _listed(at)}
        return cls(at=tuple(sorted(times)))

    def check_interval(self, step_size: float) -> None:
        """Raise ValueError if too many regular times fall within one step."""
        if self.every is None:
            return
        records_per_step = round_time(step_size / self.every)
        if records_per_step > _MAX_RECORDS_PER_STEP:
            raise ValueError(
                f"every={self.every:g} asks for {records_per_step:.3g} records in each step of "
                f"size {step_size:g}, and the limit is {_MAX_RECORDS_PER_STEP:,}; raise every, or "
                "lower step_size"
            )

    def after(self, time: float, step_size: float) -> float:
        """Return the first due time that is later than ``time``, or infinity if there is none."""
        if self.at is not None:
            position = bisect_right(self.at, time)
            return self.at[position] if position < len(self.at) else math.inf

        if self.every is None and self.start == 0 and step_size == 1 and time >= 0:
            return time // 1 + 1.0  # The default, which small models ask for very often.

        if self.every is None and self.start > 0:
            # The observer runs at the ends of steps, from the first that is not before start.
            interval = step_size
            start = step_size * math.ceil(round_time(self.start / step_size))
        else:
            interval = self.every or step_size
            start = self.start

        # The quotient may be rounded either way, so count up from its floor.
        intervals = math.floor((time - start) / interval) if time > start else 0
        due = round_time(start + intervals * interval)
        while due <= time:
            intervals += 1
            due = round_time(start + intervals * interval)
        return due


def _listed(at: Any) -> Iterable[Any]:
    """Return the times of ``at``, which may be a single one, unless there are too many."""
    # NumPy would make an array of a range, however long.
    if not isinstance(at, range) and np.ndim(at) == 0:
        return [at]
    beyond_limit = list(itertools.islice(at, _MAX_LISTED_TIMES, _MAX_LISTED_TIMES + 1))
    if beyond_limit:
        raise ValueError(f"at may list {_MAX_LISTED_TIMES:,} times; for regular ones, use every")
    return at
