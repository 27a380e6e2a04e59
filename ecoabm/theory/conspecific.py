"""The stationary probability that two individuals are of one species."""

import numpy as np
from scipy import fft

from ecoabm import _checks, _memory
from ecoabm.dynamics import Dynamics
from ecoabm.dynamics.dual import dual_of
from ecoabm.lattices import Lattice
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import Stencil


def conspecific_probability(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """The exact stationary F of the voter model on a torus, for each displacement.

    F(x) = G(x)/G(0), where G is the inverse Fourier transform of 1/(1 − (1−ν)·w(p)) and w is
    the transform of one dispersal step.

    Returns:
        An array in the lattice's shape. ``F[i, j]`` is the probability that the individuals at
        ``state[0, 0]`` and ``state[i, j]`` are conspecific, so ``F[0, 0]`` is 1.

    >>> from ecoabm import SquareLattice, Voter
    >>> conspecific_probability(SquareLattice((3,)), Voter(nu=0.5)).round(3).tolist()
    [1.0, 0.333, 0.333]
    """
    _checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
    nu = dual_of(dynamics, "the exact F").nu
    grid = lattice._grid()
    whole_torus = lattice.boundary == "periodic" and lattice._n_habitat == lattice.n_sites
    if grid is None or not whole_torus or not isinstance(lattice._links, Stencil):
        raise ValueError(
            "the exact F needs a SquareLattice or TriangularLattice with boundary='periodic' and "
            f"no habitat mask, got {lattice!r}"
        )
    _memory.require(96 * lattice.n_sites, f"the exact F on {lattice!r}")
    if nu == 0:
        return np.ones(lattice.shape)
    steps = grid.cells(np.asarray(lattice.neighbors(0)))
    # Scaled by ν and written with 1 − w, so that no digits cancel when ν is tiny.
    green = fft.ifftn(nu / (nu + (1 - nu) * _one_minus_w(grid, steps))).real
    cells = grid.cells(np.arange(lattice.n_sites))
    return np.clip(green[tuple(cells.T)] / green.flat[0], 0, 1).reshape(lattice.shape)


def _one_minus_w(grid: Grid, steps: np.ndarray) -> np.ndarray:
    """1 − w(p), the mean over ``steps`` of 2·sin²(p·step/2), for each mode p of the mesh."""
    modes = np.indices(grid.sides, sparse=True)
    total = np.zeros(grid.sides)
    for step in steps:
        turns = sum(k * s % side / side for k, s, side in zip(modes, step, grid.sides, strict=True))
        total += 2 * np.sin(np.pi * (turns - np.rint(turns))) ** 2
    return total / len(steps)
