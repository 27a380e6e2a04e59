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
from ecoabm.theory import arguments, fourier, walks
from ecoabm.theory.dispersal import StepDistribution, parent_matrix, uniform_step
from ecoabm.theory.neutral import neutral_dual

#: The fixed cost of one sparse product, as a number of multiplications.
_PRODUCT_OVERHEAD = 10_000


def species_decay(time: ArrayLike, nu: ArrayLike, initial: ArrayLike) -> np.ndarray:
    """Return the mean abundance of a species in the voter model, initial·exp(−νt).

    It holds where every site is a parent equally often, as on a torus.

    Args:
        time: Times since the start, in updates per individual.
        nu: The probability ν of speciation per update.
        initial: The species' abundance at time 0.

    Returns:
        The mean abundance over runs, counting 0 for those in which the species has died out.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is negative or not finite, or ``nu`` is above 1.

    References:
        Zillio's thesis, Eq. 3.12.

    >>> species_decay([0, 100], nu=0.01, initial=50).round(2).tolist()
    [50.0, 18.39]
    """
    nu = arguments.probabilities("nu", nu)
    time = arguments.non_negative("time", time)
    initial = arguments.non_negative("initial", initial)
    return np.asarray(initial * np.exp(-nu * time))


def species_spread(
    lattice: Lattice, dynamics: Dynamics, initial: ArrayLike, time: ArrayLike
) -> np.ndarray:
    """Return the probability that an individual of each site belongs to one species, over time.

    It solves dP/dt = −νP + (1−ν)·μ·(mean of P over the neighbours − P), where μ is 1 for the voter
    model.

    Args:
        lattice: Any finite lattice without a density, or an infinite one without a mask or a
            fat-tailed kernel. There the species starts inside the window and may leave it.
        dynamics: A neutral rule, such as `Voter` or `SteppingStone`.
        initial: The species' share of each site at time 0, such as ``state == label``.
        time: One or more times, in updates per individual.

    Returns:
        An array with the axes of ``time`` followed by those of the lattice; 0 on non-habitat.

    Raises:
        TypeError: An argument is of the wrong type.
        ValueError: The lattice or the rule is not of the kind described above; ``initial`` is not
            probabilities in the lattice's shape; or a time is negative or not finite.
        MemoryError: The calculation would not fit in memory.

    References:
        With 2d neighbours it is the product of Bessel functions in Zillio's thesis, Eq. 3.8.

    >>> from ecoabm import SquareLattice, Voter
    >>> line = SquareLattice((3,), boundary="infinite")
    >>> species_spread(line, Voter(nu=0.1), [1, 0, 0], time=2).round(3).tolist()
    [0.269, 0.178, 0.071]
    """
    step = uniform_step(lattice)
    dual = neutral_dual(dynamics, "the spread of a species")
    initial = arguments.probabilities("initial", initial)
    times = arguments.non_negative("time", time)
    if initial.shape != lattice.shape:
        raise ValueError(
            f"initial must have the lattice's shape {lattice.shape}, got {initial.shape}"
        )
    what = f"the spread of a species on {lattice!r}"
    # The result, and the transforms of a mesh that may be mirrored along every axis.
    bytes_per_site = 8 * times.size + 64 * 2**initial.ndim
    memory.require(bytes_per_site * initial.size, what)

    diffuse: Callable[[np.ndarray, float], np.ndarray]
    if step is None:
        memory.require(48 * structure.links(lattice).n_slots(), what)
        parents = parent_matrix(lattice, "the spread with a habitat mask")
        diffuse = partial(_diffuse_on_graph, parents)
    else:
        diffuse = partial(_diffuse_on_mesh, step)

    # A site has the species if its lineage, traced back, has walked to it without a speciation.
    sites = structure.habitat_sites(lattice)
    initial_shares = initial.ravel()[sites]
    result = np.zeros((times.size, initial.size))
    for row, t in enumerate(times.flat):
        mean_steps = (1 - dual.nu) * dual.mu * t
        shares = np.clip(diffuse(initial_shares, mean_steps), 0, 1)
        result[row, sites] = math.exp(-dual.nu * t) * shares
    return result.reshape(times.shape + lattice.shape)


def _diffuse_on_mesh(step: StepDistribution, shares: np.ndarray, mean_steps: float) -> np.ndarray:
    """Convolve the sites' shares with the distribution of the end of a walk."""
    kernel = fourier.heat_kernel(step, mean_steps)
    if not step.grid.periodic:
        # Mirrored, the kernel covers every displacement in the window, and nothing wraps around.
        mirror_widths = [(0, side - 1) for side in step.grid.sides]
        kernel = np.pad(kernel, mirror_widths, mode="symmetric")
    cells = tuple(step.grid.cells(np.arange(shares.size)).T)
    mesh_shares = np.zeros(kernel.shape)
    mesh_shares[cells] = shares
    convolved = fft.irfftn(fft.rfftn(mesh_shares) * fft.rfftn(kernel), kernel.shape)
    return convolved[cells]


def _diffuse_on_graph(
    parents: sparse.csr_array, shares: np.ndarray, mean_steps: float
) -> np.ndarray:
    """Return exp(mean_steps·(parents − I)) times the sites' shares."""
    n_sites = shares.size
    # Stepping costs in proportion to the time, and squaring a dense matrix to its logarithm.
    cost_of_stepping = mean_steps * (parents.nnz + _PRODUCT_OVERHEAD)
    if cost_of_stepping < n_sites**3 or mean_steps <= 1:
        return expm_multiply(mean_steps * (parents - sparse.eye_array(n_sites)), shares)
    memory.require(40 * n_sites**2, "the spread of a species over so long a time")
    n_doublings = math.ceil(math.log2(mean_steps))
    transition = walks.transition_matrix(parents, mean_steps / 2**n_doublings)
    for _ in range(n_doublings):
        transition = walks.squared(transition)
    return transition @ shares
