"""Any lattice in the one form that the coalescent is compiled for, and a lineage's step on it.

A place is three 64-bit coordinates and a compartment. On a regular lattice they are those of its
mesh; on any other the first is the site. They are never packed, so they never wrap.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from ecoabm._jit.draws import randint, uniform
from ecoabm._jit.primitives import inline
from ecoabm.backends.neighbors import random_source
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.links import Complete, Table
from ecoabm.lattices.regular import RegularLattice
from ecoabm.lattices.slots import VOID

NEIGHBORHOOD, GAUSSIAN, FAT_TAILED, LISTED, MIXED = range(5)
PERIODIC, CLOSED, INFINITE = range(3)
#: A lineage this far out, where floats stop being whole-number exact, is taken to meet no one.
HORIZON = 2.0**52
#: In place of a compartment, for a lineage that has passed the horizon.
ESCAPED = -1
_TRIES_BEFORE_LOOKING = 24

Cell = tuple[int, int, int]
Place = tuple[int, int, int, int]
Normals = tuple[float, float, float]


class Terrain(NamedTuple):
    """Where lineages can go."""

    kind: int
    boundary: int
    axes: int
    sides: Cell  # of the mesh, padded behind with ones
    stagger: int  # 1 where sites take every other cell along the first axis
    offsets: np.ndarray  # [neighbour, axis]
    sigma: float
    tau: float
    table: Table
    density: np.ndarray  # per site; empty where it is 1 everywhere
    densest: int
    deme_size: int
    mu: float


def terrain_of(lattice: Lattice, deme_size: int, mu: float) -> Terrain:
    """The terrain of a lattice with ``deme_size`` individuals per unit of its density."""
    weights = lattice.habitat if lattice.density is None else lattice.density
    density = np.empty(0, np.int32) if weights is None else np.ravel(weights).astype(np.int32)
    nothing = np.empty(0, np.int64)
    terrain = Terrain(
        *(LISTED, CLOSED, 1, (lattice.n_sites, 1, 1), 0, np.empty((0, 3), np.int64), 0.0, 0.0),
        *(Table(nothing, nothing, np.empty(0)), density, int(density.max(initial=1))),
        *(deme_size, float(mu)),
    )
    if isinstance(lattice, RegularLattice) and not structure.has_own_links(lattice):
        return _on_mesh(terrain, lattice)
    if lattice.boundary == "infinite":
        raise ValueError(
            f"{type(lattice).__name__} lists its own neighbours, so it cannot be infinite; "
            "use boundary='periodic' or 'closed'"
        )
    if isinstance(structure.links(lattice), Complete):
        return terrain._replace(kind=MIXED)
    return terrain._replace(table=structure.links(lattice))  # type: ignore[arg-type]


def _on_mesh(terrain: Terrain, lattice: RegularLattice) -> Terrain:
    mesh, kernel = structure.mesh(lattice), lattice.kernel
    n0, n1, n2 = (*mesh.sides, 1, 1)[:3]
    terrain = terrain._replace(
        boundary=("periodic", "closed", "infinite").index(lattice.boundary),
        axes=len(mesh.sides),
        sides=(n0, n1, n2),
        stagger=int(mesh.staggered),
    )
    if kernel is not None:
        kind = GAUSSIAN if structure.kernel_tail(kernel) == math.inf else FAT_TAILED
        return terrain._replace(
            kind=kind, sigma=float(kernel.sigma), tau=structure.kernel_tail(kernel)
        )
    offsets = np.pad(structure.neighbor_steps(lattice), ((0, 0), (0, 3 - terrain.axes)))
    return terrain._replace(kind=NEIGHBORHOOD, offsets=np.ascontiguousarray(offsets, np.int64))


def cells_of(terrain: Terrain, sites: np.ndarray) -> np.ndarray:
    """The coordinates of flat site indices, one row per axis."""
    n0, n1, n2 = terrain.sides
    cells = np.array(np.unravel_index(sites, (n0 >> terrain.stagger, n1, n2)))
    if terrain.stagger:
        cells[0] = 2 * cells[0] + cells[1] % 2
    return cells


@inline
def confine(terrain: Terrain, x: int, y: int, z: int) -> tuple[bool, Cell]:
    """Whether a cell is on the lattice, and the cell, wrapped if the lattice is periodic."""
    n0, n1, n2 = terrain.sides
    inside = (uint64(x) < uint64(n0)) & (uint64(y) < uint64(n1)) & (uint64(z) < uint64(n2))
    if terrain.boundary == INFINITE or inside:
        return True, (x, y, z)
    return terrain.boundary == PERIODIC, (x % n0, y % n1, z % n2)


@inline
def _density(terrain: Terrain, cell: Cell) -> int:
    if not terrain.density.size:
        return 1
    (x, y, z), (n0, n1, n2) = cell, terrain.sides
    if terrain.boundary == INFINITE:
        x, y, z = x % n0, y % n1, z % n2
    return int64(terrain.density[uint64(((x >> terrain.stagger) * n1 + y) * n2 + z)])


@inline
def _beside(terrain: Terrain, place: Place, slot: int) -> tuple[bool, Cell]:
    offsets, k = terrain.offsets, uint64(slot)
    x, y, z = place[0] + offsets[k, 0], place[1] + offsets[k, 1], place[2] + offsets[k, 2]
    return confine(terrain, x, y, z)


@inline
def _has_neighbor(terrain: Terrain, place: Place) -> bool:
    for slot in range(len(terrain.offsets)):
        valid, cell = _beside(terrain, place, slot)
        if valid and _density(terrain, cell):
            return True
    return False


@inline
def _flung(terrain: Terrain, start: int, side: int, sigma: float, words: Any, z: float) -> float:
    """A coordinate after a Gaussian step, as a float that may be beyond any integer."""
    if terrain.boundary == PERIODIC and sigma > 2 * side:
        # Uniform to rounding. A huge float, taken modulo the side, would not be.
        return float(randint(words, side))
    return start + np.floor(sigma * z + 0.5)


@inline
def normals_for(terrain: Terrain, rng: Any) -> Normals:
    """The standard normal numbers that one try of a kernel's step takes; zeros without a kernel."""
    if not terrain.sigma:
        return 0.0, 0.0, 0.0
    first = rng.standard_normal()
    second = rng.standard_normal() if terrain.axes > 1 else 0.0
    return first, second, rng.standard_normal() if terrain.axes > 2 else 0.0


@inline
def likely_parent(terrain: Terrain, place: Place, normals: Normals) -> Place:
    """Where `step` usually leads under a Gaussian kernel, so that its memory can be fetched."""
    x, y, z, own = place
    u, v, w = terrain.sigma * normals[0], terrain.sigma * normals[1], terrain.sigma * normals[2]
    return (
        x + int64(np.floor(u + 0.5)),
        y + int64(np.floor(v + 0.5)),
        z + int64(np.floor(w + 0.5)),
        own,
    )


@inline
def step(terrain: Terrain, place: Place, normals: Normals, words: Any, rng: Any) -> Place:
    """The place of the parent of the individual at ``place``. ``normals`` serve the first try."""
    x, y, z, own = place
    if terrain.mu < 1 and uniform(words) >= terrain.mu:
        others = terrain.deme_size * _density(terrain, (x, y, z)) - 1
        other = randint(words, others)
        return (x, y, z, other + int64(other >= own)) if others else place
    tries = 0
    while True:
        if terrain.kind == NEIGHBORHOOD:
            valid, cell = _beside(terrain, place, randint(words, len(terrain.offsets)))
            tries += 1
            if tries == _TRIES_BEFORE_LOOKING and not _has_neighbor(terrain, place):
                return place
        elif terrain.kind == LISTED or terrain.kind == MIXED:
            if terrain.kind == LISTED:
                source = random_source(terrain.table, x, words)
            else:
                source = random_source(Complete(terrain.sides[0]), x, words)
            if source == VOID:
                return place
            valid, cell = True, (source, 0, 0)
        else:
            normals, tries = normals_for(terrain, rng) if tries else normals, tries + 1
            sigma, (n0, n1, n2) = terrain.sigma, terrain.sides
            if terrain.kind == FAT_TAILED:
                sigma *= math.sqrt(terrain.tau / (2 * rng.standard_gamma(terrain.tau / 2)))
            u = _flung(terrain, x, n0, sigma, words, normals[0])
            v = _flung(terrain, y, n1, sigma, words, normals[1]) if terrain.axes > 1 else 0.0
            w = _flung(terrain, z, n2, sigma, words, normals[2]) if terrain.axes > 2 else 0.0
            if not abs(u) + abs(v) + abs(w) < HORIZON:
                if terrain.boundary == INFINITE:
                    return x, y, z, ESCAPED
                continue
            valid, cell = confine(terrain, int64(u), int64(v), int64(w))
        # A cell sends offspring in proportion to its individuals.
        density = _density(terrain, cell) if valid else 0
        if density == terrain.densest or (density and uniform(words) * terrain.densest < density):
            size = terrain.deme_size * density
            return cell[0], cell[1], cell[2], randint(words, size) if size > 1 else 0
