"""Model selection among fits of the same data, by Akaike's information criterion (AIC)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.analysis.fitting.fit import Fit, same_observations

CRITERIA = ("aic", "aicc")


def akaike_weights(values: ArrayLike) -> np.ndarray:
    """The weight of evidence for each of several models, from their AIC values.

    A weight is proportional to exp(−Δ/2), where Δ is the model's AIC minus the lowest AIC.

    Args:
        values: One AIC or AICc value per model. An infinite value gets a weight of 0.

    Returns:
        The weights, in the order of ``values``. They add up to 1.

    Raises:
        ValueError: ``values`` is empty or not a flat list, or its minimum is not finite.

    References:
        Burnham & Anderson (2002), Model Selection and Multimodel Inference.

    >>> akaike_weights([100, 102]).round(3).tolist()
    [0.731, 0.269]
    """
    array = np.array(values, dtype=float)
    if array.ndim != 1 or not array.size or not np.isfinite(array.min()):
        raise ValueError(f"values must be a list of AIC values, not all infinite; got {values!r}")
    delta = array - array.min()
    relative_likelihoods = np.exp(-delta / 2)
    return relative_likelihoods / relative_likelihoods.sum()


def compare_fits(fits: Mapping[str, Fit], *, criterion: str = "aic") -> pd.DataFrame:
    """Rank named fits of the same observations, best first.

    Args:
        fits: The fits, by a name of your choice.
        criterion: What to rank and weigh by: ``"aic"``, or ``"aicc"`` for small samples.

    Returns:
        A row per fit, with ``model, n_params, log_likelihood, aic, aicc``; ``delta``, the
        criterion minus its lowest value; the Akaike ``weight``; and ``flagged``, true if the fit
        has flags.

    Raises:
        TypeError: ``fits`` is not a mapping of `Fit` objects.
        ValueError: ``fits`` is empty, a fit has no likelihood, or the likelihoods are of
            different observations. Also if ``criterion`` is unknown, or infinite for every fit.

    References:
        Burnham & Anderson (2002), Model Selection and Multimodel Inference.

    >>> from ecoabm import Surveys, analysis
    >>> surveys = Surveys([[0, 0, 1, 1, 1, 0, 0, 0]] * 5, range(8))
    >>> free = analysis.fit_colonization(surveys)
    >>> slow = analysis.fit_colonization(surveys, fixed={"e": 0.01})
    >>> compare_fits({"slow": slow, "free": free}).model.tolist()
    ['free', 'slow']
    """
    checks.choice("criterion", criterion, CRITERIA)
    _require_comparable(fits)
    table = pd.DataFrame(
        [(name, fit.n_params, fit.log_likelihood, fit.aic, fit.aicc) for name, fit in fits.items()],
        columns=["model", "n_params", "log_likelihood", "aic", "aicc"],
    )
    table["delta"] = table[criterion] - table[criterion].min()
    table["weight"] = akaike_weights(table[criterion].tolist())
    table["flagged"] = [bool(fit.flags) for fit in fits.values()]
    return table.sort_values("delta", kind="stable", ignore_index=True)


def _require_comparable(fits: Mapping[str, Fit]) -> None:
    """Raise unless every fit has a likelihood, and all are of the same observations."""
    checks.instance("fits", fits, Mapping, "{'pooled': fit, 'by guild': other_fit}")
    if not fits:
        raise ValueError("fits must hold at least one fit")
    first_name, first = next(iter(fits.items()))
    for name, fit in fits.items():
        checks.instance(f"fits[{name!r}]", fit, Fit, "the result of fit_colonization")
        if fit.log_likelihood is None:
            raise ValueError(f"{name!r} has no likelihood, so it has no AIC")
        if first._likelihood_of and fit._likelihood_of not in ("", first._likelihood_of):
            raise ValueError(
                f"AIC cannot compare {first_name!r} and {name!r}: one likelihood is of "
                f"{first._likelihood_of}, and the other of {fit._likelihood_of}"
            )
        if not same_observations(first, fit):
            raise ValueError(
                f"the likelihoods of {first_name!r} and {name!r} are of different observations, "
                "so AIC cannot compare them; fit the same data in the same way"
            )
