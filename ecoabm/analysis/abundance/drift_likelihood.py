"""Sums over the metacommunity for Hubbell's drift model, arranged to serve many θ at once."""

import math

import numpy as np
from scipy import interpolate, special

from ecoabm.theory.abundance import _immigrants, _log_beta_binomial

_LEAST_THETA, _LEAST_IMMIGRANTS = 1e-3, 1e-4
#: Steps of the table in ln θ and in ln I, and of the quadrature.
_THETA_STEP, _IMMIGRANTS_STEP, _STEP = 0.2, 0.4, 0.4


class DriftLikelihood:
    """Σ ln φ(nᵢ) − Σₙ φ(n) for `theory.drift_curve`, interpolated in a table of θ and I.

    A search with intervals asks for thousands of values, and each is hundreds of integrals.
    """

    def __init__(self, values: np.ndarray, species: np.ndarray) -> None:
        self._size = np.array(float(values @ species))
        #: Above this θ the table is taken to be level.
        self.ceiling = 1e5 * float(self._size)
        self._axes = (
            np.arange(math.log(_LEAST_THETA), math.log(self.ceiling), _THETA_STEP),
            np.arange(math.log(_LEAST_IMMIGRANTS), math.log(self.ceiling), _IMMIGRANTS_STEP),
        )
        theta = np.exp(self._axes[0])
        seen, expected = np.empty((2, theta.size, self._axes[1].size))
        for k, immigrants in enumerate(np.exp(self._axes[1])):
            p, q, widths = _nodes(self._size, immigrants, theta[-1])
            density = theta * np.exp(-np.outer(p, theta)) * (widths / p)[:, None]
            chances = _log_beta_binomial(values[:, None], self._size, immigrants, p, q)
            seen[:, k] = species @ np.log(np.exp(chances) @ density + 1e-300)
            expected[:, k] = np.log(_present(self._size, immigrants, p, q) @ density)
        self._splines = [
            interpolate.RectBivariateSpline(*self._axes, table, kx=5, ky=5)
            for table in (seen, expected)
        ]

    def __call__(self, theta: np.ndarray, m: np.ndarray) -> np.ndarray:
        at = np.log(theta), np.log(_immigrants(self._size, m))
        seen, expected = (spline.ev(*at) for spline in self._splines)
        return np.asarray(seen - np.exp(expected))


def neutral_curve(n: np.ndarray, individuals: int, theta: float, m: float) -> np.ndarray:
    """The expected species with ``n`` individuals under Etienne's formula.

    Its metacommunity has θ(1 − p)^(θ − 1)/p species per unit of relative abundance p.
    """
    size = np.array(float(individuals))
    immigrants = float(_immigrants(size, np.array(m)))
    p, q, widths = _nodes(size, immigrants, theta)
    density = theta * q ** (theta - 1) * widths / p
    chances = (
        np.exp(_log_beta_binomial(np.array(k), size, np.array(immigrants), p, q)) @ density
        if k <= size
        else 0.0
        for k in n.tolist()
    )
    return np.fromiter(chances, float)


def _nodes(size: np.ndarray, immigrants: float, theta: float) -> tuple[np.ndarray, ...]:
    """p, 1 − p and the width of each step: even in ln p at first, and then in arcsin √p.

    In the latter every abundance has a peak of the same width.
    """
    scale = 1 / math.sqrt(100 + 1 / (1 / size + 1 / immigrants))
    lowest = math.log(1e-9 / max(theta, float(size))) / 2 - math.log(scale)
    v = np.arange(math.pi / 2 / scale - _STEP / 2, lowest, -_STEP)
    angle = scale * np.logaddexp(0, v)
    widths = np.sin(2 * angle) * scale * special.expit(v) * _STEP
    return np.sin(angle) ** 2, np.cos(angle) ** 2, widths


def _present(size: np.ndarray, immigrants: np.ndarray, p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """The chance that a species of relative abundance p is in the community."""
    absent = _log_beta_binomial(np.zeros(()), size, immigrants, p, q)
    # For the rarest species that logarithm is lost in rounding, and its first order is not.
    slope = immigrants * (special.digamma(immigrants + size) - special.digamma(immigrants))
    return -np.expm1(np.where(p < 1e-7, -p * slope, absent))
