"""How many species have n individuals: the log-series, the lognormal and Hubbell's drift model.

Equation numbers are those of Zillio's thesis. Array arguments broadcast against each other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ecoabm.theory import arguments


class DriftRates(NamedTuple):
    """The probabilities that one replacement adds an individual to a species, and takes one."""

    birth: np.ndarray
    death: np.ndarray


def logseries_curve(n: ArrayLike, individuals: ArrayLike, alpha: ArrayLike) -> np.ndarray:
    """Fisher's expected number of species with ``n`` individuals, α·xⁿ/n.

    x = J/(J + α), so that the species hold J ``individuals`` in all.

    >>> logseries_curve([1, 2], individuals=90, alpha=10).round(3).tolist()
    [9.0, 4.05]
    """
    n, alpha = arguments.counts("n", n, minimum=1), arguments.positive("alpha", alpha)
    decay = np.log1p(alpha / arguments.positive("individuals", individuals))
    return np.asarray(alpha * np.exp(-n * decay) / n)


def lognormal_curve(
    n: ArrayLike, richness: ArrayLike, median: ArrayLike, sigma: ArrayLike
) -> np.ndarray:
    """Preston's number of species per unit of abundance, S·exp(−ln²(n/n₀)/2σ²)/(nσ√2π).

    Args:
        n: Abundances, which need not be whole.
        richness: The number S of species under the whole curve, those too rare to be seen included.
        median: The median abundance n₀, where a plot by octaves peaks.
        sigma: The standard deviation of the natural logarithm of abundance.

    >>> lognormal_curve([1, 10], richness=100, median=10, sigma=2).round(3).tolist()
    [10.282, 1.995]
    """
    n, sigma = arguments.positive("n", n), arguments.positive("sigma", sigma)
    z = np.log(n / arguments.positive("median", median)) / sigma
    density = np.exp(-(z**2) / 2) / (n * sigma * math.sqrt(2 * math.pi))
    return np.asarray(arguments.positive("richness", richness) * density)


def drift_rates(n: ArrayLike, individuals: ArrayLike, m: ArrayLike, share: ArrayLike) -> DriftRates:
    """The chances that a species with ``n`` of J individuals gains or loses one (Eq. 2.4).

    birth = (1 − n/J)·[(1−m)·n/(J−1) + m·p] and death = (n/J)·[(1−m)(J−n)/(J−1) + m(1−p)], per
    replacement. A unit of time has J replacements.

    Args:
        n: The species' abundance, from 0 to J.
        individuals: The size J of the community.
        m: The probability that a parent comes from the metacommunity.
        share: The species' relative abundance p in the metacommunity.

    >>> drift_rates([0, 1, 2], individuals=2, m=0.5, share=0.5).birth.tolist()
    [0.25, 0.375, 0.0]
    """
    n, size, m = _community(n, individuals, m, least=0)
    arguments.require("n", n, n <= size, "at most the number of individuals")
    p = arguments.probabilities("share", share)
    birth = (size - n) / size * ((1 - m) * n / (size - 1) + m * p)
    death = n / size * ((1 - m) * (size - n) / (size - 1) + m * (1 - p))
    return DriftRates(np.asarray(birth), np.asarray(death))


def drift_distribution(
    n: ArrayLike, individuals: ArrayLike, m: ArrayLike, share: ArrayLike
) -> np.ndarray:
    """The stationary probability that one species has ``n`` individuals, under `drift_rates`.

    It is the beta-binomial law with parameters γp and γ(1−p), where γ = m(J−1)/(1−m).

    >>> drift_distribution([0, 1, 2], individuals=2, m=0.5, share=0.5).round(6).tolist()
    [0.375, 0.25, 0.375]
    """
    n, size, m = _community(n, individuals, m, least=0)
    p = arguments.probabilities("share", share)
    logarithm = _log_beta_binomial(np.minimum(n, size), size, _immigrants(size, m), p, 1 - p)
    return np.where(n <= size, np.exp(logarithm), 0.0)


def drift_curve(n: ArrayLike, individuals: ArrayLike, theta: ArrayLike, m: ArrayLike) -> np.ndarray:
    """The expected number of species with ``n`` individuals in Hubbell's drift model (Eq. 2.5).

    It is `drift_distribution` summed over a log-series metacommunity, which has θ·exp(−θp)/p
    species per unit of relative abundance p. The curve holds J·(1 − exp(−θ)) individuals, so it is
    meant for θ well above 1.

    >>> drift_curve([1, 2], individuals=21457, theta=47.226, m=0.1).round(2).tolist()[0]
    18.3
    """
    n, size, m = _community(n, individuals, m, least=1)
    columns = np.broadcast_arrays(n, size, _immigrants(size, m), arguments.positive("theta", theta))
    table = np.stack([column.ravel() for column in columns])
    result = np.zeros(table.shape[1])
    possible = np.flatnonzero(table[0] <= table[1])
    for start in range(0, possible.size, 256):
        rows = possible[start : start + 256]
        result[rows] = _over_metacommunity(*table[:, rows, None])
    return result.reshape(columns[0].shape)


def _over_metacommunity(
    n: np.ndarray, size: np.ndarray, gamma: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """The integral over u = logit p, in which the integrand has one peak and short tails."""

    def logarithm(u: np.ndarray) -> np.ndarray:
        p, q = special.expit(u), special.expit(-u)
        return _log_beta_binomial(n, size, gamma, p, q) + np.log(theta * q) - theta * p

    low, high = np.full(n.shape, -90.0), np.full(n.shape, 70.0)
    for _ in range(5):
        # Close in on the peak, whose place and width differ for every n.
        u = low + (high - low) * np.linspace(0, 1, 25)
        values, cell = logarithm(u), (high - low) / 24
        counts = values > values.max(axis=1, keepdims=True) - 36
        low = np.where(counts, u, np.inf).min(axis=1, keepdims=True) - cell
        high = np.where(counts, u, -np.inf).max(axis=1, keepdims=True) + cell
    points = max(64, math.ceil(np.max(high - low) / 0.15))
    u = low + (high - low) * (np.arange(points) + 0.5) / points
    return np.exp(logarithm(u)).mean(axis=1) * (high - low)[:, 0]


def _community(
    n: ArrayLike, individuals: ArrayLike, m: ArrayLike, *, least: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (
        arguments.counts("n", n, minimum=least),
        arguments.counts("individuals", individuals, minimum=2),
        arguments.probabilities("m", m),
    )


def _immigrants(size: np.ndarray, m: np.ndarray) -> np.ndarray:
    """γ, kept finite and positive where m is 1 or 0 by values that are as good as the limits."""
    return np.maximum(m, 1e-100) * (size - 1) / np.maximum(1 - m, 1e-100)


def _log_beta_binomial(
    n: np.ndarray, size: np.ndarray, gamma: np.ndarray, p: np.ndarray, q: np.ndarray
) -> np.ndarray:
    ways = -np.log1p(size) - special.betaln(n + 1, size - n + 1)
    whole = _log_rising(np.ones(()), gamma, size)
    return ways + _log_rising(p, gamma, n) + _log_rising(q, gamma, size - n) - whole


def _log_rising(p: np.ndarray, gamma: np.ndarray, n: np.ndarray) -> np.ndarray:
    """ln[a(a+1)…(a+n−1)/(1+γ)ⁿ] for a = γp. The divisor keeps it small whatever γ is."""
    a, scale = gamma * p, 1 + gamma
    large = np.maximum(a, 20)
    # For a large a the two log-gammas would cancel, so their Stirling series are subtracted.
    series = (
        (large - 0.5) * np.log1p(n / large)
        + n * (np.log((large + n) / scale) - 1)
        + (_stirling(large + n) - _stirling(large))
    )
    with np.errstate(invalid="ignore"):
        direct = special.gammaln(a + n) - special.gammaln(a) - n * np.log(scale)
    return np.where(n == 0, 0.0, np.where(a < 20, direct, series))


def _stirling(x: np.ndarray) -> np.ndarray:
    """ln Γ(x) − (x − ½)·ln x + x − ½·ln 2π, for x of at least 20."""
    y = 1 / x**2
    return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y / 1680))) / x
