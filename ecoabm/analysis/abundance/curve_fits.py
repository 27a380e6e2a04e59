"""Fits of a curve φ(n), the expected number of species with n individuals.

As in Fisher's model, the observed numbers of species Φₙ are independent and Poisson, so that
ln L = Σ (Φₙ ln φ(n) − φ(n) − ln Φₙ!). These fits can therefore be compared with one another.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ecoabm import theory
from ecoabm._support import checks
from ecoabm.analysis.abundance import lognormal_likelihood
from ecoabm.analysis.abundance.abundance_fitting import (
    ONLY_SINGLETONS,
    POISSON_FREQUENCIES,
    UNBOUNDED_METACOMMUNITY,
    AbundanceSample,
)
from ecoabm.analysis.abundance.diversity import AbundanceData
from ecoabm.analysis.abundance.drift_likelihood import DriftLikelihood
from ecoabm.analysis.abundance.indices import preston_octaves
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.scales import Positive, Probability

#: Below this θ the drift curve holds less than 99% of the individuals.
_MIN_DRIFT_THETA = math.log(100)
_MAX_DRIFT_INDIVIDUALS = 10_000_000


def fit_logseries(counts: AbundanceData, *, level: float = 0.95) -> Fit:
    """Fit Fisher's log-series φ(n) = α·xⁿ/n.

    With S species and J individuals, the estimate of ``alpha`` solves S = α·ln(1 + J/α).
    x = J/(J + α) is estimated too, so AIC counts two parameters.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        level: The confidence level of the profile interval.

    Returns:
        A Fit of ``alpha``, whose prediction has the columns ``abundance`` and ``species``.

    Raises:
        TypeError: ``level`` is not a number.
        ValueError: ``counts`` are not whole numbers from 0, there are fewer than 2 individuals,
            or ``level`` is not between 0 and 1.

    References:
        Fisher, Corbet & Williams (1943), Journal of Animal Ecology 12, 42–58.

    >>> round(fit_logseries([1, 1, 1, 2, 3, 5, 12, 40]).params["alpha"], 3)
    2.398
    """
    sample = AbundanceSample(counts)
    individuals = sample.individuals
    constant = -sample.log_factorials - np.log(sample.counts).sum()

    def log_likelihood(alpha: np.ndarray) -> np.ndarray:
        log_x = -np.log1p(alpha / individuals)
        expected_richness = alpha * np.log1p(individuals / alpha)
        return sample.richness * np.log(alpha) + individuals * log_x - expected_richness + constant

    alpha_scale = Positive(
        typical=sample.richness, ceiling=1e5 * individuals**2, why_unbounded=ONLY_SINGLETONS
    )
    return sample.fit(
        model="log-series",
        log_likelihood=log_likelihood,
        likelihood_of=POISSON_FREQUENCIES,
        scales={"alpha": alpha_scale},
        expected_species=partial(theory.logseries_curve, individuals=individuals),
        level=level,
        plugged_in=1,
    )


def fit_lognormal(
    counts: AbundanceData, *, method: str = "rounded", split_ties: bool = True, level: float = 0.95
) -> Fit:
    """Fit Preston's lognormal, with the parameters of `theory.lognormal_curve`.

    They are ``richness``, which includes the species too rare to be seen, the ``median``
    abundance, and ``sigma``, the standard deviation of the natural logarithm of abundance.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        method: ``"rounded"`` takes a count to be a lognormal abundance rounded to a whole number.
            ``"continuous"`` takes it to be exact, and ``"octaves"`` fits a normal curve to the
            midpoints of the `preston_octaves`. These two give no probability of the counts, and
            so no AIC.
        split_ties: For ``"octaves"``, whether a species on an edge counts half on each side.
        level: The confidence level of the profile intervals.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    Raises:
        TypeError: ``level`` is not a number.
        ValueError: ``counts`` are not whole numbers from 0, or have fewer than 3 different
            abundances (or octaves, for that method). Also if ``method`` is unknown, or ``level``
            is not between 0 and 1.

    References:
        Preston (1948), Ecology 29, 254–283.

    >>> round(fit_lognormal([2, 4, 7, 9, 10, 12, 15, 24, 50]).params["median"])
    10
    """
    checks.choice("method", method, ("rounded", "continuous", "octaves"))
    sample = AbundanceSample(counts)
    octaves = preston_octaves(sample.counts, split_ties=split_ties)
    too_few_octaves = method == "octaves" and (octaves.species > 0).sum() < 3
    if sample.abundances.size < 3 or too_few_octaves:
        raise ValueError(
            "a lognormal has 3 parameters, so it needs at least 3 different abundances, or octaves"
        )

    if method == "octaves":
        log_likelihood = lognormal_likelihood.of_octaves(octaves)
    else:
        log_likelihood = lognormal_likelihood.of_counts(sample, rounded=method == "rounded")

    log_counts = np.log(sample.counts)
    scales = {
        "richness": Positive(
            typical=sample.richness,
            ceiling=1e6 * sample.richness,
            why_unbounded="the peak may lie any distance below one individual",
        ),
        "median": Positive(
            typical=math.exp(log_counts.mean()),
            ceiling=1e6 * sample.individuals,
            why_unbounded="no peak shows",
        ),
        "sigma": Positive(
            typical=log_counts.std(),
            ceiling=1e3,
            why_unbounded="the abundances have no typical size",
        ),
    }
    return sample.fit(
        model="lognormal",
        log_likelihood=log_likelihood,
        likelihood_of=POISSON_FREQUENCIES if method == "rounded" else None,
        scales=scales,
        expected_species=lognormal_likelihood.rounded_curve,
        level=level,
    )


def fit_drift_curve(counts: AbundanceData, *, level: float = 0.95) -> Fit:
    """Fit Hubbell's drift model by its mean curve, `theory.drift_curve`.

    This is the fit to compare with the log-series and the lognormal. `fit_neutral` estimates the
    same parameters by their exact likelihood. The curve takes the number of individuals from the
    data, so AIC counts three parameters.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        level: The confidence level of the profile intervals.

    Returns:
        A Fit of the biodiversity number ``theta`` and the immigration probability ``m``, whose
        prediction has the columns ``abundance`` and ``species``.

    Raises:
        TypeError: ``level`` is not a number.
        ValueError: ``counts`` are not whole numbers from 0, there are fewer than 2 individuals or
            more than 10,000,000, or ``level`` is not between 0 and 1.

    References:
        Volkov et al. (2003).

    >>> list(fit_drift_curve([1, 1, 2, 2, 3, 4, 5, 7, 9, 12, 20, 31]).params)
    ['theta', 'm']
    """
    sample = AbundanceSample(counts)
    if sample.individuals > _MAX_DRIFT_INDIVIDUALS:
        raise ValueError(
            f"the drift curve is fitted to at most {_MAX_DRIFT_INDIVIDUALS:,} individuals"
        )
    drift = DriftLikelihood(sample.abundances, sample.frequencies)
    theta_scale = Positive(
        typical=sample.richness, ceiling=drift.ceiling, why_unbounded=UNBOUNDED_METACOMMUNITY
    )
    fit = sample.fit(
        model="drift curve",
        log_likelihood=lambda theta, m: drift(theta, m) - sample.log_factorials,
        likelihood_of=POISSON_FREQUENCIES,
        scales={"theta": theta_scale, "m": Probability()},
        expected_species=partial(theory.drift_curve, individuals=sample.individuals),
        level=level,
        start_coordinates=(-5.0, -1.5, 2.0),
        plugged_in=1,
    )
    if fit.params["theta"] < _MIN_DRIFT_THETA:
        reason = "too small for the drift curve, which holds for large theta; use fit_neutral"
        # A flag that the search has already put on theta takes precedence.
        return replace(fit, flags={"theta": reason, **fit.flags})
    return fit
