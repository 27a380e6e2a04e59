"""Fits of a curve φ(n), the expected number of species with n individuals.

As in Fisher's model, the numbers Φₙ that are seen are independent and Poisson, so that
ln L = Σ (Φₙ ln φ(n) − φ(n) − ln Φₙ!). These fits can therefore be compared with one another.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from ecoabm import theory
from ecoabm._support import checks
from ecoabm.analysis.abundance.abundance_fitting import BY_CLASS, Sample
from ecoabm.analysis.abundance.diversity import Counts
from ecoabm.analysis.abundance.drift_likelihood import DriftLikelihood
from ecoabm.analysis.abundance.indices import preston_octaves
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.likelihood import Positive, Probability

#: Below this the drift curve holds less than 99% of the individuals.
_LEAST_THETA = math.log(100)
_MOST_FOR_DRIFT = 10_000_000
#: The veil line: a species with less than half an individual is not seen.
_VEIL = 0.5


def fit_logseries(counts: Counts, *, level: float = 0.95) -> Fit:
    """Fisher's log-series α·xⁿ/n. The estimate of ``alpha`` solves S = α·ln(1 + J/α).

    x = J/(J + α) is estimated too, so AIC counts two parameters.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        level: The confidence level of the profile interval.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    >>> round(fit_logseries([1, 1, 1, 2, 3, 5, 12, 40]).params["alpha"], 3)
    2.398
    """
    sample = Sample(counts)
    size, constant = sample.individuals, sample.ties - np.log(sample.counts).sum()

    def log_likelihood(alpha: np.ndarray) -> np.ndarray:
        species = alpha * np.log1p(size / alpha)
        return sample.richness * np.log(alpha) - size * np.log1p(alpha / size) - species + constant

    scale = Positive(sample.richness, 1e5 * size**2, "no species has two individuals")
    curve = partial(theory.logseries_curve, individuals=size)
    return sample.fit(
        "log-series", BY_CLASS, log_likelihood, {"alpha": scale}, curve, level=level, plugged_in=1
    )


def fit_lognormal(
    counts: Counts, *, method: str = "rounded", split_ties: bool = True, level: float = 0.95
) -> Fit:
    """Preston's lognormal, with the parameters of `theory.lognormal_curve`.

    They are ``richness``, which includes the species too rare to be seen, the ``median``
    abundance, and ``sigma``, the standard deviation of its natural logarithm.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        method: ``"rounded"`` takes a count to be a lognormal abundance rounded to a whole number.
            ``"continuous"`` takes it to be exact, and ``"octaves"`` fits a bell to the middles of
            the `preston_octaves`. These two give no probability of the counts, and so no AIC.
        split_ties: For ``"octaves"``, as in `preston_octaves`.
        level: The confidence level of the profile intervals.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    >>> round(fit_lognormal([2, 4, 7, 9, 10, 12, 15, 24, 50]).params["median"])
    10
    """
    checks.choice("method", method, ("rounded", "continuous", "octaves"))
    sample = Sample(counts)
    octaves = preston_octaves(sample.counts, split_ties=split_ties)
    if sample.values.size < 3 or (method == "octaves" and (octaves.species > 0).sum() < 3):
        raise ValueError(
            "a lognormal has 3 parameters, so it needs at least 3 different abundances, or octaves"
        )
    middles, heights = np.sqrt(octaves.low * octaves.high).to_numpy(), octaves.species.to_numpy()

    def log_likelihood(richness: np.ndarray, median: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        curve = richness[:, None], median[:, None], sigma[:, None]
        if method == "octaves":
            bell = _log_bell(middles, *curve) + math.log(math.log(2))
            return bell @ heights - np.exp(bell).sum(axis=1)
        each = (_log_rounded if method == "rounded" else _log_bell)(sample.values, *curve)
        seen = richness * special.ndtr(np.log(median / _VEIL) / sigma)
        return each @ sample.species - seen + sample.ties

    hidden = "the peak may lie any distance below one individual"
    logarithms = np.log(sample.counts)
    scales = {
        "richness": Positive(sample.richness, 1e6 * sample.richness, hidden),
        "median": Positive(math.exp(logarithms.mean()), 1e6 * sample.individuals, "no peak shows"),
        "sigma": Positive(logarithms.std(), 1e3, "the abundances have no typical size"),
    }
    kind = BY_CLASS if method == "rounded" else None
    return sample.fit("lognormal", kind, log_likelihood, scales, _rounded_curve, level=level)


def fit_drift_curve(counts: Counts, *, level: float = 0.95) -> Fit:
    """Hubbell's drift model by its mean curve, `theory.drift_curve`, for ``theta`` and ``m``.

    This is the fit to compare with the log-series and the lognormal. `fit_neutral` estimates the
    same parameters by their exact likelihood. The curve takes J from the data, so AIC counts
    three parameters.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        level: The confidence level of the profile intervals.

    Returns:
        A Fit, whose prediction has the columns ``abundance`` and ``species``.

    >>> list(fit_drift_curve([1, 1, 2, 2, 3, 4, 5, 7, 9, 12, 20, 31]).params)
    ['theta', 'm']
    """
    sample = Sample(counts)
    if sample.individuals > _MOST_FOR_DRIFT:
        raise ValueError(f"the drift curve is fitted to at most {_MOST_FOR_DRIFT:,} individuals")
    drift = DriftLikelihood(sample.values, sample.species)
    runaway = "the metacommunity may hold any number of species"
    fit = sample.fit(
        "drift curve",
        BY_CLASS,
        lambda theta, m: drift(theta, m) + sample.ties,
        {"theta": Positive(sample.richness, drift.ceiling, runaway), "m": Probability()},
        partial(theory.drift_curve, individuals=sample.individuals),
        level=level,
        starts=(-5.0, -1.5, 2.0),
        plugged_in=1,
    )
    if fit.params["theta"] < _LEAST_THETA:
        reason = "too small for the drift curve, which holds for large theta; use fit_neutral"
        return replace(fit, flags={"theta": reason} | dict(fit.flags))
    return fit


def _log_bell(
    n: np.ndarray, richness: np.ndarray, median: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """The logarithm of the species per unit of ln n."""
    z = np.log(n / median) / sigma
    return np.log(richness / sigma / math.sqrt(2 * math.pi)) - z**2 / 2


def _log_rounded(
    n: np.ndarray, richness: np.ndarray, median: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """The logarithm of the species from n − ½ to n + ½."""
    width = np.log1p(1 / (n - 0.5)) / sigma
    # By symmetry, in the lower tail, where the two probabilities keep their digits.
    middle = -np.abs(np.log(np.sqrt(n**2 - 0.25) / median) / sigma)
    low, high = (special.log_ndtr(middle + sign * width / 2) for sign in (-1, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        wide = high + np.log(-np.expm1(low - high))
    narrow = (
        np.log(width / math.sqrt(2 * math.pi)) - middle**2 / 2 + (middle**2 - 1) * width**2 / 24
    )
    return np.log(richness) + np.where(width * (1 - middle) < 1e-2, narrow, wide)


def _rounded_curve(n: np.ndarray, **params: np.ndarray) -> np.ndarray:
    return np.exp(_log_rounded(n, **params))
