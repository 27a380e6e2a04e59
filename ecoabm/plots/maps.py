"""Maps of who lives where, on every kind of lattice.

A square or triangular lattice is drawn as an image, and any other as dots joined by their links.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.base import layout_of, legend_of
from ecoabm.community.layouts import StateLayout
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import Table
from ecoabm.plots import palette, placement, style

_MOST_LINKS_DRAWN = 20_000
_DEFAULT_PIXELS = 1000
#: The shorter side of an image of hexagons has at least this many pixels.
_FEWEST_PIXELS = 20
#: The area that all dots share, and the limits for one of them, in square points.
_TOTAL_DOT_AREA = 30_000
_DOT_AREA_LIMITS = (1, 120)
#: An outline would hide the colour of a dot with this area or less.
_TOO_SMALL_TO_OUTLINE = 20


def species_map(
    community: Community,
    *,
    ax: Axes | None = None,
    layer: int | None = None,
    names: Mapping[int, str] | None = None,
) -> Axes:
    """Colour each site by its species: white if empty, grey if not habitat.

    A colour depends only on the label, so a species keeps it from map to map. Among many species
    some colours look alike. A deme shows its first individual. Sites without positions are laid
    out by their links, or in a disc. Head counts are shown on a colour scale.

    Args:
        community: The community to draw.
        ax: The axes to draw on; by default those of a new figure.
        layer: For a three-dimensional square lattice, the z of the slice; the middle by default.
        names: Labels to list in a legend, with what they stand for, such as ``{1: "prey"}``,
            or an IntEnum. By default the IntEnum of the rule's labels, if it has one.

    Returns:
        The axes.

    Raises:
        TypeError: If ``community`` is not a `Community`, ``layer`` is not a number, or
            ``names`` is not a mapping from numbers.
        ValueError: If the lattice has no such ``layer``, a label in ``names`` is negative or not
            whole, or ``names`` is given for head counts.
    """
    checks.instance("community", community, Community, "model.snapshot()")
    layout = layout_of(community)
    scale_top = layout.scale_top(community.state)
    names = checked_names(legend_of(community) if names is None else names, layout, scale_top)
    lattice_map = LatticeMap(community.lattice, layer=layer, names=names)
    ax = style.axes(ax)
    lattice_map.draw(ax, lattice_map.values(community.state), scale_top)
    ax.set_title(lattice_map.title(community.time))
    return ax


def checked_names(
    names: Mapping[int, str] | None, layout: StateLayout, scale_top: int | None
) -> dict[int, str]:
    """Check and return the entries of a map's legend. A map with a colour scale can have none."""
    checked = style.label_names(names)
    if checked and scale_top is not None:
        raise ValueError(f"names are for species labels, and these sites hold {layout.name}")
    return checked


class LatticeMap:
    """Draws states of one lattice. It works out once which site each pixel or dot shows.

    In its methods, ``values`` is what `values` returns, and ``scale_top`` is the head count at the
    top of the colour scale, or None if the values are species labels.

    Args:
        lattice: The lattice.
        layer: The z of the slice of a three-dimensional square lattice; the middle by default.
        pixels: The size of the picture. A lattice is thinned to at most twice as many sites a side.
        names: The entries of the legend, from `checked_names`.

    Attributes:
        sites: The numbers of the sites that the map shows, in ascending order.
    """

    def __init__(
        self,
        lattice: Lattice,
        *,
        layer: int | None = None,
        pixels: int = _DEFAULT_PIXELS,
        names: Mapping[int, str] | None = None,
    ) -> None:
        self._lattice = lattice
        self._names = names
        self._grid = structure.grid(lattice)
        self._layer = self._checked_layer(layer)
        self.sites: np.ndarray
        #: For each pixel or dot, the index of its site in `sites`.
        self._site_indices: np.ndarray
        if self._grid is None:
            structure.points(lattice)  # Bad positions are refused before anything is run or drawn.
            self.sites = np.arange(lattice.n_sites)
            self._site_indices = self.sites
        else:
            pixel_sites = self._pixel_sites(self._grid, pixels)
            self.sites, indices = np.unique(pixel_sites, return_inverse=True)
            self._site_indices = indices.reshape(pixel_sites.shape)

    def values(self, state: np.ndarray) -> np.ndarray:
        """Return a copy of the labels or head counts of `sites`; of a deme, the first label."""
        by_site = state.reshape(self._lattice.n_sites, -1)
        return by_site[self.sites, 0]

    def title(self, time: float | None) -> str:
        """Return a title that gives the time and the slice, leaving out what does not apply."""
        parts = []
        if time is not None:
            parts.append(f"time {time:.10g}")
        if self._layer is not None:
            parts.append(f"slice at z = {self._layer}")
        return ", ".join(parts)

    def draw(self, ax: Axes, values: np.ndarray, scale_top: int | None) -> Any:
        """Draw the map with its colour bar or legend, and return the artist for `recolor`."""
        colors = self._colors(values, scale_top)
        artist: Any
        if self._grid is None:
            artist = _draw_dots(ax, self._lattice, colors)
        else:
            extent = tuple(placement.plane_window(self._lattice).ravel())
            artist = ax.imshow(colors, origin="lower", extent=extent, interpolation="nearest")
            _label_axes(ax, self._lattice, is_line=len(self._lattice.shape) == 1)
        if scale_top is not None:
            _add_colorbar(ax, scale_top)
        if self._names:
            _add_legend(ax, self._names)
        return artist

    def recolor(self, artist: Any, values: np.ndarray, scale_top: int | None) -> None:
        """Show other values on the artist that `draw` returned."""
        colors = self._colors(values, scale_top)
        if self._grid is None:
            artist.set_facecolor(colors)
        else:
            artist.set_data(colors)

    def _checked_layer(self, layer: int | None) -> int | None:
        if self._grid is None or len(self._lattice.shape) != 3:
            if layer is not None:
                raise ValueError("layer applies only to a three-dimensional square lattice")
            return None
        depth = self._lattice.shape[2]
        if layer is None:
            return depth // 2
        layer = checks.whole("layer", layer)
        if layer >= depth:
            raise ValueError(f"layer must be from 0 to {depth - 1}, got {layer}")
        return layer

    def _colors(self, values: np.ndarray, scale_top: int | None) -> np.ndarray:
        habitat = self._lattice.habitat
        if habitat is not None:
            habitat = np.ravel(habitat)[self.sites]
        return palette.of_sites(values, habitat, scale_top)[self._site_indices]

    def _pixel_sites(self, grid: Grid, pixels: int) -> np.ndarray:
        window = placement.plane_window(self._lattice)
        extent = np.ptp(window, axis=1)
        if grid.staggered:
            # Each pixel shows its nearest site, which draws hexagons at any size.
            resolution = np.maximum(pixels * extent / extent.max(), _FEWEST_PIXELS)
        else:
            sites_per_pixel = 1 + extent // (2 * pixels)
            resolution = np.ceil(extent / sites_per_pixel)
        return placement.nearest_sites(grid, window, resolution.astype(int), self._layer or 0)


def site_points(lattice: Lattice) -> np.ndarray:
    """Return where `species_map` draws each site, as a row of x and y."""
    positions = structure.points(lattice)
    if positions is not None:
        return placement.in_plane(positions)
    links = _links_to_draw(lattice, has_positions=False)
    return _cached_layout(lattice.n_sites, links.astype(np.int64).tobytes())


# A layout takes longer than the drawing, and a run draws one lattice many times. The links come as
# bytes because an array cannot be the key of a cache.
@lru_cache(maxsize=2)
def _cached_layout(n_sites: int, link_bytes: bytes) -> np.ndarray:
    links = np.frombuffer(link_bytes, np.int64).reshape(-1, 2)
    return placement.graph_layout(n_sites, links)


def _links_to_draw(lattice: Lattice, *, has_positions: bool) -> np.ndarray:
    """Return the two sites of each link, or no rows if there are too many to draw or lay out."""
    links = structure.links(lattice)
    can_place_sites = has_positions or lattice.n_sites <= placement.MOST_LAID_OUT
    if isinstance(links, Table) and links.n_slots() <= _MOST_LINKS_DRAWN and can_place_sites:
        return np.column_stack(links.adjacency().nonzero())
    return np.empty((0, 2), int)


def _draw_dots(ax: Axes, lattice: Lattice, colors: np.ndarray) -> PathCollection:
    positions = structure.points(lattice)
    points = site_points(lattice)
    links = _links_to_draw(lattice, has_positions=positions is not None)
    if positions is None:
        ax.set_aspect("equal")
        ax.set_axis_off()
    else:
        _label_axes(ax, lattice, is_line=positions.shape[1] == 1)
    ax.add_collection(LineCollection(list(points[links]), colors="0.7", linewidths=0.5, zorder=0))

    area = float(np.clip(_TOTAL_DOT_AREA / lattice.n_sites, *_DOT_AREA_LIMITS))
    outline_width = 0.4 if area > _TOO_SMALL_TO_OUTLINE else 0
    x, y = points.T
    return ax.scatter(x, y, s=area, c=colors, edgecolors="0.4", linewidths=outline_width)


def _label_axes(ax: Axes, lattice: Lattice, *, is_line: bool) -> None:
    unit = style.escape_text(lattice.unit)
    ax.set_xlabel(f"x ({unit})")
    if is_line:
        ax.set(aspect="auto", box_aspect=0.15, yticks=[])
    else:
        ax.set(aspect="equal", ylabel=f"y ({unit})")


def _add_colorbar(ax: Axes, scale_top: int) -> None:
    scale = ScalarMappable(Normalize(0, scale_top), palette.COUNT_COLORMAP)
    ticks = MaxNLocator(integer=True)
    ax.figure.colorbar(scale, ax=ax, label="individuals per site", ticks=ticks)


def _add_legend(ax: Axes, names: Mapping[int, str]) -> None:
    colors = palette.of_species(np.array(list(names)))
    handles = [
        Patch(facecolor=color, edgecolor="0.4", label=style.escape_text(name))
        for color, name in zip(colors, names.values(), strict=True)
    ]
    ax.legend(
        handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False
    )
