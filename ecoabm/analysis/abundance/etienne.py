"""Etienne's sampling formula: the probability of some abundances under neutral drift.

For S species with nᵢ individuals each, and J in all (Etienne 2005),

    P = J!/(∏nᵢ ∏Φⱼ!) · θ^S/(I)_J · Σ K(A)·I^A/(θ)_A.

Φⱼ species have j individuals, (x)ₙ is a rising factorial, I = m(J − 1)/(1 − m), and the sum is over
the number A of immigrant ancestors, from S to J. K is the convolution, over species, of
c(n, a) = s(n, a)·(a − 1)!/(n − 1)!, where s are the unsigned Stirling numbers of the first kind.

All these sequences are log-concave. So each sum has one peak, and is taken outward from there by
ratios of successive terms, which neither overflow nor need an exponential.
"""

import heapq
from functools import cached_property

import numpy as np
from scipy import special

from ecoabm._jit.caching import kernel
from ecoabm.theory.abundance import immigrant_number, log_rising_factorial

#: The work grows with the square of the largest count.
_MAX_ABUNDANCE = 100_000
_MAX_INDIVIDUALS = 1_000_000
#: Compiled calls are kept short, so that Ctrl-C works.
_STIRLING_ROWS_PER_CALL = 500
_CONVOLUTION_TERMS_PER_CALL = 10_000
#: A sum stops at a term that is this share of its largest.
_NEGLIGIBLE = 1e-16


class SamplingFormula:
    """The log-likelihoods of one sample, for arrays of parameters.

    Args:
        counts: The individuals of each species, all above 0.
    """

    def __init__(self, counts: np.ndarray) -> None:
        self._counts = counts
        self._size = np.array(float(counts.sum()))
        _, frequencies = np.unique(counts, return_counts=True)
        # ln[J!/(∏nᵢ ∏Φⱼ!)]
        self._log_constant = (
            special.gammaln(self._size + 1)
            - np.log(counts).sum()
            - special.gammaln(frequencies + 1).sum()
        )

    def ewens(self, theta: np.ndarray) -> np.ndarray:
        """ln P by Ewens's formula. It is the limit without dispersal limitation, where A = J."""
        return self._log_constant + _log_power_over_rising(theta, self._counts.size, self._size)

    def etienne(self, theta: np.ndarray, m: np.ndarray) -> np.ndarray:
        """ln P by Etienne's formula. Raises ValueError if the sample is too large for it."""
        richness = self._counts.size
        immigrants = immigrant_number(self._size, m)
        peak, relative_sum = _sum_over_ancestors(self._k_ratios, richness, theta, immigrants)
        ancestors = richness + peak.astype(float)
        return (
            self._log_constant
            + self._log_k[peak]
            + np.log(relative_sum)
            + _log_power_over_rising(theta, richness, ancestors)
            + _log_power_over_rising(immigrants, ancestors, self._size)
        )

    @cached_property
    def _log_k(self) -> np.ndarray:
        """ln K(A) for A from S to J. It is costly, and Ewens's formula does not need it."""
        if self._counts.max() > _MAX_ABUNDANCE or self._counts.sum() > _MAX_INDIVIDUALS:
            raise ValueError(
                f"Etienne's likelihood takes up to {_MAX_INDIVIDUALS:,} individuals, and "
                f"{_MAX_ABUNDANCE:,} of one species; fit a random subsample, or use fit_ewens"
            )
        return _log_convolve_all(_log_stirling_rows(self._counts))

    @cached_property
    def _k_ratios(self) -> np.ndarray:
        """K(A + 1)/K(A) for A from S to J − 1."""
        return _successive_ratios(self._log_k)


def _log_power_over_rising(x: np.ndarray, power: np.ndarray | int, n: np.ndarray) -> np.ndarray:
    """ln[x^power/(x)ₙ], without cancellation where x is large."""
    return (
        (power - n) * np.log1p(x)
        - power * np.log1p(1 / x)
        - log_rising_factorial(np.ones(()), x, n)
    )


def _successive_ratios(log_terms: np.ndarray) -> np.ndarray:
    return np.exp(np.diff(log_terms))


def _log_stirling_rows(counts: np.ndarray) -> list[np.ndarray]:
    """For each count n, in increasing order, ln c(n, a) for a from 1 to n."""
    ratios = np.zeros((2, counts.max() + 1))
    current_row = 1
    log_rows = []
    for n in np.sort(counts).tolist():
        for start in range(current_row, n, _STIRLING_ROWS_PER_CALL):
            _advance_stirling_ratios(ratios, start, min(start + _STIRLING_ROWS_PER_CALL, n))
        current_row = n
        # c(n, 1) is 1, and each later term is a product of ratios.
        log_rows.append(np.append(0, np.log(ratios[n % 2, 1:n]).cumsum()))
    return log_rows


def _log_convolve_all(log_sequences: list[np.ndarray]) -> np.ndarray:
    """The convolution of several sequences, all as logarithms."""
    # Taking the two shortest first keeps most convolutions short. The index breaks ties.
    heap = [(sequence.size, index, sequence) for index, sequence in enumerate(log_sequences)]
    heapq.heapify(heap)
    while len(heap) > 1:
        _, index, left = heapq.heappop(heap)
        _, _, right = heapq.heappop(heap)
        left_ratios = _successive_ratios(left)
        right_ratios = _successive_ratios(right)
        convolution = np.empty(left.size + right.size - 1)
        for start in range(0, convolution.size, _CONVOLUTION_TERMS_PER_CALL):
            chunk = convolution[start : start + _CONVOLUTION_TERMS_PER_CALL]
            _log_convolve(left, right, left_ratios, right_ratios, chunk, start)
        heapq.heappush(heap, (convolution.size, index, convolution))
    _, _, result = heap[0]
    return result


@kernel
def _advance_stirling_ratios(ratios: np.ndarray, start: int, stop: int) -> None:
    """Advance from row n = ``start`` to row ``stop`` of Stirling's triangle.

    Only two rows are kept: ratios[n % 2, a] is c(n, a + 1)/c(n, a). The recurrence follows from
    c(n + 1, a) = c(n, a) + c(n, a − 1)·(a − 1)/n.
    """
    for n in range(start, stop):
        old = ratios[n % 2]
        new = ratios[1 - n % 2]
        new[1] = old[1] + 1 / n
        # Views that share one index from 0 let the compiler vectorize the loop. Here a = k + 2.
        previous = old[1:n]
        current = old[2 : n + 1]
        result = new[2 : n + 1]
        for k in range(n - 1):
            result[k] = (n * current[k] + k + 2) * previous[k] / (n * previous[k] + k + 1)


@kernel
def _log_convolve(
    left: np.ndarray,
    right: np.ndarray,
    left_ratios: np.ndarray,
    right_ratios: np.ndarray,
    result: np.ndarray,
    start: int,
) -> None:
    """Fill ``result`` with ln Σᵢ exp(left[i] + right[k − i]), for k from ``start`` on."""
    peak = 0
    for k in range(start, start + result.size):
        low = max(0, k - right.size + 1)
        high = min(k, left.size - 1)
        # The i of the largest term never decreases as k grows.
        peak = max(peak, low)
        while peak < high and left_ratios[peak] > right_ratios[k - peak - 1]:
            peak += 1

        # Add the terms above the peak and then those below, in units of the largest.
        total = 1.0
        term = 1.0
        i = peak
        while i < high and term > _NEGLIGIBLE:
            term *= left_ratios[i] / right_ratios[k - i - 1]
            total += term
            i += 1
        term = 1.0
        i = peak
        while i > low and term > _NEGLIGIBLE:
            term *= right_ratios[k - i] / left_ratios[i - 1]
            total += term
            i -= 1
        result[k - start] = left[peak] + right[k - peak] + np.log(total)


@kernel
def _sum_over_ancestors(
    k_ratios: np.ndarray, richness: int, theta: np.ndarray, immigrants: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Σ K(A)·I^A/(θ)_A for each pair of θ and I.

    With a = A − S, term a + 1 is term a times k_ratios[a]·I/(θ + S + a).

    Returns:
        The a of each sum's largest term, and each sum in units of that term.
    """
    peaks = np.empty(theta.size, np.int64)
    totals = np.empty(theta.size)
    for pair in range(theta.size):
        immigration = immigrants[pair]
        offset = theta[pair] + richness

        # Bisect for the first term that is no smaller than the next.
        peak = 0
        high = k_ratios.size
        while peak < high:
            middle = (peak + high) // 2
            if k_ratios[middle] * immigration > offset + middle:
                peak = middle + 1
            else:
                high = middle

        # Add the terms above the peak and then those below.
        total = 1.0
        term = 1.0
        a = peak
        while a < k_ratios.size and term > _NEGLIGIBLE:
            term *= k_ratios[a] * immigration / (offset + a)
            total += term
            a += 1
        term = 1.0
        a = peak - 1
        while a >= 0 and term > _NEGLIGIBLE:
            term *= (offset + a) / (k_ratios[a] * immigration)
            total += term
            a -= 1
        peaks[pair] = peak
        totals[pair] = total
    return peaks, totals
