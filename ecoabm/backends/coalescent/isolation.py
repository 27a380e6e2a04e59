"""The parts of a finite lattice that a lineage cannot leave: the closed classes of its walk."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.kernels import Kernel, rounded_normal
from ecoabm.lattices.regular import RegularLattice

#: A gap counts as impassable if a lineage crosses it with this chance in a lifetime, or, where
#: lineages never end, in one step.
_NEGLIGIBLE_CHANCE = 1e-9
#: How far round a torus to look for habitat, in units of the kernel's σ.
_WRAP_SIGMAS = 12


def closed_classes(lattice: Lattice, end_chance: float) -> np.ndarray | None:
    """Find the sets of sites that a lineage never leaves once it is there.

    Args:
        lattice: A finite lattice.
        end_chance: The probability that an event ends a lineage instead of moving it.

    Returns:
        The number of each site's class, or -1 if it is in none. None if the lattice is one class.
    """
    if isinstance(lattice, RegularLattice) and not structure.has_own_links(lattice):
        if lattice.kernel is not None:
            return _classes_under_kernel(lattice, lattice.kernel, end_chance)
        if lattice.habitat is None:
            return None
    return structure.links(lattice).closed_classes()  # type: ignore[union-attr]


def _classes_under_kernel(
    lattice: RegularLattice, kernel: Kernel, end_chance: float
) -> np.ndarray | None:
    is_fat_tailed = structure.kernel_tail(kernel) < np.inf
    if is_fat_tailed:
        return None
    min_chance = _NEGLIGIBLE_CHANCE
    if end_chance > 0:
        min_chance *= end_chance
    if lattice.habitat is not None:
        return _connected_patches(lattice, lattice.habitat, kernel.sigma, min_chance)
    chance_of_next_cell = rounded_normal(kernel.sigma, np.array(1))
    if chance_of_next_cell > min_chance:
        return None
    return np.arange(lattice.n_sites)


def _connected_patches(
    lattice: RegularLattice, habitat: np.ndarray, sigma: float, min_chance: float
) -> np.ndarray:
    """Join habitat cells between which a Gaussian step has a chance above ``min_chance``.

    The shortest way between two patches joins cells whose Voronoi regions touch, a region being
    all that is nearer to one habitat cell than to any other. Only such pairs are looked at.
    """
    sites = np.arange(lattice.n_sites).reshape(lattice.shape)
    if lattice.boundary == "periodic":
        margins = [min(side, int(_WRAP_SIGMAS * sigma) + 1) for side in sites.shape]
        padding = [(margin, margin) for margin in margins]
        sites = np.pad(sites, padding, mode="wrap")
        habitat = np.pad(habitat, padding, mode="wrap")

    # The coordinates of the nearest habitat cell, indexed [coordinate, *cell].
    nearest = ndimage.distance_transform_edt(~habitat, return_distances=False, return_indices=True)
    # Steps are drawn again until they land, so what counts is a chance relative to that of staying.
    chance_by_length = rounded_normal(sigma, np.arange(max(sites.shape)))
    chance_by_length /= chance_by_length[0]

    sources = []
    targets = []
    for axis in range(sites.ndim):
        # Compare the nearest habitat of each cell with that of the next cell along this axis.
        along_axis = np.moveaxis(nearest, 1 + axis, 1)
        here = along_axis[:, :-1].reshape(sites.ndim, -1)
        there = along_axis[:, 1:].reshape(sites.ndim, -1)
        is_joined = chance_by_length[np.abs(here - there)].prod(axis=0) > min_chance
        sources.append(sites[tuple(here[:, is_joined])])
        targets.append(sites[tuple(there[:, is_joined])])

    rows = np.concatenate(sources)
    columns = np.concatenate(targets)
    shape = (lattice.n_sites, lattice.n_sites)
    adjacency = sparse.coo_array((np.ones(rows.size, bool), (rows, columns)), shape)
    _, components = csgraph.connected_components(adjacency, directed=False)
    return components
