"""Integrals over the metacommunity for Hubbell's drift model.

A species has the relative abundance p in the metacommunity. Its abundance among the J individuals
of the local community is then beta-binomial, with the immigration number I = m(J − 1)/(1 − m).
Integrating that over the metacommunity's species gives φ(n), the expected species of abundance n.
"""

import math

import numpy as np
from scipy import interpolate, special

from ecoabm.theory.abundance import immigrant_number, log_beta_binomial

#: The lower ends of the table of likelihoods, and its steps in ln θ and in ln I.
_MIN_THETA = 1e-3
_MIN_IMMIGRANTS = 1e-4
_LOG_THETA_STEP = 0.2
_LOG_IMMIGRANTS_STEP = 0.4
_SPLINE_DEGREE = 5

_QUADRATURE_STEP = 0.4
#: The quadrature reaches down to this p, divided by the larger of θ and J.
_NEGLIGIBLE_SHARE = 1e-9
#: Below this p, the chance that a species is absent is taken to first order in p.
_RARE_SHARE = 1e-7
#: Keeps a logarithm finite where φ(n) underflows.
_TINY = 1e-300


class DriftLikelihood:
    """Σ Φₙ ln φ(n) − Σ φ(n) for `theory.drift_curve`, interpolated in a table of θ and I.

    The table pays because a search with intervals asks for thousands of values, and each is
    hundreds of integrals.

    Args:
        abundances: The distinct abundances n in the sample.
        frequencies: The number of species Φₙ that have each.

    Attributes:
        ceiling: The end of the table. Above this θ or I the likelihood is taken to be constant.
    """

    def __init__(self, abundances: np.ndarray, frequencies: np.ndarray) -> None:
        size = np.array(float(abundances @ frequencies))
        self._size = size
        self.ceiling = 1e5 * float(size)

        log_ceiling = math.log(self.ceiling)
        log_thetas = np.arange(math.log(_MIN_THETA), log_ceiling, _LOG_THETA_STEP)
        log_immigrants = np.arange(math.log(_MIN_IMMIGRANTS), log_ceiling, _LOG_IMMIGRANTS_STEP)
        thetas = np.exp(log_thetas)

        # The tables of Σ Φₙ ln φ(n) and of ln Σ φ(n), with a row per θ and a column per I.
        observed_term = np.empty((log_thetas.size, log_immigrants.size))
        log_richness = np.empty_like(observed_term)
        for column, immigrants in enumerate(np.exp(log_immigrants)):
            p, q, weights = _quadrature(size, immigrants, max_theta=thetas[-1])
            # The metacommunity has θ·exp(−θp)/p species per unit of p. One row per node.
            species = thetas * np.exp(-np.outer(p, thetas)) * (weights / p)[:, None]
            chances = np.exp(log_beta_binomial(abundances[:, None], size, immigrants, p, q))
            observed_term[:, column] = frequencies @ np.log(chances @ species + _TINY)
            log_richness[:, column] = np.log(_chance_present(size, immigrants, p, q) @ species)

        self._observed_term = _spline(log_thetas, log_immigrants, observed_term)
        self._log_richness = _spline(log_thetas, log_immigrants, log_richness)

    def __call__(self, theta: np.ndarray, m: np.ndarray) -> np.ndarray:
        """ln L for each pair of θ and m, without the constant −Σ ln Φₙ!."""
        log_theta = np.log(theta)
        log_immigrants = np.log(immigrant_number(self._size, m))
        observed_term = self._observed_term.ev(log_theta, log_immigrants)
        expected_richness = np.exp(self._log_richness.ev(log_theta, log_immigrants))
        return np.asarray(observed_term - expected_richness)


def neutral_curve(n: np.ndarray, individuals: int, theta: float, m: float) -> np.ndarray:
    """The expected number of species with ``n`` individuals under Etienne's formula.

    Its metacommunity has θ(1 − p)^(θ − 1)/p species per unit of relative abundance p.
    """
    size = np.array(float(individuals))
    immigrants = float(immigrant_number(size, np.array(m)))
    p, q, weights = _quadrature(size, immigrants, max_theta=theta)
    species = theta * q ** (theta - 1) * weights / p

    expected = np.zeros(len(n))
    for index, abundance in enumerate(n.tolist()):
        if abundance <= size:
            log_chances = log_beta_binomial(np.array(abundance), size, np.array(immigrants), p, q)
            expected[index] = np.exp(log_chances) @ species
    return expected


def _spline(x: np.ndarray, y: np.ndarray, table: np.ndarray) -> interpolate.RectBivariateSpline:
    return interpolate.RectBivariateSpline(x, y, table, kx=_SPLINE_DEGREE, ky=_SPLINE_DEGREE)


def _quadrature(
    size: np.ndarray, immigrants: float, max_theta: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes p, their complements q = 1 − p, and the weights of an integral over p.

    The nodes are evenly spaced in ln p where p is small, and in the angle arcsin √p elsewhere. On
    that angle, the chance of every abundance has a peak of the same width.
    """
    # The scale follows the width of those peaks, but is at most 0.1.
    effective_size = 1 / (1 / size + 1 / immigrants)
    scale = 1 / math.sqrt(100 + effective_size)

    # The midpoint rule in v, where angle = scale·ln(1 + exp(v)), from p = 1 downward.
    smallest_p = _NEGLIGIBLE_SHARE / max(max_theta, float(size))
    lowest_v = math.log(smallest_p) / 2 - math.log(scale)
    highest_v = math.pi / 2 / scale - _QUADRATURE_STEP / 2
    v = np.arange(highest_v, lowest_v, -_QUADRATURE_STEP)
    angle = scale * np.logaddexp(0, v)
    dp_dv = np.sin(2 * angle) * scale * special.expit(v)
    return np.sin(angle) ** 2, np.cos(angle) ** 2, dp_dv * _QUADRATURE_STEP


def _chance_present(
    size: np.ndarray, immigrants: np.ndarray, p: np.ndarray, q: np.ndarray
) -> np.ndarray:
    """The chance that a species of relative abundance p is in the local community."""
    log_absent = log_beta_binomial(np.zeros(()), size, immigrants, p, q)
    # For the rarest species that logarithm is lost in rounding, and its first order is not.
    slope = immigrants * (special.digamma(immigrants + size) - special.digamma(immigrants))
    log_absent = np.where(p < _RARE_SHARE, -p * slope, log_absent)
    return -np.expm1(log_absent)
