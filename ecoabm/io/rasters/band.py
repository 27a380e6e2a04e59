"""The cells of a raster as a file stores them, with all that the file says of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecoabm._support import memory
from ecoabm.io.rasters.placement import Placement

MAX_CELLS = 250_000_000
#: Bytes of memory per cell, for all the arrays that a reader makes.
_MEMORY_PER_CELL = 48


@dataclass(frozen=True)
class Band:
    """The one band of a raster.

    Attributes:
        values: The stored numbers as floats, row by row, with NaN where a mask hides them.
        placement: Where the cells lie, if the file says so.
        nodata: The stored number that marks a cell without data, if there is one.
        is_single_precision: Whether the numbers were stored as 32-bit floats.
        scale: A cell stands for its stored number times this, plus ``offset``.
        offset: See ``scale``.
    """

    values: np.ndarray
    placement: Placement | None = None
    nodata: float | None = None
    is_single_precision: bool = False
    scale: float = 1.0
    offset: float = 0.0


def as_xy(rows: np.ndarray) -> np.ndarray:
    """Turn rows from north to south into an array indexed ``[x, y]``, with y running north."""
    return np.flipud(rows).T


def as_rows(xy: np.ndarray) -> np.ndarray:
    """Turn an array indexed ``[x, y]`` into rows from north to south. This undoes `as_xy`."""
    return np.flipud(xy.T)


def require_size(path: Path, n_cells: int) -> None:
    """Raise TooLargeError if a raster of so many cells cannot be read."""
    if n_cells > MAX_CELLS:
        raise memory.TooLargeError(
            f"{path} has {n_cells:,} cells, and the limit is {MAX_CELLS:,}; crop or coarsen it"
        )
    memory.require(_MEMORY_PER_CELL * n_cells, f"reading {path}", "crop or coarsen it")
