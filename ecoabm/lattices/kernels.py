"""Dispersal beyond a neighbourhood: an offspring moves by a random vector, rounded to whole cells.

Both kernels are mixtures of Gaussians, so the probability of a step is a short sum of products of
one factor per axis. That makes it exact and cheap, also where it wraps round a torus.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ecoabm._support import checks, memory

#: Standard deviations beyond which a Gaussian is lost in rounding.
GAUSSIAN_REACH = 8.5
_MAX_SIGMA = 1e6
#: A Gaussian whose σ is this many sides of a torus is uniform on it, to rounding.
_UNIFORM_SIGMA = 1.5
#: A Gaussian whose σ is this many times the longest step is flat over all steps, to rounding.
_FLAT_SIGMA = 1e8
#: The components of a mixture that have a lower log-weight are dropped.
_MIN_LOG_WEIGHT = -42
#: The peak memory, per step, of tabulating a kernel.
_BYTES_PER_STEP = 32


@dataclass(frozen=True)
class Kernel(ABC):
    """The base class of dispersal kernels. An offspring may land in its parent's own cell.

    Args:
        sigma: The scale of the kernel, in cells.
    """

    sigma: float

    def __post_init__(self) -> None:
        sigma = checks.number("sigma", self.sigma, above=True)
        if sigma > _MAX_SIGMA:
            raise ValueError(f"sigma must be at most {_MAX_SIGMA:g} cells, got {self.sigma}")

    @property
    def _tail(self) -> float:
        """τ, where the probability of going further than r falls as r^(−τ); ∞ if faster."""
        return math.inf

    @property
    def _reach(self) -> float:
        """The longest step along an axis that can occur, in cells."""
        if self._tail == math.inf:
            return math.ceil(GAUSSIAN_REACH * self.sigma)
        return math.inf

    @abstractmethod
    def _mixture(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard deviations and the weights of the Gaussian components.

        Components that are far wider than ``longest`` cells may be merged into one.
        """

    def _probabilities(
        self, steps: Sequence[np.ndarray], periods: Sequence[int | None]
    ) -> np.ndarray:
        """Return the probability of each combination of ``steps``, modulo each axis' period."""
        shape = [len(axis_steps) for axis_steps in steps]
        memory.require(_BYTES_PER_STEP * math.prod(shape), f"the table of {self!r}")
        sigmas, weights = self._mixture(max(shape))
        # One factor per axis, indexed by [component, step].
        factors = []
        for axis_steps, period in zip(steps, periods, strict=True):
            factors.append(np.array([_wrapped_normal(s, axis_steps, period) for s in sigmas]))
        # Take the outer product of all axes but the last, for each component. The matrix product
        # with the last then sums over the components, without a full table for each of them.
        product = weights[:, None]
        for factor in factors[:-1]:
            product = (product[:, :, None] * factor[:, None, :]).reshape(len(weights), -1)
        return (product.T @ factors[-1]).reshape(shape)

    def _share_within(self, shape: tuple[int, ...]) -> float:
        """Return the probability that a step from a corner of a box stays inside it."""
        sigmas, weights = self._mixture(max(shape))
        sides = np.array(shape, float)[:, None]
        inside_by_axis = special.ndtr((sides - 0.5) / sigmas) - special.ndtr(-0.5 / sigmas)
        return float(inside_by_axis.prod(axis=0) @ weights)


@dataclass(frozen=True)
class GaussianKernel(Kernel):
    """Gaussian dispersal: an offspring moves by round(N(0, σ²)) cells along each axis.

    It may land in its parent's own cell.

    Args:
        sigma: The standard deviation σ along each axis before rounding, in cells.

    Raises:
        TypeError: ``sigma`` is not a number.
        ValueError: ``sigma`` is not above 0 and at most 1e6.

    >>> GaussianKernel(sigma=2)
    GaussianKernel(sigma=2)
    """

    def _mixture(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        return np.array([float(self.sigma)]), np.ones(1)


@dataclass(frozen=True)
class FatTailedKernel(Kernel):
    """Clark's 2Dt: a distance σ·√(τ·(u^(−2/τ) − 1)) for uniform u, in a uniform direction.

    This is Student's t in two dimensions, and in one or three the kernel is Student's t there.
    The step is rounded to whole cells, and may end in the parent's own cell.

    Args:
        sigma: The scale σ, in cells.
        tau: The probability of going further than r falls as r^(−τ). The variance is infinite for
            τ ≤ 2, and a large τ gives the Gaussian kernel.

    Raises:
        TypeError: ``sigma`` or ``tau`` is not a number.
        ValueError: One of them is not finite and above 0, or ``sigma`` is above 1e6.
    """

    tau: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("tau", self.tau, above=True)

    @property
    def _tail(self) -> float:
        return float(self.tau)

    def _mixture(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        # Student's t is a Gaussian whose standard deviation is σ·s, with s = √(τ/χ²). Integrate
        # over ln s by the trapezoid rule, which at this spacing is exact to rounding.
        tau = self.tau
        spacing = min(0.15, 0.35 / math.sqrt(tau))
        log_scales = spacing * np.arange(-400, 800)
        log_weights = -tau * (log_scales + np.expm1(-2 * log_scales) / 2)
        kept = log_weights > _MIN_LOG_WEIGHT
        sigmas = self.sigma * np.exp(log_scales[kept])
        weights = np.exp(log_weights[kept])

        # Beyond the last point the weights form a geometric series. Give that point their sum.
        weights[-1] /= -math.expm1(-tau * spacing)
        weights = weights / weights.sum()

        # Merge all the flat components into the first of them.
        count = min(sigmas.searchsorted(_FLAT_SIGMA * longest) + 1, sigmas.size)
        merged_weight = weights[count - 1 :].sum()
        return sigmas[:count], np.append(weights[: count - 1], merged_weight)


def rounded_normal(sigma: float, steps: np.ndarray) -> np.ndarray:
    """Return the probability that round(N(0, σ²)) is each of ``steps``."""
    low = (np.abs(steps) - 0.5) / (sigma * math.sqrt(2))
    high = (np.abs(steps) + 0.5) / (sigma * math.sqrt(2))
    # The two forms are equal. Each keeps its digits where its function is far from 1.
    near_centre = special.erf(high) - special.erf(low)
    in_tail = special.erfc(low) - special.erfc(high)
    return np.where(low < 1, near_centre, in_tail) / 2


def _wrapped_normal(sigma: float, steps: np.ndarray, period: int | None) -> np.ndarray:
    """Return `rounded_normal`, summed over the steps that are equal modulo ``period``."""
    if period is None:
        return rounded_normal(sigma, steps)
    if sigma > _UNIFORM_SIGMA * period:
        return np.full(steps.size, 1 / period)
    reach = math.ceil(GAUSSIAN_REACH * sigma)
    all_steps = np.arange(-reach, reach + 1)
    probabilities = rounded_normal(sigma, all_steps)
    wrapped = np.bincount(all_steps % period, weights=probabilities, minlength=period)
    return wrapped[steps % period]
