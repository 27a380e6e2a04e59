"""Which site each pixel of a picture shows, at a cost that does not grow with a regular lattice."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.notebook import card
from ecoabm.plots import palette
from ecoabm.plots.placement import MOST_LAID_OUT, layout, plane_window, sites_in

#: The longer side of a thumbnail on the page, and the least of the shorter one, in pixels.
_SIDE, _THINNEST = 220, 24
#: Dots and hexagons are drawn this much finer, since their edges are not those of pixels.
_FINER = 2
_MOST_DOTS, _MOST_LINKED, _MOST_LINKS = 10_000, 2000, 5000
#: What a pixel without a site shows.
_PAPER, _INK = -1, -2


@dataclass(frozen=True)
class Sketch:
    """A thumbnail without its colours: rows of site numbers, the top row first."""

    pixels: np.ndarray
    width: int
    #: What a reader must know of how it was drawn.
    note: str = ""

    def painted(self, colors: Callable[[np.ndarray], np.ndarray], caption: str) -> card.Picture:
        """The picture, given a function from site numbers to RGB."""
        sites, where = np.unique(self.pixels, return_inverse=True)
        shades = np.where(sites == _INK, 0.6, 1.0)[:, None].repeat(3, axis=1)
        shades[sites >= 0] = colors(sites[sites >= 0])
        pixels = palette.as_bytes(shades)[where.reshape(self.pixels.shape)]
        caption = "; ".join(filter(None, [caption, self.note]))
        return card.Picture.of_pixels(pixels, self.width, caption)


def whole(lattice: Lattice) -> Sketch:
    """All of a lattice, or the middle slice of a cube."""
    grid = structure.grid(lattice)
    if grid is None:
        return _dots(lattice)
    layer = grid.shape[2] // 2 if len(grid.shape) == 3 else 0
    return _cells(grid, plane_window(lattice), layer, outlined=False)


def close_up(lattice: Lattice, grid: Grid, site: int, reach: float) -> Sketch:
    """The cells within ``reach`` of a site along each axis, with their outlines."""
    cell = np.append(grid.cells(np.array([site]))[0], [0, 0])
    centre, window = cell[:2] * np.append(grid.spacing, 1)[:2], plane_window(lattice)
    box = (centre[:, None] + [-reach - 0.5, reach + 0.5]).clip(window[:, :1], window[:, 1:])
    return _cells(grid, box, int(cell[2]), outlined=True)


def few_links(lattice: Lattice) -> np.ndarray | None:
    """The target and source of each link, in order, or None if there are too many to draw."""
    if lattice.n_sites > _MOST_LINKED:
        return None
    ends: list[tuple[int, int]] = []
    for site in structure.habitat_sites(lattice).tolist():
        sources, weights = structure.live_links(lattice, site)
        ends += [(site, source) for source in np.unique(sources[weights > 0]).tolist()]
        if len(ends) > _MOST_LINKS:
            return None
    return np.array(ends, dtype=int).reshape(-1, 2)


def _size(extent: np.ndarray) -> np.ndarray:
    return np.maximum(np.rint(_SIDE * extent / (extent.max() or 1)), _THINNEST).astype(int)


def _cells(grid: Grid, box: np.ndarray, layer: int, outlined: bool) -> Sketch:
    extent = np.ptp(box, axis=1)
    size, coarse = _size(extent), extent.max() <= _SIDE / 4
    pixels = sites_in(grid, box, size * (_FINER if coarse else 1), layer)[::-1]
    if outlined and coarse:
        across = np.diff(pixels, axis=1, prepend=pixels[:, :1]) != 0
        pixels = np.where(across | (np.diff(pixels, axis=0, prepend=pixels[:1]) != 0), _INK, pixels)
    return Sketch(pixels, int(size[0]), f"slice at z = {layer}" if len(grid.shape) == 3 else "")


def _dots(lattice: Lattice) -> Sketch:
    from PIL import Image, ImageDraw  # Here, so that only a notebook pays for the import.

    stride = -(-lattice.n_sites // _MOST_DOTS)
    sites, points, ends = (
        range(0, lattice.n_sites, stride),
        structure.points(lattice),
        few_links(lattice),
    )
    notes = [f"one site in {stride:,} is shown"] * (stride > 1)
    if ends is None or (points is None and len(sites) > MOST_LAID_OUT):
        ends = np.empty((0, 2), int)
    if points is None:
        points = layout(len(sites), ends)
        notes.append("the layout is arbitrary")
    else:
        points = np.pad(points[::stride], ((0, 0), (0, 1)))[:, :2]
    radius = _FINER * float(np.clip(0.3 * _SIDE / np.sqrt(len(sites)), 0.75, 5))
    extent, margin = np.ptp(points, axis=0), radius + 2 * _FINER
    size = _FINER * _size(extent)
    scale = np.min((size - 2 * margin) / np.maximum(extent, 1e-9 * extent.max() or 1))
    places = size / 2 + (points - points.min(axis=0) - extent / 2) * scale * [1, -1]
    # An image holds 32 bits a pixel, so it gets the rank of each site among those shown.
    image = Image.new("I", tuple(size.tolist()), _PAPER)
    pen = ImageDraw.Draw(image)
    for line in places[ends].reshape(-1, 4).tolist():
        pen.line(line, fill=_INK, width=_FINER)
    for rank, (x, y) in enumerate(places.tolist()):
        box = (x - radius, y - radius, x + radius, y + radius)
        pen.ellipse(box, fill=rank, outline=_INK if radius >= 2 * _FINER else rank)
    ranks = np.asarray(image).astype(np.int64)
    pixels = np.where(ranks < 0, ranks, ranks * stride)
    return Sketch(pixels, int(size[0]) // _FINER, "; ".join(notes))
