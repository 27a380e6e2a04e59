"""The ground that a census covers, where that is not one box: a polygon, or several."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ecoabm.lattices.polygon import Polygon, crossing_points

_FORMS = (
    "window must be a box, as (low, high) for each axis; a polygon, as the (x, y) of three or "
    "more corners; or a list of boxes and polygons"
)


class Outline:
    """The union of some polygons.

    Args:
        rings: The corners of each. A ring that lies strictly within another is a hole in it.

    Attributes:
        rings: As given.
        polygons: Each outermost ring, with its holes.
        box: The (low, high) of x and of y.
    """

    def __init__(self, rings: Sequence[np.ndarray]) -> None:
        self.rings = list(rings)
        self.polygons = _nest(self.rings)
        self.box = Polygon(self.rings).box

    @cached_property
    def area(self) -> float:
        """The area, in which ground that polygons share counts once."""
        return union_area(self.polygons)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point is in some polygon, edges included."""
        is_covered = np.zeros(len(points), bool)
        for members in self.members(points):
            is_covered[members] = True
        return is_covered

    def members(self, points: np.ndarray) -> list[np.ndarray]:
        """Return the indices of the points in each polygon.

        A point on an edge that two polygons share is in the first only.
        """
        order = np.argsort(points[:, 0])
        sorted_x = points[order, 0]
        is_claimed = np.zeros(len(points), bool)
        members = []
        for polygon in self.polygons:
            left, right = polygon.box[0]
            width = right - left
            nearby = order[slice(*sorted_x.searchsorted([left - width, right + width]))]
            is_inside, is_on_edge = polygon.locate(points[nearby])
            found = nearby[is_inside | (is_on_edge & ~is_claimed[nearby])]
            is_claimed[found] = True
            members.append(np.sort(found))
        return members


def union_area(polygons: Sequence[Polygon]) -> float:
    """Return the area of the ground that lies in at least one of the polygons."""
    starts = np.concatenate([polygon.starts for polygon in polygons])
    ends = np.concatenate([polygon.ends for polygon in polygons])
    bottoms, tops = np.array([polygon.box[1] for polygon in polygons]).T
    # Between the heights of corners and crossings the width changes linearly, so the width
    # halfway up each band gives its area exactly.
    heights = np.union1d(starts[:, 1], crossing_points(starts, ends)[:, 1])
    area = 0.0
    for low, high in pairwise(heights):
        middle = (low + high) / 2
        spans = [np.empty((0, 2))]
        for index in np.flatnonzero((bottoms < middle) & (middle < tops)).tolist():
            spans.append(polygons[index].spans_at(middle))
        area += (high - low) * _union_length(np.concatenate(spans))
    return float(area)


def is_box(window: Any) -> bool:
    """Return whether a window is given as one box in the plane, and not as polygons."""
    try:
        shape = np.array(window, dtype=float).shape
    except (TypeError, ValueError):
        return False
    return len(shape) < 2 or (len(shape) == 2 and shape[0] < 3)


def as_outline(window: Any) -> Outline:
    """Check a polygon, or a list of boxes and polygons.

    Raises:
        ValueError: It has another form, or a polygon crosses itself or has no area.
    """
    try:
        is_one_polygon = np.ndim(next(iter(window))) == 1
        shapes = [window] if is_one_polygon else window
        arrays = [np.array(shape, dtype=float) for shape in shapes]
    except (TypeError, ValueError, StopIteration):
        raise ValueError(f"{_FORMS}; got {window!r}") from None
    return Outline([_as_ring(array) for array in arrays])


def _as_ring(shape: np.ndarray) -> np.ndarray:
    """Return the corners of a box or a polygon, with none repeated in a row."""
    if shape.ndim != 2 or shape.shape[1] != 2 or len(shape) < 2 or not np.isfinite(shape).all():
        raise ValueError(f"{_FORMS}; got {shape.tolist()}")
    if len(shape) == 2:
        (left, right), (bottom, top) = shape
        if left >= right or bottom >= top:
            raise ValueError(f"a box needs low < high for x and for y, got {shape.tolist()}")
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])

    ring = shape[(shape != np.roll(shape, -1, axis=0)).any(axis=1)]
    crossings = crossing_points(ring, np.roll(ring, -1, axis=0))
    if crossings.size:
        raise ValueError(
            f"a polygon of the window crosses itself at {crossings[0].tolist()}; "
            "list its corners in order round its edge"
        )
    if len(ring) < 3 or np.linalg.matrix_rank(ring - ring[0]) < 2:
        raise ValueError(f"the polygon {shape.tolist()} of the window has no area")
    return ring


def _nest(rings: list[np.ndarray]) -> list[Polygon]:
    """Make a polygon of each ring that no other surrounds, with the rings within it."""
    plain = [Polygon([ring]) for ring in rings]
    lows = np.array([polygon.box[:, 0] for polygon in plain])
    highs = np.array([polygon.box[:, 1] for polygon in plain])
    within: list[list[int]] = []
    for index, outer in enumerate(plain):
        may_fit = ((lows > lows[index]) & (highs < highs[index])).all(axis=1)
        candidates = np.flatnonzero(may_fit).tolist()
        within.append([other for other in candidates if _surrounds(outer, plain[other])])

    surrounded = {index for inner in within for index in inner}
    return [
        Polygon([rings[index], *(rings[hole] for hole in inner)])
        for index, inner in enumerate(within)
        if index not in surrounded
    ]


def _surrounds(outer: Polygon, inner: Polygon) -> bool:
    corners_inside, _ = outer.locate(inner.starts)
    both = Polygon([*outer.rings, *inner.rings])
    return bool(corners_inside.all()) and not crossing_points(both.starts, both.ends).size


def _union_length(spans: np.ndarray) -> float:
    """Return the length that some (low, high) spans cover together."""
    lows, highs = spans[np.argsort(spans[:, 0])].T
    reached_before = np.maximum.accumulate(np.append(-np.inf, highs))[:-1]
    return float(np.maximum(highs - np.maximum(lows, reached_before), 0).sum())
