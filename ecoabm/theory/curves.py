"""F against distance in closed form: on a line, in the continuum, and with Janzen-Connell zones.

Equation numbers are those of Zillio's thesis. Array arguments broadcast against each other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics
from ecoabm.lattices import Lattice
from ecoabm.theory import arguments
from ecoabm.theory.dispersal import required_step
from ecoabm.theory.lineages import lineages_of


class TwoZoneCoefficients(NamedTuple):
    """The amplitudes of I₀ in the inner zone (c₁), and of K₀ in the outer zone (c₂)."""

    inner: np.ndarray
    outer: np.ndarray


def correlation_length_line(nu: ArrayLike) -> np.ndarray:
    """The exact length ξ, in sites, over which F falls by a factor e on an infinite line.

    ξ = 1/ln[(1−ν)/(1 − √(ν(2−ν)))] for the voter model with two neighbours (Eq. 3.25).

    >>> correlation_length_line([0.2, 0.002]).round(2).tolist()
    [1.44, 15.8]
    """
    nu = arguments.probabilities("nu", nu)
    with np.errstate(divide="ignore"):
        return np.asarray(1 / np.arcsinh(np.sqrt(nu * (2 - nu)) / (1 - nu)))


def correlation_length_continuum(lattice: Lattice, dynamics: Dynamics) -> float:
    """The length 1/γ of `conspecific_continuum` for a neutral rule, in units of the positions.

    γ² = 2ν/((1−ν)·μ·σ²), where σ² is the variance of a dispersal step along an axis, and μ is 1
    for the voter model. It describes F once it is several steps long and much less than a torus.

    >>> from ecoabm import SquareLattice, Voter
    >>> round(correlation_length_continuum(SquareLattice(200), Voter(nu=0.002)), 2)
    11.17
    """
    step = required_step(lattice, "the correlation length")
    nu = lineages_of(dynamics, "the correlation length").nu
    variance = np.mean((step.deviation * step.grid.spacing) ** 2)
    return math.sqrt((1 - nu) * variance / (2 * nu)) if nu else math.inf


def conspecific_line(r: ArrayLike, nu: ArrayLike) -> np.ndarray:
    """The exact F = exp(−r/ξ) at ``r`` sites on an infinite line with two neighbours (Eq. 3.24).

    >>> conspecific_line([0, 1, 2], nu=0.2).round(6).tolist()
    [1.0, 0.5, 0.25]
    """
    r, length = arguments.non_negative("r", r), correlation_length_line(nu)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(r == 0, 1.0, np.exp(-r / length))


def conspecific_continuum(
    r: ArrayLike, length: ArrayLike, amplitude: ArrayLike, *, dimensions: int = 2
) -> np.ndarray:
    """The voter model's F in continuous space: amplitude·z^a·K_a(z), z = r/length, a = 1 − d/2.

    This is Eq. 3.36, with ``amplitude`` for its whole prefactor s·γ^(d−2)/(2π)^(d/2). In the plane
    it is amplitude·K₀(r/length). It holds beyond a few steps, and diverges at 0 unless d = 1.

    Args:
        r: Distances.
        length: The correlation length 1/γ, in the unit of ``r``.
        amplitude: The prefactor, which has no unit.
        dimensions: The number d of dimensions of space.

    >>> conspecific_continuum([1, 10], length=14.1, amplitude=0.197).round(3).tolist()
    [0.545, 0.128]
    """
    z = arguments.non_negative("r", r) / arguments.positive("length", length)
    order = 1 - checks.whole("dimensions", dimensions, minimum=1) / 2
    if dimensions == 1:
        shape = math.sqrt(math.pi / 2) * np.exp(-z)
    else:
        with np.errstate(divide="ignore"):
            shape = z**order * special.kv(order, z)
    return np.asarray(arguments.positive("amplitude", amplitude) * shape)


def conspecific_two_zone(
    r: ArrayLike,
    radius: ArrayLike,
    inner_length: ArrayLike,
    outer_length: ArrayLike,
    amplitude: ArrayLike,
) -> np.ndarray:
    """F in the plane when offspring die more often within ``radius`` of a conspecific (Eq. 3.55).

    Inside the radius F = c₀·K₀(r/ℓ₀) + c₁·I₀(r/ℓ₀), and outside it F = c₂·K₀(r/ℓ₁). It is a curve
    to fit to data, not the exact solution of `JanzenConnell`.

    Args:
        r: Distances. The radius and both lengths are in the same unit.
        radius: The Janzen-Connell radius R.
        inner_length: ℓ₀ = 1/γ₀.
        outer_length: ℓ₁ = 1/γ₁.
        amplitude: c₀. The other two follow from it: see `two_zone_coefficients`.

    >>> conspecific_two_zone([1, 1000], 46, 68, 210_000, 0.012).round(5).tolist()
    [0.07345, 0.02058]
    """
    r = arguments.non_negative("r", r)
    a, b, inner, outer = _matched(radius, inner_length, outer_length)
    x = r / np.asarray(radius, dtype=float)
    near, far = a * np.minimum(x, 1), b * np.maximum(x, 1)
    inside = special.k0(near) + inner * special.i0e(near) * np.exp(near - 2 * a)
    outside = outer * special.k0e(far) * np.exp(b - a - far)
    return np.asarray(arguments.positive("amplitude", amplitude) * np.where(x < 1, inside, outside))


def two_zone_coefficients(
    radius: ArrayLike, inner_length: ArrayLike, outer_length: ArrayLike, amplitude: ArrayLike
) -> TwoZoneCoefficients:
    """The c₁ and c₂ that make `conspecific_two_zone` and its slope continuous (Eq. 3.56).

    >>> [f"{c:.5f}" for c in two_zone_coefficients(46, 68, 210_000, 0.012)]
    ['0.02142', '0.00377']
    """
    a, b, inner, outer = _matched(radius, inner_length, outer_length)
    c0 = arguments.positive("amplitude", amplitude)
    return TwoZoneCoefficients(
        np.asarray(c0 * inner * np.exp(-2 * a)), np.asarray(c0 * outer * np.exp(b - a))
    )


def effective_speciation(nu: ArrayLike, mortality: ArrayLike) -> np.ndarray:
    """The chance that a vacancy goes to a new species when offspring may die (Eq. 3.50).

    An offspring dies with probability p, ``mortality``, and the draw is then repeated, which gives
    ν/(1 − (1−ν)·p). With ν = 0 it is 0 even if every offspring dies.

    >>> effective_speciation(0.01, [0, 0.5, 1]).round(4).tolist()
    [0.01, 0.0198, 1.0]
    """
    nu = arguments.probabilities("nu", nu)
    filled = nu + (1 - nu) * (1 - arguments.probabilities("mortality", mortality))
    return np.asarray(nu / np.where(filled > 0, filled, 1.0))


def _matched(
    radius: ArrayLike, inner_length: ArrayLike, outer_length: ArrayLike
) -> tuple[np.ndarray, ...]:
    """a = R/ℓ₀, b = R/ℓ₁, and c₁/c₀ and c₂/c₀ less their exponentials, which could overflow."""
    radius = arguments.positive("radius", radius)
    a = radius / arguments.positive("inner_length", inner_length)
    b = radius / arguments.positive("outer_length", outer_length)
    value, slope = special.k0e(b), b * special.k1e(b)
    outer = 1 / (a * special.i1e(a) * value + special.i0e(a) * slope)
    return a, b, outer * (a * special.k1e(a) * value - special.k0e(a) * slope), outer
