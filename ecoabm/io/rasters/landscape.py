"""Reading a raster of habitat, or of individuals per cell, as an array for a lattice."""

import math
from os import PathLike
from pathlib import Path

import numpy as np

from ecoabm._support import account, checks
from ecoabm.io.rasters.band import as_xy
from ecoabm.io.rasters.maps import read_map

#: The relative difference of two scales that single precision explains.
_SAME_SCALE = 1e-6


@account.keeps_account
def read_landscape(path: str | PathLike[str], *, scale: float | None = None) -> np.ndarray:
    """Read a GeoTIFF or an ESRI ASCII grid with one band, for ``habitat`` or ``density``.

    The file's own scale and offset are applied. Cells that are not equal squares on the ground,
    such as degrees away from the equator, give a warning.

    Args:
        path: The file. Its cells hold 0 and 1, or numbers of individuals; nodata counts as 0.
        scale: Then multiply by this and round, for a file of fractional cover or density. Without
            it, a fractional value is an error.

    Returns:
        Whole numbers indexed ``[x, y]``, with x running east and y north.

    Raises:
        ValueError: If the file is not a raster with one band, is too large, or has a value that is
            not a number of individuals; or if ``scale`` is not positive.
        TypeError: If ``scale`` is not a number.
        OSError: If the file cannot be opened.
        ModuleNotFoundError: If it is a GeoTIFF and the extra ``rasters`` is not installed.
    """
    if scale is not None:
        scale = checks.number("scale", scale, above=True)
    landscape = read_map(Path(path))
    values = landscape.values
    values[np.isnan(values)] = 0
    if scale is not None:
        if scale != 1 and math.isclose(scale, landscape.scale, rel_tol=_SAME_SCALE):
            account.doubt(
                f"{path} declares the scale {scale:g} itself, so it was applied twice; to apply "
                "it once and round, pass scale=1"
            )
        values = np.rint(values * scale)
    invalid = (values < 0) | (values != np.floor(values)) | (values > np.iinfo(np.int32).max)
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise ValueError(
            f"{path}, row {row + 1}, column {column + 1}: {landscape.describe_cell(row, column)} "
            "is not a number of individuals. Pass scale to round fractions, or declare the file's "
            "nodata value"
        )
    return np.ascontiguousarray(as_xy(values), dtype=np.int32)
