"""Reading the counts of a wide or a long table into a matrix with named rows and columns."""

from collections import Counter

import numpy as np
import pandas as pd

from ecoabm.io.plot_tables import layout
from ecoabm.io.tables.column_names import CENSUS, TOTAL, header_key, header_keys
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.table import FieldTable, is_missing
from ecoabm.surveys import list_values

#: Above this, a float does not hold every whole number.
_MAX_COUNT = 2**53
#: What stands for 0 in a table that never writes 0.
_BLANKS = ("", "-", ".")


def find_count_columns(
    table: FieldTable, rows: pd.DataFrame, excluded: set[int], dropped: Counter[str]
) -> list[int]:
    """Return the columns of a wide table that hold counts.

    Args:
        table: The table.
        rows: The rows to be read.
        excluded: Columns that have another use, or that the user asked to ignore.
        dropped: Any other column that is left out is added to this, by reason.

    Raises:
        ValueError: If no column holds counts.
    """
    attribute_keys = header_keys((*layout.PLOT_ATTRIBUTES, *layout.PLOT, *CENSUS))
    count_columns = []
    for column, name in enumerate(table.names):
        if column in excluded or layout.is_empty_column(table, rows, column):
            continue
        holds_row_names = column == 0 and not name
        if header_key(name) in TOTAL:
            dropped["column of totals"] += 1
        elif header_key(name) in attribute_keys or layout.is_text(rows[column]) or holds_row_names:
            dropped[f"column {name!r}, which holds no counts"] += 1
        else:
            count_columns.append(column)
    if not count_columns:
        raise ValueError(f"{table.path} has no column of counts")
    return count_columns


def read_wide_counts(
    table: FieldTable,
    rows: pd.DataFrame,
    *,
    id_column: int | None,
    count_columns: list[int],
    missing: str | None,
    decimal: str | None,
) -> pd.DataFrame:
    """Return the counts as the table has them, with species as either the rows or the columns.

    A count is NaN only where its plot is to be dropped. ``missing`` and ``decimal`` are the
    options of `read_plots`.
    """
    counts = _read_counts(table, rows[count_columns], missing, decimal)
    row_names = [""] * len(rows) if id_column is None else list(rows[id_column])
    counts.index = _distinct_names(table, row_names)
    counts.columns = _distinct_names(table, [table.names[column] for column in count_columns])
    return counts


def read_long_counts(
    table: FieldTable,
    rows: pd.DataFrame,
    columns: layout.LongColumns,
    *,
    missing: str | None,
    decimal: str | None,
) -> pd.DataFrame:
    """Return the counts as plots by species, with 0 for a pair that the table does not list.

    A count is NaN only where its plot is to be dropped. ``missing`` and ``decimal`` are the
    options of `read_plots`.
    """
    pairs = rows[[columns.plot, columns.species]]
    incomplete = (pairs == "").any(axis=1)
    if incomplete.any():
        raise ValueError(
            f"{table.path}, line {incomplete.idxmax()}: the count has no plot or no species"
        )
    repeated = pairs.duplicated()
    if repeated.any():
        raise ValueError(
            f"{table.path}, line {repeated.idxmax()}: a second count of one species in one plot; "
            "choose with where"
        )
    plot_of_row, plots = pd.factorize(rows[columns.plot])
    species_of_row, species = pd.factorize(rows[columns.species])
    listed = _read_counts(table, rows[[columns.abundance]], missing, decimal)
    counts = np.zeros((len(plots), len(species)))
    counts[plot_of_row, species_of_row] = listed[columns.abundance]
    return pd.DataFrame(counts, index=plots, columns=species)


def _read_counts(
    table: FieldTable, cells: pd.DataFrame, missing: str | None, decimal: str | None
) -> pd.DataFrame:
    """Convert cells to whole numbers, and treat those without a value as ``missing`` says."""
    counts = read_numbers(table, cells, decimal)
    values = counts.to_numpy()
    has_no_value = np.isnan(values)
    is_no_count = (values < 0) | (values != np.floor(values)) | (values > _MAX_COUNT)
    _refuse_cells(
        table,
        cells,
        is_no_count & ~has_no_value,
        "is not a whole number of individuals; if the column holds no counts, list it in ignore",
    )
    if missing == "dropped":
        return counts
    if missing is None:
        unexplained = has_no_value
        if not (values == 0).any():
            unexplained = has_no_value & ~cells.isin(_BLANKS).to_numpy()
        _refuse_cells(
            table,
            cells,
            unexplained,
            "is no count; set missing to 'absent' if it means 0, or to 'dropped' to leave out "
            "its plot",
        )
    return counts.fillna(0)


def _refuse_cells(
    table: FieldTable, cells: pd.DataFrame, invalid: np.ndarray, problem: str
) -> None:
    """Raise ValueError with the place of the first invalid cell, if there is one."""
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise ValueError(
            f"{table.path}, line {cells.index[row]} (row {row + 1} of the data), column "
            f"{table.names[cells.columns[column]]!r}: {cells.iat[row, column]!r} {problem}"
        )


def _distinct_names(table: FieldTable, written: list[str]) -> pd.Index:
    """Tidy the names of rows or columns, number the blank ones, and refuse repeats."""
    names = pd.Series([" ".join(name.split()) for name in written], dtype=str)
    blank = is_missing(names)
    prefix = "" if blank.all() else "unnamed "
    names[blank] = [f"{prefix}{number}" for number in range(1, blank.sum() + 1)]
    repeated = names.duplicated()
    if repeated.any():
        raise ValueError(
            f"{table.path} lists {list_values(names[repeated])} more than once; merge or rename "
            "them, or choose one census with where"
        )
    return pd.Index(names)
