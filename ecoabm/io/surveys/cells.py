"""The cells of a survey table: seen, not seen, or not surveyed."""

import math
import re
import unicodedata

import numpy as np
import pandas as pd

from ecoabm.io.tables.table import Table

#: A dash, a dot or a question mark is not among them, since some write those for an absence.
NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none")
#: Fewer, since "none" can be a treatment and "Na" a code.
NO_ATTRIBUTE = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?")
_REFUSED = -1.0


def meaning(cell: object) -> float | str:
    """A cell as a number if it is one, with either decimal mark; else as plain lower-case text."""
    text = unicodedata.normalize("NFKC", str(cell)).replace("\N{MINUS SIGN}", "-")
    text = text.strip().casefold()
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else text


def share_of_binary(cells: pd.DataFrame, missing: object = None) -> float:
    """The share of 0 and 1 among the cells that have a value; 0 if none has."""
    counts = pd.Series(cells.to_numpy().ravel()).value_counts()
    blanks = (*NO_VALUE, meaning(missing))
    stated = [(meaning(cell), n) for cell, n in counts.items() if meaning(cell) not in blanks]
    return sum(n for value, n in stated if value in (0, 1)) / max(1, sum(n for _, n in stated))


def read_presence(table: Table, cells: pd.DataFrame, missing: object) -> np.ndarray:
    """``cells`` as 1, 0 and NaN. Any other value is refused with its place."""
    mark = "" if missing is None else meaning(missing)
    if mark in (0, 1):
        raise ValueError(f"missing must differ from 0 and 1, got {missing!r}")
    known = {0.0: 0.0, 1.0: 1.0, mark: math.nan} | dict.fromkeys(NO_VALUE, math.nan)
    codes, distinct = pd.factorize(cells.to_numpy().ravel())
    values = np.array([known.get(meaning(cell), _REFUSED) for cell in distinct])
    presence = values[codes].reshape(cells.shape)
    if (bad := np.argwhere(presence == _REFUSED)).size:
        row, column = bad[0]
        line, cell = cells.index[row], cells.iat[row, column]
        advice = "if it marks a visit that was not made, say so with missing"
        raise ValueError(
            f"{table.path}, line {line} (row {table.cells.index.get_loc(line) + 1} of the data), "
            f"column {table.names[cells.columns[column]]!r}: {cell!r} is not 0 or 1"
            + (f"; {advice}" if missing is None else f" or the missing mark {missing!r}")
        )
    if missing is None and "" in distinct and not (presence == 0).any():
        raise ValueError(
            f"{table.path} has empty cells and no 0, so an empty cell may mean absent or not "
            "surveyed; write 0 for absent, or set missing to ''"
        )
    return presence


def attributes(table: Table, rows: pd.DataFrame) -> dict[str, list[str | None]]:
    """Columns as attributes of rows, under names that differ, with None for no value."""
    found: dict[str, list[str | None]] = {}
    for position, column in rows.items():
        name = table.names[position]
        if name or (column != "").any():
            if not name or name in found:
                name = f"{name or 'column'} {position + 1}"
            text = column.str.split().str.join(" ")
            found[name] = [None if cell in NO_ATTRIBUTE else cell for cell in text]
    return found
