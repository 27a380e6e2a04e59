"""Reading a wide survey table, which has a column for each visit."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm._support.account import current_account, doubt, record
from ecoabm._support.options import option
from ecoabm.io.surveys import headers, layout
from ecoabm.io.surveys.cells import (
    NO_VALUE,
    parse_cell,
    read_attributes,
    read_presence,
    share_of_binary,
)
from ecoabm.io.tables.column_names import CENSUS
from ecoabm.io.tables.labels import is_logical
from ecoabm.io.tables.table import FieldTable
from ecoabm.surveys import Surveys, as_times, list_values

#: A header of letters and punctuation, with no digit.
_WORDS = re.compile(r"(?:[^\W\d]|[ .?()-])+")


def read_wide(
    table: FieldTable,
    records: pd.DataFrame,
    *,
    columns: list[str] | None,
    times: ArrayLike | None,
    suffix: str | None,
    date_format: str | None,
    missing: object,
    dropped: dict[str, int],
) -> Surveys:
    """Return the surveys in ``records``, which are the chosen rows of ``table``.

    ``dropped`` counts what has been left out so far. The other keywords are the options of
    `read_surveys`.
    """
    dropped = dict(dropped)
    if columns is None:
        visit_columns = find_visit_columns(table, missing)
        dropped |= _report_unread_columns(table, visit_columns, missing)
    else:
        visit_columns = named_columns(table, columns)

    blank = (records[visit_columns] == "").all(axis=1)
    if blank.any() and not blank.all():
        records = records[~blank]
        dropped["lines with no visit filled in"] = int(blank.sum())
    presence = read_presence(table, records[visit_columns], missing)
    names = [table.names[column] for column in visit_columns]
    if times is None:
        try:
            times = headers.read_times(table.path, names, suffix=suffix, date_format=date_format)
        except ValueError as error:
            raise ValueError(f"{table.path}: {error}") from None
        if headers.count_from_one(names):
            _doubt_stacked_seasons(table, records, names)
    attributes = read_attributes(table, records.drop(columns=visit_columns))

    times = as_times("times", times)
    record(columns=dict.fromkeys(attributes, "attribute"))
    # Surveys refuses a wrong number of times.
    visits = zip(names, times, strict=False)
    record(columns={name: f"visit at {time:.12g}" for name, time in visits})
    record(ignored=[], times=np.unique(times))
    return Surveys(
        presence, times, attributes=attributes, dropped=dropped, account=current_account()
    )


def named_columns(table: FieldTable, names: list[str]) -> list[int]:
    """Return all the columns with these headers. A name given again means its next column.

    `FieldTable.column_named` would not do: replicates may share a header, and 1.1 is not 11.
    """
    wanted = [name.casefold() for name in names]
    columns: list[int] = []
    for place, name in enumerate(wanted):
        matches = [column for column, header in enumerate(table.names) if header.casefold() == name]
        if not matches:
            raise ValueError(f"{table.path}: {checks.unknown('column', names[place], table.names)}")
        unread = [column for column in matches if column not in columns]
        is_named_again = name in wanted[place + 1 :]
        columns += unread[:1] if is_named_again else unread
    return columns


def find_visit_columns(table: FieldTable, missing: object) -> list[int]:
    """Return the one series of numbered headers whose columns hold 0s and 1s."""
    candidates = layout.binary_series(table, missing)
    # Beside visits of 0 and 1, a series of TRUE and FALSE describes them.
    in_digits = [series for series in candidates if not is_logical(table.cells[series[0]])]
    candidates = in_digits or candidates
    if len(candidates) > 1:
        first_headers = " and ".join(repr(table.names[series[0]]) for series in candidates)
        raise ValueError(
            f"{table.path} has several series of visits, beginning with {first_headers}; list "
            f"those to read with {option('columns')}"
        )
    if not candidates:
        # The longest series will be taken, so that its first bad cell is pointed out.
        candidates = sorted(layout.numbered_series(table), key=len)
    if not candidates or _headers_are_data(table, candidates[-1]):
        raise ValueError(
            f"{table.path} has neither two headers that give times, such as 2001 or day.44, nor "
            f"columns of time and presence; give {option('columns')} and {option('times')}, or "
            f"{option('time')} and {option('presence')}. The headers are {table.quoted_names()}"
        )
    return candidates[-1]


def _doubt_stacked_seasons(table: FieldTable, records: pd.DataFrame, names: list[str]) -> None:
    """Warn if visits 1, 2, … stand beside a column of years, which would then hold the times."""
    column = table.find_column(("year", "yr", "season", "session", *CENSUS))
    if column is None or records[column].nunique() < 2:
        return
    name = table.names[column]
    doubt(
        f"{table.path} stacks several values of {name} ({list_values(records[column])}), yet each "
        f"line was read as a row of its own, with {list_values(names)} as its times; if those are "
        f"replicate visits give {option('time', name)}, or else list {option('times')}"
    )


def _headers_are_data(table: FieldTable, series: list[int]) -> bool:
    """Return whether the headers are a row of 0s and 1s. Just two may be the times 0 and 1."""
    return len(series) > 2 and all(parse_cell(table.names[column]) in (0, 1) for column in series)


def _report_unread_columns(
    table: FieldTable, visit_columns: list[int], missing: object
) -> dict[str, int]:
    """Return entries of ``dropped`` for the other columns of 0s and 1s.

    Those that are likely to be visits with a mistyped header also get a warning.
    """
    dropped = {}
    other_cells = table.cells.drop(columns=visit_columns)
    for column in other_cells:
        if share_of_binary(other_cells[[column]], missing) < 1:
            continue
        name = table.names[column]
        dropped[f"column {name!r} of 0s and 1s, with no time"] = 1
        is_among_visits = visit_columns[0] < column < visit_columns[-1]
        is_headed_by_words = parse_cell(name) not in NO_VALUE and _WORDS.fullmatch(name)
        if is_among_visits or not is_headed_by_words:
            doubt(
                f"{table.path}: column {name!r} holds 0s and 1s but is not headed like the visits, "
                f"so it was not read as one; mend it, or give {option('columns')} and "
                f"{option('times')}"
            )
    return dropped
