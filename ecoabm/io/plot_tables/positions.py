"""The positions of plots, from their own table, another sheet or another file."""

import re
import warnings

import numpy as np
import pandas as pd

from ecoabm.io.plot_tables.layout import PLOT, is_text
from ecoabm.io.tables import column_names
from ecoabm.io.tables.column_names import TOTAL, count_columns_found, header_key, header_keys
from ecoabm.io.tables.coordinates import coordinate_unit
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.selection import label_keys
from ecoabm.io.tables.sources import Source, read_sheet, read_table
from ecoabm.io.tables.table import FieldTable
from ecoabm.surveys import list_values


class PositionReader:
    """Finds the coordinates of plots in a table, and reads them.

    Args:
        x: The name of the column of x, or None for the usual names.
        y: The name of the column of y, or None for the usual names.
        decimal: The decimal mark, or None to infer it.
    """

    def __init__(self, x: str | None, y: str | None, decimal: str | None) -> None:
        self._x_names = (x,) if x else column_names.X
        self._y_names = (y,) if y else column_names.Y
        self._wanted_columns = [header_keys(self._x_names), header_keys(self._y_names)]
        self._decimal = decimal

    def find_columns(self, table: FieldTable) -> list[int]:
        """Return the columns of x and y, or an empty list unless both are there."""
        x_column = table.find_column(self._x_names)
        y_column = table.find_column(self._y_names)
        if x_column is None or y_column is None:
            return []
        return [x_column, y_column]

    def open_table(
        self, source: Source, *, path: str, sheets: dict[str, str], encoding: str | None
    ) -> FieldTable:
        """Read a separate table of positions.

        Args:
            source: The name of one of ``sheets``, a file, a DataFrame, or an array of x and y.
            path: The file that holds the counts.
            sheets: The sheets of that file, if it is a workbook.
            encoding: The encoding of a text file.

        Raises:
            ValueError: If the table has no coordinates, or ``source`` names no sheet or file.
        """
        if isinstance(source, str) and source in sheets:
            table = read_sheet(path, sheets, self._header_score, sheet=source)
        else:
            if isinstance(source, list | tuple | np.ndarray) and np.shape(source)[1:] == (2,):
                source = pd.DataFrame(source, columns=[self._x_names[0], self._y_names[0]])
                # The first usual names imply metres, and the unit of an array is unknown.
                source = source.rename(columns={"gx": "x", "gy": "y"})
            try:
                table = read_table(source, self._header_score, encoding=encoding)
            except FileNotFoundError:
                if not sheets:
                    raise
                raise ValueError(
                    f"positions={source!r} is neither a file nor one of the sheets {list(sheets)}"
                ) from None
        if not self.find_columns(table):
            raise ValueError(
                f"{table.path} has no columns of coordinates under usual names. Name them with x "
                f"and y; the columns are {table.quoted_names()}"
            )
        return table

    def read_points(self, table: FieldTable, rows: pd.DataFrame) -> tuple[np.ndarray, str]:
        """Return the x and y of each of ``rows``, with NaN where missing, and their unit."""
        x_column, y_column = self.find_columns(table)
        points = read_numbers(table, rows[[x_column, y_column]], self._decimal).to_numpy()
        complete = points[~np.isnan(points).any(axis=1)]
        if not complete.size:
            raise ValueError(f"{table.path} gives coordinates for no plot")
        return points, coordinate_unit(table, x_column, complete)

    def match_plots(
        self, table: FieldTable, plots: pd.Index, *, plots_are_named: bool
    ) -> tuple[np.ndarray, str]:
        """Look up plots in a table of positions, by name where that works and else by order.

        Args:
            table: The table of positions.
            plots: The plots of the table of counts.
            plots_are_named: False if the plots were only numbered by the reader.

        Returns:
            The x and y of each plot, with NaN where it has none, and their unit.

        Raises:
            ValueError: If a plot has two positions, or neither names nor order can be matched.
        """
        is_total = table.cells[0].map(header_key).isin(TOTAL)
        rows = table.cells[~is_total]
        points, unit = self.read_points(table, rows)
        id_column = table.find_column((*PLOT, "id"))
        if id_column is None and is_text(rows[0]):
            id_column = 0
        if id_column is not None and plots_are_named:
            row_of_plot = _match_names(table, plots, rows[id_column])
            if row_of_plot is not None:
                matched = points[row_of_plot]
                matched[row_of_plot < 0] = np.nan
                return matched, unit
        if len(rows) != len(plots):
            raise ValueError(
                f"{table.path} has {len(rows)} positions for {len(plots)} plots, and no names in "
                "common with them"
            )
        return points, unit

    def _header_score(self, row: list[str]) -> int:
        return count_columns_found(row, self._wanted_columns)


def _match_names(table: FieldTable, plots: pd.Index, row_names: pd.Series) -> np.ndarray | None:
    """Return each plot's row in the table of positions (-1 for none), or None to go by order."""
    plot_keys = label_keys(plots.to_series())
    row_keys = pd.Index(label_keys(row_names))
    if row_keys.has_duplicates:
        repeated = list_values(row_names[row_keys.duplicated()])
        raise ValueError(f"{table.path} gives several positions for {repeated}")
    row_of_plot = row_keys.get_indexer(plot_keys)
    is_matched = row_of_plot >= 0

    # If the tables are equally long and every shared name is in the same place in both, the other
    # names are taken for different spellings.
    is_in_place = row_of_plot == np.arange(len(plots))
    if len(row_names) == len(plots) and is_in_place[is_matched].all():
        if not all(map(_are_similar, plot_keys, row_keys)):
            warnings.warn(
                f"{table.path} has other names for the plots {list_values(plots[~is_matched])}, so "
                "positions were matched by their order",
                stacklevel=4,
            )
        return None
    return row_of_plot if is_matched.any() else None


def _are_similar(first: str, second: str) -> bool:
    """Return whether two names are equal, or share their initial and number like BCI7 and B07."""
    if first == second:
        return True
    numbers = _numbers_in(first)
    return bool(numbers) and numbers == _numbers_in(second) and first[:1] == second[:1]


def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall("[0-9]+", name)]
