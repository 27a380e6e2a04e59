"""A `Fit` as plain values, for a JSON summary."""

import math
from typing import Any

from ecoabm.analysis import Fit


def fit_facts(fit: Fit) -> dict[str, Any]:
    """The estimates, their intervals and their flags."""

    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None  # JSON has no infinity and no NaN.

    return {
        "params": {name: finite(value) for name, value in fit.params.items()},
        "intervals": {name: list(map(finite, ends)) for name, ends in fit.intervals.items()},
        "level": fit.level,
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "n_observations": fit.n_observations,
        "converged": fit.converged,
        "flags": dict(fit.flags),
        "dropped": dict(fit.dropped),
    }
