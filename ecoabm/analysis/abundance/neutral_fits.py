"""Fits of neutral theory by the exact probability of the abundances, given their sum."""

import math
from dataclasses import replace
from functools import partial

from ecoabm.analysis.abundance.abundance_fitting import GIVEN_SIZE, Sample
from ecoabm.analysis.abundance.diversity import Counts
from ecoabm.analysis.abundance.drift_likelihood import neutral_curve
from ecoabm.analysis.abundance.etienne import SamplingFormula
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.likelihood import Positive, Probability


def fit_ewens(counts: Counts, *, level: float = 0.95) -> Fit:
    """Hubbell's ``theta`` without dispersal limitation, by Ewens's sampling formula.

    The estimate solves S = Σ θ/(θ + k), for k from 0 to J − 1.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        level: The confidence level of the profile interval.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    >>> round(fit_ewens([2, 1]).params["theta"], 3)
    1.414
    """
    sample = Sample(counts)
    scales = {"theta": _theta(sample, "no species has two individuals")}
    curve = partial(neutral_curve, individuals=sample.individuals, m=1.0)
    formula = SamplingFormula(sample.counts)
    return sample.fit("Ewens", GIVEN_SIZE, formula.ewens, scales, curve, level=level)


def fit_neutral(counts: Counts, *, level: float = 0.95) -> Fit:
    """Hubbell's ``theta`` and immigration probability ``m``, by Etienne's sampling formula.

    The likelihood often has a second peak at a large θ and a small m, so the search starts from
    many points. An interval spans both peaks if the data reject neither.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
            At most 1,000,000 in all and 100,000 of one species.
        level: The confidence level of the profile intervals.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    >>> {k: round(v, 2) for k, v in fit_neutral([1, 1, 2, 3, 5, 8]).params.items()}
    {'theta': 7.05, 'm': 0.23}
    """
    sample = Sample(counts)
    runaway = "the metacommunity may hold any number of species"
    fit = sample.fit(
        "Etienne",
        GIVEN_SIZE,
        SamplingFormula(sample.counts).etienne,
        {"theta": _theta(sample, runaway), "m": Probability()},
        partial(neutral_curve, individuals=sample.individuals),
        level=level,
        starts=(-6.0, -2.0, 0.0, 2.0),
    )
    if math.isnan(fit.params["theta"]) and sample.richness > 1:
        # Ewens's formula is the limit both of m = 1 and of an infinite θ, with I in θ's place.
        ewens = fit_ewens(sample.counts)
        if math.isclose(ewens.log_likelihood or 0, fit.log_likelihood or 0, abs_tol=1e-4):
            theta = ewens.params["theta"]
            reason = (
                f"not determined: theta = {theta:.4g} with m = 1, as from fit_ewens, fits as well "
                f"as an infinite theta with m = {theta / (theta + sample.individuals - 1):.4g}"
            )
            return replace(fit, flags=dict.fromkeys(fit.params, reason))
    return fit


def _theta(sample: Sample, runaway: str) -> Positive:
    return Positive(sample.richness, 1e5 * sample.individuals**2, runaway)
