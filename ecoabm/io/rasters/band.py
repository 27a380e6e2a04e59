"""The one band of a GeoTIFF or an ESRI ASCII grid, with the size of its cells."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecoabm._support import extras, memory
from ecoabm.io.tables.text import read_text

MAX_CELLS = 250_000_000
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER_LINE = re.compile(r"\s*(?!nan\b)([a-z_]+)[ \t]+(\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class Band:
    """Cells as floats in rows from north to south, with NaN for nodata."""

    values: np.ndarray
    #: The width and the height of a cell, and the map's north-west corner, if the file says.
    cell: tuple[float, float] | None = None
    corner: tuple[float, float] | None = None
    unit: str = "map units"


def read_band(path: Path) -> Band:
    """Read either format, which is told by the content and not by the name."""
    with path.open("rb") as file:
        is_tiff = file.read(4) in _TIFF_MARKS
    return _read_tiff(path) if is_tiff else _read_ascii_grid(path)


def _require_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise memory.TooLargeError(
            f"{path} has {count:,} cells, and the limit is {MAX_CELLS:,}; crop or coarsen it"
        )
    memory.require(48 * count, f"reading {path}", "crop or coarsen it")


def _read_tiff(path: Path) -> Band:
    rasterio = extras.require("rasterio", extra="rasters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path, driver="GTiff")
        with raster:
            if raster.count != 1:
                raise ValueError(f"{path} has {raster.count} bands; a map needs exactly one")
            _require_cells(path, raster.width * raster.height)
            values = raster.read(1, masked=True).astype(float).filled(np.nan)
            place, crs, box = raster.transform, raster.crs, raster.bounds
    except rasterio.errors.RasterioError as error:
        raise ValueError(f"{path} is a damaged TIFF: {error.__cause__ or error}") from None
    if place.is_identity:
        return Band(values)
    unit = "" if not crs else "degrees" if crs.is_geographic else crs.linear_units
    return Band(
        values[::-1] if place.e > 0 else values,
        (math.hypot(place.a, place.d), math.hypot(place.b, place.e)),
        (box.left, max(box.top, box.bottom)),
        {"metre": "m", "": "map units", "unknown": "map units"}.get(unit, unit),
    )


def _read_ascii_grid(path: Path) -> Band:
    # GDAL takes a word or a missing cell in such a file for 0, so it is read here.
    text, written, start = read_text(path).replace(",", "."), {}, 0
    while line := _HEADER_LINE.match(text, start):
        written[line[1].lower()], start = line[2], line.end()
    if not {"ncols", "nrows"} <= set(written):
        raise ValueError(f"{path} is neither a TIFF nor an ESRI ASCII grid with ncols and nrows")
    try:
        rows, columns = int(written["nrows"]), int(written["ncols"])
        _require_cells(path, rows * columns)
        header = {key: float(value) for key, value in written.items()}
        values = np.array(text[start:].split(), dtype=float)
    except memory.TooLargeError:
        raise
    except ValueError as error:
        raise ValueError(f"{path} is not a valid ESRI ASCII grid: {error}") from None
    if values.size != rows * columns or min(rows, columns) < 1:
        raise ValueError(f"{path} has {values.size} cells, not {rows} rows of {columns}")
    values[values == header.get("nodata_value", -9999)] = np.nan
    width, height = (header.get("cellsize", header.get(key, 0)) for key in ("dx", "dy"))
    if not (width > 0 and height > 0):
        return Band(values.reshape(rows, columns))
    west = header.get("xllcorner", header.get("xllcenter", 0) - width / 2)
    south = header.get("yllcorner", header.get("yllcenter", 0) - height / 2)
    # The format names no unit, but no map in metres has such small cells.
    degrees = width < 0.01 and abs(west) <= 180 and abs(south) <= 90 and bool(west or south)
    return Band(
        values.reshape(rows, columns),
        (width, height),
        (west, south + rows * height),
        "degrees" if degrees else "map units",
    )
