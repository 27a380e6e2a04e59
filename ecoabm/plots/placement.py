"""Where sites go in a picture, for maps and for thumbnails."""

import networkx as nx
import numpy as np

from ecoabm.lattices import Lattice
from ecoabm.lattices.grid import Grid

#: Laying out more sites than this by their links takes too long.
MOST_LAID_OUT = 400


def plane_window(lattice: Lattice) -> np.ndarray:
    """Return the (low, high) of x and of y on a regular lattice. A line is one cell high."""
    window = np.asarray(lattice.window)
    if len(window) == 1:
        return np.vstack([window, [-0.5, 0.5]])
    return window[:2].astype(float)


def in_plane(positions: np.ndarray) -> np.ndarray:
    """Return the x and y of each position: y is 0 on a line, and a z is dropped."""
    with_zero_column = np.pad(positions, ((0, 0), (0, 1)))
    return with_zero_column[:, :2]


def nearest_sites(grid: Grid, box: np.ndarray, resolution: np.ndarray, layer: int) -> np.ndarray:
    """Return the number of the site that is nearest to each pixel, the bottom row first.

    Args:
        grid: The geometry of a square or triangular lattice.
        box: The (low, high) of x and of y that the pixels cover.
        resolution: The number of pixels along x and along y.
        layer: The z of the slice, which is 0 unless the lattice has three dimensions.
    """
    x = _pixel_centres(box[0], resolution[0])
    y = _pixel_centres(box[1], resolution[1])[:, None]
    n_columns, n_rows, n_layers = (*grid.shape, 1, 1)[:3]
    if not grid.staggered:
        column = _nearest_index(x, n_columns)
        row = _nearest_index(y, n_rows)
        return (column * n_rows + row) * n_layers + layer

    # A pixel lies in the hexagon of a site in the row just below it, or in the row just above.
    # The first axis of the arrays below holds these two candidates.
    row_spacing = grid.spacing[1]
    y_in_rows = y / row_spacing
    row = _nearest_index(np.stack([np.floor(y_in_rows), np.ceil(y_in_rows)]), n_rows)
    shift = (row % 2) / 2  # Odd rows lie half a site to the right.
    column = _nearest_index(x - shift, n_columns)
    distance_below, distance_above = np.hypot(column + shift - x, (row - y_in_rows) * row_spacing)
    site_below, site_above = column * n_rows + row
    return np.where(distance_below <= distance_above, site_below, site_above)


def graph_layout(n_sites: int, links: np.ndarray) -> np.ndarray:
    """Return an x and a y for each site of a lattice without positions.

    ``links`` has the two sites of a link in each row. With links the layout is force-directed, and
    without any the sites fill a disc.
    """
    if links.size:
        graph = nx.empty_graph(n_sites)
        graph.add_edges_from(links.tolist())
        return np.array(list(nx.spring_layout(graph, seed=0).values()))
    # The spiral of a sunflower's seeds, a golden angle apart, fills a disc evenly.
    rank = np.arange(n_sites) + 0.5
    angle = rank * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(rank)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _pixel_centres(limits: np.ndarray, n_pixels: int) -> np.ndarray:
    low, high = limits
    return low + (high - low) * (np.arange(n_pixels) + 0.5) / n_pixels


def _nearest_index(coordinates: np.ndarray, side: int) -> np.ndarray:
    return np.floor(coordinates + 0.5).astype(np.int64).clip(0, side - 1)
