"""What engines, statistics and figures may ask of any lattice.

Users subclass `Lattice`, and may give their classes attributes such as ``links`` or ``grid``. So
the class keeps its derived data under private names, and the other packages call these functions.
"""

from collections.abc import Sequence

import numpy as np

from ecoabm.lattices.base import Lattice
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.kernels import Kernel
from ecoabm.lattices.links import Links
from ecoabm.lattices.outline import Outline
from ecoabm.lattices.regular import RegularLattice
from ecoabm.lattices.stem_map import StemMap

#: `points_at` converts this many sites at a time, so that it needs little more than its result.
_SITES_PER_CHUNK = 2**16

# Sites


def habitat_sites(lattice: Lattice) -> np.ndarray:
    """Return the flat indices of the sites that can be occupied, in increasing order."""
    return lattice._habitat_sites()


def n_habitat(lattice: Lattice) -> int:
    """Return the number of sites that can be occupied."""
    return lattice._n_habitat


# Positions


def points(lattice: Lattice) -> np.ndarray | None:
    """Return the positions as a row of floats per site, or None if the lattice has none.

    Raises:
        ValueError: The lattice's ``positions`` gives anything but finite coordinates per site.
    """
    return lattice._points()


def points_at(lattice: Lattice, sites: np.ndarray) -> np.ndarray | None:
    """Return the rows of `points` for some sites, as a new array."""
    mesh = lattice._grid()
    if mesh is None:
        all_points = lattice._points()
        return None if all_points is None else all_points[sites]
    result = np.empty((sites.size, len(mesh.shape)))
    for start in range(0, sites.size, _SITES_PER_CHUNK):
        chunk = slice(start, start + _SITES_PER_CHUNK)
        result[chunk] = mesh.cells(sites[chunk]) * mesh.spacing
    return result


def grid(lattice: Lattice) -> Grid | None:
    """Return the rectangular mesh that the sites lie on, or None if they lie on none."""
    return lattice._grid()


def outline(lattice: Lattice) -> Outline | None:
    """Return the polygons that a stem map covers, or None if the sites fill their window."""
    return lattice._ground_outline if isinstance(lattice, StemMap) else None


def site_area(lattice: Lattice) -> float | None:
    """Return the area of a site, if the sites were picked out of a regular lattice."""
    return lattice._site_area


def period(lattice: Lattice) -> np.ndarray | None:
    """Return the sides of the torus, if the sites were picked out of one."""
    return lattice._period


# Links


def links(lattice: Lattice) -> Links:
    """Return the links from each site to the sources of its offspring. They are built once."""
    return lattice._links


def reversed_links(lattice: Lattice) -> Links:
    """Return the links from each site to the sites that its offspring reach."""
    return lattice._destinations


def has_own_links(lattice: Lattice) -> bool:
    """Return whether a subclass replaces the neighbours or the weights of a built-in class."""
    return lattice._has_own_links()


def declared_links(lattice: Lattice, site: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a site's sources and their weights, as ``neighbors`` and ``weights`` give them.

    Raises:
        ValueError: A source is not a site, or a weight is negative or not finite.
    """
    return lattice._checked_row(site)


def habitat_links(lattice: Lattice, site: int) -> tuple[np.ndarray, np.ndarray]:
    """Return `declared_links`, with the weight 0 for each source that is not habitat."""
    return lattice._habitat_row(site)


# Regular lattices and their kernels


def mesh(lattice: RegularLattice) -> Grid:
    """Return the mesh on which neighbours are found, even if a subclass moves the positions."""
    return lattice._mesh()


def neighbor_steps(lattice: RegularLattice) -> np.ndarray:
    """Return the step to each neighbour, as a row of cells of the `mesh`."""
    return lattice._steps()


def kernel_tail(kernel: Kernel) -> float:
    """Return τ, where the probability of going further than r falls as r^(−τ); ∞ if faster."""
    return kernel._tail


def kernel_reach(kernel: Kernel) -> float:
    """Return the longest step along an axis that can occur, in cells; ∞ for a fat tail."""
    return kernel._reach


def kernel_probabilities(
    kernel: Kernel, steps: Sequence[np.ndarray], periods: Sequence[int | None]
) -> np.ndarray:
    """Return the probability of each combination of steps, with one array axis per lattice axis.

    Args:
        kernel: The dispersal kernel.
        steps: For each axis, the steps along it, in cells.
        periods: For each axis, the side of the torus round which steps wrap, or None.
    """
    return kernel._probabilities(steps, periods)
