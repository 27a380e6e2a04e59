"""A raster of habitat, or of individuals per cell, as an array for a lattice."""

import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from ecoabm import _checks, _extras, _memory
from ecoabm.io.text import read_text

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_landscape(path: str | PathLike[str], *, scale: float | None = None) -> np.ndarray:
    """Read a GeoTIFF or an ESRI ASCII grid with one band, for ``habitat`` or ``density``.

    Args:
        path: The file. Its cells hold 0 and 1, or numbers of individuals; nodata counts as 0.
        scale: Multiply by this and round, for a file of fractional cover or density. Without it,
            a fractional value is an error.

    Returns:
        Whole numbers indexed ``[x, y]``, with x running east and y north.
    """
    values = _read_band(Path(path))
    if scale is not None:
        values = np.rint(values * _checks.number("scale", scale, above=True))
    bad = (values < 0) | (values != np.floor(values)) | (values >= 2**31)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"{path}, row {row + 1}, column {column + 1}: {values[row, column]:g} is not a number "
            "of individuals. Pass scale to round fractions, or declare the file's nodata value"
        )
    return np.ascontiguousarray(values[::-1].T, dtype=np.int32)


def _read_band(path: Path) -> np.ndarray:
    """The cells as floats, in rows from north to south."""
    with path.open("rb") as file:
        is_tiff = file.read(4) in _TIFF_MARKS
    values = _read_tiff(path) if is_tiff else _read_ascii_grid(path)
    return np.where(np.isnan(values), 0, values)


def _read_tiff(path: Path) -> np.ndarray:
    rasterio = _extras.require("rasterio", extra="rasters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path, driver="GTiff")
        with raster:
            if raster.count != 1:
                raise ValueError(f"{path} has {raster.count} bands; a landscape needs exactly one")
            _memory.require(
                32 * raster.width * raster.height, f"reading {path}", "crop or coarsen it"
            )
            values = raster.read(1, masked=True).astype(float).filled(np.nan)
            south_up = raster.transform.e > 0 and not raster.transform.is_identity
    except rasterio.errors.RasterioError as error:
        raise ValueError(f"{path} is a damaged TIFF: {error.__cause__ or error}") from None
    return values[::-1] if south_up else values


def _read_ascii_grid(path: Path) -> np.ndarray:
    # GDAL takes a word or a missing cell in such a file for 0, so it is read here.
    words = read_text(path).replace(",", ".").split()
    header = {}
    while len(words) > 1 and words[0][0].isalpha() and words[0].lower() != "nan":
        header[words[0].lower()] = words[1]
        del words[:2]
    if not {"ncols", "nrows"} <= set(header):
        raise ValueError(f"{path} is neither a TIFF nor an ESRI ASCII grid with ncols and nrows")
    try:
        shape, values = (int(header["nrows"]), int(header["ncols"])), np.array(words, dtype=float)
        values[values == float(header.get("nodata_value", -9999))] = np.nan
    except ValueError as error:
        raise ValueError(f"{path} is not a valid ESRI ASCII grid: {error}") from None
    if values.size != shape[0] * shape[1] or min(shape) < 1:
        raise ValueError(f"{path} has {values.size} cells, not {shape[0]} rows of {shape[1]}")
    return values.reshape(shape)
