"""Where sites go in a picture, for maps and for thumbnails."""

import networkx as nx
import numpy as np

from ecoabm.lattices import Lattice
from ecoabm.lattices.grid import Grid

#: Laying out more sites than this by their links takes too long.
MOST_LAID_OUT = 400


def plane_window(lattice: Lattice) -> np.ndarray:
    """The (low, high) of x and of y on a mesh. A line is one cell high."""
    return np.vstack([np.asarray(lattice.window), [-0.5, 0.5]])[:2]


def sites_in(grid: Grid, box: np.ndarray, counts: np.ndarray, layer: int) -> np.ndarray:
    """The nearest site to each of ``counts`` pixels across and up a box, the bottom row first."""
    x, y = (a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in zip(box, counts, strict=True))
    across, up, deep = (*grid.shape, 1, 1)[:3]
    if not grid.staggered:
        i, j = _nearest(x, across), _nearest(y, up)[:, None]
        return (i * up + j) * deep + layer
    # A point lies in the hexagon of a site in the row just below it, or just above.
    rows = y[:, None] / grid.spacing[1]
    j = _nearest(np.stack([np.floor(rows), np.ceil(rows)]), up)
    i = _nearest(x - j % 2 / 2, across)
    below, above = np.hypot(i + j % 2 / 2 - x, (j - rows) * grid.spacing[1])
    return np.where(below <= above, *(i * up + j))


def layout(n_sites: int, ends: np.ndarray) -> np.ndarray:
    """Places for sites without positions: by the ``ends`` of their links, or else in a disc."""
    if ends.size:
        graph = nx.empty_graph(n_sites)
        graph.add_edges_from(ends.tolist())
        return np.array(list(nx.spring_layout(graph, seed=0).values()))
    # The spiral of a sunflower's seeds fills a disc evenly.
    rank = np.arange(n_sites) + 0.5
    angle = rank * np.pi * (3 - np.sqrt(5))
    return np.sqrt(rank)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _nearest(coordinates: np.ndarray, side: int) -> np.ndarray:
    return np.floor(coordinates + 0.5).astype(np.int64).clip(0, side - 1)
