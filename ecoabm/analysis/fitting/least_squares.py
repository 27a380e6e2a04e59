"""Least squares for positive parameters, with intervals that assume no independent residuals.

The points of a spatial curve share their individuals, so their errors move together. The scatter
about a fitted curve then says little about the error of the curve, and is never used alone.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, stats

#: Half-widths, in natural logarithms, from which an estimate is weak and from which it is void.
_WEAK, _VOID = math.log(100), 50.0
#: Even exact data are taken to be this rough, so that a flat direction shows.
_ROUNDING = 1e-7
_NEAR_BOUND = 0.01


@dataclass(frozen=True)
class Solution:
    """The best point of a search in the logarithms of the parameters."""

    logs: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    converged: bool
    bounds: np.ndarray

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    def verdict(
        self,
        names: Sequence[str],
        level: float,
        *,
        replicates: np.ndarray | None = None,
        errors: np.ndarray | None = None,
    ) -> dict[str, Any]:
        """The arguments of a `Fit`. Without either source of errors, intervals are NaN.

        Args:
            names: Of the parameters.
            level: Of the intervals.
            replicates: Independent curves, of which the mean was fitted, as rows.
            errors: The standard error of each point. Both are on the scale of the residuals.
        """
        left, singular, right = np.linalg.svd(self.jacobian, full_matrices=False)
        response = right.T / np.maximum(singular, 1e-14) @ left.T
        # The deviation of a sum is at most the sum of the deviations, whatever the correlations.
        noise = np.fmax(max(self.rms, _ROUNDING), np.nan if errors is None else errors)
        widths = stats.norm.isf((1 - level) / 2) * (np.abs(response) * noise).sum(axis=1)
        if replicates is not None:
            spread = (replicates @ response.T).std(axis=0, ddof=1) / math.sqrt(len(replicates))
            flat = _ROUNDING * np.abs(response).sum(axis=1)
            widths = np.maximum(stats.t.isf((1 - level) / 2, len(replicates) - 1) * spread, flat)
        params, intervals, flags = {}, {}, {}
        for name, log, width, ends in zip(names, self.logs, widths, self.bounds.T, strict=True):
            params[name], intervals[name] = math.exp(log), (math.nan, math.nan)
            if not self.converged:
                flags[name] = "the search did not converge"
            elif np.abs(ends - log).min() < _NEAR_BOUND:
                flags[name] = f"on a bound of the search, {params[name]:.2g}"
            elif width > _VOID:
                params[name] = math.nan
                flags[name] = "not determined: different values fit the data equally well"
            else:
                if replicates is not None or errors is not None:
                    intervals[name] = (math.exp(log - width), math.exp(log + width))
                if width > _WEAK:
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


def solve(
    residuals: Callable[[np.ndarray], np.ndarray],
    starts: Iterable[Sequence[float] | np.ndarray],
    low: Sequence[float] | np.ndarray,
    high: Sequence[float] | np.ndarray,
) -> Solution:
    """Minimise the squares of ``residuals``, a function of the parameters, from each start."""
    bounds = np.log(np.array([low, high]))
    results = [
        optimize.least_squares(
            lambda logs: residuals(np.exp(logs)),
            np.clip(np.log(start), bounds[0] + 1e-6, bounds[1] - 1e-6),
            jac="3-point",
            bounds=bounds,
            gtol=1e-14,
            max_nfev=400,
        )
        for start in starts
    ]
    best = min(results, key=lambda result: result.cost)
    return Solution(best.x, best.fun, best.jac, bool(best.success), bounds)
