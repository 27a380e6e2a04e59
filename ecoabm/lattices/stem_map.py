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
        self._window = _around(points) if window is None else as_window(window, points.shape[1])
        self.unit = unit
        if not inside(points, self._window).all():
            stray = points[~inside(points, self._window)][0].tolist()
            raise ValueError(f"position {stray} lies outside the window {self._window.tolist()}")

    def neighbors(self, index: int) -> Sequence[int]:
        return ()

    def positions(self) -> np.ndarray:
        return self._positions

    @property
    def window(self) -> np.ndarray:
        return self._window.copy()


def as_window(window: ArrayLike, ndim: int) -> np.ndarray:
    """Check a box given as (low, high) for each of ``ndim`` axes."""
    box = np.array(window, dtype=float)
    if box.shape != (ndim, 2) or not np.isfinite(box).all() or (box[:, 0] >= box[:, 1]).any():
        raise ValueError(
            f"window must be (low, high) with low < high for each of {ndim} axes, got {window!r}"
        )
    return box


def inside(points: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Which points lie in the window, edges included."""
    return np.logical_and.reduce((points >= window[:, 0]) & (points <= window[:, 1]), axis=1)


def _around(points: np.ndarray) -> np.ndarray:
    low, high = points.min(axis=0), points.max(axis=0)
    digit = 10.0 ** (np.floor(np.log10(np.where(high > low, high - low, 1.0))) - 2)
    rounded_low, rounded_high = np.floor(low / digit) * digit, np.ceil(high / digit) * digit
    return np.column_stack([np.minimum(low, rounded_low), np.maximum(high, rounded_high)])
