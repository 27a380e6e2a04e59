"""Where a random walk is, on a torus or an infinite lattice, from the transform of one step.

On a torus the inverse transform is a finite sum. On an infinite lattice it is an integral whose
integrand has a peak of width √ν, which no single grid of waves resolves. So the walk is cut into
bands of time, each four times as long as the one before. Within a band the walk has a bounded
range, so a coarse grid is exact to rounding, and it is smooth, so only long waves count. Every
band costs the same, and their number grows as log(1/ν).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from ecoabm._support import memory
from ecoabm.lattices.grid import Grid
from ecoabm.theory.dispersal import Step, along_axes

#: exp(−_FADED) is lost in rounding.
_FADED = 37.0
#: After this many steps, only the peak of w at p = 0 is left.
_SMOOTH = 128.0

#: A function of 1 − w(p).
Spectrum = Callable[[np.ndarray], np.ndarray]


def green(step: Step, life: complex, extent: tuple[int, ...] | None = None) -> np.ndarray:
    """The inverse transform of 1/(1 + life·(1 − w)), for each displacement on the mesh.

    It is the law of the end of a walk whose number of steps is geometric with mean ``life``.
    Complex values arise as eigenvalues. ``extent`` asks for less than the whole mesh.
    """
    extent = extent or step.grid.sides

    def whole(s: np.ndarray) -> np.ndarray:
        return 1 / (1 + life * s)

    if step.grid.periodic:
        return _on_torus(step, whole, np.iscomplexobj(life))[tuple(map(slice, extent))]
    memory.require(48 * math.prod(extent), f"the theory on a window of shape {step.grid.shape}")
    total = np.zeros(extent, np.result_type(life, float))
    if abs(life) < 1e-17:
        total.flat[0] = 1
        return total
    if life.real <= 0 or abs(life) < 2:
        # To rounding, the spectrum is a polynomial in w of this degree (Chebyshev's bound).
        degree = _FADED / np.arccosh(complex(1 + 1 / life)).real
        _add_band(total, step, whole, np.ceil(degree + 1) * step.reach, 0.0)
        return total
    start, end = 0.0, _SMOOTH
    while start * (1 / life).real < _FADED:
        _add_band(total, step, partial(_band, life, start, end), _range(step, end), start)
        start, end = end, 4 * end
    return total


def diffusion(step: Step, steps: float) -> np.ndarray:
    """The law of the end of a walk whose number of steps is Poisson with mean ``steps``."""

    def spectrum(s: np.ndarray) -> np.ndarray:
        return np.exp(-steps * s)

    if step.grid.periodic:
        return _on_torus(step, spectrum, False)
    total = np.zeros(step.grid.sides)
    _add_band(total, step, spectrum, _range(step, steps), steps)
    return total


def at_sites(grid: Grid, mesh: np.ndarray) -> np.ndarray:
    """The values of an array over the mesh at the sites, in the lattice's shape."""
    if not grid.staggered:
        return mesh
    return mesh[tuple(grid.cells(np.arange(math.prod(grid.shape))).T)].reshape(grid.shape)


def _band(life: complex, start: float, end: float, s: np.ndarray) -> np.ndarray:
    """The part of 1/(1 + life·s) = ∫ exp(−(s + 1/life)·t) dt / life between two times."""
    rate = s + 1 / life
    return np.exp(-rate * start) * -np.expm1(-rate * (end - start)) / (1 + life * s)


def _range(step: Step, steps: float) -> np.ndarray:
    """How far along each axis a walk gets, but for a chance that is lost in rounding."""
    return np.ceil(8.5 * step.deviation * math.sqrt(steps)) + 12 * step.reach


def _on_torus(step: Step, spectrum: Spectrum, is_complex: bool) -> np.ndarray:
    sides = step.grid.sides
    needed = 64 * math.prod(sides) + 32 * float(np.dot(sides, step.reach + 1))
    memory.require(needed, f"the theory on a torus of shape {step.grid.shape}")
    values = spectrum(step.one_minus_w([2 * np.pi * fft.fftfreq(side) for side in sides]))
    if step.grid.staggered:
        # The mesh has every wave twice. Keep the copy nearer to p = 0, which has all its digits.
        number = np.minimum(np.arange(sides[0]), sides[0] - np.arange(sides[0]))
        values *= 1 + np.sign(sides[0] - 4 * number)[:, None]
    result = fft.ifftn(values)
    return result if is_complex else result.real


def _add_band(
    total: np.ndarray, step: Step, spectrum: Spectrum, limit: np.ndarray, fewest_steps: float
) -> None:
    """Add the inverse transform of a spectrum whose walk ends within ``limit`` of its start."""
    kept = np.minimum(total.shape, limit + 1)
    # The trapezoid rule wraps space around, and this period keeps the images off what is kept.
    half_period = 2 * np.ceil((limit + kept) / 4)
    # As on a torus, half of the waves of a staggered mesh repeat the others.
    copies = np.r_[1 + step.grid.staggered, np.ones(total.ndim - 1)]
    edge = last = half_period / copies
    if fewest_steps >= _SMOOTH:
        shortest = 10 / (step.deviation * math.sqrt(fewest_steps))
        last = np.minimum(edge, np.ceil(shortest * half_period / np.pi))
    memory.require(
        80 * np.prod(last + 1) + 24 * np.dot(kept, last + 1),
        "the theory on this infinite lattice",
        "use a smaller window or radius, or a torus",
    )
    waves, cosines = [], []
    for axis in range(total.ndim):
        number = np.arange(last[axis] + 1)
        weight = np.where((number == 0) | (number == edge[axis]), 0.5, 1.0) / edge[axis]
        waves.append(np.pi * number / half_period[axis])
        cosines.append(weight * np.cos(np.outer(np.arange(kept[axis]), waves[-1])))
    corner = tuple(slice(int(size)) for size in kept)
    total[corner] += along_axes(spectrum(step.one_minus_w(waves)), cosines)
