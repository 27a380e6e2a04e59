"""Maps of who lives where, on every kind of lattice."""

from functools import lru_cache

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgb
from scipy.spatial import cKDTree

from ecoabm import _checks
from ecoabm.community import Community
from ecoabm.lattices import Lattice
from ecoabm.lattices.grid import Grid
from ecoabm.lattices.links import Table
from ecoabm.plots import style

_MOST_LAID_OUT = 400
_MOST_LINKS_DRAWN = 20_000
_PIXELS = 1000


def species_map(community: Community, *, ax: Axes | None = None, layer: int | None = None) -> Axes:
    """Colour each site by its species: white if empty, grey if not habitat.

    A colour depends only on the label, so a species keeps it from map to map. Among many species
    some colours look alike. A deme shows its first individual. Sites without positions are laid
    out by their links, or in a disc. Head counts are shown on a colour scale.

    Args:
        community: What to draw.
        ax: Where to draw it.
        layer: For a three-dimensional square lattice, the z of the slice; the middle by default.
    """
    _checks.instance("community", community, Community, "model.snapshot()")
    lattice, grid = community.lattice, community.lattice._grid()
    sites = np.arange(lattice.n_sites).reshape(lattice.shape)
    title = [] if community.time is None else [f"time {community.time:g}"]
    if grid is not None and sites.ndim == 3:
        layer = sites.shape[2] // 2 if layer is None else _checks.whole("layer", layer)
        if layer >= sites.shape[2]:
            raise ValueError(f"layer must be from 0 to {sites.shape[2] - 1}, got {layer}")
        sites = sites[:, :, layer]
        title.append(f"slice at z = {layer}")
    elif layer is not None:
        raise ValueError("layer applies only to a three-dimensional square lattice")
    ax = style.axes(ax)
    if grid is None:
        _draw_points(ax, lattice, _colors(community, sites.ravel()))
    else:
        _draw_cells(ax, community, grid, sites)
    if community.head_counts:
        ax.figure.colorbar(_scale(community), ax=ax, label="individuals")
    ax.set_title(", ".join(title))
    return ax


def _scale(community: Community) -> ScalarMappable:
    return ScalarMappable(Normalize(0, max(1, community.state.max())), "viridis")


def _colors(community: Community, sites: np.ndarray) -> np.ndarray:
    lattice = community.lattice
    values = community.state.reshape(lattice.n_sites, -1)[sites, 0]
    if community.head_counts:
        colors = np.where(
            values[..., None],
            _scale(community).to_rgba(values.ravel())[:, :3].reshape(*values.shape, 3),
            1.0,
        )
    else:
        colors = style.species_colors(values)
    if lattice.habitat is not None:
        colors[~np.ravel(lattice.habitat)[sites]] = to_rgb(style.NOT_HABITAT)
    return colors


def _draw_cells(ax: Axes, community: Community, grid: Grid, sites: np.ndarray) -> None:
    lattice = community.lattice
    window = np.vstack([np.asarray(lattice.window), [0, 1]])[:2]
    if grid.staggered:
        # Each pixel shows its nearest site, which draws hexagons at any size.
        extent = np.ptp(window, axis=1)
        counts = np.maximum(_PIXELS * extent / extent.max(), 20).astype(int)
        xs, ys = (np.linspace(a, b, n) for (a, b), n in zip(window, counts, strict=True))
        pixels = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)
        sites = cKDTree(lattice.positions()).query(pixels)[1]
    strip = sites.ndim == 1
    sites = sites.reshape(len(sites), -1)
    strides = [1 + side // (2 * _PIXELS) for side in sites.shape]
    image = _colors(community, sites[:: strides[0], :: strides[1]].T)
    ax.imshow(image, origin="lower", extent=tuple(window.ravel()), interpolation="nearest")
    _label_axes(ax, lattice, strip)


def site_points(lattice: Lattice) -> np.ndarray:
    """Where `species_map` draws each site: a row of x and y."""
    if (points := lattice._points()) is not None:
        return np.pad(points, ((0, 0), (0, 1)))[:, :2]
    return _layout(lattice.n_sites, _drawn_links(lattice, placed=False).astype(np.int64).tobytes())


def _drawn_links(lattice: Lattice, placed: bool) -> np.ndarray:
    links = lattice._links
    few = isinstance(links, Table) and links.n_slots() <= _MOST_LINKS_DRAWN
    if few and (placed or lattice.n_sites <= _MOST_LAID_OUT):
        return np.column_stack(links.adjacency().nonzero())  # type: ignore[union-attr]
    return np.empty((0, 2), int)


def _draw_points(ax: Axes, lattice: Lattice, colors: np.ndarray) -> None:
    given, points = lattice._points(), site_points(lattice)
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
    ends = np.frombuffer(links, np.int64).reshape(-1, 2)
    if ends.size:
        graph = nx.empty_graph(n_sites)
        graph.add_edges_from(ends.tolist())
        return np.array(list(nx.spring_layout(graph, seed=0).values()))
    # The spiral of a sunflower's seeds fills a disc evenly.
    rank = np.arange(n_sites) + 0.5
    angle = rank * np.pi * (3 - np.sqrt(5))
    return np.sqrt(rank)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _label_axes(ax: Axes, lattice: Lattice, strip: bool) -> None:
    unit = style.literal(lattice.unit)
    ax.set_xlabel(f"x ({unit})")
    if strip:
        ax.set(aspect="auto", box_aspect=0.15, yticks=[])
    else:
        ax.set(aspect="equal", ylabel=f"y ({unit})")
