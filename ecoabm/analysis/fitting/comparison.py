"""Choosing among fits of the same data by Akaike's criterion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.analysis.fitting.fit import Fit


def akaike_weights(values: ArrayLike) -> np.ndarray:
    """The weight of evidence for each of some AIC values: exp(−Δ/2), scaled to a sum of 1.

    >>> akaike_weights([100, 102]).round(3).tolist()
    [0.731, 0.269]
    """
    array = np.array(values, dtype=float)
    if array.ndim != 1 or not array.size or not np.isfinite(array.min()):
        raise ValueError(f"values must be a list of AIC values, not all infinite; got {values!r}")
    relative = np.exp((array.min() - array) / 2)
    return relative / relative.sum()


def compare_fits(fits: Mapping[str, Fit], *, criterion: str = "aic") -> pd.DataFrame:
    """Rank named fits of the same observations, best first.

    Fits whose likelihoods are of different observations are refused.

    Args:
        fits: The fits, by a name of your choice.
        criterion: ``"aic"`` or ``"aicc"``.

    Returns:
        ``model, n_params, log_likelihood, aic, aicc``; ``delta``, the criterion less its least
        value; the Akaike ``weight``; and ``flagged``, true if the fit has flags.

    >>> from ecoabm import Surveys, analysis
    >>> surveys = Surveys([[0, 0, 1, 1, 1, 0, 0, 0]] * 5, range(8))
    >>> free, slow = (analysis.fit_colonization(surveys, fixed=f) for f in ({}, {"e": 0.01}))
    >>> compare_fits({"slow": slow, "free": free}).model.tolist()
    ['free', 'slow']
    """
    checks.choice("criterion", criterion, ("aic", "aicc"))
    checks.instance("fits", fits, Mapping, "{'pooled': fit, 'by guild': other_fit}")
    if not fits:
        raise ValueError("fits must hold at least one fit")
    first = next(iter(fits))
    rows = []
    for name, fit in fits.items():
        checks.instance(f"fits[{name!r}]", fit, Fit, "the result of fit_colonization")
        if fit.log_likelihood is None:
            raise ValueError(f"{name!r} has no likelihood, so it has no AIC")
        kinds = fits[first]._likelihood_of, fit._likelihood_of
        if all(kinds) and kinds[0] != kinds[1]:
            raise ValueError(
                f"AIC cannot compare {first!r} and {name!r}: one likelihood is of {kinds[0]}, and "
                f"the other of {kinds[1]}"
            )
        if fit._sample != fits[first]._sample:
            raise ValueError(
                f"the likelihoods of {first!r} and {name!r} are of different observations, so "
                "AIC cannot compare them; fit the same data in the same way"
            )
        rows.append((name, fit.n_params, fit.log_likelihood, fit.aic, fit.aicc, bool(fit.flags)))
    table = pd.DataFrame(
        rows, columns=["model", "n_params", "log_likelihood", "aic", "aicc", "flagged"]
    )
    table.insert(5, "delta", table[criterion] - table[criterion].min())
    table.insert(6, "weight", akaike_weights(table[criterion].tolist()))
    return table.sort_values("delta", kind="stable", ignore_index=True)
