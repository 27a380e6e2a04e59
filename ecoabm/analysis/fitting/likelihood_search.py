"""Climbing a log-likelihood of a few parameters, by Newton's method.

A likelihood is evaluated for many points in one call, so derivatives by differences and a whole
line search each cost about as much as a single value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

_STEP = 1e-3
_LONGEST_MOVE = 2.0
_LINE = np.array([8, 4, 2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 128, 1 / 2048])[:, None]
#: A gain in ln L that is not worth another iteration.
_GAIN = 1e-9


@dataclass(frozen=True)
class Peak:
    """Where a climb ended, and the log-likelihood there."""

    point: np.ndarray
    height: float
    converged: bool


@dataclass(frozen=True)
class Surface:
    """A log-likelihood within a box. ``heights`` maps an array of points to an array of values."""

    heights: Callable[[np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    max_iterations: int

    def climb(self, starts: np.ndarray, held: int | None = None, floor: float = -np.inf) -> Peak:
        """Go uphill from the best of ``starts``, without changing the coordinate ``held``.

        A climb that is plainly not going to reach ``floor`` is given up early.
        """
        point, height = self._best(starts)
        free = np.eye(point.size)[[axis for axis in range(point.size) if axis != held]]
        if not len(free) or height == -np.inf:
            return Peak(point, height, True)
        for _ in range(self.max_iterations):
            around = self.heights(point + _STEP * _stencil(len(free)) @ free)
            if not np.isfinite(around).all():
                break
            move, promised = _newton(around - height, len(free), abs(height))
            ahead, reached = self._best(point + _LINE * (move @ free))
            gain = reached - height
            if gain > 0:
                point, height = ahead, reached
            if gain < _GAIN or max(gain, promised) < 1e-3 * (floor - height):
                # A stall counts as a top only if the slope there promises nothing more.
                return Peak(point, height, promised < 1e-4)
        return Peak(point, height, False)

    def _best(self, points: np.ndarray) -> tuple[np.ndarray, float]:
        points = np.clip(points, self.low, self.high)
        heights = self.heights(points)
        return points[heights.argmax()], float(heights.max())


@cache
def _stencil(size: int) -> np.ndarray:
    """Unit steps along each axis and each pair of axes, forward and then backward."""
    axes = np.eye(size)
    forward = np.array([*axes, *(a + b for a, b in combinations(axes, 2))])
    return np.vstack([forward, -forward])


def _newton(rises: np.ndarray, size: int, magnitude: float) -> tuple[np.ndarray, float]:
    """An uphill move from the rises on the stencil, and the gain that its slope promises."""
    forward, backward = rises.reshape(2, -1)
    slope = (forward - backward)[:size] / (2 * _STEP)
    bends = (forward + backward) / _STEP**2
    hessian = np.diag(bends[:size])
    for bend, (i, j) in zip(bends[size:], combinations(range(size), 2), strict=True):
        hessian[i, j] = hessian[j, i] = (bend - bends[i] - bends[j]) / 2
    curvatures, directions = np.linalg.eigh(hessian)
    # Taking every curvature as downward leads away from saddles; below the floor it is rounding.
    curvatures = np.maximum(np.abs(curvatures), 1e-9 * (1 + magnitude))
    along = np.clip(slope @ directions / curvatures, -_LONGEST_MOVE, _LONGEST_MOVE)
    move = directions @ along
    return move, float(slope @ move / 2)
