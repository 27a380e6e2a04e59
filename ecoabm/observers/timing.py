"""When an observer runs, apart from what it does."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecoabm._support import checks

Times = Sequence[float] | np.ndarray


def tidy(time: float) -> float:
    """``time`` without the last digits' noise, so that 3 × 0.1 and 0.3 are the same moment."""
    return float(time) if time % 1 == 0 else float(f"{time:.14g}")


@dataclass(frozen=True)
class Timing:
    """Regular times from ``start``, or the listed times ``at``."""

    every: float | None = None
    start: float = 0.0
    at: tuple[float, ...] | None = None

    @classmethod
    def checked(cls, every: float | None, start: float | None, at: Times | None) -> "Timing":
        if at is None:
            return cls(
                None if every is None else checks.number("every", every, above=True),
                0.0 if start is None else checks.number("start", start),
            )
        if every is not None or start is not None:
            raise ValueError("give either at, or every and start, but not both")
        listed = at if np.ndim(at) else [at]
        return cls(at=tuple(sorted({tidy(checks.number("each time in at", t)) for t in listed})))

    def after(self, time: float, step_size: float) -> float:
        """The first time due that is later than ``time``; infinity if there is none."""
        if self.at is not None:
            position = bisect_right(self.at, time)
            return self.at[position] if position < len(self.at) else math.inf
        every, start = self.every, self.start
        if every is None:
            every, start = step_size, step_size * math.ceil(tidy(start / step_size))
        count = max(0, math.floor((time - start) / every))
        while (due := tidy(start + count * every)) <= time:
            count += 1
        return due
