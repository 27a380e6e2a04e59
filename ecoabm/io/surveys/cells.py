"""The cells of a survey table: seen, not seen, or not surveyed."""

import math
import re

import numpy as np
import pandas as pd

from ecoabm._support.options import option
from ecoabm.io.tables.column_names import SPECIES, header_key, header_keys
from ecoabm.io.tables.labels import LOGICAL
from ecoabm.io.tables.numbers import plain_characters
from ecoabm.io.tables.table import FieldTable, collapse_spaces, lacks_name

#: The cells, in lower case, that mean "not surveyed". A dash, a dot or a question mark is not
#: among them, since some people write those for an absence.
NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none")
#: The cells that mean an unknown attribute. Case matters, since "none" can be a treatment and "Na"
#: a code.
NO_ATTRIBUTE = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "NULL")
#: The columns in which NA may be the code of a species or a place.
_CODED = header_keys((*SPECIES, "species_id", "taxa", "site", "plot", "island"))
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?")
#: Stands for a cell that is not a presence, an absence or a missed visit.
_INVALID = -1.0


def parse_cell(cell: object) -> float | str:
    """Return a cell as a number if it is one, with either decimal mark, or as lower-case text."""
    text = plain_characters(str(cell)).strip().casefold()
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return text


def parse_presence(cell: object) -> float | str:
    """Return a cell as `parse_cell` does, but with 1 for TRUE and 0 for FALSE."""
    value = parse_cell(cell)
    return LOGICAL.get(str(value), value)


def is_presence_value(cell: str) -> bool:
    """Return whether a cell is 0, 1 or a usual mark of a missed visit."""
    return parse_presence(cell) in (0, 1, *NO_VALUE)


def share_of_binary(cells: pd.DataFrame, missing: object = None) -> float:
    """Return the share of 0 and 1 among the cells that have a value, or 0 if none has."""
    not_surveyed = (*NO_VALUE, parse_cell(missing))
    n_values = 0
    n_binary = 0
    for cell, count in pd.Series(cells.to_numpy().ravel()).value_counts().items():
        value = parse_presence(cell)
        if value in not_surveyed:
            continue
        n_values += count
        if value in (0, 1):
            n_binary += count
    return n_binary / n_values if n_values else 0.0


def read_presence(table: FieldTable, cells: pd.DataFrame, missing: object) -> np.ndarray:
    """Convert cells to 1 (seen), 0 (not seen) and NaN (not surveyed).

    Args:
        table: The table that the cells are from.
        cells: Some of its rows and columns.
        missing: The file's own mark for a missed visit, or None.

    Raises:
        ValueError: If a cell holds anything else, or empty cells may mean absences.
    """
    missing_mark = "" if missing is None else parse_presence(missing)
    if missing_mark in (0, 1):
        raise ValueError(f"missing must differ from 0 and 1, got {missing!r}")
    presence_of: dict[float | str, float] = {0.0: 0.0, 1.0: 1.0}
    for mark in (missing_mark, *NO_VALUE):
        presence_of[mark] = math.nan
    codes, distinct = pd.factorize(cells.to_numpy().ravel())
    values = np.array([presence_of.get(parse_presence(cell), _INVALID) for cell in distinct])
    presence = values[codes].reshape(cells.shape)

    invalid = presence == _INVALID
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        line = cells.index[row]
        problem = (
            f"{table.path}, line {line} (row {table.cells.index.get_loc(line) + 1} of the data), "
            f"column {table.names[cells.columns[column]]!r}: {cells.iat[row, column]!r} "
            "is not 0 or 1"
        )
        if missing is None:
            raise ValueError(
                f"{problem}; write 1 or TRUE for any sighting, and 0 or FALSE for none. Only if it "
                f"marks a visit that was not made, give {option('missing', cells.iat[row, column])}"
            )
        raise ValueError(f"{problem} or the missing mark {missing!r}")
    if missing is None and "" in distinct and not (presence == 0).any():
        raise ValueError(
            f"{table.path} has empty cells and no 0, so an empty cell may mean absent or not "
            f"surveyed; write 0 for absent, or give {option('missing', '')}"
        )
    return presence


def has_no_attribute(table: FieldTable, column: int, cells: pd.Series) -> pd.Series:
    """Return which cells of a column have no value. Among species or places, NA may be a code."""
    blank = cells.isin(NO_ATTRIBUTE)
    if header_key(table.names[column]) in _CODED:
        return blank & lacks_name(table, cells)
    return blank


def read_attributes(table: FieldTable, cells: pd.DataFrame) -> dict[str, list[str | None]]:
    """Return each column of ``cells`` by name, as text with None for no value.

    A blank or repeated name gets the number of its column, from 1. An empty column is left out.
    """
    attributes: dict[str, list[str | None]] = {}
    for column, text in cells.items():
        name = table.names[column]
        if not name:
            if (text == "").all():
                continue
            name = f"column {column + 1}"
        elif name in attributes:
            name = f"{name} {column + 1}"
        labels = collapse_spaces(text)
        blanks = has_no_attribute(table, column, labels)
        attributes[name] = [
            None if is_blank else label for label, is_blank in zip(labels, blanks, strict=True)
        ]
    return attributes
