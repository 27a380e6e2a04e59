"""Figures of lineages on their way back in time. Lineage i has the colour of the label i + 1."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ecoabm.community import Community
from ecoabm.lattices import structure
from ecoabm.plots import maps, style

_TIME_AXIS_LABEL = "time before the present (model units)"
_SHORTEST_TIME_AXIS = 10
#: On a map, a lineage trails its moves of this many units of time.
_TRAIL_STEPS = 12
#: Beyond this many lineages, their trails would hide the map.
_MOST_TRAILS = 150
#: The area that all markers share, and the limits for one of them, in square points.
_TOTAL_MARKER_AREA = 6000
_MARKER_AREA_LIMITS = (2, 40)
#: An outline would hide the colour of a marker with this area or less.
_TOO_SMALL_TO_OUTLINE = 8


class Ancestry(NamedTuple):
    """The state of a walk back in time.

    Attributes:
        present: The sampled individuals, each labelled with its lineage's number plus 1.
        heirs: For each lineage, the lineage that it has merged into, or else itself.
        sites: For each lineage, the site where it is, or where it was last.
        walking: The lineages that have neither merged nor ended.
        endings: The time at which each lineage that has reached its founder did so.
        moves: For each unit of time, rows of a lineage, its site before and its site after.
    """

    present: Community
    heirs: np.ndarray
    sites: np.ndarray
    walking: Sequence[int]
    endings: Mapping[int, float]
    moves: Sequence[np.ndarray]


class _Subtree(NamedTuple):
    """A tree whose leaves are at x = 0, 1, 2 and so on. ``segments`` holds pairs of (x, time)."""

    n_leaves: int
    root_x: float
    root_time: float
    segments: np.ndarray


def walkers(ancestry: Ancestry, *, ax: Axes | None = None) -> Axes:
    """Draw lineages as dots and founders as stars: on a map, or against time on a line of sites."""
    lattice = ancestry.present.lattice
    ax = style.axes(ax)
    positions = structure.points(lattice)
    is_line = positions is not None and positions.shape[1] == 1
    now = len(ancestry.moves)
    ended = list(ancestry.endings)
    points = maps.site_points(lattice)
    walker_points = points[ancestry.sites[ancestry.walking]]
    founder_points = points[ancestry.sites[ended]]

    if is_line:
        # A line leaves the vertical axis free for time.
        walker_points[:, 1] = now
        founder_points[:, 1] = np.ceil(list(ancestry.endings.values()))
        _draw_moves(ax, ancestry, points, range(now), against_time=True)
        ax.set(xlabel=f"x ({style.escape_text(lattice.unit)})", ylabel=_TIME_AXIS_LABEL)
        ax.set_ylim(_time_limits(now))
    else:
        maps.species_map(ancestry.present, ax=ax)
        for artist in (*ax.images, *ax.collections):
            artist.set_alpha(0.35)
        if len(ancestry.walking) <= _MOST_TRAILS:
            recent_steps = range(now)[-_TRAIL_STEPS:]
            _draw_moves(ax, ancestry, points, recent_steps, against_time=False)

    n_markers = max(1, len(walker_points) + len(founder_points))
    area = float(np.clip(_TOTAL_MARKER_AREA / n_markers, *_MARKER_AREA_LIMITS))
    x, y = walker_points.T
    dots = ax.scatter(x, y, s=area, c=_colors(ancestry.walking), marker="o", zorder=3)
    x, y = founder_points.T
    stars = ax.scatter(x, y, s=3 * area, c=_colors(ended), marker="*", zorder=3)
    outline_width = 0.6 if area > _TOO_SMALL_TO_OUTLINE else 0
    for markers in (dots, stars):
        markers.set(edgecolor="black", linewidth=outline_width)
    ax.set_title(f"{now} back: {len(walker_points)} walking (●), {len(founder_points)} ended (★)")
    return ax


def trees(
    leaves: Sequence[int],
    mergers: Sequence[tuple[float, int, int]],
    endings: Mapping[int, float],
    now: float,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the family trees of some individuals side by side.

    Args:
        leaves: The individuals, by the numbers of their lineages.
        mergers: In order of time: the time, the lineage that merged, and the one that went on.
        endings: The time at which each lineage that has reached its founder did so.
        now: How far back the walk has gone, which is where the other trees end.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    forest = _build_forest(leaves, mergers)
    ax = style.axes(ax)
    left = 0
    for (lineage, tree), color in zip(forest.items(), _colors(forest), strict=True):
        top = endings.get(lineage, now)
        trunk = [(tree.root_x, tree.root_time), (tree.root_x, top)]
        segments = np.vstack([tree.segments, [trunk]]) + np.array([left, 0])
        ax.add_collection(LineCollection(list(segments), colors=[color], linewidths=1.3))
        if lineage in endings:
            x = left + tree.root_x
            ax.plot(x, top, "*", color=color, markeredgecolor="black", markeredgewidth=0.5)
        left += tree.n_leaves
    ax.set(xlim=(-1, left), ylim=_time_limits(now), xticks=[], ylabel=_TIME_AXIS_LABEL)
    ax.set_xlabel(f"{left} individuals of the present")
    return ax


def _build_forest(
    leaves: Sequence[int], mergers: Sequence[tuple[float, int, int]]
) -> dict[int, _Subtree]:
    """Return the trees over ``leaves``, each under the number of the lineage at its root."""
    single_leaf = _Subtree(n_leaves=1, root_x=0.0, root_time=0.0, segments=np.empty((0, 2, 2)))
    forest = dict.fromkeys(leaves, single_leaf)
    for time, merged, kept in mergers:
        if merged not in forest:
            continue
        tree = forest.pop(merged)
        if kept in forest:
            tree = _join(forest[kept], tree, time)
        forest[kept] = tree
    return forest


def _join(left: _Subtree, right: _Subtree, time: float) -> _Subtree:
    """Put two trees side by side, under a common ancestor at ``time``."""
    right_x = right.root_x + left.n_leaves
    right_segments = right.segments + np.array([left.n_leaves, 0])
    fork = [
        [(left.root_x, left.root_time), (left.root_x, time)],
        [(right_x, right.root_time), (right_x, time)],
        [(left.root_x, time), (right_x, time)],
    ]
    return _Subtree(
        n_leaves=left.n_leaves + right.n_leaves,
        root_x=(left.root_x + right_x) / 2,
        root_time=time,
        segments=np.vstack([left.segments, right_segments, fork]),
    )


def _time_limits(now: float) -> tuple[float, float]:
    return 0, 1.05 * max(now, _SHORTEST_TIME_AXIS)


def _colors(lineages: Iterable[int]) -> np.ndarray:
    return style.species_colors(np.fromiter(lineages, np.int64) + 1)


def _draw_moves(
    ax: Axes, ancestry: Ancestry, points: np.ndarray, steps: range, *, against_time: bool
) -> None:
    """Draw the moves made in ``steps``, each in the colour of the lineage that carries it on."""
    if not steps:
        return
    moves = np.vstack([ancestry.moves[step] for step in steps])
    heirs = ancestry.heirs[moves[:, 0]]
    segments = points[moves[:, 1:]]  # The axes are move, start or end, and coordinate.

    # On a map, a lineage that has ended leaves no trail.
    shown = np.ones(len(moves), bool) if against_time else np.isin(heirs, ancestry.walking)
    if ancestry.present.lattice.boundary == "periodic":
        # A move round the back of a torus would be drawn right across it.
        displacements = np.abs(segments[:, 1] - segments[:, 0])
        shown &= (displacements <= np.ptp(points, axis=0) / 2).all(axis=1)
    if against_time:
        start_times = np.repeat(steps, [len(ancestry.moves[step]) for step in steps])
        segments[:, 0, 1] = start_times
        segments[:, 1, 1] = start_times + 1

    colors = _colors(heirs[shown])
    trails = LineCollection(list(segments[shown]), colors=colors, linewidths=1.2, zorder=2)
    ax.add_collection(trails)
