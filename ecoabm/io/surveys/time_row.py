"""Wide survey tables with two lines of header, one of which holds the years or the dates."""

import re

from ecoabm.io.surveys.cells import parse_presence
from ecoabm.io.surveys.dates import are_dates
from ecoabm.io.tables.second_header import is_year, with_true_header, without_first_row
from ecoabm.io.tables.table import FieldTable

#: A visit's number, after any word.
_VISIT = re.compile(r"\D*([0-9]+)")


def with_times_in_header(table: FieldTable) -> FieldTable:
    """Return the table with a single line of header, which holds the times of the visits."""
    table = with_true_header(table)
    if len(table.cells) < 2:
        return table
    names = _times_from_below(table) or _years_over_visits(table)
    return table if names is None else without_first_row(table, names)


def _times_from_below(table: FieldTable) -> list[str] | None:
    """Return the names of the columns if the first row has the times of those with 0s and 1s."""
    names = list(table.names)
    n_times = 0
    for column, cell in table.cells.iloc[0].items():
        if not is_year(cell) and not are_dates([cell]):
            continue
        below = table.cells[column].iloc[1:].unique()
        if any(parse_presence(other) in (0, 1) for other in below):
            names[column] = cell
            n_times += 1
    return names if n_times > 1 else None


def _years_over_visits(table: FieldTable) -> list[str] | None:
    """Return the names of the columns if each year stands over a row of visits 1, 2, ….

    A spreadsheet writes a merged cell once, so a year also heads the blank names after it.
    """
    names = []
    year = ""
    visit = 0
    n_further_visits = 0
    for name, cell in zip(table.names, table.cells.iloc[0], strict=True):
        if is_year(name) and name != year:
            year = name
            visit = 1
        elif year and name in ("", year) and cell:
            visit += 1
            n_further_visits += 1
        else:
            year = ""
            names.append(name or cell)
            continue
        number = _VISIT.fullmatch(cell)
        if number is None or int(number[1]) != visit:
            return None
        names.append(year)
    return names if n_further_visits else None
