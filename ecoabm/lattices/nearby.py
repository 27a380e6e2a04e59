"""Links from each site to all others within a distance, for rules that compete at a range."""

import math

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ecoabm._support import memory
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.grid import Grid, steps_along
from ecoabm.lattices.links import Complete, Links, Stencil, Table, adjacency

#: A relative tolerance, so that rounding cannot put a site at distance 1 beyond a radius of 1.
_TOLERANCE = 1e-12
_BYTES_PER_LINK = 64
#: An offset of a stencil takes as much memory to build as this many links of a table.
_LINKS_PER_OFFSET = 3


def links_within(lattice: Lattice, radius: float) -> Links:
    """Return the links from each site to the other habitat sites within ``radius``.

    Distance is Euclidean. If the lattice has no positions, it is the number of links on the
    shortest path, whatever their directions.

    Raises:
        MemoryError: The links would not fit in memory.
    """
    radius *= 1 + _TOLERANCE
    grid = lattice._grid()
    if grid is not None:
        offsets = _offsets_within(grid, radius)
        return Stencil.of(lattice.shape, offsets, grid.periodic, lattice.habitat)

    points = lattice._points()
    if points is not None:
        targets, sources = _pairs_within_distance(points, radius)
    elif radius < 1:
        targets = sources = np.empty(0, np.int64)
    elif isinstance(lattice._links, Complete):
        return lattice._links
    else:
        directed = adjacency(lattice._links, lattice.n_sites)
        targets, sources = _pairs_within_hops(directed, int(radius))

    kept = targets != sources
    if lattice.habitat is not None:
        kept &= np.ravel(lattice.habitat)[sources]
    return Table.from_links(lattice.n_sites, targets, sources, weights=kept.astype(float))


def _require_memory(n_links: int) -> None:
    what = "the links within the interaction radius"
    memory.require(_BYTES_PER_LINK * n_links, what, "use a smaller radius")


def _offsets_within(grid: Grid, radius: float) -> np.ndarray:
    """Return steps of array indices. Round a torus each site is reached once, the shortest way."""
    steps_by_axis = [
        steps_along(side, radius / spacing, grid.periodic)
        for side, spacing in zip(grid.sides, grid.spacing, strict=True)
    ]
    _require_memory(_LINKS_PER_OFFSET * math.prod(map(len, steps_by_axis)))
    box = np.stack(np.meshgrid(*steps_by_axis, indexing="ij"), axis=-1)
    steps = box.reshape(-1, len(steps_by_axis))
    distances = np.linalg.norm(steps * grid.spacing, axis=1)
    nonzero = steps.any(axis=1)
    return grid.index_steps(steps[nonzero & (distances <= radius)])


def _pairs_within_distance(points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ends of each ordered pair of distinct points within ``radius``."""
    tree = cKDTree(points)
    _require_memory(int(tree.count_neighbors(tree, radius)))
    first, second = tree.query_pairs(radius, output_type="ndarray").T
    return np.concatenate([first, second]), np.concatenate([second, first])


def _pairs_within_hops(directed: sparse.csr_array, hops: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ends of each ordered pair of sites at most ``hops`` links apart."""
    n_sites = directed.shape[0]
    one_hop = (directed + directed.T + sparse.eye_array(n_sites)).astype(bool).tocsr()
    degrees = np.diff(one_hop.indptr).astype(float)
    reached = one_hop
    for _ in range(hops - 1):
        # The next product has at most one entry per path, and one per pair of sites.
        n_paths = int((reached @ degrees).sum())
        _require_memory(min(n_paths, n_sites**2))
        further = reached @ one_hop
        if further.nnz == reached.nnz:
            break
        reached = further
    return reached.nonzero()
