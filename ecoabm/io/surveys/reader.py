"""Reading a field table of repeated surveys, wide or long, as Surveys."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm._support.account import keeps_account
from ecoabm._support.options import option
from ecoabm.io.surveys import layout
from ecoabm.io.surveys.cells import is_presence_value
from ecoabm.io.surveys.long_format import read_long
from ecoabm.io.surveys.time_row import with_times_in_header
from ecoabm.io.surveys.wide_format import find_visit_columns, named_columns, read_wide
from ecoabm.io.tables.numbers import DECIMAL_MARKS
from ecoabm.io.tables.sources import Source, read_table
from ecoabm.io.tables.table import FieldTable
from ecoabm.surveys import Surveys, match_values

#: The rows of a file that are read to tell what it holds.
_PREVIEW_ROWS = 200


@keeps_account
def read_surveys(
    path: Source,
    *,
    missing: float | str | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Sequence[str] | None = None,
    times: "ArrayLike | Mapping[Any, float] | None" = None,
    suffix: str | None = None,
    date_format: str | None = None,
    time: str | None = None,
    presence: str | None = None,
    visit: str | None = None,
    rows: Sequence[str] | None = None,
    unlisted: str | None = None,
    sheet: str | None = None,
    hidden: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Surveys:
    """Read presences and absences from a table of repeated surveys.

    A wide table has a column for each visit, headed by its time, as in ``44``, ``Kd.2000``,
    ``2019-05-01`` or ``X2001.2`` (the third visit of 2001). A long table has columns of time and of
    presence. Dates become decimal years. Other columns become the attributes of the rows, as text.
    A cell that is not 0, 1, ``TRUE``, ``FALSE``, empty, ``NA``, ``NULL`` or the ``missing`` mark is
    refused with its line and column. What the file leaves in doubt gets a `ReadingWarning`.

    Args:
        path: A delimited text file, gzipped or not; a workbook; a DataFrame; or an array.
        missing: What the file has where no visit was made, such as 0.1 or ``"-"``.
        where: Keep the lines with this value, or one of a list of values, in each named column.
        columns: Wide: the headers of the visits to read. By default all that give a time.
        times: Wide: the time of each of those columns, in place of what the headers say. A mapping
            or a Series from headers to times also chooses the columns.
        suffix: Wide: whether the 2 of ``2001.2`` or of ``det992`` is a ``"visit"``, or part of a
            ``"decimal"`` number. By default this is inferred from the headers.
        date_format: How dates are written, such as ``"%d/%m/%Y"``. By default it is inferred.
        time: Long: the column of times, if its name is not a usual one such as ``year``. Wide: the
            column of years in a table that stacks them, whose other columns are replicate visits.
        presence: Long: the column of 0 and 1, if not a usual one such as ``present``.
        visit: Long: the column of replicates, if not a usual one such as ``transect``.
        rows: Long: the columns that tell rows apart. By default those of species and of places.
        unlisted: Long: whether a row with no record in a visit was ``"missing"`` or ``"absent"``.
            By default missing, provided that the table lists some absences.
        sheet: The sheet of a workbook. By default the first with a header of surveys.
        hidden: Whether to ``"read"`` or ``"skip"`` what a workbook hides or strikes out. By default
            it is read, with a warning.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: Long: the decimal mark of the times, ``"."`` or ``","``. By default it is inferred.

    Returns:
        The surveys, with a row for each species or site and a column for each visit. Their
        ``account`` says how the file was read.

    Raises:
        ValueError: If the table is unreadable or too large, a cell is not a presence or an absence,
            the visits or their times are ambiguous, two records are of the same row and visit, or
            options for a wide and for a long table are both given.
        TypeError: If ``path`` is not a path, a DataFrame or an array, or if ``columns``, ``rows``
            or ``times`` is not a list of the right kind.
        OSError: If the file cannot be opened.
        ModuleNotFoundError: If it is a workbook and the extra ``sheets`` is not installed.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "fish.csv").write_text("species,X2000,X2000.1,X2003\\nwrasse,0,1,1")
    ...     read_surveys(Path(folder, "fish.csv"))
    Surveys(1 rows, 3 visits at 2 times from 2000 to 2003)
    """
    if suffix is not None:
        checks.choice("suffix", suffix, ("visit", "decimal"))
    if unlisted is not None:
        checks.choice("unlisted", unlisted, ("missing", "absent"))
    if decimal is not None:
        checks.choice("decimal", decimal, DECIMAL_MARKS)
    if date_format is not None:
        checks.instance("date_format", date_format, str, 'text such as "%d/%m/%Y"')
    columns, times = _columns_and_times(_as_headers("columns", columns), times)
    rows = _as_headers("rows", rows)
    has_wide_options = any(given is not None for given in (columns, times, suffix))
    has_long_options = any(given is not None for given in (time, presence, visit, rows, unlisted))
    stacks_years = time is not None and presence is None and times is None and suffix is None
    if has_wide_options and has_long_options and not stacks_years:
        wide = ", ".join(map(option, ("columns", "times", "suffix")))
        long = ", ".join(map(option, ("time", "presence", "visit", "rows", "unlisted")))
        raise ValueError(f"{wide} are for a wide table, and {long} for a long one; give one kind")

    named = columns or [name for name in (time, presence, visit) if name]
    header_score = partial(layout.header_score, named=named)
    table = read_table(path, header_score, encoding=encoding, sheet=sheet, hidden=hidden)
    if columns is None:
        table = with_times_in_header(table)
    records, dropped = _choose_records(table, where or {})

    if has_long_options or (not has_wide_options and layout.is_long(table.names)):
        return read_long(
            table,
            records,
            time=time,
            presence_columns=_presence_columns(table, presence, columns, missing),
            visit=visit,
            rows=rows,
            missing=missing,
            unlisted=unlisted,
            decimal=decimal,
            date_format=date_format,
            dropped=dropped,
        )
    return read_wide(
        table,
        records,
        columns=columns,
        times=times,
        suffix=suffix,
        date_format=date_format,
        missing=missing,
        dropped=dropped,
    )


def kind_of_table(path: Path, encoding: str | None, sheet: str | None = None) -> str | None:
    """Tell from the start of a file which reader it needs.

    Args:
        path: A text file or a workbook.
        encoding: The encoding of a text file, or None to detect it.
        sheet: The sheet of a workbook, or None for the likeliest.

    Returns:
        ``"surveys"``, ``"census"``, or None if it is neither or cannot be parsed.

    Raises:
        ValueError: If it has the columns of both.
    """
    preview = partial(read_table, path, encoding=encoding, sheet=sheet, max_rows=_PREVIEW_ROWS)
    try:
        with warnings.catch_warnings(action="ignore"):  # The reader that follows repeats them.
            table = preview(layout.header_score)
            is_surveys = layout.looks_like_surveys(with_times_in_header(table))
            if is_surveys and layout.has_counts_for_header(table, preview(layout.count_words)):
                is_surveys = False
    except ValueError:
        return None
    is_census = layout.looks_like_census(table)
    if is_surveys and is_census:
        raise ValueError(
            f"{path} has both the columns of a census and those of surveys; say which it is with "
            "--kind census or --kind surveys"
        )
    if is_surveys:
        return "surveys"
    if is_census:
        return "census"
    return None


def _as_headers(keyword: str, names: Sequence[str] | None) -> list[str] | None:
    """Check an option that lists headers, and convert numbers among them to text."""
    if names is None:
        return None
    if isinstance(names, str) or not len(names):
        raise TypeError(f"{keyword} must be a list of one or more headers, got {names!r}")
    return [str(name) for name in names]


def _columns_and_times(columns: list[str] | None, times: Any) -> tuple[list[str] | None, Any]:
    """Match times that are labelled by headers to those headers, whatever their order."""
    is_labelled = isinstance(times, Mapping)
    if isinstance(times, pd.Series):
        # An index of integers may only number the times.
        labels = {str(label) for label in times.index}
        is_labelled = times.index.dtype.kind not in "iu" or labels == set(columns or ())
    if not is_labelled:
        return columns, times
    time_of = {str(header): time for header, time in times.items()}
    if columns is None:
        columns = list(time_of)
    without_time = [name for name in columns if name not in time_of]
    if without_time:
        raise ValueError(f"times gives no time for the columns {without_time}")
    return columns, [time_of[name] for name in columns]


def _presence_columns(
    table: FieldTable, presence: str | None, columns: list[str] | None, missing: object
) -> list[int]:
    """Return the one column of presence, or the replicate visits of a table that stacks years."""
    if columns is not None:
        return named_columns(table, columns)
    has_one_column = presence or table.find_column(layout.PRESENCE) is not None
    if not has_one_column and layout.binary_series(table, missing):
        return find_visit_columns(table, missing)
    return [table.require_column("presence", presence, layout.PRESENCE)]


def _choose_records(
    table: FieldTable, where: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Return the lines that ``where`` asks for, and a ``dropped`` that counts any totals."""
    if all(is_presence_value(name) for name in table.names):
        raise ValueError(f"{table.path} has no header, or none that can be told from its 0s and 1s")
    if table.cells.empty:
        raise ValueError(f"{table.path} has a header and no rows")
    records = table.cells
    dropped = {}
    if len(records) > 1 and table.ends_with_totals():
        records = records.iloc[:-1]
        dropped["row of totals"] = 1
    for name, wanted in where.items():
        column = records[table.column_named(name)]
        records = records[match_values(name, column, wanted)]
    return records, dropped
