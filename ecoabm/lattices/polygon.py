"""A polygon in the plane, perhaps with holes: which points and which squares lie in it."""

from collections.abc import Sequence

import numpy as np

from ecoabm._support import memory

#: What lies this near an edge, as a share of the polygon's extent, counts as on it.
_TOLERANCE = 1e-9
#: The peak memory, per cell, of finding the cells of a grid that lie in a polygon.
_BYTES_PER_CELL = 96


class Polygon:
    """The ground that lies inside an odd number of rings.

    Args:
        rings: The corners of the outer ring, and then of each hole, in order round the ring.

    Attributes:
        rings: As given.
        starts: The first corner of each edge.
        ends: The second corner of each edge.
        box: The (low, high) of x and of y.
    """

    def __init__(self, rings: Sequence[np.ndarray]) -> None:
        self.rings = list(rings)
        self.starts = np.concatenate(self.rings)
        self.ends = np.concatenate([np.roll(ring, -1, axis=0) for ring in self.rings])
        self.box = np.column_stack([self.starts.min(axis=0), self.starts.max(axis=0)])
        self._margin = _TOLERANCE * np.ptp(self.box, axis=1).max()

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether each point is strictly inside, and whether it is on an edge."""
        # With the points in order of height, each edge meets only one run of them.
        order = np.argsort(points[:, 1])
        x, y = points[order].T
        is_inside = np.zeros(len(points), bool)
        is_on_edge = np.zeros(len(points), bool)
        for start, end in zip(self.starts, self.ends, strict=True):
            low, high = sorted([start[1], end[1]])
            if low < high:
                # A ray to the right from a point inside crosses an odd number of edges.
                level = slice(*y.searchsorted([low, high]))
                is_inside[level] ^= x[level] < _x_at(start, end, y[level])
            near = slice(*y.searchsorted([low - self._margin, high + self._margin]))
            is_on_edge[near] |= _distance_to_edge(start, end, x[near], y[near]) <= self._margin
        rank = np.argsort(order)
        return (is_inside & ~is_on_edge)[rank], is_on_edge[rank]

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point is inside or on an edge."""
        is_inside, is_on_edge = self.locate(points)
        return is_inside | is_on_edge

    def spans_at(self, y: float) -> np.ndarray:
        """Return the (low, high) of x in each stretch of a level line that lies inside."""
        crosses = (self.starts[:, 1] <= y) != (self.ends[:, 1] <= y)
        crossings = _x_at(self.starts[crosses].T, self.ends[crosses].T, y)
        return np.sort(crossings).reshape(-1, 2)

    def centres_inside(
        self, corner: np.ndarray, sides: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """Return which cells of a grid have their centre inside, indexed ``[x, y]``.

        Args:
            corner: The lower corner of the grid.
            sides: The width and the height of a cell.
            counts: The number of cells along x and along y.

        Raises:
            ValueError: The grid does not fit in memory.
        """
        memory.require(
            _BYTES_PER_CELL * counts.prod(dtype=float),
            f"laying squares of side {sides[0]:g} in a polygon",
            "use larger areas",
        )
        shape = tuple(counts.astype(np.int64))
        cells = np.indices(shape).reshape(2, -1).T
        return self.covers(corner + (cells + 0.5) * sides).reshape(shape)

    def cells_inside(self, corner: np.ndarray, sides: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Return which cells lie wholly inside. The arguments are those of `centres_inside`."""
        is_inside = self.centres_inside(corner, sides, counts)
        n_columns, n_rows = is_inside.shape
        # An edge that only runs along a cell's border, or touches its corner, does not cut it.
        margin = self._margin / sides.min()
        starts = (self.starts - corner) / sides
        ends = (self.ends - corner) / sides
        for start, end in zip(starts, ends, strict=True):
            low, high = sorted([start[1], end[1]])
            for row in _cells_entered(low, high, margin, n_rows):
                if low < high:
                    heights = np.clip([row + margin, row + 1 - margin], low, high)
                    left, right = sorted(_x_at(start, end, heights))
                else:
                    left, right = sorted([start[0], end[0]])
                columns = _cells_entered(left, right, margin, n_columns)
                is_inside[columns.start : columns.stop, row] = False
        return is_inside


def crossing_points(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the points at which two of the edges cross. Edges that only touch do not count."""
    steps = ends - starts
    lengths = np.hypot(*steps.T)
    points = [np.empty((0, 2))]
    for edge in range(len(starts) - 1):
        later = slice(edge + 1, None)
        offsets = starts[later] - starts[edge]
        determinants = _cross(steps[edge], steps[later])
        is_parallel = np.abs(determinants) <= _TOLERANCE * lengths[edge] * lengths[later]
        determinants[is_parallel] = np.nan
        along_this = _cross(offsets, steps[later]) / determinants
        along_other = _cross(offsets, steps[edge]) / determinants
        from_middle = np.maximum(np.abs(along_this - 0.5), np.abs(along_other - 0.5))
        crosses = from_middle < 0.5 - _TOLERANCE
        points.append(starts[edge] + np.outer(along_this[crosses], steps[edge]))
    return np.concatenate(points)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _x_at(start: np.ndarray, end: np.ndarray, y: float | np.ndarray) -> np.ndarray:
    """Return the x at which the line through ``start`` and ``end`` has the height ``y``."""
    return start[0] + (y - start[1]) * (end[0] - start[0]) / (end[1] - start[1])


def _distance_to_edge(
    start: np.ndarray, end: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    step = end - start
    x_offset = x - start[0]
    y_offset = y - start[1]
    along = np.clip((x_offset * step[0] + y_offset * step[1]) / (step @ step), 0, 1)
    return np.hypot(x_offset - along * step[0], y_offset - along * step[1])


def _cells_entered(low: float, high: float, margin: float, n_cells: int) -> range:
    """Return the cells of unit width into which [low, high] reaches by more than the margin."""
    first = max(0, int(np.floor(low + margin)))
    stop = min(n_cells, int(np.ceil(high - margin)))
    return range(first, max(first, stop))
