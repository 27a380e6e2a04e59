"""The parts of a finite lattice that a lineage cannot leave."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.kernels import rounded_normal
from ecoabm.lattices.regular import RegularLattice

#: A gap counts as impassable if a lineage crosses it with this chance in a lifetime, or, where
#: lineages never end, in one step.
_NEGLIGIBLE = 1e-9


def closed_classes(lattice: Lattice, ending: float) -> np.ndarray | None:
    """The number of each site's part, or -1 if it is in none. None if the lattice is one part."""
    if isinstance(lattice, RegularLattice) and not structure.has_own_links(lattice):
        kernel = lattice.kernel
        if kernel is None and lattice.habitat is None:
            return None
        if kernel is not None:
            least = _NEGLIGIBLE * (ending or 1)
            to_next_cell = rounded_normal(kernel.sigma, np.array(1))
            if structure.kernel_tail(kernel) < np.inf or (
                lattice.habitat is None and to_next_cell > least
            ):
                return None
            return _patches(lattice, kernel.sigma, least)
    return structure.links(lattice).closed_classes()  # type: ignore[union-attr]


def _patches(lattice: RegularLattice, sigma: float, least: float) -> np.ndarray:
    """Join habitat cells between which a Gaussian step has a chance above ``least``.

    The shortest way between two patches joins cells whose territories touch, a territory being
    all that is nearer to one habitat cell than to any other. Only such pairs are looked at.
    """
    sites = np.arange(lattice.n_sites).reshape(lattice.shape)
    if lattice.habitat is None:
        return sites.ravel()
    pads = [
        (min(side, int(12 * sigma) + 1) * (lattice.boundary == "periodic"),) * 2
        for side in sites.shape
    ]
    sites, habitat = (np.pad(values, pads, mode="wrap") for values in (sites, lattice.habitat))
    nearest = ndimage.distance_transform_edt(~habitat, return_distances=False, return_indices=True)
    chances = rounded_normal(sigma, np.arange(max(sites.shape)))
    # Steps are drawn again until they land, so what counts is a chance beside that of staying.
    chances /= chances[0]
    ends = []
    for axis in range(1, sites.ndim + 1):
        along = np.moveaxis(nearest, axis, 1)
        here, there = (part.reshape(sites.ndim, -1) for part in (along[:, :-1], along[:, 1:]))
        joined = chances[np.abs(here - there)].prod(axis=0) > least
        ends.append([sites[tuple(cells[:, joined])] for cells in (here, there)])
    first, second = np.concatenate(ends, axis=1)
    joins = sparse.coo_array((np.ones(first.size, bool), (first, second)), (lattice.n_sites,) * 2)
    return csgraph.connected_components(joins, directed=False)[1]
