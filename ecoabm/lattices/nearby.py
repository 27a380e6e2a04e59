"""Links from each site to all others within a distance, for rules that compete at a range."""

import math

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ecoabm._support import memory
from ecoabm.lattices.base import Lattice
from ecoabm.lattices.grid import Grid, steps_along
from ecoabm.lattices.links import Complete, Links, Stencil, Table, adjacency

#: Relative slack, so that rounding cannot put a site at distance 1 beyond a radius of 1.
_SLACK = 1e-12
_BYTES_PER_LINK = 64


def links_within(lattice: Lattice, radius: float) -> Links:
    """Distance is Euclidean, or a number of links either way if there are no positions."""
    radius *= 1 + _SLACK
    if (grid := lattice._grid()) is not None:
        return Stencil.of(lattice.shape, _offsets(grid, radius), grid.periodic, lattice.habitat)
    if (points := lattice._points()) is not None:
        tree = cKDTree(points)
        _require(int(tree.count_neighbors(tree, radius)))
        a, b = tree.query_pairs(radius, output_type="ndarray").T
        targets, sources = np.r_[a, b], np.r_[b, a]
    elif radius < 1:
        targets = sources = np.empty(0, np.int64)
    elif isinstance(lattice._links, Complete):
        return lattice._links
    else:
        targets, sources = _within_hops(adjacency(lattice._links, lattice.n_sites), int(radius))
    kept = targets != sources
    if lattice.habitat is not None:
        kept &= np.ravel(lattice.habitat)[sources]
    return Table.from_links(lattice.n_sites, targets, sources, kept.astype(float))


def _require(n_links: int) -> None:
    what = "the links within the interaction radius"
    memory.require(_BYTES_PER_LINK * n_links, what, "use a smaller radius")


def _offsets(grid: Grid, radius: float) -> np.ndarray:
    """Steps in array indices. Round a torus each site is reached once, by the shortest way."""
    ranges = [
        steps_along(side, radius / step, grid.periodic)
        for side, step in zip(grid.sides, grid.spacing, strict=True)
    ]
    _require(3 * math.prod(map(len, ranges)))
    steps = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(ranges))
    return grid.index_steps(
        steps[steps.any(axis=1) & (np.linalg.norm(steps * grid.spacing, axis=1) <= radius)]
    )


def _within_hops(directed: sparse.csr_array, hops: int) -> tuple[np.ndarray, np.ndarray]:
    step = (directed + directed.T + sparse.eye_array(directed.shape[0])).astype(bool).tocsr()
    reached = step
    for _ in range(hops - 1):
        _require(min(int((reached @ np.diff(step.indptr).astype(float)).sum()), step.shape[0] ** 2))
        further = reached @ step
        if further.nnz == reached.nnz:
            break
        reached = further
    return reached.nonzero()
