"""Local maximization of a log-likelihood of a few parameters, by Newton's method.

A likelihood is evaluated for many points in one call, so derivatives by finite differences and a
whole line search each cost about as much as a single value. SciPy's optimizers ask for one point
at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

_DIFFERENCE_STEP = 1e-3
#: The longest Newton step along any principal axis of the Hessian.
_MAX_STEP = 2.0
#: The multiples of the Newton step that a line search tries, as a column.
_LINE_SEARCH = np.array([8, 4, 2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 128, 1 / 2048])[:, None]
#: A gain in ln L that is not worth another iteration.
_MIN_GAIN = 1e-9
#: A search that stalls has converged only if its gradient predicts less gain in ln L than this.
_CONVERGED_GAIN = 1e-4
#: A search is abandoned when a step covers less than this share of the way to its target.
_MIN_PROGRESS = 1e-3
#: A curvature below this share of |ln L| is rounding error.
_RELATIVE_CURVATURE_NOISE = 1e-9


@dataclass(frozen=True)
class LocalMaximum:
    """Where a search ended, and the log-likelihood there."""

    point: np.ndarray
    log_likelihood: float
    converged: bool


@dataclass(frozen=True)
class NewtonOptimizer:
    """Maximizes a log-likelihood within a box.

    Attributes:
        log_likelihood: Takes an array with a row per point, and gives ln L for each row.
        low: The lower bound of each coordinate.
        high: The upper bound of each coordinate.
        max_iterations: The most Newton steps in one search.
    """

    log_likelihood: Callable[[np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    max_iterations: int

    def maximize(
        self, starts: np.ndarray, *, fixed_axis: int | None = None, target: float = -np.inf
    ) -> LocalMaximum:
        """Go uphill to a local maximum.

        Args:
            starts: One point, or several as rows, of which the best is the start.
            fixed_axis: A coordinate that keeps its starting value.
            target: A search that is plainly not going to reach this ln L is abandoned early.
        """
        point, value = self._best_of(np.atleast_2d(starts))
        free_axes = [axis for axis in range(point.size) if axis != fixed_axis]
        if not free_axes or value == -np.inf:
            return LocalMaximum(point, value, converged=True)
        # Multiplying by this turns a step in the free coordinates into a step in all of them.
        free_basis = np.eye(point.size)[free_axes]
        offsets = _DIFFERENCE_STEP * _difference_stencil(len(free_axes)) @ free_basis

        for _ in range(self.max_iterations):
            nearby_values = self.log_likelihood(point + offsets)
            if not np.isfinite(nearby_values).all():
                break
            gradient, hessian = _derivatives(nearby_values - value, len(free_axes))
            step = _newton_step(gradient, hessian, value)
            predicted_gain = float(gradient @ step / 2)

            next_point, next_value = self._best_of(point + _LINE_SEARCH * (step @ free_basis))
            gain = next_value - value
            if gain > 0:
                point = next_point
                value = next_value

            stalled = gain < _MIN_GAIN
            hopeless = max(gain, predicted_gain) < _MIN_PROGRESS * (target - value)
            if stalled or hopeless:
                return LocalMaximum(point, value, converged=predicted_gain < _CONVERGED_GAIN)
        return LocalMaximum(point, value, converged=False)

    def _best_of(self, points: np.ndarray) -> tuple[np.ndarray, float]:
        """The most likely of some points, once they are moved into the box, and its ln L."""
        points = np.clip(points, self.low, self.high)
        values = self.log_likelihood(points)
        return points[values.argmax()], float(values.max())


@cache
def _difference_stencil(n_axes: int) -> np.ndarray:
    """Unit steps along each axis and each pair of axes, forward and then backward, as rows."""
    along_axes = np.eye(n_axes)
    along_pairs = [first + second for first, second in combinations(along_axes, 2)]
    forward = np.array([*along_axes, *along_pairs])
    return np.vstack([forward, -forward])


def _derivatives(differences: np.ndarray, n_axes: int) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian, from the change in ln L at each step of the stencil."""
    forward, backward = differences.reshape(2, -1)
    gradient = (forward - backward)[:n_axes] / (2 * _DIFFERENCE_STEP)
    second_derivatives = (forward + backward) / _DIFFERENCE_STEP**2
    along_axes = second_derivatives[:n_axes]
    along_pairs = second_derivatives[n_axes:]

    hessian = np.diag(along_axes)
    # Along the sum of axes i and j, the second derivative is Hᵢᵢ + 2Hᵢⱼ + Hⱼⱼ.
    for along_pair, (i, j) in zip(along_pairs, combinations(range(n_axes), 2), strict=True):
        hessian[i, j] = hessian[j, i] = (along_pair - along_axes[i] - along_axes[j]) / 2
    return gradient, hessian


def _newton_step(gradient: np.ndarray, hessian: np.ndarray, log_likelihood: float) -> np.ndarray:
    """Newton's step, modified so that it always leads uphill and is never very long."""
    eigenvalues, eigenvectors = np.linalg.eigh(hessian)
    # Taking every curvature as downward leads away from saddles.
    noise = _RELATIVE_CURVATURE_NOISE * (1 + abs(log_likelihood))
    curvatures = np.maximum(np.abs(eigenvalues), noise)
    lengths = np.clip(gradient @ eigenvectors / curvatures, -_MAX_STEP, _MAX_STEP)
    return eigenvectors @ lengths
