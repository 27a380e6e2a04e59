"""How far a lineage gets in a long span of time: a bound on it, and a draw of it.

Spans are powers of two, and a span's *level* is its exponent. The *reach* at a level is a gap along
one axis that two lineages almost certainly do not close within such a span.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import int64
from scipy import fft

from ecoabm._jit.draws import poisson, uniform
from ecoabm._jit.primitives import inline
from ecoabm.backends.coalescent.landscape import GAUSSIAN, MAX_COORDINATE, Cell, Landscape
from ecoabm.backends.neighbors import first_above
from ecoabm.lattices.kernels import GAUSSIAN_REACH, rounded_normal

#: Two lineages close a gap of their reach with a chance below exp(−TAIL_EXPONENT), or 7e-13.
TAIL_EXPONENT = 28.0
#: From this variance on, a rounded normal corrected for kurtosis is a sum of steps to within
#: 1e-13 in total variation.
NORMAL_LIMIT_VARIANCE = 1e6
_N_LEVELS = 128
#: From this mean on, a Poisson number of moves is drawn as a rounded normal.
_MAX_POISSON_MEAN = 1e7
#: Above this σ, a rounded Gaussian step has the moments of a normal of variance σ² + 1/12.
_WIDE_SIGMA = 2
#: Chernoff's bound holds for any θ > 0. The best of these is taken.
_THETAS = np.geomspace(1e-20, 30, 800)


class DisplacementLaw(NamedTuple):
    """The motion of lineages on a landscape that is the same everywhere.

    Attributes:
        reach: The reach in cells, indexed [level, axis].
        move_rate: The moves between sites per unit of time.
        directions: One of each pair of opposite steps of a neighbourhood. Empty for a Gaussian
            kernel, which the other fields describe.
        cdfs: Row j is the distribution function of the sum of 2**j steps along an axis, with a
            displacement of 0 in the middle of the row.
        step_variance: The variance of one step along an axis.
        step_cumulant: Its fourth cumulant.
    """

    reach: np.ndarray
    move_rate: float
    directions: np.ndarray
    cdfs: np.ndarray
    step_variance: float
    step_cumulant: float


def displacement_law(landscape: Landscape, end_chance: float) -> DisplacementLaw:
    """Return the law for a landscape with a neighbourhood or a Gaussian kernel.

    Args:
        landscape: It has no habitat mask and no map of density.
        end_chance: The probability that an event ends a lineage instead of moving it.
    """
    move_rate = (1 - end_chance) * landscape.mu
    reach = np.zeros((_N_LEVELS, 3))
    if landscape.dispersal == GAUSSIAN:
        reach[:, : landscape.n_axes] = _gaussian_reach(move_rate, landscape.sigma)[:, None]
        directions = landscape.offsets
        cdfs, variance, cumulant = _gaussian_sum_tables(landscape.sigma)
    else:
        for axis in range(landscape.n_axes):
            steps = tuple(landscape.offsets[:, axis].tolist())
            reach[:, axis] = _neighborhood_reach(move_rate, steps)
        # Of two opposite steps, exactly one comes after the origin in lexicographic order.
        is_forward = np.array([offset > [0, 0, 0] for offset in landscape.offsets.tolist()])
        directions = landscape.offsets[is_forward]
        cdfs = np.empty((0, 0))
        variance = cumulant = 0.0

    is_representable = reach.max(axis=1) < MAX_COORDINATE
    return DisplacementLaw(
        reach=reach[is_representable],
        move_rate=move_rate,
        directions=directions,
        cdfs=cdfs,
        step_variance=variance,
        step_cumulant=cumulant,
    )


@lru_cache(maxsize=64)
def _neighborhood_reach(move_rate: float, steps: tuple[int, ...]) -> np.ndarray:
    """Return the reach by level, for equally likely ``steps`` along an axis."""
    lengths, counts = np.unique(steps, return_counts=True)
    return _chernoff_reach(move_rate, _mgf_minus_one(lengths, counts / counts.sum()))


@lru_cache(maxsize=64)
def _gaussian_reach(move_rate: float, sigma: float) -> np.ndarray:
    """Return the reach by level, for rounded Gaussian steps."""
    if sigma > _WIDE_SIGMA:
        with np.errstate(over="ignore"):
            mgf_minus_one = np.expm1(_THETAS**2 * (sigma**2 + 1 / 12) / 2)
    else:
        longest = math.ceil(30 * sigma) + 1  # Longer steps have chances below 1e-190.
        lengths = np.arange(-longest, longest + 1)
        mgf_minus_one = _mgf_minus_one(lengths, rounded_normal(sigma, lengths))
    return _chernoff_reach(move_rate, mgf_minus_one)


def _mgf_minus_one(lengths: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return M(θ) − 1 at each of _THETAS, for the moment generating function of a symmetric step.

    That is the mean of cosh(θx) − 1, written as 2 sinh²(θx/2) to keep its digits at a tiny θ.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        return 2 * np.sinh(np.outer(_THETAS, lengths) / 2) ** 2 @ chances


def _chernoff_reach(move_rate: float, mgf_minus_one: np.ndarray) -> np.ndarray:
    """Return the reach by level, from Chernoff's bound.

    The gap between two lineages steps at twice the ``move_rate`` r. It closes by g within a span t
    with a chance of at most exp(2rt(M(θ) − 1) − θg). The reach is the least g, over all θ, at which
    that is exp(−TAIL_EXPONENT).
    """
    spans = 2.0 ** np.arange(_N_LEVELS)[:, None]
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = (TAIL_EXPONENT + 2 * move_rate * spans * mgf_minus_one) / _THETAS
        return np.nanmin(gaps, axis=1)


@lru_cache(maxsize=8)
def _gaussian_sum_tables(sigma: float) -> tuple[np.ndarray, float, float]:
    """Return the ``cdfs``, ``step_variance`` and ``step_cumulant`` of a Gaussian kernel."""
    longest_step = math.ceil(GAUSSIAN_REACH * sigma)
    lengths = np.arange(-longest_step, longest_step + 1.0)
    pmf = rounded_normal(sigma, lengths)
    # The floor ends the loop below even for a kernel that never leaves its cell.
    variance = max(float(pmf @ lengths**2), 1e-18)
    cumulant = float(pmf @ lengths**4 - 3 * variance**2)

    # A row spans nine standard deviations of the widest sum, either side of 0.
    half_width = round(9 * math.sqrt(NORMAL_LIMIT_VARIANCE))
    rows = []
    sum_variance = variance
    while sum_variance < NORMAL_LIMIT_VARIANCE:
        rows.append(np.pad(pmf, half_width - pmf.size // 2).cumsum())
        # Twice as many steps: convolve the distribution with itself.
        pmf = fft.irfft(fft.rfft(pmf, 2 * pmf.size) ** 2)[:-1].clip(0)
        sum_variance *= 2
        # Cut off the far tails, which hold only rounding errors.
        kept = min(half_width, round(12 * math.sqrt(sum_variance)) + longest_step + 20)
        excess = max(0, pmf.size // 2 - kept)
        pmf = pmf[excess : pmf.size - excess] / pmf.sum()
    cdfs = np.reshape(rows, (len(rows), 2 * half_width + 1))
    return cdfs / cdfs[:, -1:], variance, cumulant


@inline
def draw_displacement(
    law: DisplacementLaw, n_axes: int, span: float, rng_state: Any, rng: Any
) -> Cell:
    """Draw how far a lineage that meets nothing moves along each axis in the time ``span``."""
    mean_moves = law.move_rate * span
    if len(law.directions) == 0:
        return _gaussian_displacement(law, n_axes, mean_moves, rng_state, rng)
    return _neighborhood_displacement(law, mean_moves, rng_state, rng)


@inline
def _neighborhood_displacement(
    law: DisplacementLaw, mean_moves: float, rng_state: Any, rng: Any
) -> Cell:
    # The moves forward and back in each direction are independent Poisson counts.
    mean = mean_moves / len(law.directions)
    x = y = z = 0
    for direction in range(len(law.directions)):
        if mean >= NORMAL_LIMIT_VARIANCE:
            # All even cumulants of their difference equal `mean`.
            net_moves = _draw_long_sum(mean, mean, rng)
        else:
            net_moves = poisson(rng_state, mean / 2) - poisson(rng_state, mean / 2)
        x += net_moves * law.directions[direction, 0]
        y += net_moves * law.directions[direction, 1]
        z += net_moves * law.directions[direction, 2]
    return x, y, z


@inline
def _gaussian_displacement(
    law: DisplacementLaw, n_axes: int, mean_moves: float, rng_state: Any, rng: Any
) -> Cell:
    # The count is a float, since it may be beyond any integer.
    if mean_moves < _MAX_POISSON_MEAN:
        n_moves = float(poisson(rng_state, mean_moves))
    else:
        n_moves = np.floor(mean_moves + math.sqrt(mean_moves) * rng.standard_normal() + 0.5)
    x = _draw_gaussian_sum(law, n_moves, rng_state, rng)
    y = _draw_gaussian_sum(law, n_moves, rng_state, rng) if n_axes > 1 else 0
    z = _draw_gaussian_sum(law, n_moves, rng_state, rng) if n_axes > 2 else 0
    return x, y, z


@inline
def _draw_gaussian_sum(law: DisplacementLaw, n_moves: float, rng_state: Any, rng: Any) -> int:
    """Draw the sum of ``n_moves`` rounded Gaussian steps along one axis."""
    n_tables, width = law.cdfs.shape
    if n_moves >= 2.0**n_tables:
        return _draw_long_sum(n_moves * law.step_variance, n_moves * law.step_cumulant, rng)
    # One draw from a table for each binary digit of `n_moves` that is 1.
    total = 0
    for digit in range(n_tables):
        if int64(n_moves / 2.0**digit % 2):
            column = first_above(law.cdfs[digit], uniform(rng_state), 0, width - 1)
            total += column - width // 2
    return total


@inline
def _draw_long_sum(variance: float, fourth_cumulant: float, rng: Any) -> int:
    """Draw a sum of symmetric steps whose variance is at least NORMAL_LIMIT_VARIANCE."""
    unrounded = cornish_fisher_quantile(variance, fourth_cumulant, rng.standard_normal())
    return int64(np.floor(unrounded + 0.5))


@inline
def cornish_fisher_quantile(variance: float, fourth_cumulant: float, z: float) -> float:
    """Return a sum of many symmetric steps at the normal quantile ``z``, before rounding.

    This is the Cornish-Fisher expansion, with Sheppard's corrections for the rounding to come.
    """
    variance -= 1 / 12
    excess_kurtosis = (fourth_cumulant + 1 / 120) / variance**2
    return math.sqrt(variance) * (z + excess_kurtosis / 24 * z * (z * z - 3))
