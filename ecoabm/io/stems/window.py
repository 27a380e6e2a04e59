"""The ground that a census covers: as the user gives it, or as far as the stems show it."""

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt, note, record
from ecoabm._support.options import option
from ecoabm.io.stems import evenness
from ecoabm.io.stems.columns import find_coordinates, header_score
from ecoabm.io.stems.plots import plot_columns
from ecoabm.io.stems.rows import StemRows, distinct_rows
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.sources import read_table
from ecoabm.lattices import StemMap, structure
from ecoabm.lattices.outline import Outline, as_outline
from ecoabm.lattices.stem_map import Window, as_window, rounded_bounding_box
from ecoabm.surveys import list_values

#: What people and programs write for a coordinate that is not known.
_SENTINELS = (
    *(-99, -999, -9999, -99999, -999999, -99.9, -999.9, -9999.9, -99.99, -999.99, -9999.99),
    *(999, 9999, 99999, 999999, 999.9, 9999.9, 999.99, 9999.99, -32767, -32768),
)
#: Beyond this lies the nodata value of 32-bit floats, and no coordinate.
_HUGE = 1e30
#: From this many stems at (0, 0) or the like, the place may stand for "not mapped".
_MIN_HEAP = 5
#: On a grid with no more lines, half a step on each side changes the area by a tenth.
_MAX_COARSE_LINES = 20
#: Plots are separate if their own boxes fill less of the box around them all.
_MIN_FILLED = 0.85
_MIN_PLACES_IN_PLOT = 3
#: The box around fewer random points than this misses over a tenth of their plot.
_PLACES_TO_SHOW_EDGES = 38


def read_window(window: Any) -> np.ndarray | Outline:
    """Check the option ``window``, which may also be a table of corners, or the path of one."""
    is_table = isinstance(window, pd.DataFrame) and len(window) > 2
    if not is_table and not isinstance(window, str | PathLike):
        return as_window(window, 2)
    table = read_table(window, header_score(None, None, None))
    corners = StemRows(table, {})
    points = read_numbers(table, corners.cells[list(find_coordinates(table, None, None))], None)
    parts = [*plot_columns(corners, with_parts=True), *corners.columns_called(["polygon", "id"])]
    # A column that differs in every row numbers the corners.
    polygons = corners.groups(column for column in parts if not corners.cells[column].is_unique)
    rings = [ring.to_numpy() for _, ring in points.groupby(polygons)]
    if min(len(ring) for ring in rings) < 3:
        raise ValueError(f"{table.path}: each polygon of a window needs three or more corners")
    return as_outline(rings)


def drop_sentinels(stems: StemRows) -> None:
    """Drop the stems at a coordinate such as -9999, if that is far from all the others."""
    points = stems.points
    is_suspect = np.isin(points, _SENTINELS) | (np.abs(points) > _HUGE)
    is_suspect |= (points == 0).all(axis=1, keepdims=True)
    others = points[~is_suspect.any(axis=1)]
    if not others.size:
        return
    is_sentinel = np.zeros(points.shape, bool)
    for axis, values in enumerate(points.T):
        for value in np.unique(values[is_suspect[:, axis]]):
            # Many plots have a stem at their origin, so 0 counts only in a distant map projection.
            is_near_origin = np.abs(others[:, axis]).min() < 1000 + np.ptp(others[:, axis])
            if (value != 0 or not is_near_origin) and _is_far(value, others[:, axis]):
                is_sentinel[:, axis] |= is_suspect[:, axis] & (values == value)
    if is_sentinel.any():
        codes = list_values(f"{value:g}" for value in points[is_sentinel])
        note(f"A coordinate of {codes} lies far from all others, and was taken for missing.")
        stems.drop("no coordinates", is_sentinel.any(axis=1))


def _is_far(value: float, others: np.ndarray) -> bool:
    return bool(np.ptp(others) > 0 or abs(value) > 999) and evenness.is_far_beyond(value, others)


def guess_window(stems: StemRows, by_plot: bool) -> Window | None:
    """Return the box around the stems or around each plot, and warn if they do not fill it.

    Args:
        stems: The census, with its coordinates.
        by_plot: Whether plots may each get a box.

    Returns:
        A window for a `StemMap`, or None if the stems lie on one level or upright line.
    """
    path = stems.table.path
    places = distinct_rows(stems.points)
    plots = _separate_plots(stems) if by_plot else {}
    if not plots:
        trouble = _find_trouble(places) or _find_heap(stems.points)
        if trouble:
            doubt(f"{path}: {trouble}")
        box = _box_around(places)
        return box if np.ptp(box, axis=1).all() else None

    note(f"The {len(plots)} plots lie apart, so the window is a box around each.")
    troubles = {name: _find_trouble(own) for name, own in plots.items()}
    doubted = [name for name, trouble in troubles.items() if trouble]
    if doubted:
        others = f". The plots {list_values(doubted[1:])} are doubtful too" if doubted[1:] else ""
        doubt(f"{path}, plot {doubted[0]}: {troubles[doubted[0]]}{others}")
    elif _are_sparse(list(plots.values())):
        doubt(
            f"{path}: the {len(plots)} plots have too few stems to show their edges, so the boxes "
            f"around them are too small; give the plots with {option('window')}"
        )
    return [_box_around(own) for own in plots.values()]


def record_window(lattice: StemMap, is_given: bool) -> None:
    """Put the window in the account."""
    outline = structure.outline(lattice)
    facts = {
        "box": lattice.window,
        "area": np.ptp(lattice.window, axis=1).prod() if outline is None else outline.area,
        "unit": lattice.unit,
        "from": "given" if is_given else "the stems",
    }
    if outline is not None:
        facts["polygons"] = len(outline.polygons)
    record(window=facts)


def _separate_plots(stems: StemRows) -> dict[str, np.ndarray]:
    """Return the places in each plot by its name, or none unless there is ground between them."""
    columns = plot_columns(stems)
    if not columns:
        return {}
    plots = {}
    for rows in pd.Series(stems.points[:, 0]).groupby(stems.groups(columns)).indices.values():
        name = " ".join(stems.cells[columns].iloc[rows[0]])
        plots[name] = distinct_rows(stems.points[rows])
    sizes = np.array([len(places) for places in plots.values()])
    sides = np.array([np.ptp(places, axis=0) for places in plots.values()])
    if sizes.min() < _MIN_PLACES_IN_PLOT or not sides.all():
        return {}

    # On average n random points span (n − 1)/(n + 1) of each side of their plot.
    areas = sides.prod(axis=1) * ((sizes + 1) / (sizes - 1)) ** 2
    standard_error = np.sqrt(((2 * areas / sizes) ** 2).sum())
    if areas.sum() + 3 * standard_error > _MIN_FILLED * np.ptp(stems.points, axis=0).prod():
        return {}
    # A box within another would be taken for a hole.
    if len(as_outline([_box_around(places) for places in plots.values()]).polygons) < len(plots):
        return {}
    stems.roles.update(dict.fromkeys(columns, "plot"))
    return plots


def _are_sparse(plots: list[np.ndarray]) -> bool:
    """Return whether most of the plots have few places, which are not those of a grid."""
    is_sparse = [len(own) < _PLACES_TO_SHOW_EDGES and _grid_box(own) is None for own in plots]
    return bool(np.mean(is_sparse) > 0.5)


def _box_around(places: np.ndarray) -> np.ndarray:
    box = _grid_box(places)
    return rounded_bounding_box(places) if box is None else box


def _grid_box(places: np.ndarray) -> np.ndarray | None:
    """Return the box around the cells of which the places are the centres, if they fill a grid."""
    mesh = evenness.find_mesh(places)
    if mesh is None or mesh.filled <= 0.5 or not mesh.steps.all():
        return None
    note(
        f"The coordinates are those of a grid of cells, {mesh.steps[0]:g} by {mesh.steps[1]:g}, so "
        "the window reaches half a cell beyond them. Only areas of whole cells are meaningful."
    )
    return _cell_edges(places, mesh)


def _cell_edges(places: np.ndarray, mesh: evenness.Mesh) -> np.ndarray:
    margins = mesh.steps / 2
    return np.column_stack([places.min(axis=0) - margins, places.max(axis=0) + margins])


def _find_trouble(places: np.ndarray) -> str | None:
    """Say why the box around the places may not be the surveyed ground, and what to do."""
    is_stray = evenness.find_strays(places)
    rest = places[~is_stray]
    bare = evenness.bare_share(rest)
    if bare:
        return (
            f"about {bare:.0%} of the box around the stems has none, as with separate, round or "
            "slanting plots, and areas include it. Give the surveyed ground, as a box or as "
            f"polygons, with {option('window')}"
        )
    if is_stray.any():
        strays = list_values(f"({x:.10g}, {y:.10g})" for x, y in places[is_stray])
        return (
            f"the stems at {strays} lie far from the rest, and stretch the window. Give the "
            f"surveyed ground, such as {_window_option(rounded_bounding_box(rest))}"
        )
    mesh = evenness.find_mesh(places)
    if mesh is None or mesh.filled > 0.5 or mesh.lines.max() > _MAX_COARSE_LINES:
        return None
    if len(places) >= 2 * mesh.lines.max():
        return (
            "the coordinates lie on a coarse grid, and the window ends at the outermost stems. If "
            f"they stand for cells, give {_window_option(_cell_edges(places, mesh))}"
        )
    return None


def _find_heap(points: np.ndarray) -> str | None:
    """Say if far more stems stand at one place such as (0, 0) or (-1, -1) than at any other."""
    counts = pd.DataFrame(points).value_counts()
    x, y = counts.index[0]
    runner_up = counts.iloc[1] if len(counts) > 1 else np.inf
    if x == y <= 0 and counts.iloc[0] >= _MIN_HEAP * runner_up:
        return (
            f"{counts.iloc[0]:,} stems stand at exactly ({x:g}, {y:g}), which may mean that they "
            f"were not mapped. If so, empty those cells; if not, give {option('window')}"
        )
    return None


def _window_option(box: np.ndarray) -> str:
    return option("window", [(float(f"{low:.12g}"), float(f"{high:.12g}")) for low, high in box])
