"""The places where the individuals of a census stand."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ecoabm.lattices.base import Lattice
from ecoabm.lattices.outline import Outline, as_outline, is_box

#: A box, a polygon, or a list of boxes and polygons.
Window: TypeAlias = ArrayLike | Sequence[ArrayLike]


class StemMap(Lattice):
    """One site per mapped individual, with a position and no neighbours.

    Args:
        positions: One row of coordinates per individual.
        window: The surveyed ground: a box, as (low, high) for each axis; or in the plane a
            polygon, as the (x, y) of its corners in order, or a list of boxes and polygons. One
            that lies strictly within another is a hole. By default the box around the positions,
            rounded outward at the third digit of each side's length.
        unit: The unit of the coordinates, for the axes of figures.

    Raises:
        ValueError: The positions are not rows of finite coordinates, the window has none of
            these forms or crosses itself, or a position lies outside it.

    >>> StemMap([[0.2, 0.1], [999.9, 499.7]]).window.tolist()
    [[0.0, 1000.0], [0.0, 500.0]]
    """

    #: The corners of each ring, for a window that is not one box. A checkpoint stores them.
    _rings: list[np.ndarray] | None = None

    def __init__(
        self, positions: ArrayLike, *, window: Window | None = None, unit: str = "map units"
    ) -> None:
        points = np.array(positions, dtype=float)
        if points.ndim != 2 or not points.size or not np.isfinite(points).all():
            raise ValueError("positions must hold a row of finite coordinates per individual")
        super().__init__(len(points))
        points.flags.writeable = False
        self._positions = points
        self.unit = unit
        if window is None:
            self._window = rounded_bounding_box(points)
            return

        ground = as_window(window, ndim=points.shape[1])
        if isinstance(ground, Outline):
            self._rings = ground.rings
            self._window = ground.box
            described = "polygons of the window"
        else:
            self._window = ground
            described = f"window {ground.tolist()}"
        outside = points[~inside(points, ground)]
        if outside.size:
            raise ValueError(f"position {outside[0].tolist()} lies outside the {described}")

    def neighbors(self, index: int) -> Sequence[int]:
        """Return no sites, since a map of stems has no links.

        Args:
            index: The flat index of a site.

        Returns:
            An empty tuple.
        """
        return ()

    def positions(self) -> np.ndarray:
        """Return the coordinates of the individuals.

        Returns:
            A read-only array with one row per individual, in the map's ``unit``.
        """
        return self._positions

    @property
    def window(self) -> np.ndarray:
        """The box around the surveyed ground, as a row of (low, high) per axis."""
        return self._window.copy()

    @cached_property
    def _ground_outline(self) -> Outline | None:
        return None if self._rings is None else Outline(self._rings)


def as_window(window: Window, ndim: int) -> np.ndarray | Outline:
    """Check a window of ``ndim`` axes. Return a box as an array, and polygons as an outline."""
    if ndim == 2 and not is_box(window):
        return as_outline(window)
    box = np.array(window, dtype=float)
    if box.shape != (ndim, 2) or not np.isfinite(box).all() or (box[:, 0] >= box[:, 1]).any():
        raise ValueError(
            f"window must be (low, high) with low < high for each of {ndim} axes, got {window!r}"
        )
    return box


def inside(points: np.ndarray, window: np.ndarray | Outline) -> np.ndarray:
    """Return whether each point lies in the window, edges included."""
    if isinstance(window, Outline):
        return window.covers(points)
    return np.logical_and.reduce((points >= window[:, 0]) & (points <= window[:, 1]), axis=1)


def rounded_bounding_box(points: np.ndarray) -> np.ndarray:
    """Return the box around the points, rounded outward at the third digit of each side."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    lengths = np.where(high > low, high - low, 1.0)
    resolution = 10.0 ** (np.floor(np.log10(lengths)) - 2)
    rounded_low = np.floor(low / resolution) * resolution
    rounded_high = np.ceil(high / resolution) * resolution
    # Floating-point error can leave a rounded edge just inside the outermost point.
    return np.column_stack([np.minimum(low, rounded_low), np.maximum(high, rounded_high)])
