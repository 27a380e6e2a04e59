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
class Step:
    """The law of a step that is the same from every site, and under reflection of any axis.

    Attributes:
        grid: The mesh of the lattice, or of the window on an infinite one.
        chances: ``chances[i, j]`` is the probability to move by (±i, ±j) mesh cells.
        wrapped: Whether the lengths are only known modulo the torus.
    """

    grid: Grid
    chances: np.ndarray
    wrapped: bool = False

    @property
    def reach(self) -> np.ndarray:
        """The longest step along each axis, in mesh cells."""
        return np.array(self.chances.shape) - 1

    @cached_property
    def deviation(self) -> np.ndarray:
        """The standard deviation of a step along each axis, in mesh cells."""
        if self.wrapped:
            raise ValueError("a fat-tailed kernel has no diffusion limit to take a length from")
        lengths = np.indices(self.chances.shape)
        return np.sqrt([np.sum(self.chances * length**2) for length in lengths])

    def one_minus_w(self, waves: Sequence[np.ndarray]) -> np.ndarray:
        """1 − w(p), where w is the mean of cos(p·step), on the product of each axis' ``waves``.

        It uses 1 − c₁c₂c₃ = (1−c₁) + c₁(1−c₂) + c₁c₂(1−c₃) with 1 − cos u = 2·sin²(u/2), so that
        no digits cancel near p = 0, where a tiny ν is added to it.
        """
        angles = [np.outer(p, np.arange(n)) for p, n in zip(waves, self.chances.shape, strict=True)]
        total = np.zeros([p.size for p in waves])
        for axis, angle in enumerate(angles):
            marginal = self.chances.sum(axis=tuple(range(axis + 1, len(waves))), keepdims=True)
            factors = [*map(np.cos, angles[:axis]), 2 * np.sin(angle / 2) ** 2]
            total += along_axes(marginal, factors)
        return total


def along_axes(array: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """Multiply the first axis of ``array`` by the first matrix, the second by the second, …."""
    for axis, matrix in enumerate(matrices):
        array = np.moveaxis(np.tensordot(matrix, array, axes=(1, axis)), 0, axis)
    return array


def uniform_step(lattice: Lattice) -> Step | None:
    """The step of a lattice that looks the same from every site; None for any other."""
    checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
    if lattice.density is not None:
        raise ValueError(f"the theory does not cover a map of density, as on {lattice!r}")
    grid = structure.grid(lattice)
    if (
        grid is None
        or lattice.boundary == "closed"
        or structure.n_habitat(lattice) < lattice.n_sites
    ):
        return None
    if not isinstance(lattice, RegularLattice) or structure.has_own_links(lattice):
        return None
    if lattice.kernel is not None:
        return _kernel_step(lattice.kernel, grid)
    steps = structure.neighbor_steps(lattice)
    chances = np.zeros(np.abs(steps).max(axis=0) + 1)
    np.add.at(chances, tuple(np.abs(steps).T), 1)
    return Step(grid, chances / len(steps))


def _kernel_step(kernel: Kernel, grid: Grid) -> Step:
    bounded = structure.kernel_reach(kernel) < np.inf
    if not (bounded or grid.periodic):
        raise ValueError(f"the theory of {kernel!r} needs a finite lattice; use a large torus")
    lengths = [
        np.arange((structure.kernel_reach(kernel) if bounded else side // 2) + 1)
        for side in grid.sides
    ]
    periods = [None if bounded else side for side in grid.sides]
    chances = structure.kernel_probabilities(kernel, lengths, periods)
    for along, period in zip(np.ix_(*lengths), periods, strict=True):
        # A length stands for two steps, unless it is its own opposite.
        chances = chances * np.where((along == 0) | (2 * along == period), 1, 2)
    return Step(grid, chances / chances.sum(), wrapped=not bounded)


def required_step(lattice: Lattice, purpose: str, advice: str = "") -> Step:
    """As `uniform_step`, with an error for a lattice that has none."""
    if (step := uniform_step(lattice)) is None:
        raise ValueError(
            f"{purpose} needs a SquareLattice or TriangularLattice with boundary='periodic' or "
            f"'infinite' and no habitat mask, got {lattice!r}{advice}"
        )
    return step


def parent_matrix(lattice: Lattice, purpose: str) -> sparse.csr_array:
    """Among habitat sites, the chance that a row's random neighbour is each column."""
    if lattice.boundary == "infinite":
        raise ValueError(f"{purpose} needs a finite lattice here, got {lattice!r}")
    sites = structure.habitat_sites(lattice)
    sources, chances = [], []
    for site in sites.tolist():
        slots = structure.links(lattice).row(site)
        slots, weights = slots[slots != VOID], structure.links(lattice).weights(site)
        if not slots.size:
            slots, weights = np.array([site]), np.ones(1)
        sources.append(np.searchsorted(sites, slots))
        chances.append(weights / weights.sum())
    starts = np.cumsum([0, *map(len, sources)])
    entries = np.concatenate(chances), np.concatenate(sources), starts
    return sparse.csr_array(entries, shape=(sites.size, sites.size))


def sourceless(lattice: Lattice) -> np.ndarray:
    """Which habitat sites have no neighbour, not even themselves."""
    return np.array(
        [
            (structure.links(lattice).row(site) == VOID).all()
            for site in structure.habitat_sites(lattice)
        ]
    )
