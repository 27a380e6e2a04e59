"""The times of a long survey table: a column of numbers or of dates, or a year, month and day."""

import re

import numpy as np
import pandas as pd

from ecoabm._support.options import option
from ecoabm.io.surveys import dates, layout, packed_times
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.table import FieldTable, is_missing

_DATE_PARTS = ("year", "month", "day")
_TIME_OF_DAY = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?"
#: Two parts joined as no number joins them, as in 5/12 or May-19.
_UNUSUAL_DATE = re.compile(r"[0-9][-/:][0-9A-Za-z]|[A-Za-z]{3}[- ][0-9]")


def find_time_columns(table: FieldTable, name: str | None) -> list[int]:
    """Return the column of times, or those of the year, the month and the day.

    Raises:
        ValueError: If there is none, or a choice between such columns as year and month.
    """
    column = table.require_column("time", name, layout.TIME)
    if name:
        return [column]
    candidates = [header for header in table.names if header_key(header) in layout.TIME]
    if header_key(table.names[column]) == "time":
        is_time_of_day = table.cells[column].str.fullmatch(_TIME_OF_DAY).any()
        if not is_time_of_day or len(candidates) == 1:
            return [column]
        candidates.remove(table.names[column])
    if sorted(map(header_key, candidates)) == sorted(_DATE_PARTS):
        return [table.column_named(part) for part in _DATE_PARTS]
    if len(candidates) > 1:
        raise ValueError(
            f"{table.path}: the time may be in any of {candidates}; name one with {option('time')}"
        )
    return [table.column_named(candidates[0])]


def read_time_columns(
    table: FieldTable, cells: pd.DataFrame, decimal: str | None, date_format: str | None
) -> np.ndarray:
    """Return the time of each record, from its ``cells`` in the `find_time_columns`.

    Raises:
        ValueError: If a record has no time, or one that cannot be read.
    """
    blank = cells.apply(is_missing).any(axis=1)
    if blank.any():
        raise ValueError(f"{table.path}, line {blank.idxmax()}: the record has no time")
    first, *others = cells.columns
    name = table.names[first]
    text = cells[first]
    for column in others:
        text = text + "-" + cells[column]
    codes, distinct = pd.factorize(text)
    written = list(distinct)

    is_date = [dates.are_dates([cell]) for cell in written]
    if date_format is not None or all(is_date):
        try:
            times = dates.read_dates(written, date_format)
        except ValueError as error:
            raise ValueError(f"{table.path}, column {name!r}: {error}") from None
    elif all(re.fullmatch("[0-9]+", cell) for cell in written):
        remedy = "head the column with its unit, such as 'day'"
        times = packed_times.read_whole_times(table.path, written, header_key(name), remedy)
    elif any(is_date) or others or any(map(_UNUSUAL_DATE.search, written)):
        cell = written[is_date.index(False)]
        raise ValueError(
            f"{table.path}, line {(text == cell).idxmax()}, column {name!r}: {cell!r} is not a "
            f"date in a usual form; mend it, or give {option('date_format', ...)}"
        )
    else:
        return read_numbers(table, cells, decimal)[first].to_numpy()
    return np.array(times)[codes]
