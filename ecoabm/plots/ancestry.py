"""Figures of lineages on their way back in time. Lineage i has the colour of the label i + 1."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ecoabm.community import Community
from ecoabm.lattices import structure
from ecoabm.plots import maps, style

_BACK = "time before the present (model units)"
_TRAIL_STEPS = 12
#: Beyond this many lineages, their trails would hide the map.
_MOST_TRAILS = 150


class Ancestry(NamedTuple):
    """A walk back in time, so far."""

    present: Community  # each individual in the colour of its lineage
    heirs: np.ndarray  # the lineage that each has merged into, or itself
    sites: np.ndarray  # where each lineage is, or was last
    walking: Sequence[int]
    endings: Mapping[int, float]
    moves: Sequence[np.ndarray]  # for each unit of time, rows of a lineage and its two sites


def walkers(ancestry: Ancestry, *, ax: Axes | None = None) -> Axes:
    """Lineages as dots and founders as stars: on a map, or against time for a line of sites."""
    lattice, ax = ancestry.present.lattice, style.axes(ax)
    given, now = structure.points(lattice), len(ancestry.moves)
    points, ended = maps.site_points(lattice), list(ancestry.endings)
    walking, founders = points[ancestry.sites[ancestry.walking]], points[ancestry.sites[ended]]
    if given is not None and given.shape[1] == 1:
        walking[:, 1], founders[:, 1] = now, np.ceil(list(ancestry.endings.values()))
        _draw_moves(ax, ancestry, points, range(now), upward=True)
        ax.set(xlabel=f"x ({style.literal(lattice.unit)})", ylabel=_BACK)
        ax.set_ylim(0, 1.05 * max(now, 10))
    else:
        maps.species_map(ancestry.present, ax=ax)
        for artist in (*ax.images, *ax.collections):
            artist.set_alpha(0.35)
        if len(ancestry.walking) <= _MOST_TRAILS:
            _draw_moves(ax, ancestry, points, range(now)[-_TRAIL_STEPS:], upward=False)
    size = float(np.clip(6000 / max(1, len(walking) + len(founders)), 2, 40))
    for lineages, at, marker, area in (
        (ancestry.walking, walking, "o", size),
        (ended, founders, "*", 3 * size),
    ):
        dots = ax.scatter(at[:, 0], at[:, 1], area, _colors(lineages), marker=marker, zorder=3)
        dots.set(edgecolor="black", linewidth=0.6 if size > 8 else 0)
    ax.set_title(f"{now} back: {len(walking)} walking (●), {len(founders)} ended (★)")
    return ax


def trees(
    leaves: Sequence[int],
    mergers: Sequence[tuple[float, int, int]],
    endings: Mapping[int, float],
    now: float,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The family trees of the individuals ``leaves``, side by side, up to the time ``now``."""
    # A tree is its number of leaves, the place and time of its top, and its lines.
    growing = {leaf: (1, 0.0, 0.0, np.empty((0, 2, 2))) for leaf in leaves}
    for time, gone, kept in mergers:
        if gone in growing and kept in growing:
            (n, x, t, lines), (m, y, u, others) = growing[kept], growing.pop(gone)
            y += n
            fork = [[(x, t), (x, time)], [(y, u), (y, time)], [(x, time), (y, time)]]
            lines = np.vstack([lines, others + np.array([n, 0]), fork])
            growing[kept] = (n + m, (x + y) / 2, time, lines)
        elif gone in growing:
            growing[kept] = growing.pop(gone)
    ax, left = style.axes(ax), 0
    for (lineage, (n, x, t, lines)), color in zip(growing.items(), _colors(growing), strict=True):
        top = endings.get(lineage, now)
        lines = np.vstack([lines, [[(x, t), (x, top)]]]) + np.array([left, 0])
        ax.add_collection(LineCollection(list(lines), colors=[color], linewidths=1.3))
        if lineage in endings:
            ax.plot(left + x, top, "*", color=color, markeredgecolor="black", markeredgewidth=0.5)
        left += n
    ax.set(xlim=(-1, left), ylim=(0, 1.05 * max(now, 10)), xticks=[], ylabel=_BACK)
    ax.set_xlabel(f"{left} individuals of the present")
    return ax


def _colors(lineages: Sequence[int] | Mapping[int, object] | np.ndarray) -> np.ndarray:
    return style.species_colors(np.fromiter(lineages, np.int64) + 1)


def _draw_moves(
    ax: Axes, ancestry: Ancestry, points: np.ndarray, steps: range, *, upward: bool
) -> None:
    if not steps:
        return
    moves = np.vstack([ancestry.moves[step] for step in steps])
    lines = points[moves[:, 1:]]
    lattice = ancestry.present.lattice
    shown = np.isin(ancestry.heirs[moves[:, 0]], ancestry.walking) | upward
    if lattice.boundary == "periodic":
        # A move round the back of a torus would be drawn right across it.
        shown &= (np.abs(lines[:, 1] - lines[:, 0]) <= np.ptp(points, axis=0) / 2).all(axis=1)
    if upward:
        times = np.repeat(steps, [len(ancestry.moves[step]) for step in steps])
        lines[:, :, 1] = times[:, None] + np.array([0, 1])
    colors = _colors(ancestry.heirs[moves[shown, 0]])
    ax.add_collection(LineCollection(list(lines[shown]), colors=colors, linewidths=1.2, zorder=2))
