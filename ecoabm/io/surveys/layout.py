"""Recognising a survey table: its header, whether it is long or wide, and its series of visits."""

from collections.abc import Sequence

import pandas as pd

from ecoabm.io.surveys import headers
from ecoabm.io.surveys.cells import is_presence_value, share_of_binary
from ecoabm.io.tables import column_names
from ecoabm.io.tables.column_names import header_keys
from ecoabm.io.tables.table import FieldTable

#: The usual names of the columns of a long table, in order of preference.
TIME = ("time", "year", "day", "days", "week", "month", "date", "census", "survey", "t")
PRESENCE = ("presence", "present", "detected", "detection", "seen", "observed", "occurrence")
VISIT = ("visit", "replicate", "rep", "transect")

# The values of `header_score`. Any other line scores its number of cells, up to a limit.
_HAS_NAMED_COLUMNS = 6
_HAS_LONG_COLUMNS = 5
_HAS_SERIES_OF_TIMES = 4
_MAX_SCORE_FOR_CELLS = 3

#: A series of columns holds visits if at least this share of its values are 0 or 1.
_MIN_BINARY_SHARE = 0.5
#: So many distinct numbers above 1 may be marks for a missed visit, or typing errors.
_MAX_STRAY_NUMBERS = 2


def header_score(row: list[str], named: Sequence[str] = ()) -> int:
    """Score how much a line is like the header of a survey table.

    A line of data may tie with the header, which then wins by coming first.

    Args:
        row: The fields of the line.
        named: The columns that the user named.
    """
    if named and header_keys(row) >= header_keys(named):
        return _HAS_NAMED_COLUMNS
    if is_long(row):
        return _HAS_LONG_COLUMNS
    filled = [cell for cell in row[1:] if cell]
    if len(filled) > 1 and _has_series(row) and not any(map(is_presence_value, filled)):
        return _HAS_SERIES_OF_TIMES
    return min(1 + len(filled), _MAX_SCORE_FOR_CELLS)


def is_long(names: list[str]) -> bool:
    """Return whether a header has columns of time and of presence under usual names."""
    keys = header_keys(names)
    return not keys.isdisjoint(TIME) and not keys.isdisjoint(PRESENCE)


def numbered_series(table: FieldTable) -> list[list[int]]:
    """Return each group of two or more columns whose headers differ only in their numbers."""
    return [series for series in headers.find_series(table.names) if len(series) > 1]


def binary_series(table: FieldTable, missing: object) -> list[list[int]]:
    """Return those of the `numbered_series` whose cells are mostly 0 and 1."""
    return [
        series
        for series in numbered_series(table)
        if share_of_binary(table.cells[series], missing) >= _MIN_BINARY_SHARE
    ]


def looks_like_surveys(table: FieldTable) -> bool:
    """Return whether the table is long, or has a series of columns that hold visits."""
    if is_long(table.names):
        return True
    return any(not _holds_species_counts(table, series) for series in binary_series(table, None))


def count_words(row: list[str]) -> int:
    """Score a line by its fields that have a letter, to find a header of names."""
    return sum(any(map(str.isalpha, cell)) for cell in row)


def has_counts_for_header(table: FieldTable, under_names: FieldTable) -> bool:
    """Return whether what passed for a header of times is a row of counts.

    Args:
        table: The table as `header_score` finds it.
        under_names: The same file as `count_words` finds it.
    """
    names_every_column = count_words(under_names.names) >= len(table.names) - 1
    is_row_beneath = table.names in under_names.cells.to_numpy().tolist()
    series = numbered_series(table)
    return (
        names_every_column and is_row_beneath and any(_has_counts(table, each) for each in series)
    )


def looks_like_census(table: FieldTable) -> bool:
    """Return whether the table has columns of species, x and y under usual names."""
    keys = header_keys(table.names)
    required = (column_names.SPECIES, column_names.X, column_names.Y)
    return all(keys & header_keys(usual_names) for usual_names in required)


def _has_series(row: list[str]) -> bool:
    """Return whether two fields of a line differ in their numbers and in nothing else."""
    distinct_fields = ({row[column] for column in series} for series in headers.find_series(row))
    return any(len(fields) > 1 for fields in distinct_fields)


def _holds_species_counts(table: FieldTable, series: list[int]) -> bool:
    """Return whether the columns are such as sp1, sp2, …, over counts that are mostly 0 or 1."""
    names = [table.names[column] for column in series]
    return _has_counts(table, series) and headers.may_be_codes(names)


def _has_counts(table: FieldTable, series: list[int]) -> bool:
    """Return whether the columns have more numbers above 1 than marks and slips explain."""
    cells = pd.Series(table.cells[series].to_numpy().ravel(), dtype=str)
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    return numbers[numbers > 1].nunique() > _MAX_STRAY_NUMBERS
