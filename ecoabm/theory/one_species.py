"""The fate of one species in the voter model, on average over runs."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse
from scipy.sparse.linalg import expm_multiply

from ecoabm._support import memory
from ecoabm.core.dynamics import Dynamics
from ecoabm.lattices import Lattice, structure
from ecoabm.theory import arguments, fourier, meeting
from ecoabm.theory.dispersal import Step, parent_matrix, uniform_step
from ecoabm.theory.lineages import neutral_dual


def species_decay(time: ArrayLike, nu: ArrayLike, initial: ArrayLike) -> np.ndarray:
    """The mean abundance of a species, initial·exp(−νt) (Eq. 3.12 of Zillio's thesis).

    It holds where every site is a parent equally often, as on a torus. Time is in updates per
    individual.

    >>> species_decay([0, 100], nu=0.01, initial=50).round(2).tolist()
    [50.0, 18.39]
    """
    fading = np.exp(-arguments.probabilities("nu", nu) * arguments.non_negative("time", time))
    return np.asarray(arguments.non_negative("initial", initial) * fading)


def species_spread(
    lattice: Lattice, dynamics: Dynamics, initial: ArrayLike, time: ArrayLike
) -> np.ndarray:
    """The probability that an individual of each site belongs to one species, after ``time``.

    It solves dP/dt = −νP + (1−ν)·μ·(mean of P over the neighbours − P), where μ is 1 for the voter
    model. With 2d neighbours that is the product of Bessel functions in Eq. 3.8 of Zillio's thesis.

    Args:
        lattice: Any finite lattice, or an infinite one without a mask. There the species starts
            inside the window and may leave it.
        dynamics: The voter model or the stepping stone.
        initial: The species' share of each site at time 0, such as ``state == label``.
        time: One or more times, in updates per individual.

    Returns:
        An array with the axes of ``time`` followed by those of the lattice; 0 on non-habitat.

    >>> from ecoabm import SquareLattice, Voter
    >>> line = SquareLattice((3,), boundary="infinite")
    >>> species_spread(line, Voter(nu=0.1), [1, 0, 0], time=2).round(3).tolist()
    [0.269, 0.178, 0.071]
    """
    step = uniform_step(lattice)
    dual = neutral_dual(dynamics, "the spread of a species")
    start, times = arguments.probabilities("initial", initial), arguments.non_negative("time", time)
    if start.shape != lattice.shape:
        raise ValueError(
            f"initial must have the lattice's shape {lattice.shape}, got {start.shape}"
        )
    what = f"the spread of a species on {lattice!r}"
    memory.require((8 * times.size + 64 * 2**start.ndim) * start.size, what)
    sites = structure.habitat_sites(lattice)
    move: Callable[[np.ndarray, float], np.ndarray]
    if step is None:
        memory.require(48 * structure.links(lattice).n_slots(), what)
        move = partial(_on_graph, parent_matrix(lattice, "the spread with a habitat mask"))
    else:
        move = partial(_on_mesh, step)
    result = np.zeros((times.size, start.size))
    for row, t in zip(result, times.flat, strict=True):
        moved = move(start.ravel()[sites], (1 - dual.nu) * dual.mu * t)
        row[sites] = math.exp(-dual.nu * t) * np.clip(moved, 0, 1)
    return result.reshape(times.shape + lattice.shape)


def _on_mesh(step: Step, start: np.ndarray, steps: float) -> np.ndarray:
    cells = tuple(step.grid.cells(np.arange(start.size)).T)
    law = fourier.diffusion(step, steps)
    if not step.grid.periodic:
        # Mirrored, the law covers every displacement within the window, and nothing wraps around.
        law = law[np.ix_(*(np.r_[:side, side - 1 : 0 : -1] for side in step.grid.sides))]
    mesh = np.zeros(law.shape)
    mesh[cells] = start
    return fft.irfftn(fft.rfftn(mesh) * fft.rfftn(law), law.shape)[cells]


def _on_graph(parents: sparse.csr_array, start: np.ndarray, steps: float) -> np.ndarray:
    n = start.size
    # Stepping costs in proportion to the time, and squaring a full matrix to its logarithm.
    if steps * (parents.nnz + 10_000) < n**3 or steps <= 1:
        return expm_multiply(steps * (parents - sparse.eye_array(n)), start)
    memory.require(40 * n**2, "the spread of a species over so long a time")
    doublings = math.ceil(math.log2(steps))
    law = meeting.walk(parents, steps / 2**doublings)
    for _ in range(doublings):
        law = meeting.twice(law)
    return law @ start
