"""Confidence intervals of scaling exponents, from a bootstrap over the replicates of each ν."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ecoabm._support import checks, streams
from ecoabm.analysis.fitting.curve_tables import FittedCurve
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.spatial.collapse import CollapsedCurves

#: Exponents are of order one, so an interval that reaches further than this each way is flagged.
_MAX_HALF_WIDTH = 0.3


@dataclass
class BootstrapEstimates:
    """Estimates, their intervals and the warnings about them, each by parameter name."""

    params: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    flags: dict[str, str]
    level: float

    def to_fit(self, model: str, curve: CollapsedCurves | FittedCurve, n_observations: int) -> Fit:
        """Return the estimates as a `Fit` without a likelihood, which predicts ``curve``."""
        return Fit(
            model=model,
            params=self.params,
            intervals=self.intervals,
            flags=self.flags,
            level=self.level,
            n_observations=n_observations,
            log_likelihood=None,
            converged=True,
            _sample=None,
            _curve=curve,
        )


def group_means(groups: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return the mean row of each group."""
    return [rows.mean(axis=0) for rows in groups]


def bootstrap(
    estimator: Callable[[list[np.ndarray]], Sequence[float]],
    groups: Sequence[np.ndarray],
    *,
    names: Sequence[str],
    resamples: int,
    level: float,
    rng: streams.Seed,
) -> BootstrapEstimates:
    """Estimate parameters, with intervals from resampling the rows within each group.

    An interval is the estimate ± Student's t times the standard deviation of the resampled
    estimates. The degrees of freedom are those of the smallest group. If that has a single row,
    the intervals are NaN.

    Args:
        estimator: Gives the parameters from the mean row of each group.
        groups: For each ν, an array with a row per replicate.
        names: The names of the parameters, in the estimator's order.
        resamples: The number of bootstrap samples.
        level: The confidence level of the intervals.
        rng: The seed.
    """
    resamples = checks.whole("resamples", resamples, minimum=2)
    generator = np.random.default_rng(streams.plain_seed(rng))
    level = checks.confidence_level(level)

    values = estimator(group_means(groups))
    half_widths = np.full(len(names), np.nan)
    degrees_of_freedom = min(len(rows) for rows in groups) - 1
    if degrees_of_freedom > 0:
        draws = []
        for _ in range(resamples):
            resampled = [_resample(rows, generator) for rows in groups]
            draws.append(estimator(group_means(resampled)))
        t_quantile = stats.t.isf((1 - level) / 2, degrees_of_freedom)
        half_widths = t_quantile * np.std(draws, axis=0, ddof=1)

    estimates = BootstrapEstimates(params={}, intervals={}, flags={}, level=level)
    for name, value, half_width in zip(names, values, half_widths, strict=True):
        estimates.params[name] = float(value)
        estimates.intervals[name] = (float(value - half_width), float(value + half_width))
        if half_width > _MAX_HALF_WIDTH or math.isnan(value):
            estimates.flags[name] = "barely determined: the resamples disagree"
    return estimates


def _resample(rows: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Draw n − 1 of the n rows with replacement, so that the variance of the mean is unbiased."""
    n = len(rows)
    return rows[generator.integers(n, size=n - 1)]
