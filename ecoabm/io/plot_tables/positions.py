"""The positions of plots, from their own table, another sheet or another file."""

import dataclasses
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt, record
from ecoabm._support.options import option
from ecoabm.io.plot_tables.layout import PLOT, counts_rows, is_text
from ecoabm.io.plot_tables.row_names import plot_names
from ecoabm.io.plot_tables.vocabulary import names_total
from ecoabm.io.tables import column_names
from ecoabm.io.tables.column_names import count_columns_found, header_keys
from ecoabm.io.tables.coordinates import coordinate_unit
from ecoabm.io.tables.labels import heads_row_names, is_row_numbers
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.selection import label_keys
from ecoabm.io.tables.sheet import Sheet
from ecoabm.io.tables.sources import Source, read_sheet, read_table
from ecoabm.io.tables.table import FieldTable
from ecoabm.surveys import list_values


class PlotNames(NamedTuple):
    """The names by which the plots of a table of counts can be looked up."""

    #: The name of each plot.
    names: pd.Index
    #: The header over those names, which may be empty, or None if the reader made them up.
    header: str | None
    #: The row name that R or pandas gave each plot, or None.
    row_names: pd.Index | None


class Positions(NamedTuple):
    """Where plots are."""

    #: The x and y of each plot, with NaN where it has none.
    points: np.ndarray
    unit: str
    #: The x and y of any further plots that a table of positions lists, by name.
    unlisted: pd.DataFrame | None = None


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
        x_column = self._find_x(table)
        y_column = table.find_column(self._y_names)
        if x_column is None or y_column is None:
            return []
        return [x_column, y_column]

    def open_table(
        self,
        source: Source,
        *,
        path: str,
        sheets: dict[str, Sheet],
        encoding: str | None,
        hidden: str | None,
    ) -> FieldTable:
        """Read a separate table of positions.

        Args:
            source: The name of one of ``sheets``, a file, a DataFrame, or an array of x and y.
            path: The file that holds the counts.
            sheets: The sheets of that file, if it is a workbook.
            encoding: The encoding of a text file.
            hidden: What to do with the rows that a workbook hides.

        Raises:
            ValueError: If the table has no coordinates, or ``source`` names no sheet or file.
        """
        if isinstance(source, str) and source in sheets:
            table = read_sheet(path, sheets, self._header_score, sheet=source, hidden=hidden)
        else:
            if isinstance(source, list | tuple | np.ndarray) and np.shape(source)[1:] == (2,):
                source = pd.DataFrame(source, columns=[self._x_names[0], self._y_names[0]])
                # The first usual names imply metres, and the unit of an array is unknown.
                source = source.rename(columns={"gx": "x", "gy": "y"})
            try:
                table = read_table(source, self._header_score, encoding=encoding, hidden=hidden)
            except FileNotFoundError:
                if not sheets:
                    raise
                raise ValueError(
                    f"{option('positions', source)} is neither a file nor one of the sheets "
                    f"{list(sheets)}"
                ) from None
        if not self.find_columns(table):
            raise ValueError(
                f"{table.path} has no columns of coordinates under usual names. Name them with "
                f"{option('x')} and {option('y')}; the columns are {table.quoted_names()}"
            )
        return table

    def read_own(self, table: FieldTable, plot_of_line: pd.Series, plots: pd.Index) -> Positions:
        """Return the positions in the table of counts itself, where a plot may have several lines.

        Args:
            table: The table of counts.
            plot_of_line: The plot of each line that was read.
            plots: The plots, in the order of the result.
        """
        points, unit = self._read_points(table, table.cells.loc[plot_of_line.index])
        x_column, y_column = self.find_columns(table)
        record(columns={table.names[x_column]: "x", table.names[y_column]: "y"})
        distinct = pd.DataFrame(points).assign(plot=list(plot_of_line)).dropna().drop_duplicates()
        moved = distinct["plot"][distinct["plot"].duplicated()]
        if moved.size:
            doubt(
                f"{table.path} gives several positions for the plots {list_values(moved)}, and "
                f"the first of each was taken; give one for each plot with {option('positions')}"
            )
        first = distinct.drop_duplicates("plot").set_index("plot")
        return Positions(first.reindex(plots).to_numpy(), unit)

    def match_plots(self, table: FieldTable, plots: PlotNames) -> Positions:
        """Look up plots in a table of positions, by name where that works and else by order.

        Raises:
            ValueError: If a plot has two positions, or neither names nor order can be matched.
        """
        rows = table.cells[~table.cells[0].map(names_total).astype(bool)]
        points, unit = self._read_points(table, rows)
        x_column, y_column = self.find_columns(table)
        labels = rows.drop(columns=[x_column, y_column])
        source = {"x": table.names[x_column], "y": table.names[y_column]}

        names = _find_names(table, labels, plots)
        row_of_plot = None
        if names is not None:
            row_of_plot = _match_names(table, plots.names, names)
        elif (row_names := row_names_of(table)) is not None:
            row_of_plot = _match_row_names(table, plots, row_names[rows.index])
        elif plots.header is None:
            _doubt_shuffled_numbers(table, labels)
        record(positions=source | {"matched by": "order" if row_of_plot is None else "name"})

        if row_of_plot is None:
            if len(rows) != len(plots.names):
                raise ValueError(
                    f"{table.path} has {len(rows)} positions for {len(plots.names)} plots, and no "
                    "names in common with them"
                )
            return Positions(points, unit)
        matched = points[row_of_plot]
        matched[row_of_plot < 0] = np.nan
        if names is None:
            return Positions(matched, unit)
        is_unlisted = ~np.isin(np.arange(len(rows)), row_of_plot)
        return Positions(matched, unit, pd.DataFrame(points, index=list(names))[is_unlisted])

    def _find_x(self, table: FieldTable) -> int | None:
        """Return the column of x. R's column X of row numbers is one only if there is no other."""
        if "Y" in table.names:
            return table.find_column(self._x_names)
        names = [
            "" if name == "X" and is_row_numbers(name, table.cells[column]) else name
            for column, name in enumerate(table.names)
        ]
        other = dataclasses.replace(table, names=names).find_column(self._x_names)
        return table.find_column(self._x_names) if other is None else other

    def _read_points(self, table: FieldTable, rows: pd.DataFrame) -> tuple[np.ndarray, str]:
        """Return the x and y of each of ``rows``, with NaN where missing, and their unit."""
        x_column, y_column = self.find_columns(table)
        points = read_numbers(table, rows[[x_column, y_column]], self._decimal).to_numpy()
        complete = points[~np.isnan(points).any(axis=1)]
        if not complete.size:
            raise ValueError(f"{table.path} gives coordinates for no plot")
        return points, coordinate_unit(table, x_column, complete)

    def _header_score(self, row: list[str]) -> int:
        return count_columns_found(row, self._wanted_columns)


def row_names_of(table: FieldTable) -> pd.Series | None:
    """Return the row names that R or pandas gave a table, by line, or None if it has none."""
    is_coordinate = table.names[:2] in (["X", "Y"], ["X", "y"])
    if heads_row_names(table.names[0]) and not is_coordinate:
        return table.cells[0]
    labels = table.row_labels
    # A DataFrame's default index says nothing.
    if labels is None or list(labels) == [str(row) for row in range(len(labels))]:
        return None
    return labels


def _find_names(table: FieldTable, labels: pd.DataFrame, plots: PlotNames) -> pd.Series | None:
    """Return the names of the plots in a table of positions, or None if either table has none.

    ``labels`` are its columns other than x and y.
    """
    if plots.header is None:
        return None
    wanted = set(label_keys(plots.names.to_series()))
    usual = table.find_column((plots.header, *PLOT, "id") if plots.header else (*PLOT, "id"))
    if usual is not None and usual in labels and not heads_row_names(table.names[usual]):
        if wanted & set(label_keys(labels[usual])):
            return labels[usual]
        # The plots may be named by their site and their number.
        names = plot_names(table, labels, usual)
    else:
        names = labels[0] if 0 in labels and is_text(labels[0]) else None
    for _, cells in labels.items():
        if is_text(cells) and len(wanted & set(label_keys(cells))) > len(wanted) / 2:
            return cells
    return names


def _match_row_names(table: FieldTable, plots: PlotNames, given: pd.Series) -> np.ndarray | None:
    """Return each plot's row by the row names of R or pandas, or None to go by order.

    Such names are the plots' own, or only the numbers that the rows once had.
    """
    row_keys = pd.Index(label_keys(given))
    if row_keys.has_duplicates:
        return None
    by_name = row_keys.get_indexer(label_keys(plots.names.to_series()))
    row_of_plot = by_name
    if plots.row_names is not None:
        row_of_plot = row_keys.get_indexer(label_keys(plots.row_names.to_series()))
    is_matched = row_of_plot >= 0
    if plots.row_names is not None and is_matched.all():
        return row_of_plot
    are_own_names = plots.header is not None and not counts_rows(given)
    if are_own_names and (by_name >= 0).all():
        return by_name

    if len(given) != len(plots.names):
        return None
    if (row_of_plot != np.arange(len(given)))[is_matched].any():
        doubt(
            f"{table.path}: positions were matched by their order, though the row names "
            f"({list_values(given)}) suggest another; give both tables a column 'plot'"
        )
    return None


def _doubt_shuffled_numbers(table: FieldTable, labels: pd.DataFrame) -> None:
    """Warn if plots without names get positions whose numbers are out of order."""
    column = table.find_column((*PLOT, "id"))
    if column is None or column not in labels or not labels[column].str.isdigit().all():
        return
    if not labels[column].astype(int).is_monotonic_increasing:
        doubt(
            f"{table.path}: the counts name no plots, so positions were matched by their order, "
            f"though {table.names[column]} is out of order; give both tables a column 'plot'"
        )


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
            doubt(
                f"{table.path} has other names for the plots {list_values(plots[~is_matched])}, so "
                "positions were matched by their order; give the plots the same names in both"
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
