"""A raster of habitat, or of individuals per cell, as an array for a lattice."""

from os import PathLike
from pathlib import Path

import numpy as np

from ecoabm._support import checks
from ecoabm.io.rasters.band import read_band


def read_landscape(path: str | PathLike[str], *, scale: float | None = None) -> np.ndarray:
    """Read a GeoTIFF or an ESRI ASCII grid with one band, for ``habitat`` or ``density``.

    Args:
        path: The file. Its cells hold 0 and 1, or numbers of individuals; nodata counts as 0.
        scale: Multiply by this and round, for a file of fractional cover or density. Without it,
            a fractional value is an error.

    Returns:
        Whole numbers indexed ``[x, y]``, with x running east and y north.
    """
    values = read_band(Path(path)).values
    values[np.isnan(values)] = 0
    if scale is not None:
        values = np.rint(values * checks.number("scale", scale, above=True))
    bad = (values < 0) | (values != np.floor(values)) | (values >= 2**31)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"{path}, row {row + 1}, column {column + 1}: {values[row, column]:g} is not a number "
            "of individuals. Pass scale to round fractions, or declare the file's nodata value"
        )
    return np.ascontiguousarray(values[::-1].T, dtype=np.int32)
