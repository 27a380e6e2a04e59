"""Maps of who lives where, on every kind of lattice."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.community.layouts import StateLayout
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import Table
from ecoabm.plots import palette, placement, style

_MOST_LINKS_DRAWN = 20_000
_PIXELS = 1000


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
        community: What to draw.
        ax: Where to draw it.
        layer: For a three-dimensional square lattice, the z of the slice; the middle by default.
        names: Labels to list in a legend, with what they stand for, such as ``{1: "prey"}``.
    """
    checks.instance("community", community, Community, "model.snapshot()")
    layout = layout_of(community)
    top = layout.scale_top(community.state)
    view = View(community.lattice, layer, names=checked_names(names, layout, top))
    ax = style.axes(ax)
    view.draw(ax, view.values(community.state), top)
    ax.set_title(view.title(community.time))
    return ax


def checked_names(
    names: Mapping[int, str] | None, layout: StateLayout, scale_top: int | None
) -> dict[int, str]:
    """The entries of a map's legend, which a map with a colour scale cannot have."""
    checked = style.label_names(names)
    if checked and scale_top is not None:
        raise ValueError(f"names are for species labels, and these sites hold {layout.name}")
    return checked


class View:
    """The sites that a map of a lattice shows, in at most twice ``pixels`` along each side."""

    def __init__(
        self,
        lattice: Lattice,
        layer: int | None,
        pixels: int = _PIXELS,
        names: Mapping[int, str] | None = None,
    ) -> None:
        self._names = names
        self._lattice, self._grid = lattice, structure.grid(lattice)
        if self._grid is not None and len(lattice.shape) == 3:
            depth = lattice.shape[2]
            layer = depth // 2 if layer is None else checks.whole("layer", layer)
            if layer >= depth:
                raise ValueError(f"layer must be from 0 to {depth - 1}, got {layer}")
        elif layer is not None:
            raise ValueError("layer applies only to a three-dimensional square lattice")
        self._layer = layer
        #: The sites on the map, and which of them each pixel or dot shows.
        self.sites: np.ndarray
        self._shown: np.ndarray
        if self._grid is None:
            structure.points(lattice)  # Bad positions are refused before anything is run or drawn.
            self.sites = self._shown = np.arange(lattice.n_sites)
        else:
            image = self._image(self._grid, pixels)
            self.sites, where = np.unique(image, return_inverse=True)
            self._shown = where.reshape(image.shape)

    def values(self, state: np.ndarray) -> np.ndarray:
        """A copy of the labels or head counts of `sites`."""
        return state.reshape(self._lattice.n_sites, -1)[self.sites, 0]

    def title(self, time: float | None) -> str:
        """The time and the slice, where there are such."""
        parts = [] if time is None else [f"time {time:.10g}"]
        return ", ".join(parts + [f"slice at z = {self._layer}"] * (self._layer is not None))

    def draw(self, ax: Axes, values: np.ndarray, top: int | None) -> Any:
        """Draw labels, or head counts on a scale up to ``top``; return what `recolor` takes."""
        colors = self._colors(values, top)
        if self._grid is None:
            _draw_points(ax, self._lattice, colors)
            artist: Any = ax.collections[-1]
        else:
            extent = tuple(placement.plane_window(self._lattice).ravel())
            artist = ax.imshow(colors, origin="lower", extent=extent, interpolation="nearest")
            _label_axes(ax, self._lattice, strip=len(self._lattice.shape) == 1)
        if top is not None:
            scale = ScalarMappable(Normalize(0, top), palette.COUNTS)
            ticks = MaxNLocator(integer=True)
            ax.figure.colorbar(scale, ax=ax, label="individuals per site", ticks=ticks)
        if self._names:
            keys = [
                Patch(facecolor=color, edgecolor="0.4", label=style.literal(name))
                for color, name in zip(
                    palette.of_species(np.array(list(self._names))),
                    self._names.values(),
                    strict=True,
                )
            ]
            ax.legend(
                handles=keys,
                loc="upper left",
                bbox_to_anchor=(1, 1),
                fontsize="small",
                frameon=False,
            )
        return artist

    def recolor(self, artist: Any, values: np.ndarray, top: int | None) -> None:
        """Show other values on a map that is drawn already."""
        update = artist.set_facecolor if self._grid is None else artist.set_data
        update(self._colors(values, top))

    def _colors(self, values: np.ndarray, top: int | None) -> np.ndarray:
        habitat = self._lattice.habitat
        habitat = None if habitat is None else np.ravel(habitat)[self.sites]
        return palette.of_sites(values, habitat, top)[self._shown]

    def _image(self, grid: Grid, pixels: int) -> np.ndarray:
        window = placement.plane_window(self._lattice)
        extent = np.ptp(window, axis=1)
        if grid.staggered:
            # Each pixel shows its nearest site, which draws hexagons at any size.
            counts = np.maximum(pixels * extent / extent.max(), 20)
        else:
            counts = np.ceil(extent / (1 + extent // (2 * pixels)))
        return placement.sites_in(grid, window, counts.astype(int), self._layer or 0)


def site_points(lattice: Lattice) -> np.ndarray:
    """Where `species_map` draws each site: a row of x and y."""
    if (points := structure.points(lattice)) is not None:
        return np.pad(points, ((0, 0), (0, 1)))[:, :2]
    return _layout(lattice.n_sites, _drawn_links(lattice, placed=False).astype(np.int64).tobytes())


def _drawn_links(lattice: Lattice, placed: bool) -> np.ndarray:
    links = structure.links(lattice)
    few = isinstance(links, Table) and links.n_slots() <= _MOST_LINKS_DRAWN
    if few and (placed or lattice.n_sites <= placement.MOST_LAID_OUT):
        return np.column_stack(links.adjacency().nonzero())  # type: ignore[union-attr]
    return np.empty((0, 2), int)


def _draw_points(ax: Axes, lattice: Lattice, colors: np.ndarray) -> None:
    given, points = structure.points(lattice), site_points(lattice)
    ends = _drawn_links(lattice, placed=given is not None)
    if given is not None:
        _label_axes(ax, lattice, strip=given.shape[1] == 1)
    else:
        ax.set_aspect("equal")
        ax.set_axis_off()
    ax.add_collection(LineCollection(list(points[ends]), colors="0.7", linewidths=0.5, zorder=0))
    size = float(np.clip(30_000 / lattice.n_sites, 1, 120))
    xs, ys = points.T
    ax.scatter(xs, ys, s=size, c=colors, edgecolors="0.4", linewidths=0.4 if size > 20 else 0)


@lru_cache(maxsize=2)  # It takes longer than the drawing, and a run draws one lattice many times.
def _layout(n_sites: int, links: bytes) -> np.ndarray:
    return placement.layout(n_sites, np.frombuffer(links, np.int64).reshape(-1, 2))


def _label_axes(ax: Axes, lattice: Lattice, strip: bool) -> None:
    unit = style.literal(lattice.unit)
    ax.set_xlabel(f"x ({unit})")
    if strip:
        ax.set(aspect="auto", box_aspect=0.15, yticks=[])
    else:
        ax.set(aspect="equal", ylabel=f"y ({unit})")
