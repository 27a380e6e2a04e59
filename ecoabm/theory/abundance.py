"""How many species have n individuals: the log-series, the lognormal and Hubbell's drift model.

Array arguments broadcast against each other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ecoabm.theory import arguments

#: `drift_curve` integrates for this many abundances at once, which bounds its memory.
_BATCH_SIZE = 256
#: The search for the peak of the integrand: the range of logit p, the rounds, the cells per round.
_LOGIT_RANGE = (-90.0, 70.0)
_SEARCH_ROUNDS = 5
_SEARCH_CELLS = 24
#: Where the integrand's logarithm is this far below its peak, it is lost in rounding.
_NEGLIGIBLE_LOG = 36
#: The midpoint rule has at least this many nodes, and they are at most this far apart in logit p.
_MIN_NODES = 64
_MAX_SPACING = 0.15
#: From here on, `_stirling_remainder` is exact to rounding.
_STIRLING_FROM = 20


class DriftRates(NamedTuple):
    """The probabilities that one replacement changes the abundance of a species.

    Attributes:
        birth: The probability that it gains an individual.
        death: The probability that it loses one.
    """

    birth: np.ndarray
    death: np.ndarray


def logseries_curve(n: ArrayLike, individuals: ArrayLike, alpha: ArrayLike) -> np.ndarray:
    """Return Fisher's log-series, α·xⁿ/n with x = J/(J + α).

    Args:
        n: Abundances, whole numbers of at least 1.
        individuals: The number J of individuals of all species together, above 0.
        alpha: Fisher's α, above 0.

    Returns:
        The expected number of species with ``n`` individuals.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite, or is outside its range.

    References:
        Zillio's thesis, Eq. 1.3, which writes α for the x of this formula.

    >>> logseries_curve([1, 2], individuals=90, alpha=10).round(3).tolist()
    [9.0, 4.05]
    """
    n = arguments.counts("n", n, minimum=1)
    alpha = arguments.positive("alpha", alpha)
    individuals = arguments.positive("individuals", individuals)
    # x itself would lose digits, since it can be very close to 1.
    log_x = -np.log1p(alpha / individuals)
    return np.asarray(alpha * np.exp(n * log_x) / n)


def lognormal_curve(
    n: ArrayLike, richness: ArrayLike, median: ArrayLike, sigma: ArrayLike
) -> np.ndarray:
    """Return Preston's lognormal curve, S·exp(−ln²(n/n₀)/2σ²)/(nσ√2π).

    Args:
        n: Abundances, which need not be whole.
        richness: The number S of species under the whole curve, those too rare to be seen included.
        median: The median abundance n₀, where a plot by octaves peaks.
        sigma: The standard deviation of the natural logarithm of abundance.

    Returns:
        The expected number of species per unit of abundance, at ``n``.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite and above 0.

    References:
        Preston's curve as described in Zillio's thesis, chapter 1 and Fig. 1.3.

    >>> lognormal_curve([1, 10], richness=100, median=10, sigma=2).round(3).tolist()
    [10.282, 1.995]
    """
    n = arguments.positive("n", n)
    sigma = arguments.positive("sigma", sigma)
    median = arguments.positive("median", median)
    richness = arguments.positive("richness", richness)
    z = np.log(n / median) / sigma
    density = np.exp(-(z**2) / 2) / (n * sigma * math.sqrt(2 * math.pi))
    return np.asarray(richness * density)


def drift_rates(n: ArrayLike, individuals: ArrayLike, m: ArrayLike, share: ArrayLike) -> DriftRates:
    """Return the probabilities that a species gains or loses an individual in Hubbell's model.

    birth = (1 − n/J)·[(1−m)·n/(J−1) + m·p] and death = (n/J)·[(1−m)(J−n)/(J−1) + m(1−p)].

    Args:
        n: The species' abundance, a whole number from 0 to J.
        individuals: The size J of the community, a whole number of at least 2.
        m: The probability that a parent comes from the metacommunity.
        share: The species' relative abundance p in the metacommunity, from 0 to 1.

    Returns:
        The arrays ``birth`` and ``death``, per replacement. A unit of time has J replacements.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite, or is outside its range.

    References:
        Zillio's thesis, Eq. 2.4.

    >>> drift_rates([0, 1, 2], individuals=2, m=0.5, share=0.5).birth.tolist()
    [0.25, 0.375, 0.0]
    """
    n, size, m = _check_drift_arguments(n, individuals, m, min_abundance=0)
    arguments.require("n", n, n <= size, "at most the number of individuals")
    p = arguments.probabilities("share", share)
    birth = (size - n) / size * ((1 - m) * n / (size - 1) + m * p)
    death = n / size * ((1 - m) * (size - n) / (size - 1) + m * (1 - p))
    return DriftRates(birth=np.asarray(birth), death=np.asarray(death))


def drift_distribution(
    n: ArrayLike, individuals: ArrayLike, m: ArrayLike, share: ArrayLike
) -> np.ndarray:
    """Return the stationary distribution of one species' abundance in Hubbell's drift model.

    It is the beta-binomial distribution with parameters γp and γ(1−p), where γ = m(J−1)/(1−m).

    Args:
        n: Abundances, whole numbers of at least 0.
        individuals: The size J of the community, a whole number of at least 2.
        m: The probability that a parent comes from the metacommunity.
        share: The species' relative abundance p in the metacommunity, from 0 to 1.

    Returns:
        The probability that the species has ``n`` individuals; 0 for more than J.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite, or is outside its range.

    References:
        The stationary solution of Eq. 2.2 of Zillio's thesis, with the rates of Eq. 2.4.

    >>> drift_distribution([0, 1, 2], individuals=2, m=0.5, share=0.5).round(6).tolist()
    [0.375, 0.25, 0.375]
    """
    n, size, m = _check_drift_arguments(n, individuals, m, min_abundance=0)
    p = arguments.probabilities("share", share)
    gamma = immigrant_number(size, m)
    log_probability = log_beta_binomial(np.minimum(n, size), size, gamma, p, 1 - p)
    return np.where(n <= size, np.exp(log_probability), 0.0)


def drift_curve(n: ArrayLike, individuals: ArrayLike, theta: ArrayLike, m: ArrayLike) -> np.ndarray:
    """Return the species abundance distribution of Hubbell's drift model.

    It is `drift_distribution` summed over a log-series metacommunity, which has θ·exp(−θp)/p
    species per unit of relative abundance p. The curve holds J·(1 − exp(−θ)) individuals, so it is
    meant for θ well above 1.

    Args:
        n: Abundances, whole numbers of at least 1.
        individuals: The size J of the community, a whole number of at least 2.
        theta: The metacommunity's fundamental biodiversity number θ, above 0.
        m: The probability that a parent comes from the metacommunity.

    Returns:
        The expected number of species with ``n`` individuals; 0 for more than J.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite, or is outside its range.

    References:
        Zillio's thesis, Eq. 2.5, whose first ratio under the integral should read Γ(n+y)/Γ(1+y).
        The example has the parameters of Volkov et al. (2003) for Barro Colorado Island.

    >>> drift_curve([1, 2], individuals=21457, theta=47.226, m=0.1).round(2).tolist()[0]
    18.3
    """
    n, size, m = _check_drift_arguments(n, individuals, m, min_abundance=1)
    gamma = immigrant_number(size, m)
    theta = arguments.positive("theta", theta)
    broadcast = np.broadcast_arrays(n, size, gamma, theta)
    n, size, gamma, theta = (array.reshape(-1, 1) for array in broadcast)

    species = np.zeros(len(n))
    possible = np.flatnonzero(n <= size)
    for start in range(0, possible.size, _BATCH_SIZE):
        rows = possible[start : start + _BATCH_SIZE]
        species[rows] = _integrate_metacommunity(n[rows], size[rows], gamma[rows], theta[rows])
    return species.reshape(broadcast[0].shape)


def _integrate_metacommunity(
    n: np.ndarray, size: np.ndarray, gamma: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """Return the integral of `drift_curve` for each row of the arguments, which are columns.

    The variable is u = logit p, in which the integrand has one peak and short tails.
    """

    def log_integrand(u: np.ndarray) -> np.ndarray:
        p = special.expit(u)
        q = special.expit(-u)
        # As dp = p·q·du, the metacommunity has θ·q·exp(−θp) species per unit of u.
        return log_beta_binomial(n, size, gamma, p, q) + np.log(theta * q) - theta * p

    # Close in on the peak, whose place and width differ for every row.
    low = np.full(n.shape, _LOGIT_RANGE[0])
    high = np.full(n.shape, _LOGIT_RANGE[1])
    for _ in range(_SEARCH_ROUNDS):
        u = low + (high - low) * np.linspace(0, 1, _SEARCH_CELLS + 1)
        cell_width = (high - low) / _SEARCH_CELLS
        values = log_integrand(u)
        significant = values > values.max(axis=1, keepdims=True) - _NEGLIGIBLE_LOG
        low = np.where(significant, u, np.inf).min(axis=1, keepdims=True) - cell_width
        high = np.where(significant, u, -np.inf).max(axis=1, keepdims=True) + cell_width

    # The midpoint rule converges exponentially, as the integrand vanishes at both ends.
    width = high - low
    n_nodes = max(_MIN_NODES, math.ceil(width.max() / _MAX_SPACING))
    u = low + width * (np.arange(n_nodes) + 0.5) / n_nodes
    return np.exp(log_integrand(u)).mean(axis=1) * width[:, 0]


def _check_drift_arguments(
    n: ArrayLike, individuals: ArrayLike, m: ArrayLike, *, min_abundance: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (
        arguments.counts("n", n, minimum=min_abundance),
        arguments.counts("individuals", individuals, minimum=2),
        arguments.probabilities("m", m),
    )


def immigrant_number(size: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Return γ = m(J−1)/(1−m), the number of immigrants that compete with J − 1 residents.

    Where m is 0 or 1, it is a positive and finite value that is as good as the limit.
    """
    tiny = 1e-100
    return np.maximum(m, tiny) * (size - 1) / np.maximum(1 - m, tiny)


def log_beta_binomial(
    n: np.ndarray, size: np.ndarray, gamma: np.ndarray, p: np.ndarray, q: np.ndarray
) -> np.ndarray:
    """Return the log-probability of n in ``size`` trials, with parameters γp and γq, q = 1 − p.

    Unlike `scipy.stats.betabinom`, it keeps its digits for a huge γ, and allows p = 0 or 1.
    """
    log_binomial = -np.log1p(size) - special.betaln(n + 1, size - n + 1)
    log_normalization = log_rising_factorial(np.ones(()), gamma, size)
    log_successes = log_rising_factorial(p, gamma, n)
    log_failures = log_rising_factorial(q, gamma, size - n)
    return log_binomial + log_successes + log_failures - log_normalization


def log_rising_factorial(p: np.ndarray, gamma: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return the logarithm of a scaled rising factorial, a(a+1)…(a+n−1)/(1+γ)ⁿ for a = γp.

    The divisor keeps it small whatever γ is, and cancels in the beta-binomial.
    """
    a = gamma * p
    scale = 1 + gamma
    # For a large a the two log-gammas would cancel, so their Stirling series are subtracted.
    large_a = np.maximum(a, _STIRLING_FROM)
    series = (
        (large_a - 0.5) * np.log1p(n / large_a)
        + n * (np.log((large_a + n) / scale) - 1)
        + (_stirling_remainder(large_a + n) - _stirling_remainder(large_a))
    )
    with np.errstate(invalid="ignore"):
        direct = special.gammaln(a + n) - special.gammaln(a) - n * np.log(scale)
    logarithm = np.where(a < _STIRLING_FROM, direct, series)
    return np.where(n == 0, 0.0, logarithm)


def _stirling_remainder(x: np.ndarray) -> np.ndarray:
    """Return ln Γ(x) − (x − ½)·ln x + x − ½·ln 2π, from the first four terms of its series."""
    y = 1 / x**2
    return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y / 1680))) / x
