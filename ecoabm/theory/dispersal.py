"""One dispersal step: its transform w(p) on a uniform lattice, and its matrix on a finite one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ecoabm._support import checks
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.regular import RegularLattice
from ecoabm.lattices.slots import VOID


@dataclass(frozen=True, eq=False)
class StepDistribution:
    """The distribution of a step that is the same from every site, and under any axis' reflection.

    Attributes:
        grid: The mesh of the lattice, or of the window on an infinite one.
        probabilities: ``probabilities[i, j]`` is the probability to move by (±i, ±j) mesh cells.
        wrapped: Whether the lengths are only known modulo the torus.
    """

    grid: Grid
    probabilities: np.ndarray
    wrapped: bool = False

    @property
    def reach(self) -> np.ndarray:
        """The longest step along each axis, in mesh cells."""
        return np.array(self.probabilities.shape) - 1

    @cached_property
    def deviation(self) -> np.ndarray:
        """The standard deviation of a step along each axis, in mesh cells."""
        if self.wrapped:
            raise ValueError("a fat-tailed kernel has no diffusion limit to take a length from")
        lengths_by_axis = np.indices(self.probabilities.shape)
        variances = [np.sum(self.probabilities * lengths**2) for lengths in lengths_by_axis]
        return np.sqrt(variances)

    def one_minus_w(self, wavenumbers: Sequence[np.ndarray]) -> np.ndarray:
        """Return 1 − w(p), where w is the mean of cos(p·step), as in Eq. 3.23 of Zillio's thesis.

        It uses 1 − c₁c₂c₃ = (1−c₁) + c₁(1−c₂) + c₁c₂(1−c₃) with 1 − cos u = 2·sin²(u/2), so that
        no digits cancel near p = 0, where a tiny ν is added to it.

        Args:
            wavenumbers: For each axis, the components of p, in radians per mesh cell. The result
                has a value for each combination of them.
        """
        ndim = len(wavenumbers)
        angles = [
            np.outer(p, np.arange(n_lengths))
            for p, n_lengths in zip(wavenumbers, self.probabilities.shape, strict=True)
        ]
        total = np.zeros([p.size for p in wavenumbers])
        for axis in range(ndim):
            later_axes = tuple(range(axis + 1, ndim))
            marginal = self.probabilities.sum(axis=later_axes, keepdims=True)
            cosines = [np.cos(angle) for angle in angles[:axis]]
            one_minus_cosine = 2 * np.sin(angles[axis] / 2) ** 2
            total += multiply_axes(marginal, [*cosines, one_minus_cosine])
        return total


def multiply_axes(array: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Multiply the first axis of ``array`` by the first matrix, the second by the second, …."""
    for axis, matrix in enumerate(matrices):
        product = np.tensordot(matrix, array, axes=(1, axis))
        array = np.moveaxis(product, 0, axis)
    return array


def uniform_step(lattice: Lattice) -> StepDistribution | None:
    """Return the step of a lattice that looks the same from every site; None for any other.

    Raises:
        TypeError: ``lattice`` is not a lattice.
        ValueError: It has a map of density, or is infinite with a fat-tailed kernel.
    """
    checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
    if lattice.density is not None:
        raise ValueError(f"the theory does not cover a map of density, as on {lattice!r}")
    grid = structure.grid(lattice)
    if grid is None or not isinstance(lattice, RegularLattice):
        return None
    is_masked = structure.n_habitat(lattice) < lattice.n_sites
    if is_masked or lattice.boundary == "closed" or structure.has_own_links(lattice):
        return None
    if lattice.kernel is not None:
        return _kernel_step(lattice.kernel, grid)
    lengths = np.abs(structure.neighbor_steps(lattice))
    counts = np.zeros(lengths.max(axis=0) + 1)
    np.add.at(counts, tuple(lengths.T), 1)
    return StepDistribution(grid, counts / len(lengths))


def required_step(lattice: Lattice, purpose: str, advice: str = "") -> StepDistribution:
    """Return `uniform_step`. If there is none, raise a ValueError with the purpose and advice."""
    step = uniform_step(lattice)
    if step is None:
        raise ValueError(
            f"{purpose} needs a SquareLattice or TriangularLattice with boundary='periodic' or "
            f"'infinite' and no habitat mask, got {lattice!r}{advice}"
        )
    return step


def parent_matrix(lattice: Lattice, purpose: str) -> sparse.csr_array:
    """Return the probability that the random neighbour of each site (row) is each column.

    Only habitat sites are included. A site without a neighbour is its own parent.

    Raises:
        ValueError: The lattice is infinite. The message names the ``purpose``.
    """
    if lattice.boundary == "infinite":
        raise ValueError(f"{purpose} needs a finite lattice here, got {lattice!r}")
    sites = structure.habitat_sites(lattice)
    links = structure.links(lattice)
    columns = []
    probabilities = []
    for site in sites.tolist():
        slots = links.row(site)
        sources = slots[slots != VOID]
        weights = links.weights(site)
        if not sources.size:
            sources = np.array([site])
            weights = np.ones(1)
        columns.append(np.searchsorted(sites, sources))
        probabilities.append(weights / weights.sum())
    row_starts = np.cumsum([0, *map(len, columns)])
    csr_parts = (np.concatenate(probabilities), np.concatenate(columns), row_starts)
    return sparse.csr_array(csr_parts, shape=(sites.size, sites.size))


def sourceless(lattice: Lattice) -> np.ndarray:
    """Return whether each habitat site has no neighbour, not even itself."""
    links = structure.links(lattice)
    return np.array([(links.row(site) == VOID).all() for site in structure.habitat_sites(lattice)])


def _kernel_step(kernel: Kernel, grid: Grid) -> StepDistribution:
    reach = structure.kernel_reach(kernel)
    wrapped = reach == np.inf
    periods: Sequence[int | None]
    if not wrapped:
        lengths = [np.arange(reach + 1) for _ in grid.sides]
        periods = [None for _ in grid.sides]
    elif grid.periodic:
        lengths = [np.arange(side // 2 + 1) for side in grid.sides]
        periods = grid.sides
    else:
        raise ValueError(f"the theory of {kernel!r} needs a finite lattice; use a large torus")

    probabilities = structure.kernel_probabilities(kernel, lengths, periods)
    for axis_lengths, period in zip(np.ix_(*lengths), periods, strict=True):
        # A length stands for two steps, unless it is its own opposite.
        is_own_opposite = (axis_lengths == 0) | (2 * axis_lengths == period)
        probabilities = probabilities * np.where(is_own_opposite, 1, 2)
    return StepDistribution(grid, probabilities / probabilities.sum(), wrapped=wrapped)
