"""Reading a table of counts by plot and species as a PlotTable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm._support.account import current_account, keeps_account, record
from ecoabm._support.options import option
from ecoabm.io.plot_tables import layout
from ecoabm.io.plot_tables.counts import CountOptions, PlotCounts
from ecoabm.io.plot_tables.long_table import find_empty_plots, find_long_columns, read_long
from ecoabm.io.plot_tables.positions import PlotNames, PositionReader, Positions, row_names_of
from ecoabm.io.plot_tables.wide_table import read_wide
from ecoabm.io.tables.column_names import header_key, header_keys
from ecoabm.io.tables.numbers import DECIMAL_MARKS, shown_decimal_mark
from ecoabm.io.tables.second_header import with_true_header
from ecoabm.io.tables.selection import apply_where, warn_of_similar_species
from ecoabm.io.tables.sheet import Sheet
from ecoabm.io.tables.sources import Source, read_sheet, read_table, sheets_of
from ecoabm.io.tables.table import FieldTable
from ecoabm.plot_table import PlotTable

#: The rows of a sheet that are read to tell what it holds.
_PREVIEW_ROWS = 20


@keeps_account
def read_plots(
    path: Source,
    *,
    positions: "Source | None" = None,
    species_in: str | None = None,
    id_column: str | None = None,
    species: str | None = None,
    count: str | Literal[False] | None = None,
    columns: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    pool: bool = False,
    missing: str | None = None,
    unlisted: str | None = None,
    x: str | None = None,
    y: str | None = None,
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> PlotTable:
    """Read how many individuals of each species were counted in each plot.

    Species may be the rows or the columns, or each row may hold a plot, a species and a count.
    Totals, and columns that hold no counts, are left out and listed in ``dropped``. What the
    file leaves in doubt gets a `ReadingWarning`.

    Args:
        path: A delimited text file, gzipped or not; a workbook; a DataFrame; or an array.
        positions: A sheet of the same workbook, a file, a DataFrame, or an array of x and y. By
            default coordinates in the table itself, or on the one other sheet that has any.
        species_in: Whether the species are the ``"rows"`` or the ``"columns"``. By default this
            is inferred from their names.
        id_column: The column that names the rows of a wide table, or the plots of a long one. By
            default it is inferred.
        species: Long: the column of species, if its name is not a usual one.
        count: Long: the column of counts, if its name is not a usual one, or False if each row is
            one individual.
        columns: Wide: the columns that hold counts. By default all that seem to.
        ignore: Columns of numbers, or rows of a wide table, that are not counts.
        where: Keep the rows with this value, or one of a list of values, in each named column.
            The counts of the listed values are added up.
        pool: Add up all rows of one plot, such as its subplots or its years.
        missing: Whether a cell without a count means ``"absent"``, or that its plot is to be
            ``"dropped"``. By default such a cell is refused, except that in a table with no 0 an
            empty cell means 0.
        unlisted: Long: whether a plot that has a position and no row was surveyed, with every
            species ``"absent"``, or is ``"missing"`` from the survey. By default this is guessed,
            with a warning.
        x: The column of x, if its name is not a usual one such as ``easting``.
        y: The column of y, if its name is not a usual one such as ``northing``.
        sheet: The sheet of a workbook that holds the counts. By default the first that looks
            like a table of counts.
        hidden: Whether to ``"read"`` or ``"skip"`` what a workbook hides or strikes out. By default
            it is read, with a warning.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: The decimal mark, ``"."`` or ``","``. By default it is inferred from the numbers.

    Returns:
        The counts as plots by species, with the positions of the plots if any were found. Its
        ``account`` says how the file was read.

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
    if unlisted is not None:
        checks.choice("unlisted", unlisted, ("missing", "absent"))
    if columns is not None and (species is not None or count is not None):
        raise ValueError(
            f"{option('columns')} is for a wide table, and {option('species')} and "
            f"{option('count')} for a long one; give one kind"
        )
    if decimal is not None:
        checks.choice("decimal", decimal, DECIMAL_MARKS)

    # Find the table of counts, and the rows to use.
    position_reader = PositionReader(x, y, decimal)
    sheets = sheets_of(path)
    if sheets:
        table, position_sheets = _read_workbook(str(path), sheets, sheet, hidden, position_reader)
    else:
        table = read_table(path, layout.header_score, encoding=encoding, sheet=sheet, hidden=hidden)
        position_sheets = []
    if not isinstance(path, np.ndarray):
        table = with_true_header(table)
    layout.require_header(table)
    is_total = layout.find_rows_of_totals(table)
    footnotes = layout.find_footnotes(table)
    rows = table.cells[~is_total].drop(index=footnotes, errors="ignore")
    rows = apply_where(table, rows, where or {})
    coordinate_columns = position_reader.find_columns(table)
    options = CountOptions(
        missing=missing,
        decimal=decimal or _decimal_mark_of_file(table),
        pool=pool,
        ignore=_as_names(ignore),
        chosen=[table.column_named(name) for name in where or ()],
    )

    # Read the counts.
    long_columns = None
    if columns is None:
        long_columns = find_long_columns(
            table, rows, id_column=id_column, species=species, count=count
        )
    if long_columns is not None:
        plots = read_long(table, rows, long_columns, options)
    else:
        plots = read_wide(
            table,
            rows,
            options,
            id_name=id_column,
            columns=None if columns is None else _as_names(columns),
            species_in=species_in,
            other_columns=[*coordinate_columns, *_logical_columns(path, table)],
            has_header=not isinstance(path, np.ndarray),
        )
    warn_of_similar_species(table, plots.counts.columns)

    # Read the positions: those given, else the table's own, else those on another sheet.
    places = None
    if positions is None and coordinate_columns and plots.plot_of_line is not None:
        own_reader = PositionReader(x, y, options.decimal)
        places = own_reader.read_own(table, plots.plot_of_line, plots.counts.index)
    elif positions is not None or len(position_sheets) == 1:
        source = position_sheets[0] if positions is None else positions
        position_table = position_reader.open_table(
            source, path=str(path), sheets=sheets, encoding=encoding, hidden=hidden
        )
        places = position_reader.match_plots(position_table, _plot_names(table, plots))
    elif x or y:
        raise ValueError(f"{table.path} has no columns {x!r} and {y!r}; give {option('positions')}")

    counts = plots.counts
    dropped = Counter({"row of totals": int(is_total.sum()), "lines of notes": len(footnotes)})
    dropped.update(plots.dropped)
    if long_columns is not None and places is not None and places.unlisted is not None:
        empty = find_empty_plots(
            table, long_columns.plot, counts, places.unlisted, options, unlisted
        )
        dropped["plots with a position and no counts"] = len(places.unlisted) - len(empty)
        counts = counts.reindex([*counts.index, *empty.index], fill_value=0)
        places = Positions(np.vstack([places.points, empty]), places.unit)
    _record_other_columns(table, options.chosen)
    return _complete_plots(table, counts, places, dropped)


def _as_names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _decimal_mark_of_file(table: FieldTable) -> str | None:
    """Return the one mark for counts and coordinates alike, or None if no number shows it."""
    # Plots may be called 1.1 and 1.2 whatever the mark is.
    label_names = header_keys((*layout.PLOT, *layout.SPECIES_NAMES, *layout.ID_KEYS, "", "date"))
    numbers = [
        column for column in table.cells if header_key(table.names[column]) not in label_names
    ]
    if layout.find_id_column(table, table.cells) == 0 and 0 in numbers:
        numbers.remove(0)
    mark = shown_decimal_mark(table.cells[numbers])
    if mark is not None:
        record(decimal=mark)
    return mark


def _logical_columns(source: Source, table: FieldTable) -> list[int]:
    """Return the columns of True and False that a DataFrame has beside numbers."""
    if not isinstance(source, pd.DataFrame) or source.select_dtypes("number").empty:
        return []
    names = {str(name) for name in source.select_dtypes("bool")}
    if len(names) > len(source.columns) / 2:
        return []
    return [column for column, name in enumerate(table.names) if name in names]


def _plot_names(table: FieldTable, plots: PlotCounts) -> PlotNames:
    """Return the names of the plots, with their row names if each plot is one row."""
    names = plots.counts.index
    row_names = row_names_of(table)
    lines = plots.plot_of_line
    if row_names is None or lines is None or not lines.is_unique:
        return PlotNames(names, plots.plot_header, row_names=None)
    return PlotNames(names, plots.plot_header, pd.Index(row_names[lines.index[lines.isin(names)]]))


def _record_other_columns(table: FieldTable, chosen: list[int]) -> None:
    """Add to the account the columns that chose the rows, and those that had no use."""
    roles = current_account()["columns"]
    roles = {table.names[column]: "where" for column in chosen} | roles
    record(columns=roles, ignored=[name for name in table.names if name and name not in roles])


def _read_workbook(
    path: str,
    sheets: dict[str, Sheet],
    sheet: str | None,
    hidden: str | None,
    position_reader: PositionReader,
) -> tuple[FieldTable, list[str]]:
    """Return the table of counts, and the names of the other sheets that have coordinates."""
    with_coordinates = {}
    with_counts = {}
    for name, content in sheets.items():
        preview = read_sheet(path, sheets, layout.header_score, sheet=name, max_rows=_PREVIEW_ROWS)
        if position_reader.find_columns(preview):
            with_coordinates[name] = content
        elif layout.is_mostly_numbers(preview):
            with_counts[name] = content

    position_sheets = [name for name in with_coordinates if name != sheet]
    if sheet is None and with_counts:
        candidates = with_counts
    elif sheet is None and with_coordinates:
        # The counts must be beside the coordinates, on the same sheet.
        candidates = with_coordinates
        position_sheets = []
    else:
        candidates = sheets
    table = read_sheet(path, candidates, layout.header_score, sheet=sheet, hidden=hidden)
    return table, position_sheets


def _complete_plots(
    table: FieldTable, counts: pd.DataFrame, places: Positions | None, dropped: Counter[str]
) -> PlotTable:
    """Return the plots that lack neither a count nor, if there are positions, a position."""
    keep = counts.notna().all(axis=1).to_numpy()
    dropped["plots with missing counts"] = int((~keep).sum())
    points = None
    if places is not None:
        has_position = ~np.isnan(places.points).any(axis=1)
        dropped["plots with no coordinates"] = int((keep & ~has_position).sum())
        keep = keep & has_position
        points = places.points[keep]
    reasons = {reason: count for reason, count in dropped.items() if count}
    if not keep.any():
        raise ValueError(f"{table.path} leaves no plot to analyse; dropped: {reasons}")
    return PlotTable(
        counts[keep],
        positions=points,
        unit="map units" if places is None else places.unit,
        dropped=reasons,
        account=current_account(),
    )
