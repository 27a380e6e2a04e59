"""Reading the one band of a GeoTIFF or an ESRI ASCII grid, with the size of its cells."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecoabm._support import extras, memory
from ecoabm.io.tables.coordinates import MAX_LATITUDE, MAX_LONGITUDE
from ecoabm.io.tables.text import read_text

MAX_CELLS = 250_000_000
#: Bytes of memory per cell, for all the arrays that a reader makes.
_MEMORY_PER_CELL = 48
#: The first bytes of a TIFF and of a BigTIFF, in both byte orders.
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
#: A key and its value. A row of cells that starts with "nan" is not one.
_HEADER_LINE = re.compile(r"\s*(?!nan\b)([a-z_]+)[ \t]+(\S+)", re.IGNORECASE)
_DEFAULT_NODATA = -9999
#: An ASCII grid names no unit, but no map in metres has cells smaller than this.
_MIN_CELL_METRES = 0.01


@dataclass(frozen=True)
class Band:
    """The cells of a raster, and where they lie.

    Attributes:
        values: Floats in rows from north to south, with NaN for nodata.
        cell_size: The width and the height of a cell, if the file gives them.
        corner: The x and y of the map's north-west corner, if the file gives them.
        unit: The unit of ``cell_size`` and ``corner``.
    """

    values: np.ndarray
    cell_size: tuple[float, float] | None = None
    corner: tuple[float, float] | None = None
    unit: str = "map units"


def read_band(path: Path) -> Band:
    """Read a file of either format, which is recognised by its content and not by its name.

    Raises:
        ValueError: If it is neither, is damaged or too large, or has several bands.
        ModuleNotFoundError: If it is a TIFF and the extra ``rasters`` is not installed.
    """
    with path.open("rb") as file:
        is_tiff = file.read(4) in _TIFF_SIGNATURES
    return _read_tiff(path) if is_tiff else _read_ascii_grid(path)


def as_xy(rows: np.ndarray) -> np.ndarray:
    """Turn rows from north to south into an array indexed ``[x, y]``, with y running north."""
    return np.flipud(rows).T


def as_rows(xy: np.ndarray) -> np.ndarray:
    """Turn an array indexed ``[x, y]`` into rows from north to south. This undoes `as_xy`."""
    return np.flipud(xy.T)


def _require_size(path: Path, n_cells: int) -> None:
    if n_cells > MAX_CELLS:
        raise memory.TooLargeError(
            f"{path} has {n_cells:,} cells, and the limit is {MAX_CELLS:,}; crop or coarsen it"
        )
    memory.require(_MEMORY_PER_CELL * n_cells, f"reading {path}", "crop or coarsen it")


def _read_tiff(path: Path) -> Band:
    rasterio = extras.require("rasterio", extra="rasters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path, driver="GTiff")
        with raster:
            if raster.count != 1:
                raise ValueError(f"{path} has {raster.count} bands; a map needs exactly one")
            _require_size(path, raster.width * raster.height)
            values = raster.read(1, masked=True).astype(float).filled(np.nan)
            transform = raster.transform
            crs = raster.crs
            bounds = raster.bounds
    except rasterio.errors.RasterioError as error:
        raise ValueError(f"{path} is a damaged TIFF: {error.__cause__ or error}") from None
    if transform.is_identity:  # The file is not georeferenced.
        return Band(values)

    # One column to the right moves (a, d) on the map, and one row down moves (b, e).
    width = math.hypot(transform.a, transform.d)
    height = math.hypot(transform.b, transform.e)
    if transform.e > 0:  # The rows are stored from south to north.
        values = np.flipud(values)
    north = max(bounds.top, bounds.bottom)
    return Band(values, cell_size=(width, height), corner=(bounds.left, north), unit=_unit_of(crs))


def _unit_of(crs: Any) -> str:
    """Return the unit of rasterio's coordinate reference system, which may be None."""
    if not crs:
        return "map units"
    if crs.is_geographic:
        return "degrees"
    if crs.linear_units in ("", "unknown"):
        return "map units"
    return "m" if crs.linear_units == "metre" else crs.linear_units


def _read_ascii_grid(path: Path) -> Band:
    # GDAL takes a word or a missing cell in such a file for 0, so it is parsed here.
    text = read_text(path).replace(",", ".")
    header_text, body = _split_header(text)
    if "ncols" not in header_text or "nrows" not in header_text:
        raise ValueError(f"{path} is neither a TIFF nor an ESRI ASCII grid with ncols and nrows")
    try:
        n_rows = int(header_text["nrows"])
        n_columns = int(header_text["ncols"])
        _require_size(path, n_rows * n_columns)
        header = {key: float(value) for key, value in header_text.items()}
        values = np.array(body.split(), dtype=float)
    except memory.TooLargeError:  # It is a ValueError too, and keeps its own message.
        raise
    except ValueError as error:
        raise ValueError(f"{path} is not a valid ESRI ASCII grid: {error}") from None
    if values.size != n_rows * n_columns or min(n_rows, n_columns) < 1:
        raise ValueError(f"{path} has {values.size} cells, not {n_rows} rows of {n_columns}")
    values[values == header.get("nodata_value", _DEFAULT_NODATA)] = np.nan
    return _georeference(values.reshape(n_rows, n_columns), header)


def _split_header(text: str) -> tuple[dict[str, str], str]:
    """Return the header of an ASCII grid, by lower-case key, and the text of its cells."""
    header = {}
    position = 0
    while match := _HEADER_LINE.match(text, position):
        key, value = match.groups()
        header[key.lower()] = value
        position = match.end()
    return header, text[position:]


def _georeference(values: np.ndarray, header: dict[str, float]) -> Band:
    """Place the cells of an ASCII grid on the map, if its header gives their size."""
    width = header.get("cellsize", header.get("dx", 0))
    height = header.get("cellsize", header.get("dy", 0))
    if not (width > 0 and height > 0):
        return Band(values)
    # The header gives either the corner or the centre of the lower left cell.
    west = header.get("xllcorner", header.get("xllcenter", 0) - width / 2)
    south = header.get("yllcorner", header.get("yllcenter", 0) - height / 2)
    north = south + len(values) * height

    could_be_angles = abs(west) <= MAX_LONGITUDE and abs(south) <= MAX_LATITUDE
    is_at_origin = west == 0 and south == 0
    is_in_degrees = width < _MIN_CELL_METRES and could_be_angles and not is_at_origin
    unit = "degrees" if is_in_degrees else "map units"
    return Band(values, cell_size=(width, height), corner=(west, north), unit=unit)
