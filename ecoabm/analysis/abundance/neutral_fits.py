"""Fits of neutral theory by the exact probability of the abundances, given their sum."""

import math
from dataclasses import replace
from functools import partial

from ecoabm.analysis.abundance.abundance_fitting import (
    ABUNDANCES_GIVEN_TOTAL,
    ONLY_SINGLETONS,
    UNBOUNDED_METACOMMUNITY,
    AbundanceSample,
)
from ecoabm.analysis.abundance.diversity import AbundanceData
from ecoabm.analysis.abundance.drift_likelihood import neutral_curve
from ecoabm.analysis.abundance.etienne import SamplingFormula
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.scales import Positive, Probability

#: Etienne's fit is no better than Ewens's if their ln L differ by less.
_SAME_LOG_LIKELIHOOD = 1e-4


def fit_ewens(counts: AbundanceData, *, level: float = 0.95) -> Fit:
    """Fit Hubbell's ``theta`` without dispersal limitation, by Ewens's sampling formula.

    With S species and J individuals, the estimate solves S = Σ θ/(θ + k), for k from 0 to J − 1.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        level: The confidence level of the profile interval.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    Raises:
        TypeError: ``level`` is not a number.
        ValueError: ``counts`` are not whole numbers from 0, there are fewer than 2 individuals,
            or ``level`` is not between 0 and 1.

    References:
        Ewens (1972), Theoretical Population Biology 3, 87–112.

    >>> round(fit_ewens([2, 1]).params["theta"], 3)
    1.414
    """
    sample = AbundanceSample(counts)
    return sample.fit(
        model="Ewens",
        log_likelihood=SamplingFormula(sample.counts).ewens,
        likelihood_of=ABUNDANCES_GIVEN_TOTAL,
        scales={"theta": _theta_scale(sample, ONLY_SINGLETONS)},
        expected_species=partial(neutral_curve, individuals=sample.individuals, m=1.0),
        level=level,
    )


def fit_neutral(counts: AbundanceData, *, level: float = 0.95) -> Fit:
    """Fit Hubbell's ``theta`` and immigration probability ``m``, by Etienne's sampling formula.

    The likelihood often has a second peak at a large θ and a small m, so the search starts from
    many points. An interval spans both peaks if the data reject neither.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
            At most 1,000,000 in all and 100,000 of one species.
        level: The confidence level of the profile intervals.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    Raises:
        TypeError: ``level`` is not a number.
        ValueError: ``counts`` are not whole numbers from 0, there are fewer than 2 individuals or
            too many, or ``level`` is not between 0 and 1.

    References:
        Etienne (2005).

    >>> {k: round(v, 2) for k, v in fit_neutral([1, 1, 2, 3, 5, 8]).params.items()}
    {'theta': 7.05, 'm': 0.23}
    """
    sample = AbundanceSample(counts)
    fit = sample.fit(
        model="Etienne",
        log_likelihood=SamplingFormula(sample.counts).etienne,
        likelihood_of=ABUNDANCES_GIVEN_TOTAL,
        scales={"theta": _theta_scale(sample, UNBOUNDED_METACOMMUNITY), "m": Probability()},
        expected_species=partial(neutral_curve, individuals=sample.individuals),
        level=level,
        start_coordinates=(-6.0, -2.0, 0.0, 2.0),
    )
    if math.isnan(fit.params["theta"]) and sample.richness > 1:
        return _explain_tie_with_ewens(fit, sample)
    return fit


def _theta_scale(sample: AbundanceSample, why_unbounded: str) -> Positive:
    return Positive(
        typical=sample.richness, ceiling=1e5 * sample.individuals**2, why_unbounded=why_unbounded
    )


def _explain_tie_with_ewens(fit: Fit, sample: AbundanceSample) -> Fit:
    """Give an undetermined fit a more helpful flag, if Ewens's formula fits as well.

    That formula is the limit both of m = 1 and of an infinite θ, where the immigration number I
    takes the place of θ. The data cannot tell the two apart.
    """
    ewens = fit_ewens(sample.counts)
    assert ewens.log_likelihood is not None
    assert fit.log_likelihood is not None
    if not math.isclose(ewens.log_likelihood, fit.log_likelihood, abs_tol=_SAME_LOG_LIKELIHOOD):
        return fit
    theta = ewens.params["theta"]
    equivalent_m = theta / (theta + sample.individuals - 1)
    reason = (
        f"not determined: theta = {theta:.4g} with m = 1, as from fit_ewens, fits as well "
        f"as an infinite theta with m = {equivalent_m:.4g}"
    )
    return replace(fit, flags=dict.fromkeys(fit.params, reason))
