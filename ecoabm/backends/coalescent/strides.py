"""How far a lineage gets in a long span of time: a bound on it, and a draw of it.

Spans are powers of two, and a span's *level* is its exponent.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import int64
from scipy import fft

from ecoabm._jit.draws import poisson, uniform
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.terrain import GAUSSIAN, HORIZON, Cell, Terrain
from ecoabm.backends.neighbors import first_above
from ecoabm.lattices.kernels import GAUSSIAN_REACH, rounded_normal

#: Two lineages close a gap of their reach with a chance below exp(−CERTAINTY), or 7e-13.
CERTAINTY = 28.0
#: From this variance on, a rounded normal corrected for kurtosis is a sum of steps to within
#: 1e-13 in total variation.
SMOOTH_VARIANCE = 1e6
_LEVELS = 128
_EXACT_POISSON = 1e7


class Strides(NamedTuple):
    """The motion of lineages on a terrain that is the same everywhere."""

    reach: np.ndarray  # [level, axis]
    rate: float  # moves between sites per unit of time
    directions: np.ndarray  # one of each pair of opposite offsets; none for a Gaussian kernel
    sums: np.ndarray  # [j]: the cumulative law of 2**j Gaussian steps, centred in its row
    variance: float  # of one Gaussian step along an axis
    fourth_cumulant: float


def strides_of(terrain: Terrain, ending: float) -> Strides:
    """For a neighbourhood or a Gaussian kernel."""
    rate = (1 - ending) * terrain.mu
    reach = np.zeros((_LEVELS, 3))
    if terrain.kind == GAUSSIAN:
        reach[:, : terrain.axes] = _reach(rate, terrain.sigma)[:, None]
        strides = Strides(reach, rate, terrain.offsets, *_gaussian_sums(terrain.sigma))
    else:
        for axis in range(terrain.axes):
            reach[:, axis] = _reach(rate, tuple(terrain.offsets[:, axis].tolist()))
        forward = np.array([offset > [0, 0, 0] for offset in terrain.offsets.tolist()])
        strides = Strides(reach, rate, terrain.offsets[forward], np.empty((0, 0)), 0.0, 0.0)
    return strides._replace(reach=reach[reach.max(axis=1) < HORIZON])


@lru_cache(maxsize=64)
def _reach(rate: float, step: float | tuple[int, ...]) -> np.ndarray:
    """Chernoff's bound, by level, on the gap that two lineages close along an axis.

    ``step`` is the σ of a Gaussian kernel, or the equally likely lengths of a step.
    """
    if isinstance(step, tuple):
        lengths, counts = np.unique(step, return_counts=True)
        chances = counts / counts.sum()
    else:
        lengths = np.arange(-math.ceil(30 * min(step, 2)) - 1, math.ceil(30 * min(step, 2)) + 2)
        chances = rounded_normal(step, lengths)
    theta = np.geomspace(1e-20, 30, 800)
    with np.errstate(over="ignore", invalid="ignore"):
        if not isinstance(step, tuple) and step > 2:
            growth = np.expm1(theta**2 * (step**2 + 1 / 12) / 2)
        else:
            growth = 2 * np.sinh(np.outer(theta, lengths) / 2) ** 2 @ chances
        spans = 2.0 ** np.arange(_LEVELS)[:, None]
        return np.nanmin((CERTAINTY + 2 * rate * spans * growth) / theta, axis=1)


@lru_cache(maxsize=8)
def _gaussian_sums(sigma: float) -> tuple[np.ndarray, float, float]:
    reach = math.ceil(GAUSSIAN_REACH * sigma)
    lengths = np.arange(-reach, reach + 1.0)
    law = rounded_normal(sigma, lengths)
    variance = max(float(law @ lengths**2), 1e-18)
    cumulant = float(law @ lengths**4 - 3 * variance**2)
    half = round(9 * math.sqrt(SMOOTH_VARIANCE))
    laws: list[np.ndarray] = []
    while (spread := variance * 2 ** len(laws)) < SMOOTH_VARIANCE:
        laws.append(np.pad(law, half - law.size // 2).cumsum())
        law = fft.irfft(fft.rfft(law, 2 * law.size) ** 2)[:-1].clip(0)
        excess = max(0, law.size // 2 - min(half, round(12 * math.sqrt(2 * spread)) + reach + 20))
        law = law[excess : law.size - excess] / law.sum()
    sums = np.reshape(laws, (len(laws), 2 * half + 1))
    return sums / sums[:, -1:], variance, cumulant


@inline
def smooth_sum(variance: float, fourth_cumulant: float, z: float) -> float:
    """A sum of many symmetric steps at the normal quantile ``z``, before rounding.

    This is the Cornish-Fisher expansion, with Sheppard's corrections for the rounding to come.
    """
    variance -= 1 / 12
    kurtosis = (fourth_cumulant + 1 / 120) / variance**2
    return math.sqrt(variance) * (z + kurtosis / 24 * z * (z * z - 3))


@inline
def _rounded_sum(variance: float, fourth_cumulant: float, rng: Any) -> int:
    return int64(np.floor(smooth_sum(variance, fourth_cumulant, rng.standard_normal()) + 0.5))


@inline
def _gaussian_stride(strides: Strides, moves: float, words: Any, rng: Any) -> int:
    tables, width = strides.sums.shape
    if moves >= 2.0**tables:
        return _rounded_sum(moves * strides.variance, moves * strides.fourth_cumulant, rng)
    total = 0
    for j in range(tables):
        if int64(moves / 2.0**j % 2):
            total += first_above(strides.sums[j], uniform(words), 0, width - 1) - width // 2
    return total


@inline
def stride(strides: Strides, axes: int, span: float, words: Any, rng: Any) -> Cell:
    """The displacement of a free lineage over ``span``."""
    mean = strides.rate * span
    x = y = z = 0
    if not len(strides.directions):
        if mean < _EXACT_POISSON:
            moves = float(poisson(words, mean))
        else:
            moves = np.floor(mean + math.sqrt(mean) * rng.standard_normal() + 0.5)
        x = _gaussian_stride(strides, moves, words, rng)
        y = _gaussian_stride(strides, moves, words, rng) if axes > 1 else 0
        z = _gaussian_stride(strides, moves, words, rng) if axes > 2 else 0
        return x, y, z
    # The moves in each direction are independent Poisson counts.
    mean /= len(strides.directions)
    for k in range(len(strides.directions)):
        if mean >= SMOOTH_VARIANCE:
            net = _rounded_sum(mean, mean, rng)
        else:
            net = poisson(words, mean / 2) - poisson(words, mean / 2)
        x += net * strides.directions[k, 0]
        y += net * strides.directions[k, 1]
        z += net * strides.directions[k, 2]
    return x, y, z
