"""Etienne's sampling formula: the probability of some abundances under neutral drift.

P = J!/(∏nᵢ ∏Φⱼ!) · θ^S/(I)_J · Σ K(A)·I^A/(θ)_A, where Φⱼ species have j individuals, (x)ₙ is a
rising factorial, I = m(J − 1)/(1 − m), and the sum is over the number A of immigrant ancestors.
K is the convolution, over species, of s(n, a)·(a − 1)!/(n − 1)! with Stirling's numbers s.

All these sequences are log-concave. So each sum has one peak, and is taken outward from there by
ratios of successive terms, which neither overflow nor need an exponential.
"""

import heapq

import numpy as np
from scipy import special

from ecoabm._jit.caching import kernel
from ecoabm.theory.abundance import _immigrants, _log_rising

#: The work grows with the square of the largest count.
MOST_OF_ONE_SPECIES, MOST_INDIVIDUALS = 100_000, 1_000_000
#: Rows of Stirling's triangle, or terms of a convolution, per compiled call, so that Ctrl-C works.
_ROWS, _TERMS = 500, 10_000
_NEGLIGIBLE = 1e-16


class SamplingFormula:
    """The log-likelihoods of one sample, for arrays of parameters."""

    def __init__(self, counts: np.ndarray) -> None:
        self._counts, self._size = counts, np.array(float(counts.sum()))
        ties = np.unique(counts, return_counts=True)[1]
        self._constant = (
            special.gammaln(self._size + 1) - np.log(counts).sum() - special.gammaln(ties + 1).sum()
        )
        self._ancestors: tuple[np.ndarray, np.ndarray] | None = None

    def ewens(self, theta: np.ndarray) -> np.ndarray:
        """ln P without dispersal limitation, where A = J."""
        return self._constant + _power_over_rising(theta, self._counts.size, self._size)

    def etienne(self, theta: np.ndarray, m: np.ndarray) -> np.ndarray:
        """ln P."""
        if self._ancestors is None:
            logarithms = _log_k(self._counts)
            self._ancestors = logarithms, np.exp(np.diff(logarithms))
        (log_k, ratios), species = self._ancestors, self._counts.size
        immigrants = _immigrants(self._size, m)
        peak, total = _around_peak(ratios, species, theta, immigrants)
        ancestors = species + peak.astype(float)
        return (
            self._constant
            + log_k[peak]
            + np.log(total)
            + _power_over_rising(theta, species, ancestors)
            + _power_over_rising(immigrants, ancestors, self._size)
        )


def _power_over_rising(x: np.ndarray, power: np.ndarray | int, n: np.ndarray) -> np.ndarray:
    """ln[x^power/(x)ₙ], without cancellation where x is large."""
    return (power - n) * np.log1p(x) - power * np.log1p(1 / x) - _log_rising(np.ones(()), x, n)


def _log_k(counts: np.ndarray) -> np.ndarray:
    """ln K(A) for A from S to J."""
    if counts.max() > MOST_OF_ONE_SPECIES or counts.sum() > MOST_INDIVIDUALS:
        raise ValueError(
            f"Etienne's likelihood takes up to {MOST_INDIVIDUALS:,} individuals, and "
            f"{MOST_OF_ONE_SPECIES:,} of one species; fit a random subsample, or use fit_ewens"
        )
    rows, reached, factors = np.zeros((2, counts.max() + 1)), 1, []
    for k, n in enumerate(np.sort(counts).tolist()):
        for first in range(reached, n, _ROWS):
            _stirling_ratios(rows, first, min(first + _ROWS, n))
        reached = n
        factors.append((n, k, np.append(0, np.log(rows[n % 2, 1:n]).cumsum())))
    while len(factors) > 1:
        # The two shortest first, which keeps most convolutions short.
        (_, k, left), (_, _, right) = heapq.heappop(factors), heapq.heappop(factors)
        product = np.empty(left.size + right.size - 1)
        rises = np.exp(np.diff(left)), np.exp(np.diff(right))
        for first in range(0, product.size, _TERMS):
            _convolve(left, right, *rises, product[first : first + _TERMS], first)
        heapq.heappush(factors, (product.size, k, product))
    return factors[0][2]


@kernel
def _stirling_ratios(rows: np.ndarray, first: int, end: int) -> None:
    """Advance from n = ``first`` to ``end``. rows[n % 2, a] is c(n, a + 1)/c(n, a).

    It follows from c(n + 1, a) = c(n, a) + c(n, a − 1)·(a − 1)/n.
    """
    for n in range(first, end):
        old, new = rows[n % 2], rows[1 - n % 2]
        new[1] = old[1] + 1 / n
        below, here, result = old[1:n], old[2 : n + 1], new[2 : n + 1]
        for k in range(n - 1):
            result[k] = (n * here[k] + k + 2) * below[k] / (n * below[k] + k + 1)


@kernel
def _convolve(
    left: np.ndarray,
    right: np.ndarray,
    left_rise: np.ndarray,
    right_rise: np.ndarray,
    result: np.ndarray,
    first: int,
) -> None:
    """The logarithms of a convolution's terms from ``first`` on, from those of its factors."""
    peak = 0
    for k in range(first, first + result.size):
        low, high = max(0, k - right.size + 1), min(k, left.size - 1)
        peak = max(peak, low)
        while peak < high and left_rise[peak] > right_rise[k - peak - 1]:
            peak += 1
        total, term, i = 1.0, 1.0, peak
        while i < high and term > _NEGLIGIBLE:
            term *= left_rise[i] / right_rise[k - i - 1]
            total, i = total + term, i + 1
        term, i = 1.0, peak
        while i > low and term > _NEGLIGIBLE:
            term *= right_rise[k - i] / left_rise[i - 1]
            total, i = total + term, i - 1
        result[k - first] = left[peak] + right[k - peak] + np.log(total)


@kernel
def _around_peak(
    ratios: np.ndarray, species: int, theta: np.ndarray, immigrants: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, A − S at the largest term, and the sum in units of that term."""
    peaks, totals = np.empty(theta.size, np.int64), np.empty(theta.size)
    for k in range(theta.size):
        rate, offset = immigrants[k], theta[k] + species
        peak, high = 0, ratios.size
        while peak < high:
            middle = (peak + high) // 2
            if ratios[middle] * rate > offset + middle:
                peak = middle + 1
            else:
                high = middle
        total, term, a = 1.0, 1.0, peak
        while a < ratios.size and term > _NEGLIGIBLE:
            term *= ratios[a] * rate / (offset + a)
            total, a = total + term, a + 1
        term, a = 1.0, peak - 1
        while a >= 0 and term > _NEGLIGIBLE:
            term *= (offset + a) / (ratios[a] * rate)
            total, a = total + term, a - 1
        peaks[k], totals[k] = peak, total
    return peaks, totals
