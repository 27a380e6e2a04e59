"""The small files that lie beside a raster: .prj for its projection, .aux.xml for its scale."""

import re
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ecoabm._support import account, extras
from ecoabm.io.rasters.projection import DEGREES, UNKNOWN, Projection
from ecoabm.io.tables.text import read_text

#: How longitude and latitude are declared in WKT, in ArcInfo's keywords and in PROJ's.
_GEOGRAPHIC = re.compile(r"GEOG(CS|CRS)|Projection\s+GEOGRAPHIC|\+proj=longlat", re.IGNORECASE)
#: Projections in narrow zones, which are true to scale, so that they need not be parsed in full.
_TRUE_TO_SCALE = re.compile(r"\bUTM\b|Transverse.Mercator", re.IGNORECASE)
_ONE_CELL_GRID = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 2\n0\n"


def read_prj(raster: Path) -> Projection:
    """Return the projection in the .prj file beside a raster, or `UNKNOWN` if there is none."""
    if raster.suffix.lower() == ".gz":
        raster = raster.with_suffix("")
    candidates = [raster.with_suffix(".prj"), raster.with_suffix(".PRJ")]
    path = next((candidate for candidate in candidates if candidate.is_file()), None)
    if path is None:
        return UNKNOWN
    try:
        text = read_text(path).strip()
        if _GEOGRAPHIC.match(text):
            return DEGREES
        return Projection.of(_parse_crs(text))
    except ModuleNotFoundError as error:
        if _TRUE_TO_SCALE.search(text):
            account.note(f"The unit in {path} was not read: {error}.")
        else:
            account.doubt(f"{path} was not read, so the cell size may not be true: {error}")
    except ValueError:
        account.doubt(
            f"{path} holds no projection that can be read, so the unit of {raster.name} is "
            "unknown and its cells may be distorted; mend or remove that file"
        )
    return UNKNOWN


def read_scale_and_offset(raster: Path) -> tuple[float, float]:
    """Return what the .aux.xml file that GDAL writes beside a raster declares, or else 1 and 0.

    Raises:
        ValueError: If that file is damaged.
    """
    path = raster.with_name(f"{raster.name}.aux.xml")
    if not path.is_file():
        return 1.0, 0.0
    try:
        dataset = ElementTree.fromstring(read_text(path))
        scale = float(dataset.findtext("PAMRasterBand/Scale", "1"))
        offset = float(dataset.findtext("PAMRasterBand/Offset", "0"))
    except (ElementTree.ParseError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}); mend or remove it") from None
    return scale, offset


def _parse_crs(text: str) -> Any:
    """Return rasterio's coordinate reference system, or raise ValueError."""
    rasterio = extras.require("rasterio", extra="rasters")
    with rasterio.Env():  # This sends GDAL's complaints to a logger, and not to the terminal.
        if text.startswith("+"):
            return rasterio.CRS.from_proj4(text)
        if not text.lower().startswith("projection"):
            return rasterio.CRS.from_wkt(text)

    # GDAL parses ArcInfo's keywords only when it finds them beside a grid.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "grid.asc").write_text(_ONE_CELL_GRID, encoding="utf-8")
        Path(folder, "grid.prj").write_text(text, encoding="utf-8")
        with rasterio.open(Path(folder, "grid.asc"), driver="AAIGrid") as grid:
            crs = grid.crs
    if not crs or not crs.is_projected:
        raise ValueError("GDAL does not know this projection")
    return crs
