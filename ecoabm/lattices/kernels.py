"""Dispersal beyond a neighbourhood: an offspring moves by a random vector, rounded to whole cells.

Both kernels are mixtures of Gaussians, so the chance of a step is a short sum of products of one
factor per axis. That makes it exact and cheap also where it wraps round a torus.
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
_WIDEST = 1e6


@dataclass(frozen=True)
class Kernel(ABC):
    """What the kernels share. The parent's own cell is allowed."""

    sigma: float

    def __post_init__(self) -> None:
        if checks.number("sigma", self.sigma, above=True) > _WIDEST:
            raise ValueError(f"sigma must be at most {_WIDEST:g} cells, got {self.sigma}")

    @property
    def _tail(self) -> float:
        """The exponent τ with which the chance of going further than r falls; ∞ if faster."""
        return math.inf

    @property
    def _reach(self) -> float:
        """The longest step along an axis that can occur."""
        return math.ceil(GAUSSIAN_REACH * self.sigma) if self._tail == math.inf else math.inf

    @abstractmethod
    def _mixture(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        """Deviations and weights of the Gaussians. Those far wider than ``longest`` are one."""

    def _chances(self, steps: Sequence[np.ndarray], periods: Sequence[int | None]) -> np.ndarray:
        """The chance of each combination of ``steps`` along the axes, modulo any period."""
        memory.require(32 * math.prod(map(len, steps)), f"the table of {self!r}")
        sigmas, weights = self._mixture(max(map(len, steps)))
        *leading, last = (
            np.array([_wrapped(sigma, along, period) for sigma in sigmas])
            for along, period in zip(steps, periods, strict=True)
        )
        rows = weights[:, None]
        for factor in leading:
            rows = (rows[:, :, None] * factor[:, None, :]).reshape(len(weights), -1)
        return (rows.T @ last).reshape([len(along) for along in steps])

    def _share_within(self, shape: tuple[int, ...]) -> float:
        """The chance that a step from a corner stays in a box."""
        sigmas, weights = self._mixture(max(shape))
        sides = np.array(shape, float)[:, None]
        inside = special.ndtr((sides - 0.5) / sigmas) - special.ndtr(-0.5 / sigmas)
        return float(inside.prod(axis=0) @ weights)


@dataclass(frozen=True)
class GaussianKernel(Kernel):
    """Each axis moves by round(N(0, σ²)) cells.

    >>> GaussianKernel(sigma=2)
    GaussianKernel(sigma=2)
    """

    def _mixture(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        return np.array([float(self.sigma)]), np.ones(1)


@dataclass(frozen=True)
class FatTailedKernel(Kernel):
    """Clark's 2Dt: a distance σ·√(τ·(u^(−2/τ) − 1)) for uniform u, in a uniform direction.

    This is Student's t in two dimensions, and in one or three the kernel is Student's t there.

    Args:
        sigma: The scale, in cells.
        tau: The chance of going further than r falls as r^(−τ). The variance is infinite for
            τ ≤ 2, and a large τ gives the Gaussian kernel.
    """

    tau: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("tau", self.tau, above=True)

    @property
    def _tail(self) -> float:
        return float(self.tau)

    def _mixture(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        # The deviation is σ·√(τ/χ²). In its logarithm the trapezoid rule is exact to rounding.
        tau, spacing = self.tau, min(0.15, 0.35 / math.sqrt(self.tau))
        logs = spacing * np.arange(-400, 800)
        fall = -tau * (logs + np.expm1(-2 * logs) / 2)
        logs, weights = logs[fall > -42], np.exp(fall[fall > -42])
        # Beyond the last point the weights form a geometric series.
        weights[-1] /= -math.expm1(-tau * spacing)
        sigmas, weights = self.sigma * np.exp(logs), weights / weights.sum()
        count = min(sigmas.searchsorted(1e8 * longest) + 1, sigmas.size)
        return sigmas[:count], np.append(weights[: count - 1], weights[count - 1 :].sum())


def rounded_normal(sigma: float, steps: np.ndarray) -> np.ndarray:
    """The chance that round(N(0, σ²)) is each of ``steps``."""
    low, high = ((np.abs(steps) + half) / (sigma * math.sqrt(2)) for half in (-0.5, 0.5))
    centre, tail = special.erf(high) - special.erf(low), special.erfc(low) - special.erfc(high)
    return np.where(low < 1, centre, tail) / 2


def _wrapped(sigma: float, steps: np.ndarray, period: int | None) -> np.ndarray:
    if period is None:
        return rounded_normal(sigma, steps)
    if sigma > 1.5 * period:
        return np.full(steps.size, 1 / period)
    reach = math.ceil(GAUSSIAN_REACH * sigma)
    every = np.arange(-reach, reach + 1)
    return np.bincount(every % period, rounded_normal(sigma, every), period)[steps % period]
