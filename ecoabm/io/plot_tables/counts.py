"""The cells of a table of counts, and what the readers of wide and long tables share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecoabm._support.options import option
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.table import FieldTable

#: Above this, a float does not hold every whole number.
_MAX_COUNT = 2**53
#: What stands for 0 in a table that never writes 0.
_BLANKS = ("", "-", ".")


@dataclass(frozen=True)
class CountOptions:
    """The options of `read_plots` that wide and long tables share.

    Attributes:
        missing: What a cell without a count means.
        decimal: The decimal mark of the file, or None if it shows none.
        pool: Whether all rows of one plot are added up.
        ignore: The names of what the user asked to leave out.
        chosen: The columns of ``where``. Rows that differ in one of these are added up.
    """

    missing: str | None
    decimal: str | None
    pool: bool
    ignore: list[str]
    chosen: list[int]


class PlotCounts(NamedTuple):
    """The counts of a table of any layout, and what is needed to find the plots' positions."""

    #: Plots by species, with NaN where a plot is to be dropped.
    counts: pd.DataFrame
    #: The plot of each line of the table, or None if the plots are its columns.
    plot_of_line: pd.Series | None
    #: The header over the names of the plots, which may be empty, or None if they have no names.
    plot_header: str | None
    #: What was left out, by reason.
    dropped: Mapping[str, int]


def read_counts(table: FieldTable, cells: pd.DataFrame, options: CountOptions) -> pd.DataFrame:
    """Convert cells to whole numbers. A count is NaN only where its plot is to be dropped."""
    counts = read_numbers(table, cells, options.decimal)
    values = counts.to_numpy()
    has_no_value = np.isnan(values)
    is_no_count = (values < 0) | (values != np.floor(values)) | (values > _MAX_COUNT)
    _refuse_cells(
        table,
        cells,
        is_no_count & ~has_no_value,
        "is not a whole number of individuals; if the column holds no counts, list it in "
        f"{option('ignore')}",
    )
    if options.missing == "dropped":
        return counts
    if options.missing is None:
        unexplained = has_no_value
        if not (values == 0).any():
            unexplained = has_no_value & ~cells.isin(_BLANKS).to_numpy()
        _refuse_cells(
            table,
            cells,
            unexplained,
            f"is no count; set {option('missing', 'absent')} if it means 0, or "
            f"{option('missing', 'dropped')} to leave out its plot",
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
