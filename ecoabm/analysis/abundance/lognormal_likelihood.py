"""Poisson likelihoods of Preston's lognormal, for `fit_lognormal`.

The parameters are ``richness``, ``median`` and ``sigma``. A likelihood takes an array of each, and
works on tables with a row per set of parameters and a column per abundance.
"""

import math

import numpy as np
import pandas as pd
from scipy import special

from ecoabm.analysis.abundance.abundance_fitting import AbundanceSample
from ecoabm.analysis.fitting.likelihood import LogLikelihood

#: Preston's veil line: a species with less than half an individual is not seen.
_VEIL_LINE = 0.5
#: The width of an octave in ln n.
_OCTAVE_WIDTH = math.log(2)
#: An interval is narrow if the normal density changes by less than about this share across it.
_NARROW = 1e-2


def of_counts(sample: AbundanceSample, *, rounded: bool) -> LogLikelihood:
    """The likelihood of the counts, each taken as a ``rounded`` abundance or as an exact one."""
    log_curve = _log_rounded_curve if rounded else _log_density

    def log_likelihood(richness: np.ndarray, median: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        log_expected = log_curve(
            sample.abundances, richness[:, None], median[:, None], sigma[:, None]
        )
        visible_species = richness * special.ndtr(np.log(median / _VEIL_LINE) / sigma)
        return log_expected @ sample.frequencies - visible_species - sample.log_factorials

    return log_likelihood


def of_octaves(octaves: pd.DataFrame) -> LogLikelihood:
    """The likelihood of `preston_octaves`, from the density at the midpoint of each."""
    midpoints = np.sqrt(octaves.low * octaves.high).to_numpy()
    species = octaves.species.to_numpy()

    def log_likelihood(richness: np.ndarray, median: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        log_density = _log_density(midpoints, richness[:, None], median[:, None], sigma[:, None])
        log_expected = log_density + math.log(_OCTAVE_WIDTH)
        return log_expected @ species - np.exp(log_expected).sum(axis=1)

    return log_likelihood


def rounded_curve(
    n: np.ndarray, richness: np.ndarray, median: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """The expected number of species whose abundance rounds to ``n``."""
    return np.exp(_log_rounded_curve(n, richness, median, sigma))


def _log_density(
    n: np.ndarray, richness: np.ndarray, median: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """The logarithm of the number of species per unit of ln n."""
    z = np.log(n / median) / sigma
    return np.log(richness / sigma / math.sqrt(2 * math.pi)) - z**2 / 2


def _log_rounded_curve(
    n: np.ndarray, richness: np.ndarray, median: np.ndarray, sigma: np.ndarray
) -> np.ndarray:
    """The logarithm of the number of species with abundances from n − ½ to n + ½."""
    # The width and the center of that interval in standard deviations of ln n.
    width = np.log1p(1 / (n - 0.5)) / sigma
    center = np.log(np.sqrt(n**2 - 0.25) / median) / sigma
    # Reflect it into the lower tail, where probabilities keep their digits.
    center = -np.abs(center)

    log_cdf_low = special.log_ndtr(center - width / 2)
    log_cdf_high = special.log_ndtr(center + width / 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_difference = log_cdf_high + np.log(-np.expm1(log_cdf_low - log_cdf_high))

    # For a narrow interval that difference cancels, so use the corrected midpoint rule.
    midpoint_rule = np.log(width / math.sqrt(2 * math.pi)) - center**2 / 2
    by_midpoint = midpoint_rule + (center**2 - 1) * width**2 / 24
    is_narrow = width * (1 - center) < _NARROW
    return np.log(richness) + np.where(is_narrow, by_midpoint, by_difference)
