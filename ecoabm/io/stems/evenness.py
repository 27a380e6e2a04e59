"""Whether stems fill the box around them: grids, strays, and ground without any stem.

Each function takes distinct places. The limits allow for the gaps that chance leaves among n
random points, so that a small census raises no doubt that it cannot support.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

#: Among n random points, a given gap is wider than this many n-ths about once in a million.
_CHANCE_GAP = 14
#: A stray is at least this far from the rest, as a share of their extent.
_MIN_STRAY_GAP = 0.02
#: At most this share of the stems on one side, or else one, can be strays.
_MAX_STRAYS = 0.01
#: The share of a box that may be bare before it is doubted, as a river or a clearing may be.
_MAX_BARE = 0.1
_PLACES_PER_CELL = 20
_MAX_CELLS = 256
_MAX_PLACES = 50_000
_MIN_PLACES = 10
_MIN_GRID_PLACES = 4


class Mesh(NamedTuple):
    """The coarsest grid on which some places lie.

    Attributes:
        steps: The distance between its lines along each axis, or 0 where there is one line.
        lines: The number of lines along each axis.
        filled: The share of its nodes that are among the places.
    """

    steps: np.ndarray
    lines: np.ndarray
    filled: float


def find_mesh(places: np.ndarray) -> Mesh | None:
    """Return the grid of the places, or None if they are too few or lie on none."""
    if len(places) < _MIN_GRID_PLACES:
        return None
    steps = np.zeros(2)
    lines = np.ones(2)
    for axis in range(2):
        gaps = np.diff(np.unique(places[:, axis]))
        if gaps.size:
            multiples = gaps / gaps.min()
            # The tolerance allows for a step such as 1/3 written with a few decimals.
            if np.abs(multiples - multiples.round()).max() > 0.02:
                return None
            lines[axis] += multiples.round().sum()
            steps[axis] = gaps.sum() / (lines[axis] - 1)
    return Mesh(steps, lines, float(len(places) / lines.prod()))


def is_far_beyond(value: float, others: np.ndarray) -> bool:
    """Return whether a coordinate lies further outside the others than chance would put it."""
    gap = max(others.min() - value, value - others.max())
    return bool(gap > np.ptp(others) * max(_MIN_STRAY_GAP, _CHANCE_GAP / others.size))


def find_strays(places: np.ndarray) -> np.ndarray:
    """Return which places are among a few that a wide gap parts from all the rest."""
    is_stray = np.zeros(len(places), bool)
    if len(places) < _MIN_PLACES:
        return is_stray
    most = max(1, int(_MAX_STRAYS * len(places)))
    for values in (*places.T, *-places.T):
        ordered = np.sort(values)
        extent = ordered[-most - 1] - ordered[most]
        limit = extent * max(_MIN_STRAY_GAP, _CHANCE_GAP / len(places))
        wide_gaps = np.flatnonzero(np.diff(ordered[: most + 1]) > limit)
        if wide_gaps.size:
            is_stray |= values <= ordered[wide_gaps[-1]]
    return is_stray


def bare_share(places: np.ndarray) -> float:
    """Return about how much of their box the places leave bare, or 0 if chance may explain it."""
    places = places[:: 1 + len(places) // _MAX_PLACES]
    sides = np.ptp(places, axis=0)
    if len(places) < _MIN_PLACES or not sides.all():
        return 0.0
    in_unit_square = (places - places.min(axis=0)) / sides
    return max(
        _bare_corners(in_unit_square),
        _bare_strip(in_unit_square),
        _bare_cells(in_unit_square, sides[0] / sides[1]),
    )


def _bare_corners(places: np.ndarray) -> float:
    """Return the area outside the convex hull, as for a round or a slanting plot."""
    try:
        bare = 1 - ConvexHull(places).volume
    except QhullError:  # The places lie on one slanting line.
        return 1.0
    # Rényi and Sulanke's mean for n random points in a square.
    by_chance = 8 * np.log(len(places)) / (3 * len(places))
    return bare if bare > _MAX_BARE / 2 + 2 * by_chance else 0.0


def _bare_strip(places: np.ndarray) -> float:
    """Return the width of the widest strip right across the box, as between two plots."""
    widths = []
    for values in places.T:
        gaps = np.diff(np.unique(values))
        # The usual gap is that between planted rows, or between the lines of a grid.
        widths.append(gaps.max() - np.median(gaps))
    by_chance = (np.log(len(places)) + _CHANCE_GAP / 2) / len(places)
    return max(widths) if max(widths) > _MAX_BARE + by_chance else 0.0


def _bare_cells(places: np.ndarray, aspect: float) -> float:
    """Return the share of empty cells, among cells so large that chance leaves none empty."""
    n_cells = min(_MAX_CELLS, len(places) / _PLACES_PER_CELL)
    n_lines = [np.unique(values).size for values in places.T]
    wanted = np.minimum(np.sqrt([n_cells * aspect, n_cells / aspect]), n_cells)
    bins = np.clip(wanted, 1, n_lines).astype(int)
    counts, _, _ = np.histogram2d(places[:, 0], places[:, 1], bins=bins)
    bare = float(np.mean(counts == 0))
    return bare if bare > _MAX_BARE else 0.0
