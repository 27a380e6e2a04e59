"""Reading a table of counts by plot and species as a PlotTable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.io.plot_tables import layout
from ecoabm.io.plot_tables.counts import find_count_columns, read_long_counts, read_wide_counts
from ecoabm.io.plot_tables.positions import PositionReader
from ecoabm.io.tables.column_names import TOTAL, header_key
from ecoabm.io.tables.numbers import DECIMAL_MARKS
from ecoabm.io.tables.selection import apply_where, warn_of_similar_species
from ecoabm.io.tables.sources import Source, read_sheet, read_table, sheets_of
from ecoabm.io.tables.table import FieldTable
from ecoabm.plot_table import PlotTable

#: The rows of a sheet that are read to tell what it holds.
_PREVIEW_ROWS = 20


class _PlotCounts(NamedTuple):
    """The counts of a table of any layout, and what is needed to find the plots' positions."""

    #: Plots by species, with NaN where a plot is to be dropped.
    counts: pd.DataFrame
    #: A row of the table for each plot, or None if the plots are its columns.
    plot_rows: pd.DataFrame | None
    #: False if the plots were only numbered by the reader.
    plots_are_named: bool


def read_plots(
    path: Source,
    *,
    positions: "Source | None" = None,
    species_in: str | None = None,
    id_column: str | None = None,
    ignore: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    missing: str | None = None,
    x: str | None = None,
    y: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> PlotTable:
    """Read how many individuals of each species were counted in each plot.

    Species may be the rows or the columns, or each row may hold a plot, a species and a count.
    Totals, and columns that hold no counts, are left out and listed in ``dropped``.

    Args:
        path: A delimited text file, gzipped or not; a workbook; a DataFrame; or an array.
        positions: A sheet of the same workbook, a file, a DataFrame, or an array of x and y. By
            default coordinates in the table itself, or on the one other sheet that has any.
        species_in: Whether the species are the ``"rows"`` or the ``"columns"``. By default this
            is inferred from their names.
        id_column: The column that names the rows. By default it is inferred.
        ignore: Columns of numbers that are not counts.
        where: Keep the rows with this value, or one of a list of values, in each named column.
        missing: Whether a cell without a count means ``"absent"``, or that its plot is to be
            ``"dropped"``. By default such a cell is refused, except that in a table with no 0 an
            empty cell means 0.
        x: The column of x, if its name is not a usual one such as ``easting``.
        y: The column of y, if its name is not a usual one such as ``northing``.
        sheet: The sheet of a workbook that holds the counts. By default the first that looks
            like a table of counts.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: The decimal mark, ``"."`` or ``","``. By default it is inferred from the numbers.

    Returns:
        The counts as plots by species, with the positions of the plots if any were found.

    Raises:
        ValueError: If the table is unreadable or too large, its layout is ambiguous, a cell is not
            a count, a name is repeated, the positions do not match the plots, or no plot is left.
        TypeError: If ``path`` or ``positions`` is not a path, a DataFrame or an array.
        OSError: If a file cannot be opened.
        ModuleNotFoundError: If it is a workbook and the extra ``sheets`` is not installed.

    >>> table = pd.DataFrame({"species": ["oak", "ash"], "A": [3, 0], "B": [1, 2]})
    >>> read_plots(table).counts.loc["B"].to_dict()
    {'oak': 1, 'ash': 2}
    """
    if species_in is not None:
        checks.choice("species_in", species_in, ("rows", "columns"))
    if missing is not None:
        checks.choice("missing", missing, ("absent", "dropped"))
    if decimal is not None:
        checks.choice("decimal", decimal, DECIMAL_MARKS)

    # Find the table of counts, and the rows to use.
    position_reader = PositionReader(x, y, decimal)
    sheets = sheets_of(path)
    if sheets:
        table, position_sheets = _read_workbook(str(path), sheets, sheet, position_reader)
    else:
        table = read_table(path, layout.header_score, encoding=encoding, sheet=sheet)
        position_sheets = []
    layout.require_header(table)
    is_total = table.cells.iloc[:, :2].map(header_key).isin(TOTAL).any(axis=1)
    dropped = Counter({"row of totals": int(is_total.sum())})
    rows = apply_where(table, table.cells[~is_total], where or {})

    # Read the counts.
    coordinate_columns = position_reader.find_columns(table)
    long_columns = layout.find_long_columns(table, rows)
    if long_columns is not None:
        counts = read_long_counts(table, rows, long_columns, missing=missing, decimal=decimal)
        plots = _PlotCounts(counts, rows.drop_duplicates(long_columns.plot), plots_are_named=True)
    else:
        ignored = [ignore] if isinstance(ignore, str) else ignore
        plots = _read_wide(
            table,
            rows,
            id_name=id_column,
            ignored=[*ignored, *(where or ())],
            coordinate_columns=coordinate_columns,
            species_in=species_in,
            has_header=not isinstance(path, np.ndarray),
            missing=missing,
            decimal=decimal,
            dropped=dropped,
        )
    warn_of_similar_species(table, plots.counts.columns)

    # Read the positions: those given, else the table's own, else those on another sheet.
    points = None
    unit = "map units"
    if positions is None and coordinate_columns and plots.plot_rows is not None:
        points, unit = position_reader.read_points(table, plots.plot_rows)
    elif positions is not None or len(position_sheets) == 1:
        source = position_sheets[0] if positions is None else positions
        position_table = position_reader.open_table(
            source, path=str(path), sheets=sheets, encoding=encoding
        )
        points, unit = position_reader.match_plots(
            position_table, plots.counts.index, plots_are_named=plots.plots_are_named
        )
    elif x or y:
        raise ValueError(f"{table.path} has no columns {x!r} and {y!r}; give positions")
    return _complete_plots(table, plots.counts, points=points, unit=unit, dropped=dropped)


def _read_workbook(
    path: str, sheets: dict[str, str], sheet: str | None, position_reader: PositionReader
) -> tuple[FieldTable, list[str]]:
    """Return the table of counts, and the names of the other sheets that have coordinates."""
    with_coordinates = {}
    with_counts = {}
    for name, text in sheets.items():
        preview = read_sheet(path, sheets, layout.header_score, sheet=name, max_rows=_PREVIEW_ROWS)
        if position_reader.find_columns(preview):
            with_coordinates[name] = text
        elif layout.is_mostly_numbers(preview):
            with_counts[name] = text

    position_sheets = [name for name in with_coordinates if name != sheet]
    if sheet is None and with_counts:
        candidates = with_counts
    elif sheet is None and with_coordinates:
        # The counts must be beside the coordinates, on the same sheet.
        candidates = with_coordinates
        position_sheets = []
    else:
        candidates = sheets
    return read_sheet(path, candidates, layout.header_score, sheet=sheet), position_sheets


def _read_wide(
    table: FieldTable,
    rows: pd.DataFrame,
    *,
    id_name: str | None,
    ignored: list[str],
    coordinate_columns: list[int],
    species_in: str | None,
    has_header: bool,
    missing: str | None,
    decimal: str | None,
    dropped: Counter[str],
) -> _PlotCounts:
    """Read a table of plots by species, or of species by plots. Add to ``dropped``."""
    id_column = table.column_named(id_name) if id_name else layout.find_id_column(table, rows)
    excluded = {table.column_named(name) for name in ignored}
    excluded.update(coordinate_columns)
    if id_column is not None:
        excluded.add(id_column)
    count_columns = find_count_columns(table, rows, excluded, dropped)
    counts = read_wide_counts(
        table,
        rows,
        id_column=id_column,
        count_columns=count_columns,
        missing=missing,
        decimal=decimal,
    )
    if species_in is None:
        species_in = layout.infer_species_in(table, rows, id_column, count_columns)
    if species_in == "rows":
        return _PlotCounts(counts.T, plot_rows=None, plots_are_named=has_header)
    return _PlotCounts(counts, plot_rows=rows, plots_are_named=id_column is not None)


def _complete_plots(
    table: FieldTable,
    counts: pd.DataFrame,
    *,
    points: np.ndarray | None,
    unit: str,
    dropped: Counter[str],
) -> PlotTable:
    """Return the plots that lack neither a count nor, if there are positions, a position."""
    keep = counts.notna().all(axis=1).to_numpy()
    dropped["plots with missing counts"] = int((~keep).sum())
    if points is not None:
        has_position = ~np.isnan(points).any(axis=1)
        dropped["plots with no coordinates"] = int((keep & ~has_position).sum())
        keep = keep & has_position
        points = points[keep]
    reasons = {reason: count for reason, count in dropped.items() if count}
    if not keep.any():
        raise ValueError(f"{table.path} leaves no plot to analyse; dropped: {reasons}")
    return PlotTable(counts[keep], positions=points, unit=unit, dropped=reasons)
