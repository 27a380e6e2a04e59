"""F against distance in closed form: on a line, in the continuum, and with Janzen-Connell zones.

F is the probability that two individuals are conspecific. Array arguments broadcast.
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
from ecoabm.theory.neutral import neutral_parameters


class TwoZoneCoefficients(NamedTuple):
    """The two amplitudes of `conspecific_two_zone` that follow from its arguments.

    Attributes:
        inner: c₁, the amplitude of I₀ within the radius.
        outer: c₂, the amplitude of K₀ beyond it.
    """

    inner: np.ndarray
    outer: np.ndarray


def correlation_length_line(nu: ArrayLike) -> np.ndarray:
    """Return the exact correlation length of the voter model on an infinite line.

    With two neighbours, ξ = 1/ln[(1−ν)/(1 − √(ν(2−ν)))].

    Args:
        nu: The probability ν of speciation per update.

    Returns:
        The distance ξ, in sites, over which F falls by a factor e. It is infinite for ν = 0.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: ``nu`` is not a probability.

    References:
        Zillio's thesis, Eq. 3.25.

    >>> correlation_length_line([0.2, 0.002]).round(2).tolist()
    [1.44, 15.8]
    """
    nu = arguments.probabilities("nu", nu)
    # The logarithm is written as an arcsinh, which keeps its digits for ν near 0 and near 1.
    with np.errstate(divide="ignore"):
        return np.asarray(1 / np.arcsinh(np.sqrt(nu * (2 - nu)) / (1 - nu)))


def correlation_length_continuum(lattice: Lattice, dynamics: Dynamics) -> float:
    """Return the length 1/γ with which `conspecific_continuum` describes a neutral rule.

    γ² = 2ν/((1−ν)·μ·σ²), where σ² is the variance of a dispersal step along an axis, and μ is 1
    for the voter model. It describes F once it is several steps long and much less than a torus.

    Args:
        lattice: A square or triangular lattice that is periodic or infinite, with no mask, density
            or fat-tailed kernel.
        dynamics: A neutral rule, such as `Voter` or `SteppingStone`.

    Returns:
        The correlation length, in the unit of the lattice's positions. It is infinite for ν = 0.

    Raises:
        TypeError: ``lattice`` is not a lattice, or ``dynamics`` is not a rule.
        ValueError: The lattice or the rule is not of the kind described above.

    References:
        Zillio's thesis, Eq. 3.15, whose γ² = 2dν/a² is the case of small ν and 2d neighbours.

    >>> from ecoabm import SquareLattice, Voter
    >>> round(correlation_length_continuum(SquareLattice(200), Voter(nu=0.002)), 2)
    11.17
    """
    step = required_step(lattice, "the correlation length")
    # This is ν/(ν + μ(1−ν)), which brings in the factor μ.
    nu = neutral_parameters(dynamics, "the correlation length").nu
    variance = np.mean((step.deviation * step.grid.spacing) ** 2)
    if nu == 0:
        return math.inf
    return math.sqrt((1 - nu) * variance / (2 * nu))


def conspecific_line(r: ArrayLike, nu: ArrayLike) -> np.ndarray:
    """Return the voter model's exact F = exp(−r/ξ) on an infinite line with two neighbours.

    Args:
        r: Distances, in sites.
        nu: The probability ν of speciation per update, which gives ξ by `correlation_length_line`.

    Returns:
        The stationary probability that two individuals ``r`` apart are conspecific.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: A distance is negative or not finite, or ``nu`` is not a probability.

    References:
        Zillio's thesis, Eq. 3.24.

    >>> conspecific_line([0, 1, 2], nu=0.2).round(6).tolist()
    [1.0, 0.5, 0.25]
    """
    r = arguments.non_negative("r", r)
    length = correlation_length_line(nu)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(r == 0, 1.0, np.exp(-r / length))


def conspecific_continuum(
    r: ArrayLike, length: ArrayLike, amplitude: ArrayLike, *, dimensions: int = 2
) -> np.ndarray:
    """Return the voter model's F in continuous space, amplitude·z^a·K_a(z).

    Here z = r/length and a = 1 − d/2, so in the plane F = amplitude·K₀(r/length). It holds beyond
    a few steps, and diverges at 0 unless d = 1.

    Args:
        r: Distances, at least 0.
        length: The correlation length 1/γ, above 0, in the unit of ``r``.
        amplitude: The prefactor, above 0, which has no unit.
        dimensions: The number d of dimensions of space, at least 1.

    Returns:
        The stationary probability that two individuals ``r`` apart are conspecific.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite, or is outside its range.

    References:
        Zillio's thesis, Eq. 3.36, with ``amplitude`` for its whole prefactor s·γ^(d−2)/(2π)^(d/2).

    >>> conspecific_continuum([1, 10], length=14.1, amplitude=0.197).round(3).tolist()
    [0.545, 0.128]
    """
    z = arguments.non_negative("r", r) / arguments.positive("length", length)
    order = 1 - checks.whole("dimensions", dimensions, minimum=1) / 2
    amplitude = arguments.positive("amplitude", amplitude)
    if dimensions == 1:
        # The closed form of √z·K_½(z), which holds at z = 0 too.
        shape = math.sqrt(math.pi / 2) * np.exp(-z)
    else:
        with np.errstate(divide="ignore"):
            shape = z**order * special.kv(order, z)
    return np.asarray(amplitude * shape)


def conspecific_two_zone(
    r: ArrayLike,
    radius: ArrayLike,
    inner_length: ArrayLike,
    outer_length: ArrayLike,
    amplitude: ArrayLike,
) -> np.ndarray:
    """Return F in the plane when offspring die more often within ``radius`` of a conspecific.

    Inside the radius F = c₀·K₀(r/ℓ₀) + c₁·I₀(r/ℓ₀), and outside it F = c₂·K₀(r/ℓ₁). It is a curve
    to fit to data, not the exact solution of `JanzenConnell`.

    Args:
        r: Distances, at least 0, in the unit of the radius.
        radius: The Janzen-Connell radius R, above 0.
        inner_length: The correlation length ℓ₀ = 1/γ₀ within the radius, above 0, in R's unit.
        outer_length: The correlation length ℓ₁ = 1/γ₁ beyond it, likewise.
        amplitude: c₀, above 0. The other two follow from it: see `two_zone_coefficients`.

    Returns:
        The probability that two individuals ``r`` apart are conspecific. It diverges at 0.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite, or is outside its range.

    References:
        Zillio's thesis, Eq. 3.55. The example is Panama in its Table 3.3, in metres.

    >>> conspecific_two_zone([1, 1000], 46, 68, 210_000, 0.012).round(5).tolist()
    [0.07345, 0.02058]
    """
    r = arguments.non_negative("r", r)
    a, b = _scaled_radii(radius, inner_length, outer_length)
    c0 = arguments.positive("amplitude", amplitude)
    scaled_c1, scaled_c2 = _scaled_coefficients(a, b)
    x = r / np.asarray(radius, dtype=float)
    # These are r/ℓ₀ and r/ℓ₁. Each is clipped to its own zone, so that no exponential overflows.
    inner_z = a * np.minimum(x, 1)
    outer_z = b * np.maximum(x, 1)
    inside = special.k0(inner_z) + scaled_c1 * special.i0e(inner_z) * np.exp(inner_z - 2 * a)
    outside = scaled_c2 * special.k0e(outer_z) * np.exp(b - a - outer_z)
    return np.asarray(c0 * np.where(x < 1, inside, outside))


def two_zone_coefficients(
    radius: ArrayLike, inner_length: ArrayLike, outer_length: ArrayLike, amplitude: ArrayLike
) -> TwoZoneCoefficients:
    """Return the c₁ and c₂ that make `conspecific_two_zone` and its slope continuous.

    Args:
        radius: The Janzen-Connell radius R, above 0.
        inner_length: The correlation length ℓ₀ = 1/γ₀ within the radius, above 0, in R's unit.
        outer_length: The correlation length ℓ₁ = 1/γ₁ beyond it, likewise.
        amplitude: c₀, the amplitude of K₀ within the radius, above 0.

    Returns:
        The arrays ``inner`` (c₁) and ``outer`` (c₂).

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite and above 0.

    References:
        Zillio's thesis, Eq. 3.56, whose first derivative term lacks its factor γ₀.

    >>> [f"{c:.5f}" for c in two_zone_coefficients(46, 68, 210_000, 0.012)]
    ['0.02142', '0.00377']
    """
    a, b = _scaled_radii(radius, inner_length, outer_length)
    c0 = arguments.positive("amplitude", amplitude)
    scaled_c1, scaled_c2 = _scaled_coefficients(a, b)
    return TwoZoneCoefficients(
        inner=np.asarray(c0 * scaled_c1 * np.exp(-2 * a)),
        outer=np.asarray(c0 * scaled_c2 * np.exp(b - a)),
    )


def effective_speciation(nu: ArrayLike, mortality: ArrayLike) -> np.ndarray:
    """Return the probability of speciation when offspring may die, ν/(1 − (1−ν)·p).

    When an offspring dies the whole draw is repeated, the chance of speciation included.

    Args:
        nu: The probability ν of speciation per draw.
        mortality: The probability p that an offspring dies. A new species never does.

    Returns:
        The probability that a vacancy goes to a new species. With ν = 0 it is 0, even if every
        offspring dies.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not a probability.

    References:
        Zillio's thesis, Eq. 3.50.

    >>> effective_speciation(0.01, [0, 0.5, 1]).round(4).tolist()
    [0.01, 0.0198, 1.0]
    """
    nu = arguments.probabilities("nu", nu)
    mortality = arguments.probabilities("mortality", mortality)
    # The probability that one draw fills the vacancy, as a sum in which no digits cancel.
    filled = nu + (1 - nu) * (1 - mortality)
    return np.asarray(nu / np.where(filled > 0, filled, 1.0))


def _scaled_radii(
    radius: ArrayLike, inner_length: ArrayLike, outer_length: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Check the arguments, and return a = R/ℓ₀ and b = R/ℓ₁."""
    radius = arguments.positive("radius", radius)
    a = radius / arguments.positive("inner_length", inner_length)
    b = radius / arguments.positive("outer_length", outer_length)
    return a, b


def _scaled_coefficients(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return exp(2a)·c₁/c₀ and exp(a − b)·c₂/c₀, which cannot overflow as c₁ and c₂ can.

    They solve Eq. 3.56 by Cramer's rule, with the Wronskian I₀(a)K₁(a) + I₁(a)K₀(a) = 1/a.
    """
    outer_value = special.k0e(b)
    outer_slope = b * special.k1e(b)
    scaled_c2 = 1 / (a * special.i1e(a) * outer_value + special.i0e(a) * outer_slope)
    scaled_c1 = scaled_c2 * (a * special.k1e(a) * outer_value - special.k0e(a) * outer_slope)
    return scaled_c1, scaled_c2
