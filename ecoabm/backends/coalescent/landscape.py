"""Any lattice in the one form that the coalescent is compiled for.

A *cell* is three 64-bit coordinates. On a regular lattice they are those of its mesh; on any other
the first is the site. They are never packed into one number, so they never wrap. A *place* is a
cell and a compartment, which tells the individuals of a deme apart.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from ecoabm._jit.primitives import inline
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.links import Complete, Table
from ecoabm.lattices.regular import RegularLattice

# The kinds of dispersal.
NEIGHBORHOOD = 0
GAUSSIAN = 1
FAT_TAILED = 2
LINK_TABLE = 3
WELL_MIXED = 4

# The kinds of boundary.
PERIODIC = 0
CLOSED = 1
INFINITE = 2
_BOUNDARIES = {"periodic": PERIODIC, "closed": CLOSED, "infinite": INFINITE}

#: Beyond this, floats no longer hold every whole number. A lineage that far out meets no one.
MAX_COORDINATE = 2.0**52

Cell = tuple[int, int, int]
Place = tuple[int, int, int, int]


class Landscape(NamedTuple):
    """Where lineages can go. Every lattice gives the same types, so one compilation serves all.

    Attributes:
        dispersal: The kind of dispersal, from NEIGHBORHOOD to WELL_MIXED.
        boundary: PERIODIC, CLOSED or INFINITE.
        n_axes: How many of the three coordinates are in use.
        sides: The sides of the mesh, and 1 for each unused axis.
        stagger: 1 where sites take every other cell along the first axis, and otherwise 0.
        offsets: The steps of a neighbourhood, indexed [neighbour, axis].
        sigma: The width of a kernel, in cells; 0 without a kernel.
        tau: The tail parameter of a fat-tailed kernel.
        links: The sources of each site, for LINK_TABLE.
        density: The density of each site; empty where it is 1 everywhere.
        max_density: The highest density of any site.
        deme_size: The individuals per unit of density.
        mu: The probability that a parent comes from another site, not from the deme.
    """

    dispersal: int
    boundary: int
    n_axes: int
    sides: Cell
    stagger: int
    offsets: np.ndarray
    sigma: float
    tau: float
    links: Table
    density: np.ndarray
    max_density: int
    deme_size: int
    mu: float


def landscape_of(lattice: Lattice, deme_size: int, mu: float) -> Landscape:
    """Return the compiled form of a lattice, for a rule with this ``deme_size`` and ``mu``.

    Raises:
        ValueError: The lattice is infinite, but lists its own neighbours.
    """
    weights = lattice.habitat if lattice.density is None else lattice.density
    density = np.empty(0, np.int32)
    if weights is not None:
        density = np.ravel(weights).astype(np.int32)

    no_sites = np.empty(0, np.int64)
    unlinked = Landscape(
        dispersal=LINK_TABLE,
        boundary=CLOSED,
        n_axes=1,
        sides=(lattice.n_sites, 1, 1),
        stagger=0,
        offsets=np.empty((0, 3), np.int64),
        sigma=0.0,
        tau=0.0,
        links=Table(no_sites, no_sites, np.empty(0)),
        density=density,
        max_density=int(density.max(initial=1)),
        deme_size=deme_size,
        mu=float(mu),
    )
    if isinstance(lattice, RegularLattice) and not structure.has_own_links(lattice):
        return _with_mesh(unlinked, lattice)
    if lattice.boundary == "infinite":
        raise ValueError(
            f"{type(lattice).__name__} lists its own neighbours, so it cannot be infinite; "
            "use boundary='periodic' or 'closed'"
        )
    links = structure.links(lattice)
    if isinstance(links, Complete):
        return unlinked._replace(dispersal=WELL_MIXED)
    return unlinked._replace(links=links)  # type: ignore[arg-type]


def _with_mesh(landscape: Landscape, lattice: RegularLattice) -> Landscape:
    """Fill in the geometry and the dispersal of a regular lattice."""
    mesh = structure.mesh(lattice)
    nx, ny, nz = (*mesh.sides, 1, 1)[:3]
    landscape = landscape._replace(
        boundary=_BOUNDARIES[lattice.boundary],
        n_axes=len(mesh.sides),
        sides=(nx, ny, nz),
        stagger=int(mesh.staggered),
    )
    if lattice.kernel is not None:
        tau = structure.kernel_tail(lattice.kernel)
        dispersal = GAUSSIAN if tau == math.inf else FAT_TAILED
        return landscape._replace(dispersal=dispersal, sigma=float(lattice.kernel.sigma), tau=tau)

    unused_axes = 3 - landscape.n_axes
    offsets = np.pad(structure.neighbor_steps(lattice), ((0, 0), (0, unused_axes)))
    offsets = np.ascontiguousarray(offsets, np.int64)
    return landscape._replace(dispersal=NEIGHBORHOOD, offsets=offsets)


def cells_of(landscape: Landscape, sites: np.ndarray) -> np.ndarray:
    """Return the coordinates of flat site indices, one row per axis."""
    nx, ny, nz = landscape.sides
    cells = np.array(np.unravel_index(sites, (nx >> landscape.stagger, ny, nz)))
    if landscape.stagger:
        cells[0] = 2 * cells[0] + cells[1] % 2
    return cells


def sites_of(landscape: Landscape, lineages: np.ndarray) -> np.ndarray:
    """Return the flat site index of each lineage on a finite landscape."""
    _, ny, nz = landscape.sides
    return ((lineages["x"] >> landscape.stagger) * ny + lineages["y"]) * nz + lineages["z"]


@inline
def apply_boundary(landscape: Landscape, x: int, y: int, z: int) -> tuple[bool, Cell]:
    """Return whether a cell is on the lattice, and the cell, wrapped if the lattice is periodic."""
    nx, ny, nz = landscape.sides
    # Unsigned, a negative coordinate is huge, so one comparison tests both ends without a branch.
    inside = (uint64(x) < uint64(nx)) & (uint64(y) < uint64(ny)) & (uint64(z) < uint64(nz))
    if landscape.boundary == INFINITE or inside:
        return True, (x, y, z)
    return landscape.boundary == PERIODIC, (x % nx, y % ny, z % nz)


@inline
def density_at(landscape: Landscape, cell: Cell) -> int:
    """Return the density of a cell that is on the lattice; 0 if it is not habitat."""
    if not landscape.density.size:
        return 1
    x, y, z = cell
    nx, ny, nz = landscape.sides
    if landscape.boundary == INFINITE:
        # The map repeats in every direction.
        x %= nx
        y %= ny
        z %= nz
    site = ((x >> landscape.stagger) * ny + y) * nz + z
    # An unsigned index spares Numba's test for a negative one.
    return int64(landscape.density[uint64(site)])
