"""Small pictures of lattices, at a cost that does not grow with a regular lattice.

A thumbnail is made in two steps: first find the site that each pixel shows, and then ask for the
colours of those sites alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.notebook import card
from ecoabm.plots import palette, placement

#: The longer side of a thumbnail on the page, and the least of the shorter one, in pixels.
_LONG_SIDE = 220
_SHORTEST_SIDE = 24
#: Dots and hexagons are drawn this much finer, since their edges are not those of pixels.
_OVERSAMPLING = 2
#: A cell of at least this many pixels on the page is large enough for its edges to show.
_LARGE_CELL = 4
#: The limits of a dot's radius on the page, and the least radius with an outline, in pixels.
_RADIUS_LIMITS = (0.75, 5)
_SMALLEST_OUTLINED_RADIUS = 2
_MOST_DOTS = 10_000
_MOST_SITES_WITH_LINKS = 2000
_MOST_LINKS = 5000
#: In place of a site's number, for a pixel of the white background or of a grey line.
_BACKGROUND = -1
_LINE = -2
_LINE_GREY = 0.6


@dataclass(frozen=True)
class Thumbnail:
    """A picture of a lattice that has yet to be coloured.

    Attributes:
        pixel_sites: The site that each pixel shows, the top row first.
        width: The width on the page, in pixels.
        note: What the caption must say of how it was drawn.
    """

    pixel_sites: np.ndarray
    width: int
    note: str = ""

    def paint(self, colors_of: Callable[[np.ndarray], np.ndarray], caption: str) -> card.Picture:
        """Return the picture, given a function from site numbers to rows of RGB."""
        codes, index = np.unique(self.pixel_sites, return_inverse=True)
        is_site = codes >= 0
        colors = np.ones((len(codes), 3))
        colors[codes == _LINE] = _LINE_GREY
        colors[is_site] = colors_of(codes[is_site])
        pixels = palette.as_bytes(colors)[index.reshape(self.pixel_sites.shape)]
        if self.note:
            caption = f"{caption}; {self.note}"
        return card.Picture.of_pixels(pixels, self.width, caption)


def overview(lattice: Lattice) -> Thumbnail:
    """Return a thumbnail of all of a lattice, or of the middle slice of a cube."""
    grid = structure.grid(lattice)
    if grid is None:
        return _dot_thumbnail(lattice)
    layer = grid.shape[2] // 2 if len(grid.shape) == 3 else 0
    return _cell_thumbnail(grid, placement.plane_window(lattice), layer, outlined=False)


def close_up(lattice: Lattice, grid: Grid, site: int, reach: float) -> Thumbnail:
    """Return a thumbnail of the cells within ``reach`` of a site along each axis, outlined."""
    cells = grid.cells(np.array([site]))
    centre = placement.in_plane(cells * grid.spacing)[0]
    layer = int(cells[0, 2]) if len(grid.shape) == 3 else 0
    half_side = reach + 0.5
    box = np.column_stack([centre - half_side, centre + half_side])
    window = placement.plane_window(lattice)
    box = box.clip(min=window[:, :1], max=window[:, 1:])
    return _cell_thumbnail(grid, box, layer, outlined=True)


def drawable_links(lattice: Lattice) -> np.ndarray | None:
    """Return the target and source of each link, in order, or None if there are too many."""
    if lattice.n_sites > _MOST_SITES_WITH_LINKS:
        return None
    links: list[tuple[int, int]] = []
    for site in structure.habitat_sites(lattice).tolist():
        sources, weights = structure.habitat_links(lattice, site)
        for source in np.unique(sources[weights > 0]).tolist():
            links.append((site, source))
        if len(links) > _MOST_LINKS:
            return None
    return np.array(links, dtype=int).reshape(-1, 2)


def _size_on_page(extent: np.ndarray) -> np.ndarray:
    """Return the width and height in pixels for a region with this extent in x and y."""
    longest = extent.max() or 1
    size = np.rint(_LONG_SIDE * extent / longest)
    return np.maximum(size, _SHORTEST_SIDE).astype(int)


def _cell_thumbnail(grid: Grid, box: np.ndarray, layer: int, *, outlined: bool) -> Thumbnail:
    extent = np.ptp(box, axis=1)
    size = _size_on_page(extent)
    has_large_cells = extent.max() <= _LONG_SIDE / _LARGE_CELL
    resolution = size * _OVERSAMPLING if has_large_cells else size
    pixel_sites = np.flipud(placement.nearest_sites(grid, box, resolution, layer))
    if outlined and has_large_cells:
        differs_from_left = np.diff(pixel_sites, axis=1, prepend=pixel_sites[:, :1]) != 0
        differs_from_above = np.diff(pixel_sites, axis=0, prepend=pixel_sites[:1]) != 0
        pixel_sites = np.where(differs_from_left | differs_from_above, _LINE, pixel_sites)
    note = f"slice at z = {layer}" if len(grid.shape) == 3 else ""
    return Thumbnail(pixel_sites, width=int(size[0]), note=note)


def _dot_thumbnail(lattice: Lattice) -> Thumbnail:
    notes = []
    stride = (lattice.n_sites + _MOST_DOTS - 1) // _MOST_DOTS
    n_dots = len(range(0, lattice.n_sites, stride))
    if stride > 1:
        notes.append(f"one site in {stride:,} is shown")

    positions = structure.points(lattice)
    links = drawable_links(lattice)
    too_many_to_lay_out = positions is None and n_dots > placement.MOST_LAID_OUT
    if links is None or too_many_to_lay_out:
        links = np.empty((0, 2), int)
    if positions is None:
        points = placement.graph_layout(n_dots, links)
        notes.append("the layout is arbitrary")
    else:
        points = placement.in_plane(positions[::stride])

    # An image holds 32 bits a pixel, too few for a site's number, so it holds the dot's.
    pixel_dots = _rasterize_dots(points, links)
    pixel_sites = np.where(pixel_dots < 0, pixel_dots, pixel_dots * stride)
    width = pixel_sites.shape[1] // _OVERSAMPLING
    return Thumbnail(pixel_sites, width=width, note="; ".join(notes))


def _rasterize_dots(points: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Return an image with the index of the dot at each pixel, or `_LINE` or `_BACKGROUND`."""
    from PIL import Image, ImageDraw  # Here, so that only a notebook pays for the import.

    radius_on_page = float(np.clip(0.3 * _LONG_SIDE / np.sqrt(len(points)), *_RADIUS_LIMITS))
    radius = _OVERSAMPLING * radius_on_page
    size = _OVERSAMPLING * _size_on_page(np.ptp(points, axis=0))
    centres = _fit_to_image(points, size, margin=radius + 2 * _OVERSAMPLING)

    image = Image.new("I", tuple(size.tolist()), _BACKGROUND)
    draw = ImageDraw.Draw(image)
    for line in centres[links].reshape(-1, 4).tolist():
        draw.line(line, fill=_LINE, width=_OVERSAMPLING)
    for dot, (x, y) in enumerate(centres.tolist()):
        box = (x - radius, y - radius, x + radius, y + radius)
        outline = _LINE if radius_on_page >= _SMALLEST_OUTLINED_RADIUS else dot
        draw.ellipse(box, fill=dot, outline=outline)
    return np.asarray(image).astype(np.int64)


def _fit_to_image(points: np.ndarray, size: np.ndarray, margin: float) -> np.ndarray:
    """Centre and scale points to fill an image, in whose coordinates y runs down."""
    extent = np.ptp(points, axis=0)
    # Points on a line, or all at one place, must not cause a division by 0.
    least_extent = 1e-9 * extent.max() or 1
    scale = np.min((size - 2 * margin) / np.maximum(extent, least_extent))
    from_centre = points - points.min(axis=0) - extent / 2
    return size / 2 + from_centre * scale * [1, -1]
