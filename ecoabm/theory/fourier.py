"""Where a random walk is, on a torus or an infinite lattice, from the transform w(p) of one step.

On a torus the inverse transform is a finite sum. On an infinite lattice it is an integral (Eq. 3.22
of Zillio's thesis) whose integrand has a peak of width √ν, which no single grid of wavenumbers
resolves. So the walk is cut into bands of time, each four times as long as the one before. Within a
band the walk has a bounded range, so a coarse grid is exact to rounding, and it is smooth, so only
long waves count. Every band costs the same, and their number grows as log(1/ν).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ecoabm._support import memory
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.kernels import GAUSSIAN_REACH
from ecoabm.theory.dispersal import StepDistribution, multiply_axes

#: exp(−x) is lost in rounding for any x above this.
_NEGLIGIBLE_EXPONENT = 37.0
#: A walk with a lower mean number of steps does not move, to rounding.
_NEGLIGIBLE_STEPS = 1e-17
#: After this many steps, only the peak of w at p = 0 is left.
_SMOOTH_AFTER = 128.0
#: The standard deviations of that peak that are kept.
_PEAK_WIDTHS = 10
#: The longest steps that are added to a walk's Gaussian range, which is too short for brief walks.
_EXTRA_STEPS = 12

#: A Fourier transform, as a function of 1 − w(p).
Spectrum = Callable[[np.ndarray], np.ndarray]


def green_function(
    step: StepDistribution, mean_steps: complex, extent: tuple[int, ...] | None = None
) -> np.ndarray:
    """Return the inverse transform of 1/(1 + mean_steps·(1 − w)), for each mesh displacement.

    It is the distribution of the end of a walk with a geometric number of steps, so it sums to 1.

    Args:
        step: The distribution of one step.
        mean_steps: The mean number of steps. Complex values arise as eigenvalues.
        extent: The number of displacements wanted along each axis; by default the whole mesh.
    """
    if extent is None:
        extent = step.grid.sides

    def spectrum(one_minus_w: np.ndarray) -> np.ndarray:
        return 1 / (1 + mean_steps * one_minus_w)

    if step.grid.periodic:
        values = _invert_on_torus(step, spectrum)
        if not np.iscomplexobj(mean_steps):
            values = values.real
        return values[tuple(slice(size) for size in extent)]

    memory.require(48 * math.prod(extent), f"the theory on a window of shape {step.grid.shape}")
    total = np.zeros(extent, np.result_type(mean_steps, float))
    if abs(mean_steps) < _NEGLIGIBLE_STEPS:
        total.flat[0] = 1
    elif mean_steps.real <= 0 or abs(mean_steps) < 2:
        # To rounding, the spectrum is a polynomial in w of this degree (Chebyshev's bound).
        degree = _NEGLIGIBLE_EXPONENT / np.arccosh(complex(1 + 1 / mean_steps)).real
        walk_range = np.ceil(degree + 1) * step.reach
        _add_inverse(total, step, spectrum, walk_range, min_steps=0.0)
    else:
        start = 0.0
        end = _SMOOTH_AFTER
        while start * (1 / mean_steps).real < _NEGLIGIBLE_EXPONENT:
            band = partial(_band_spectrum, mean_steps, start, end)
            _add_inverse(total, step, band, _walk_range(step, end), min_steps=start)
            start = end
            end = 4 * end
    return total


def heat_kernel(step: StepDistribution, mean_steps: float) -> np.ndarray:
    """Return the distribution over the mesh of the end of a walk with a Poisson number of steps."""

    def spectrum(one_minus_w: np.ndarray) -> np.ndarray:
        return np.exp(-mean_steps * one_minus_w)

    if step.grid.periodic:
        return _invert_on_torus(step, spectrum).real
    total = np.zeros(step.grid.sides)
    _add_inverse(total, step, spectrum, _walk_range(step, mean_steps), min_steps=mean_steps)
    return total


def at_sites(grid: Grid, mesh_values: np.ndarray) -> np.ndarray:
    """Return the values that an array over the mesh has at the sites, in the lattice's shape."""
    if not grid.staggered:
        return mesh_values
    cells = grid.cells(np.arange(math.prod(grid.shape)))
    return mesh_values[tuple(cells.T)].reshape(grid.shape)


def _band_spectrum(
    mean_steps: complex, start: float, end: float, one_minus_w: np.ndarray
) -> np.ndarray:
    """Return the part of 1/(1 + n(1−w)) = ∫ exp(−(1 − w + 1/n)·t) dt / n between two times."""
    rate = one_minus_w + 1 / mean_steps
    return np.exp(-rate * start) * -np.expm1(-rate * (end - start)) / (1 + mean_steps * one_minus_w)


def _walk_range(step: StepDistribution, mean_steps: float) -> np.ndarray:
    """Return how far along each axis a walk gets, except with a probability lost in rounding."""
    gaussian_range = np.ceil(GAUSSIAN_REACH * step.deviation * math.sqrt(mean_steps))
    return gaussian_range + _EXTRA_STEPS * step.reach


def _invert_on_torus(step: StepDistribution, spectrum: Spectrum) -> np.ndarray:
    """Return the inverse discrete Fourier transform of a spectrum, as complex numbers."""
    sides = step.grid.sides
    n_bytes = 64 * math.prod(sides) + 32 * float(np.dot(sides, step.reach + 1))
    memory.require(n_bytes, f"the theory on a torus of shape {step.grid.shape}")
    wavenumbers = [2 * np.pi * fft.fftfreq(side) for side in sides]
    values = spectrum(step.one_minus_w(wavenumbers))
    if step.grid.staggered:
        # The mesh has every wave twice. The copy nearer to p = 0 has all its digits, so it gets
        # the weight 2 and the other 0. Two copies that are equally near get 1 each.
        indices = np.arange(sides[0])
        distance_from_zero = np.minimum(indices, sides[0] - indices)
        weights = 1 + np.sign(sides[0] - 4 * distance_from_zero)
        values *= weights[:, None]
    return fft.ifftn(values)


def _add_inverse(
    total: np.ndarray,
    step: StepDistribution,
    spectrum: Spectrum,
    walk_range: np.ndarray,
    *,
    min_steps: float,
) -> None:
    """Add the inverse transform of a spectrum on an infinite lattice, by the trapezoid rule.

    Args:
        total: The values for displacements from 0 upward, which are added to in place.
        step: The distribution of one step.
        spectrum: The transform of the distribution of the end of a walk.
        walk_range: How far along each axis that walk can end, in mesh cells.
        min_steps: The least duration of the walk, in mean steps.
    """
    extent = np.minimum(total.shape, walk_range + 1)
    # The trapezoid rule wraps space around, and this period keeps the images outside the extent.
    half_period = 2 * np.ceil((walk_range + extent) / 4)

    # The nodes are p = π·k/half_period, for k from 0 to the number of intervals.
    n_intervals = half_period.copy()
    if step.grid.staggered:
        n_intervals[0] /= 2  # As on a torus, half of the waves repeat the others.
    last_node = n_intervals
    if min_steps >= _SMOOTH_AFTER:
        max_wavenumber = _PEAK_WIDTHS / (step.deviation * math.sqrt(min_steps))
        last_node = np.minimum(n_intervals, np.ceil(max_wavenumber * half_period / np.pi))
    memory.require(
        80 * np.prod(last_node + 1) + 24 * np.dot(extent, last_node + 1),
        "the theory on this infinite lattice",
        "use a smaller window or radius, or a torus",
    )

    # The spectrum is even, so its inverse is one cosine transform along each axis.
    wavenumbers = []
    cosine_transforms = []
    for axis in range(total.ndim):
        nodes = np.arange(last_node[axis] + 1)
        is_endpoint = (nodes == 0) | (nodes == n_intervals[axis])
        weights = np.where(is_endpoint, 0.5, 1.0) / n_intervals[axis]
        p = np.pi * nodes / half_period[axis]
        wavenumbers.append(p)
        cosine_transforms.append(weights * np.cos(np.outer(np.arange(extent[axis]), p)))
    within_extent = tuple(slice(int(size)) for size in extent)
    values = spectrum(step.one_minus_w(wavenumbers))
    total[within_extent] += multiply_axes(values, cosine_transforms)
