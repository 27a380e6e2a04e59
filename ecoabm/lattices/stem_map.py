"""The places where the individuals of a census stand."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ecoabm.lattices.base import Lattice


class StemMap(Lattice):
    """One site per mapped individual, with a position and no neighbours.

    Args:
        positions: One row of coordinates per individual.
        window: The surveyed box, as (low, high) for each axis. By default the box around the
            positions, rounded outward at the third digit of each side's length.
        unit: The unit of the coordinates, for the axes of figures.

    Raises:
        ValueError: The positions are not rows of finite coordinates, the window is not a box
            with as many axes, or a position lies outside it.

    >>> StemMap([[0.2, 0.1], [999.9, 499.7]]).window.tolist()
    [[0.0, 1000.0], [0.0, 500.0]]
    """

    def __init__(
        self, positions: ArrayLike, *, window: ArrayLike | None = None, unit: str = "map units"
    ) -> None:
        points = np.array(positions, dtype=float)
        if points.ndim != 2 or not points.size or not np.isfinite(points).all():
            raise ValueError("positions must hold a row of finite coordinates per individual")
        super().__init__(len(points))
        points.flags.writeable = False
        self._positions = points
        if window is None:
            self._window = _rounded_bounding_box(points)
        else:
            self._window = as_window(window, ndim=points.shape[1])
        self.unit = unit
        outside = points[~inside(points, self._window)]
        if outside.size:
            first = outside[0].tolist()
            raise ValueError(f"position {first} lies outside the window {self._window.tolist()}")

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
        """The surveyed box, as a row of (low, high) per axis."""
        return self._window.copy()


def as_window(window: ArrayLike, ndim: int) -> np.ndarray:
    """Return a box, given as (low, high) for each of ``ndim`` axes, as a checked array."""
    box = np.array(window, dtype=float)
    if box.shape != (ndim, 2) or not np.isfinite(box).all() or (box[:, 0] >= box[:, 1]).any():
        raise ValueError(
            f"window must be (low, high) with low < high for each of {ndim} axes, got {window!r}"
        )
    return box


def inside(points: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return whether each point lies in the window, edges included."""
    return np.logical_and.reduce((points >= window[:, 0]) & (points <= window[:, 1]), axis=1)


def _rounded_bounding_box(points: np.ndarray) -> np.ndarray:
    """Return the box around the points, rounded outward at the third digit of each side."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    lengths = np.where(high > low, high - low, 1.0)
    resolution = 10.0 ** (np.floor(np.log10(lengths)) - 2)
    rounded_low = np.floor(low / resolution) * resolution
    rounded_high = np.ceil(high / resolution) * resolution
    # Floating-point error can leave a rounded edge just inside the outermost point.
    return np.column_stack([np.minimum(low, rounded_low), np.maximum(high, rounded_high)])
