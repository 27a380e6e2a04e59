"""Telling how a table of counts is laid out: its header, its names, and which way it runs."""

import re

import pandas as pd

from ecoabm.io.stems.reader import USUAL_NAMES as STEM_NAMES
from ecoabm.io.tables.table import MISSING, Table, header_key, is_missing

SPECIES = STEM_NAMES["species"]
PLOT = tuple(
    f"{word}{ending}"
    for word in ("plot", "site", "quadrat", "sample", "transect", "station", "releve")
    for ending in ("", "_id", "_no", "_number", "_name", "_code", "s")
)
COUNT = ("count", "counts", "abundance", "individuals", "stems", "n")
#: Numbers that describe a plot, and so are no counts.
ATTRIBUTES = (
    *("id", "year", "month", "day", "date", "area", "elev", "elevation", "altitude", "slope"),
    *("aspect", "precip", "precipitation", "rainfall", "age", "ph", "richness"),
)
_NUMBER = re.compile(r"[-+−]?[0-9][0-9., ']*(?:[eE][-+]?[0-9]+)?")
_CORNERS = {"", "id", *map(header_key, (*SPECIES, *PLOT))}
#: So many rows that count 1, 2, 3… in a first column are not counts.
_SERIAL = 5


def header_score(row: list[str]) -> int:
    """How much a line is like the header. A title is mostly blank, and data are numbers."""
    filled = [cell for cell in row[1:] if cell]
    unsplit = any(cell.count(",") > 1 or ";" in cell or "\t" in cell for cell in row)
    if unsplit or not filled or 2 * len(filled) < len(row) - 1:
        return 0
    words = not any(_NUMBER.fullmatch(cell) or cell in MISSING for cell in filled)
    return 1 + (words or header_key(row[0]) in _CORNERS)


def is_text(column: pd.Series) -> bool:
    """Whether a column holds words and no number."""
    stated = [cell for cell in column.unique() if cell not in MISSING]
    return bool(stated) and not any(map(_NUMBER.fullmatch, stated))


def has_numbers(table: Table) -> bool:
    """Whether most filled cells after the first column are numbers, unlike on a sheet of notes."""
    filled = [cell for cell in table.cells.to_numpy()[:, 1:].flat if cell]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) > len(filled)


def id_column(table: Table, rows: pd.DataFrame) -> int | None:
    """The column that names the rows, if one does."""
    if (known := table.find((*SPECIES, *PLOT))) is not None and (
        known == 0 or is_text(rows[known]) or header_key(table.names[known]) not in SPECIES
    ):
        return known
    first = next((k for k in rows if table.names[k] or not is_missing(rows[k]).all()), 0)
    serial = len(rows) >= _SERIAL and list(rows[first]) == [str(k + 1) for k in range(len(rows))]
    worded = sum(not _NUMBER.fullmatch(cell) and cell not in MISSING for cell in rows[first])
    unheaded = header_key(table.names[first]) in ("", "id", "unnamed0")
    # A plain array has no names, whatever its first column holds.
    serial = serial and not table.names[first].isdigit()
    return first if unheaded or serial or 2 * worded > len(rows) else None


def species_in(table: Table, ids: int | None, rows: pd.DataFrame, counted: list[int]) -> str:
    """Whether the species are the ``"rows"`` or the ``"columns"``."""
    corner = "" if ids is None else header_key(table.names[ids])
    if ids is None or corner in map(header_key, PLOT):
        return "columns"
    if corner in map(header_key, SPECIES):
        return "rows"
    down, across = _likeness(list(rows[ids])), _likeness([table.names[k] for k in counted])
    if down == across:
        raise ValueError(
            f"{table.path}: the names do not show whether species are rows or columns; set "
            "species_in to 'rows' or 'columns', or head the first column 'species' or 'plot'"
        )
    return "rows" if down > across else "columns"


def _likeness(names: list[str]) -> int:
    """How much names are like those of species: plots tend to be numbered."""
    keys = [header_key(name) for name in names]
    stems = {key.rstrip("0123456789") for key in keys}
    if stems <= set(SPECIES):
        return 2
    if stems <= {"", *PLOT}:
        return -2
    if all(key[-1:].isdigit() for key in keys):
        return -1
    return int(2 * sum(bool(re.search(r"[^\W\d]{3}[ ._][a-z]{3}", n)) for n in names) > len(names))
