"""Where the cells of a raster lie, and turning them so that north is up."""

from dataclasses import dataclass, replace

import numpy as np

from ecoabm.io.rasters.projection import Projection


@dataclass(frozen=True)
class Placement:
    """The affine map from columns and rows to coordinates. Each array is an x and a y.

    Attributes:
        origin: The outer corner of the first cell of the first row.
        column_step: The move from a cell to the next one in its row.
        row_step: The move from a cell to the one in the next row.
        projection: What the coordinates mean.
    """

    origin: np.ndarray
    column_step: np.ndarray
    row_step: np.ndarray
    projection: Projection

    @property
    def cell_sides(self) -> tuple[float, float]:
        """The width and the height of a cell, in the unit of the coordinates."""
        return float(np.hypot(*self.column_step)), float(np.hypot(*self.row_step))

    def locate(self, column: float, row: float) -> np.ndarray:
        """Return the x and y of a point that is so many columns and rows from the origin."""
        return self.origin + column * self.column_step + row * self.row_step

    def corners(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return both ends of the first row's outer edge, and then those of the last row's."""
        n_rows, n_columns = shape
        return np.array(
            [self.locate(column, row) for row in (0, n_rows) for column in (0, n_columns)]
        )


def turn_north_up(values: np.ndarray, placement: Placement) -> tuple[np.ndarray, Placement]:
    """Mirror and turn cells, so that columns run east and rows south as nearly as they can.

    No cell is resampled. A raster that is north up already gets its own placement back.
    """
    column_x, column_y = placement.column_step
    row_x, row_y = placement.row_step
    if abs(column_x * row_y) < abs(column_y * row_x):
        values = values.T
        placement = replace(
            placement, column_step=placement.row_step, row_step=placement.column_step
        )
    n_rows, n_columns = values.shape
    if placement.column_step[0] < 0:
        values = np.fliplr(values)
        far_end = placement.locate(n_columns, 0)
        placement = replace(placement, origin=far_end, column_step=-placement.column_step)
    if placement.row_step[1] > 0:
        values = np.flipud(values)
        far_end = placement.locate(0, n_rows)
        placement = replace(placement, origin=far_end, row_step=-placement.row_step)
    return values, placement
