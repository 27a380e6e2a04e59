"""One dispersal step: its transform w(p) on a uniform lattice, and its matrix on a finite one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ecoabm import _checks
from ecoabm.lattices import Lattice
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import VOID, Stencil


@dataclass(frozen=True, eq=False)
class Step:
    """The law of a step that is the same from every site, and under reflection of any axis.

    Attributes:
        grid: The mesh of the lattice, or of the window on an infinite one.
        chances: ``chances[i, j]`` is the probability to move by (±i, ±j) mesh cells.
    """

    grid: Grid
    chances: np.ndarray

    @property
    def reach(self) -> np.ndarray:
        """The longest step along each axis, in mesh cells."""
        return np.array(self.chances.shape) - 1

    @cached_property
    def deviation(self) -> np.ndarray:
        """The standard deviation of a step along each axis, in mesh cells."""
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
    _checks.instance("lattice", lattice, Lattice, "SquareLattice(100)")
    grid = lattice._grid()
    if grid is None or lattice.boundary == "closed" or lattice._n_habitat < lattice.n_sites:
        return None
    if not isinstance(links := lattice._links, Stencil):
        return None
    steps = links.offsets[0, :, -len(grid.shape) :].copy()
    if grid.staggered:
        steps[:, 0] = 2 * steps[:, 0] + steps[:, 1] % 2
    chances = np.zeros(np.abs(steps).max(axis=0) + 1)
    np.add.at(chances, tuple(np.abs(steps).T), 1)
    return Step(grid, chances / len(steps))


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
    sites = lattice._habitat_sites()
    sources, chances = [], []
    for site in sites.tolist():
        slots = lattice._links.row(site)
        slots, weights = slots[slots != VOID], lattice._links.weights(site)
        if not slots.size:
            slots, weights = np.array([site]), np.ones(1)
        sources.append(np.searchsorted(sites, slots))
        chances.append(weights / weights.sum())
    starts = np.cumsum([0, *map(len, sources)])
    entries = np.concatenate(chances), np.concatenate(sources), starts
    return sparse.csr_array(entries, shape=(sites.size, sites.size))


def sourceless(lattice: Lattice) -> np.ndarray:
    """Which habitat sites have no neighbour, not even themselves."""
    return np.array([(lattice._links.row(site) == VOID).all() for site in lattice._habitat_sites()])
