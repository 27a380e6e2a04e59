"""Reading an ESRI ASCII grid. GDAL takes a word or a missing cell for 0, so it is parsed here."""

import re
from pathlib import Path

import numpy as np

from ecoabm._support import account, memory
from ecoabm.io.rasters.band import Band, require_size
from ecoabm.io.rasters.placement import Placement
from ecoabm.io.rasters.sidecars import read_prj, read_scale_and_offset
from ecoabm.io.tables.text import read_text

#: A key and its value. A row of cells that starts with "nan" is not one.
_HEADER_LINE = re.compile(r"\s*(?!nan\b)([a-z_]+)[ \t]+(\S+)", re.IGNORECASE)
_KEYS = (
    *("ncols", "nrows", "cellsize", "dx", "dy", "nodata_value"),
    *("xllcorner", "yllcorner", "xllcenter", "yllcenter"),
)
_OTHER_SPELLINGS = {
    "nodata": "nodata_value",
    "xllcentre": "xllcenter",
    "yllcentre": "yllcenter",
    "xdim": "dx",
    "ydim": "dy",
}
_DEFAULT_NODATA = -9999
#: A piece of text that ends between two numbers. As Python strings, all would take much memory.
_PIECE = re.compile(r".{1,100000}\S*", re.DOTALL)


def read_ascii_grid(path: Path) -> Band:
    """Read a grid, with the .prj and .aux.xml files beside it.

    Raises:
        ValueError: If it is not such a grid, or is too large.
    """
    header_text, body = _split_header(read_text(path).replace(",", "."))
    if "ncols" not in header_text or "nrows" not in header_text:
        raise ValueError(f"{path} is neither a TIFF nor an ESRI ASCII grid with ncols and nrows")
    try:
        n_rows = int(header_text["nrows"])
        n_columns = int(header_text["ncols"])
        require_size(path, n_rows * n_columns)
        header = {key: float(value) for key, value in header_text.items()}
        pieces = [np.array(piece[0].split(), dtype=float) for piece in _PIECE.finditer(body)]
    except memory.TooLargeError:  # It is a ValueError too, and keeps its own message.
        raise
    except ValueError as error:
        raise ValueError(f"{path} is not a valid ESRI ASCII grid: {error}") from None
    values = np.concatenate(pieces or [np.empty(0)])
    if values.size != n_rows * n_columns or min(n_rows, n_columns) < 1:
        raise ValueError(f"{path} has {values.size} cells, not {n_rows} rows of {n_columns}")

    unknown_keys = [key for key in header if key not in _KEYS]
    if unknown_keys:
        account.doubt(
            f"{path}: the header's {', '.join(unknown_keys)} was ignored, since an ASCII grid has "
            f"only {', '.join(_KEYS)}; rename or remove it"
        )
    scale, offset = read_scale_and_offset(path)
    return Band(
        values.reshape(n_rows, n_columns),
        placement=_placement(path, header, n_rows),
        nodata=header.get("nodata_value", _DEFAULT_NODATA),
        scale=scale,
        offset=offset,
    )


def _split_header(text: str) -> tuple[dict[str, str], str]:
    """Return the header of an ASCII grid, by lower-case key, and the text of its cells."""
    header = {}
    position = 0
    while match := _HEADER_LINE.match(text, position):
        key = match[1].lower()
        header[_OTHER_SPELLINGS.get(key, key)] = match[2]
        position = match.end()
    return header, text[position:]


def _placement(path: Path, header: dict[str, float], n_rows: int) -> Placement | None:
    """Place the cells on the map, if the header gives their size."""
    width = header.get("cellsize", header.get("dx", 0))
    height = header.get("cellsize", header.get("dy", 0))
    if width < 0 or height < 0:
        account.doubt(
            f"{path} has a negative cell size, which was ignored, and its rows were taken to run "
            "from north to south; write the size as a positive number"
        )
    if not (width > 0 and height > 0):
        return None
    # The header gives either the corner or the centre of the lower left cell.
    west = header.get("xllcorner", header.get("xllcenter", 0) - width / 2)
    south = header.get("yllcorner", header.get("yllcenter", 0) - height / 2)
    return Placement(
        origin=np.array([west, south + n_rows * height]),
        column_step=np.array([width, 0]),
        row_step=np.array([0, -height]),
        projection=read_prj(path),
    )
