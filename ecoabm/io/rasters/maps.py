"""The one way in for every map, which applies all that a file or an array says of itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ecoabm._support import account
from ecoabm.io.rasters import geometry
from ecoabm.io.rasters.ascii_grid import read_ascii_grid
from ecoabm.io.rasters.band import Band, as_rows
from ecoabm.io.rasters.geotiff import is_tiff, read_geotiff
from ecoabm.io.rasters.placement import Placement, turn_north_up
from ecoabm.io.tables.sources import Source

#: A nodata value beyond this, such as -3.4e38, is written with any number of digits.
_HUGE_NODATA = 1e30
#: The relative error of a number in single precision, with room for a product and a sum.
_SINGLE_PRECISION = 2.0**-22


@dataclass(frozen=True)
class Map:
    """What the cells of a raster stand for.

    Attributes:
        name: What messages call it.
        values: Floats in rows from north to south, with NaN for nodata.
        placement: Where they lie, if that is known.
        cell_size: The side of a cell, in the unit of the placement's projection.
        scale: The factor that the file declares, which has been applied.
        offset: The term that the file declares, which has been added.
    """

    name: str
    values: np.ndarray
    placement: Placement | None
    cell_size: float | None
    scale: float
    offset: float

    def describe_cell(self, row: int, column: int) -> str:
        """Return the value of a cell for a message, with the stored number if that differs."""
        value = self.values[row, column]
        if self.scale == 1 and self.offset == 0:
            return f"{value:g}"
        stored = (value - self.offset) / self.scale
        return (
            f"{value:g} (stored as {stored:g}, with scale {self.scale:g}, offset {self.offset:g})"
        )


def read_map(
    source: Source, *, array_name: str = "the array", nodata: float | Sequence[float] | None = None
) -> Map:
    """Read a GeoTIFF, an ESRI ASCII grid or an array, and warn if its distances are distorted.

    Args:
        source: A file, recognised by its content and not by its name, or an array indexed
            ``[x, y]``, which may be masked.
        array_name: What messages call an array.
        nodata: Stored numbers that mark cells without data, besides the one that a file declares.

    Raises:
        ValueError: If it is none of these, is damaged or too large, or has several bands.
        ModuleNotFoundError: If it is a TIFF and the extra ``rasters`` is not installed.
    """
    if isinstance(source, str | PathLike):
        name = str(source)
        path = Path(source)
        band = read_geotiff(path) if is_tiff(path) else read_ascii_grid(path)
    else:
        name = array_name
        band = _band_of_array(source, name)

    values = band.values
    for markers in (band.nodata, nodata):
        if markers is not None:
            for marker in np.array(markers, dtype=float).ravel().tolist():
                values[_holds_marker(band, marker)] = np.nan
    if band.scale != 1 or band.offset != 0:
        values = _unpack(name, band)

    placement = None
    cell_size = None
    if band.placement is not None:
        values, placement = turn_north_up(values, band.placement)
        if placement is not band.placement:
            account.note(f"{name} was mirrored or turned, so that x runs east and y north.")
        placement = geometry.with_evident_degrees(name, placement, values.shape)
        cell_size = geometry.checked_cell_side(name, placement, values.shape)
    return Map(name, values, placement, cell_size, band.scale, band.offset)


def _band_of_array(array: Source, name: str) -> Band:
    given: np.ma.MaskedArray = np.ma.asarray(array)
    if given.ndim != 2 or not given.size:
        raise ValueError(f"{name} must have two axes, x and y; got the shape {given.shape}")
    values = np.array(given.data, dtype=float)
    values[np.ma.getmaskarray(given)] = np.nan
    return Band(as_rows(values), is_single_precision=given.dtype == np.float32)


def _holds_marker(band: Band, marker: float) -> np.ndarray:
    """Return which cells hold a nodata value, allowing for its having been rounded."""
    if marker > _HUGE_NODATA:
        return band.values > _HUGE_NODATA
    if marker < -_HUGE_NODATA:
        return band.values < -_HUGE_NODATA
    # A fraction may have been through single precision before it was written, as text or not.
    if band.is_single_precision or not marker.is_integer():
        with np.errstate(over="ignore"):
            return band.values.astype(np.float32) == np.float32(marker)
    return band.values == marker


def _unpack(name: str, band: Band) -> np.ndarray:
    """Apply the declared scale and offset, so that 30 times 0.1 is exactly 3."""
    if band.scale == 0 or not math.isfinite(band.scale + band.offset):
        raise ValueError(
            f"{name} declares the scale {band.scale:g} and the offset {band.offset:g}, which "
            "leave no values; mend them"
        )
    account.note(
        f"The numbers in {name} were multiplied by its scale, {band.scale:g}, and its offset, "
        f"{band.offset:g}, was added."
    )
    values = band.values
    for row in values:
        row *= band.scale
        rounding_error = _SINGLE_PRECISION * (np.abs(row) + abs(band.offset))
        row += band.offset
        whole = np.rint(row)
        np.copyto(row, whole, where=np.abs(row - whole) <= rounding_error)
    return values
