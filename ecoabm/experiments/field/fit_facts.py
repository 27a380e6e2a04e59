"""A `Fit` as plain values, for a JSON summary."""

import math
from typing import Any

from ecoabm.analysis import Fit


def fit_facts(fit: Fit) -> dict[str, Any]:
    """Return the estimates, their intervals, their flags and the measures of fit."""
    intervals = {
        name: [_finite_or_none(low), _finite_or_none(high)]
        for name, (low, high) in fit.intervals.items()
    }
    return {
        "params": {name: _finite_or_none(value) for name, value in fit.params.items()},
        "intervals": intervals,
        "level": fit.level,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "n_observations": fit.n_observations,
        "converged": fit.converged,
        "flags": dict(fit.flags),
        "dropped": dict(fit.dropped),
    }


def _finite_or_none(value: float) -> float | None:
    # JSON has no infinity and no NaN.
    return value if math.isfinite(value) else None
