"""Least squares for positive parameters, with intervals that allow for correlated residuals.

The points of a spatial curve share their individuals, so their errors move together. The scatter
about a fitted curve then says little about the error of the curve. An interval therefore needs
replicate curves or standard errors of the points; the scatter alone can only raise a flag.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

from ecoabm.analysis.fitting.fit import NO_INTERVAL, NOT_CONVERGED, NOT_DETERMINED

# These four are distances in the natural logarithm of a parameter.
#: The half-width of an interval above which an estimate is flagged as barely determined.
_BARELY_DETERMINED_WIDTH = math.log(100)
#: The half-width above which it is not determined at all.
_UNDETERMINED_WIDTH = 50.0
#: An estimate this close to a bound of the search is flagged.
_NEAR_BOUND = 0.01
#: A search starts at least this far inside its bounds.
_START_MARGIN = 1e-6

#: Even exact data are given this error, so that an undetermined parameter gets a wide interval.
_MIN_ERROR = 1e-7
_MIN_SINGULAR_VALUE = 1e-14


@dataclass(frozen=True)
class Solution:
    """The best point of a least-squares search.

    Attributes:
        logs: The natural logarithm of each parameter.
        residuals: The residual of each data point there.
        jacobian: The derivative of each residual (row) by each of ``logs`` (column).
        converged: Whether the search reached an optimum.
        bounds: The lower and the upper bounds of ``logs``, as two rows.
    """

    logs: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    converged: bool
    bounds: np.ndarray

    @property
    def rms(self) -> float:
        """The root mean square of the residuals."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    def verdict(
        self,
        names: Sequence[str],
        level: float,
        *,
        replicates: np.ndarray | None = None,
        errors: np.ndarray | None = None,
    ) -> dict[str, Any]:
        """The estimates with their intervals and flags, as keyword arguments for a `Fit`.

        Without ``replicates`` or ``errors`` the intervals are NaN. Both are on the scale of the
        residuals.

        Args:
            names: The name of each parameter.
            level: The confidence level of the intervals.
            replicates: Independent curves, as rows, whose mean was fitted.
            errors: The standard error of each point. Not used if there are replicates.
        """
        if replicates is None:
            half_widths = self._half_widths_from_errors(errors, level)
        else:
            half_widths = self._half_widths_from_replicates(replicates, level)
        has_intervals = replicates is not None or errors is not None

        params = {}
        intervals = dict.fromkeys(names, NO_INTERVAL)
        flags = {}
        for name, log, half_width, bounds in zip(
            names, self.logs, half_widths, self.bounds.T, strict=True
        ):
            params[name] = math.exp(log)
            if not self.converged:
                flags[name] = NOT_CONVERGED
            elif np.abs(bounds - log).min() < _NEAR_BOUND:
                flags[name] = f"on a bound of the search, {params[name]:.2g}"
            elif half_width > _UNDETERMINED_WIDTH:
                params[name] = math.nan
                flags[name] = NOT_DETERMINED
            else:
                if has_intervals:
                    intervals[name] = (math.exp(log - half_width), math.exp(log + half_width))
                if half_width > _BARELY_DETERMINED_WIDTH:
                    flags[name] = "barely determined: it may be off by a factor of 100 or more"
        return {
            "params": params,
            "intervals": intervals,
            "flags": flags,
            "level": level,
            "log_likelihood": None,
            "n_observations": self.residuals.size,
            "converged": self.converged,
            "_sample": None,
        }

    def _sensitivity(self) -> np.ndarray:
        """How far each of ``logs`` (row) moves per unit change in each data point (column).

        This is the pseudo-inverse of the Jacobian. `np.linalg.pinv` would give an undetermined
        direction no sensitivity at all, where it has to get a huge one.
        """
        u, singular_values, vh = np.linalg.svd(self.jacobian, full_matrices=False)
        return (vh.T / np.maximum(singular_values, _MIN_SINGULAR_VALUE)) @ u.T

    def _half_widths_from_errors(self, errors: np.ndarray | None, level: float) -> np.ndarray:
        """Half-widths of normal intervals for ``logs``, under the worst correlation of errors."""
        scatter = max(self.rms, _MIN_ERROR)
        point_errors = scatter if errors is None else np.fmax(scatter, errors)
        # The deviation of a sum is at most the sum of the deviations, whatever the correlations.
        standard_errors = (np.abs(self._sensitivity()) * point_errors).sum(axis=1)
        return stats.norm.isf((1 - level) / 2) * standard_errors

    def _half_widths_from_replicates(self, replicates: np.ndarray, level: float) -> np.ndarray:
        """Half-widths of Student's t intervals for ``logs``."""
        sensitivity = self._sensitivity()
        n = len(replicates)
        # To first order, and but for a constant, these are the estimates from each curve alone.
        estimates = replicates @ sensitivity.T
        standard_errors = estimates.std(axis=0, ddof=1) / math.sqrt(n)
        quantile = stats.t.isf((1 - level) / 2, df=n - 1)
        narrowest = _MIN_ERROR * np.abs(sensitivity).sum(axis=1)
        return np.maximum(quantile * standard_errors, narrowest)


def solve(
    residuals: Callable[[np.ndarray], np.ndarray],
    starts: Iterable[Sequence[float] | np.ndarray],
    low: Sequence[float] | np.ndarray,
    high: Sequence[float] | np.ndarray,
) -> Solution:
    """Minimize a sum of squares from several starting points, and return the best solution.

    The search runs in the logarithms of the parameters, but no argument is a logarithm.

    Args:
        residuals: The residual of each data point, for an array of parameters.
        starts: The parameters at which each search starts.
        low: The lower bound of each parameter, above 0.
        high: The upper bound of each parameter.
    """
    bounds = np.log(np.array([low, high]))
    results = [
        optimize.least_squares(
            lambda logs: residuals(np.exp(logs)),
            np.clip(np.log(start), bounds[0] + _START_MARGIN, bounds[1] - _START_MARGIN),
            jac="3-point",
            bounds=bounds,
            gtol=1e-14,
            max_nfev=400,
        )
        for start in starts
    ]
    best = min(results, key=lambda result: result.cost)
    return Solution(
        logs=best.x,
        residuals=best.fun,
        jacobian=best.jac,
        converged=bool(best.success),
        bounds=bounds,
    )
