"""A table of counts by plot and species as a PlotTable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.io.plot_tables import layout as layout
from ecoabm.io.plot_tables.positions import Locator
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.selection import CENSUS, listing, select, warn_of_lookalikes
from ecoabm.io.tables.table import (
    TOTAL,
    Source,
    Table,
    header_key,
    is_missing,
    read_sheet,
    read_table,
    sheets_of,
)
from ecoabm.plot_table import PlotTable

_ROWS_TO_RECOGNISE = 20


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
        species_in: ``"rows"`` or ``"columns"``, where the names do not tell.
        id_column: The column that names the rows, if that is not plain.
        ignore: Columns of numbers that are not counts.
        where: Keep the rows with this value, or one of a list of values, in each named column.
        missing: Whether a cell without a count means ``"absent"``, or that its plot is to be
            ``"dropped"``. By default it is refused, but for empty cells in a table with no 0.
        x: The column of x, if its name is not a usual one such as ``easting``.
        y: Likewise.
        sheet: The sheet of a workbook that holds the counts. By default the first that may.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: ``"."`` or ``","``, where the numbers themselves do not tell.

    >>> table = pd.DataFrame({"species": ["oak", "ash"], "A": [3, 0], "B": [1, 2]})
    >>> read_plots(table).counts.loc["B"].to_dict()
    {'oak': 1, 'ash': 2}
    """
    for name, value, choices in (
        ("species_in", species_in, ("rows", "columns")),
        ("missing", missing, ("absent", "dropped")),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            checks.choice(name, value, choices)
    locator, sheets = Locator(x, y, decimal), sheets_of(path)
    if sheets:
        table, located = _from_workbook(str(path), sheets, sheet, locator)
    else:
        table, located = read_table(path, layout.header_score, encoding, sheet=sheet), []
    if table.delimiter and layout.header_score(table.names) < 2 and table.names[0].isdigit():
        raise ValueError(f"{table.path} has no header with the names of species or plots")

    dropped: Counter[str] = Counter()
    totals = table.cells.iloc[:, :2].map(header_key).isin(TOTAL).any(axis=1)
    dropped["row of totals"] = int(totals.sum())
    rows = select(table, table.cells[~totals], where or {})
    axes = locator.columns(table)
    if (long := _long_columns(table, rows)) is not None:
        counts, named = _long(table, rows, long, missing, decimal), True
        plot_rows = rows.drop_duplicates(long[0])
    else:
        ids = table.named(id_column) if id_column else layout.id_column(table, rows)
        ignored = [ignore] if isinstance(ignore, str) else ignore
        counted = _counted(table, rows, [ids, *axes], [*ignored, *(where or ())], dropped)
        counts = _numbers(table, rows[counted], missing, decimal)
        counts.index = _names(table, [""] * len(rows) if ids is None else list(rows[ids]))
        counts.columns = _names(table, [table.names[k] for k in counted])
        named, plot_rows = ids is not None, rows
        if (species_in or layout.species_in(table, ids, rows, counted)) == "rows":
            counts, named, axes = counts.T, not isinstance(path, np.ndarray), []
    warn_of_lookalikes(table, counts.columns)

    points, unit = None, "map units"
    if positions is None and axes:
        points, unit = locator.points(table, plot_rows)
    elif positions is not None or len(located) == 1:
        source = located[0] if positions is None else positions
        places = locator.table(source, str(path), sheets, encoding)
        points, unit = locator.matched(places, counts.index, named)
    elif x or y:
        raise ValueError(f"{table.path} has no columns {x!r} and {y!r}; give positions")
    keep = counts.notna().all(axis=1).to_numpy()
    dropped["plots with missing counts"] = int((~keep).sum())
    if points is not None:
        placed = ~np.isnan(points).any(axis=1)
        dropped["plots with no coordinates"] = int((keep & ~placed).sum())
        keep = keep & placed
        points = points[keep]
    if not keep.any():
        raise ValueError(f"{table.path} leaves no plot to analyse; dropped: {dict(+dropped)}")
    return PlotTable(counts[keep], positions=points, unit=unit, dropped=+dropped)


def _from_workbook(
    path: str, sheets: dict[str, str], sheet: str | None, locator: Locator
) -> tuple[Table, list[str]]:
    """The table of counts, and the sheets with coordinates that might go with it."""
    located, others = [], {}
    for name, text in sheets.items():
        start = read_sheet(path, sheets, name, layout.header_score, _ROWS_TO_RECOGNISE)
        if locator.columns(start):
            located.append(name)
        elif layout.has_numbers(start):
            others[name] = text
    if sheet is not None:
        others = sheets
    elif located and not others:
        others, located = {name: sheets[name] for name in located}, []
    table = read_sheet(path, others or sheets, sheet, layout.header_score)
    return table, [name for name in located if name != sheet]


def _counted(
    table: Table, rows: pd.DataFrame, used: list[Any], ignored: list[str], dropped: Counter[str]
) -> list[int]:
    """The columns that hold counts. Those left out unasked are noted in ``dropped``."""
    taken = {*used, *map(table.named, ignored)}
    described = set(map(header_key, (*layout.ATTRIBUTES, *layout.PLOT, *CENSUS)))
    counted = []
    for k, name in enumerate(table.names):
        if k in taken or (not name and is_missing(rows[k]).all()):
            continue
        if header_key(name) in TOTAL:
            dropped["column of totals"] += 1
        elif header_key(name) in described or layout.is_text(rows[k]) or (not name and k == 0):
            dropped[f"column {name!r}, which holds no counts"] += 1
        else:
            counted.append(k)
    if not counted:
        raise ValueError(f"{table.path} has no column of counts")
    return counted


def _numbers(
    table: Table, cells: pd.DataFrame, missing: str | None, decimal: str | None
) -> pd.DataFrame:
    """Counts, with NaN only where the plot is to be dropped."""
    counts = read_numbers(table, cells, decimal)
    values = counts.to_numpy()

    def refuse(bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise ValueError(
                f"{table.path}, line {cells.index[row]} (row {row + 1} of the data), column "
                f"{table.names[cells.columns[column]]!r}: {cells.iat[row, column]!r} {complaint}"
            )

    gaps = np.isnan(values)
    refuse(
        ~gaps & ((values < 0) | (values != np.floor(values)) | (values > 2**53)),
        "is not a whole number of individuals; if the column holds no counts, list it in ignore",
    )
    if missing is None:
        sparse = not (values == 0).any()
        refuse(
            gaps & ~(cells.isin(("", "-", ".")).to_numpy() & sparse),
            "is no count; set missing to 'absent' if it means 0, or to 'dropped' to leave out "
            "its plot",
        )
    return counts if missing == "dropped" else counts.fillna(0)


def _names(table: Table, written: list[str]) -> pd.Index:
    """Distinct names. Where there are none at all they are numbers from 1."""
    names = pd.Series([" ".join(name.split()) for name in written], dtype=str)
    blank = is_missing(names)
    names[blank] = [f"{'' if blank.all() else 'unnamed '}{k + 1}" for k in range(blank.sum())]
    if (twice := names.duplicated()).any():
        raise ValueError(
            f"{table.path} lists {listing(names[twice])} more than once; merge or rename them, or "
            "choose one census with where"
        )
    return pd.Index(names)


def _long_columns(table: Table, rows: pd.DataFrame) -> tuple[int, int, int] | None:
    """The columns of plot, species and count, if the table has a row for each count."""
    plot, species = table.find(layout.PLOT), table.find(layout.SPECIES)
    if plot is None or species is None:
        return None
    if (count := table.find(layout.COUNT)) is not None:
        return plot, species, count
    if layout.is_text(rows[species]):
        raise ValueError(
            f"{table.path} has columns of plots and of species, but none of counts "
            f"({', '.join(layout.COUNT)}); a table of mapped stems is for read_stems"
        )
    return None


def _long(
    table: Table,
    rows: pd.DataFrame,
    columns: tuple[int, int, int],
    missing: str | None,
    decimal: str | None,
) -> pd.DataFrame:
    plot, species, count = columns
    keys = rows[[plot, species]]
    for bad, complaint in (
        ((keys == "").any(axis=1), "the count has no plot or no species"),
        (keys.duplicated(), "a second count of one species in one plot; choose with where"),
    ):
        if bad.any():
            raise ValueError(f"{table.path}, line {bad.idxmax()}: {complaint}")
    (down, plots), (across, names) = pd.factorize(rows[plot]), pd.factorize(rows[species])
    counts = np.zeros((len(plots), len(names)))
    counts[down, across] = _numbers(table, rows[[count]], missing, decimal)[count]
    return pd.DataFrame(counts, plots, names)
