"""The sites of a square lattice that fill a polygon, or several, and the site of each stem."""

import math

import numpy as np
from scipy.spatial import KDTree

from ecoabm.lattices.outline import Outline
from ecoabm.lattices.polygon import Polygon


def place_in_outline(
    outline: Outline, points: np.ndarray, spacing: float, deme_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give each polygon the cells of one grid that lie in it, and spread its stems over them.

    A stem never leaves its own polygon's cells, so separate plots stay as far apart as they are.

    Args:
        outline: The ground that the stems stand on. The grid starts at its lower corner.
        points: The position of each stem.
        spacing: The side of a cell.
        deme_size: The most stems that share a cell.

    Returns:
        The column and row of all the cells, which may be negative, and each stem's index in them.
    """
    origin = outline.box[:, 0]
    cells = np.empty((0, 2), np.int64)
    block_of_cell = []
    block_of_stem = np.full(len(points), -1)
    for polygon, members in zip(outline.polygons, outline.members(points), strict=True):
        stems = members[block_of_stem[members] < 0]
        if not stems.size:
            continue
        own = _without(_cells_in(polygon, origin, spacing), cells)
        n_lacking = math.ceil(stems.size / deme_size) - len(own)
        if n_lacking > 0:
            in_cells = (points[stems] - origin) / spacing - 0.5
            own = np.vstack([own, _nearest_free(in_cells, np.vstack([cells, own]), n_lacking)])
        block_of_stem[stems] = len(cells)
        block_of_cell.append(np.full(len(own), len(cells)))
        cells = np.vstack([cells, own])
    return cells, _bisect(cells, np.concatenate(block_of_cell), points, block_of_stem)


def _cells_in(polygon: Polygon, origin: np.ndarray, spacing: float) -> np.ndarray:
    """Return the cells whose centres lie in a polygon."""
    first = np.floor((polygon.box[:, 0] - origin) / spacing).astype(np.int64)
    counts = np.ceil((polygon.box[:, 1] - origin) / spacing) - first
    is_inside = polygon.centres_inside(origin + first * spacing, np.full(2, spacing), counts)
    return first + np.argwhere(is_inside)


def _nearest_free(points: np.ndarray, taken: np.ndarray, n_cells: int) -> np.ndarray:
    """Return the cells nearest to the points, in the unit of cells, among those not taken."""
    tree = KDTree(points)
    reach = 1
    while True:
        first = np.floor(points.min(axis=0)).astype(np.int64) - reach
        counts = np.ceil(points.max(axis=0)).astype(np.int64) + reach + 1 - first
        free = _without(first + np.indices(counts).reshape(2, -1).T, taken)
        distances, _ = tree.query(free, distance_upper_bound=reach)
        if np.isfinite(distances).sum() >= n_cells:
            return free[np.argsort(distances, kind="stable")[:n_cells]]
        reach *= 2


def _without(cells: np.ndarray, unwanted: np.ndarray) -> np.ndarray:
    # As a complex number a cell is one value, which np.isin can look up.
    return cells[~np.isin(cells @ [1, 1j], unwanted @ [1, 1j])]


def _bisect(
    cells: np.ndarray, block_of_cell: np.ndarray, points: np.ndarray, block_of_point: np.ndarray
) -> np.ndarray:
    """Return the index of a cell for each point, with near points in near cells.

    Each block of cells is halved across its longer side, its points are divided in proportion by
    their order along that side, and so on until the blocks are single cells. A block is numbered
    by how many cells the blocks before it hold.
    """
    n_cells = len(cells)
    while True:
        sizes = np.bincount(block_of_cell, minlength=n_cells)
        if sizes.max() == 1:
            return np.argsort(block_of_cell)[block_of_point]
        lows = np.full((n_cells, 2), cells.max())
        highs = np.full((n_cells, 2), cells.min())
        np.minimum.at(lows, block_of_cell, cells)
        np.maximum.at(highs, block_of_cell, cells)
        axes = (highs - lows).argmax(axis=1)
        lower_sizes = (sizes + 1) // 2

        n_points = np.bincount(block_of_point, minlength=n_cells)
        lower_points = np.rint(n_points * lower_sizes / np.maximum(sizes, 1))
        cell_is_upper = _rank_along(cells, block_of_cell, axes) >= lower_sizes[block_of_cell]
        point_is_upper = _rank_along(points, block_of_point, axes) >= lower_points[block_of_point]
        block_of_cell = block_of_cell + cell_is_upper * lower_sizes[block_of_cell]
        block_of_point = block_of_point + point_is_upper * lower_sizes[block_of_point]


def _rank_along(points: np.ndarray, blocks: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Number the points of each block from 0, along the axis of that block."""
    rows = np.arange(len(points))
    along = points[rows, axes[blocks]]
    across = points[rows, 1 - axes[blocks]]
    return rank_within_group(blocks, np.lexsort((across, along, blocks)))


def rank_within_group(groups: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Number the members of each group from 0, by an ``order`` that sorts ``groups``."""
    sorted_groups = groups[order]
    start_of_group = sorted_groups.searchsorted(sorted_groups)
    rank = np.empty_like(groups)
    rank[order] = np.arange(groups.size) - start_of_group
    return rank
