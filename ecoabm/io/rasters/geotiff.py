"""Reading the one band of a GeoTIFF."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ecoabm._support import account, extras
from ecoabm.io.rasters.band import Band, require_size
from ecoabm.io.rasters.placement import Placement
from ecoabm.io.rasters.projection import Projection
from ecoabm.io.rasters.sidecars import read_prj

#: The first bytes of a TIFF and of a BigTIFF, in both byte orders.
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_tiff(path: Path) -> bool:
    """Return whether a file begins as a TIFF does, whatever its name."""
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def read_geotiff(path: Path) -> Band:
    """Read a TIFF, with the files beside it that GDAL knows, such as .tfw and .aux.xml.

    Raises:
        ValueError: If it is damaged or too large, or has several bands.
        ModuleNotFoundError: If the extra ``rasters`` is not installed.
    """
    rasterio = extras.require("rasterio", extra="rasters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path, driver="GTiff")
        with raster:
            if raster.count != 1:
                raise ValueError(f"{path} has {raster.count} bands; a map needs exactly one")
            require_size(path, raster.width * raster.height)
            values = raster.read(1, out_dtype=float)
            values[raster.read_masks(1) == 0] = np.nan
            return Band(
                values,
                placement=_placement(path, raster),
                nodata=raster.nodata,
                is_single_precision=raster.dtypes[0] == "float32",
                scale=raster.scales[0],
                offset=raster.offsets[0],
            )
    except rasterio.errors.RasterioError as error:
        raise ValueError(f"{path} is a damaged TIFF: {error.__cause__ or error}") from None


def _placement(path: Path, raster: Any) -> Placement | None:
    transform = raster.transform
    if transform.is_identity:  # The file has no grid on the ground.
        control_points, _ = raster.gcps
        if control_points:
            account.alert(
                f"{path} is placed by control points, which were not used, so its cells may be "
                "turned or distorted; warp it to a grid first"
            )
        return None
    return Placement(
        origin=np.array([transform.c, transform.f]),
        column_step=np.array([transform.a, transform.d]),
        row_step=np.array([transform.b, transform.e]),
        projection=Projection.of(raster.crs) if raster.crs else read_prj(path),
    )
