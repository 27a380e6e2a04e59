"""Whole numbers that are not the times that they seem to be.

98, 99, 00 are successive years. 991, 992, 001, 002 are two visits in each of two years. 201905 may
be a month. Each is told by the pattern of all the numbers, as they are written.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ecoabm._support.account import doubt, note, record
from ecoabm._support.options import option
from ecoabm.io.tables.second_header import is_year
from ecoabm.surveys import list_values

#: The keys of headers that say that their numbers are years, or that they are something shorter.
_YEARS = re.compile(r".*(?:year|yr)s?")
_SHORTER_UNITS = re.compile(r"[dh]|doy|.*(?:hour|day|week|wk|month)s?")
#: A hole this wide among numbers of two digits may be the part of a century that was not studied.
_MIN_YEARS_UNSTUDIED = 30
#: A step across the turn of the century is believable up to this, or to the longest other step.
_USUAL_YEARS_APART = 5
#: The numbers under which a spreadsheet stores the days from 1950 to 2049.
_SPREADSHEET_DAYS = range(18_264, 54_789)

_MONTH = "(?:0[1-9]|1[0-2])"
_DAY = "(?:0[1-9]|[12][0-9]|3[01])"
_PACKED_DATES = {
    "%Y%m": f"(?:19|20)[0-9]{{2}}{_MONTH}",
    "%y%m%d": f"[0-9]{{2}}{_MONTH}{_DAY}",
    "%d%m%y": f"{_DAY}{_MONTH}[0-9]{{2}}",
    "%m%d%y": f"{_MONTH}{_DAY}[0-9]{{2}}",
    "%y%m": f"[06-9][0-9]{_MONTH}",
}


def read_whole_times(path: str, written: Sequence[str], label: str, remedy: str) -> list[float]:
    """Return the times that whole numbers stand for, and warn if they may stand for others.

    Args:
        path: What messages call the table.
        written: The digits of each time, in the order of the file.
        label: The `header_key` of the words that go with them, such as ``"year"``.
        remedy: How the user of this kind of table can state the times.
    """
    numbers = [float(digits) for digits in written]
    if _SHORTER_UNITS.fullmatch(label) or len(set(numbers)) < 2:
        return numbers
    _doubt_packed_dates(path, written)
    if label in ("", "x", "date") and all(int(day) in _SPREADSHEET_DAYS for day in numbers):
        note("The times may be a spreadsheet's numbers for dates, whose unit is the day.")
    if not _may_cross_century(written):
        return numbers

    years = _across_century(numbers)
    only_years_are_in_order = is_monotonic(years) and not is_monotonic(numbers)
    runs_forward = years == sorted(years)
    if _YEARS.fullmatch(label) or only_years_are_in_order or runs_forward:
        note(f"The times {list_values(written)} were read as years across 2000.")
        record(time_unit="years")
        return years
    doubt(
        f"{path}: the times {list_values(written)} were taken as they stand, but may be years "
        f"across 2000; if so give {option('date_format', '%y')}, and if not, {remedy}"
    )
    return numbers


def without_visit_digit(
    path: str, written: list[str], label: str, suffix: str | None
) -> list[str] | None:
    """Return the years of headers such as 991, 992, 001, or None if they are not of that kind.

    Args:
        path: What messages call the table.
        written: The digits of each header.
        label: The `header_key` of the words in the headers.
        suffix: The option of `read_surveys`.
    """
    visits_by_year = _visits_by_year(written)
    if visits_by_year is None or suffix == "decimal":
        return None
    years = [digits[:-1] for digits in written]
    if suffix == "visit":
        return years
    if _SHORTER_UNITS.fullmatch(label):
        return None

    n_repeated = sum(1 for visits in visits_by_year.values() if len(visits) > 1)
    has_full_years = all(map(is_year, years))
    has_short_years = len(years[0]) == 2
    if has_full_years or (has_short_years and n_repeated > 1):
        note(f"The headers numbered {list_values(written)} were read as a year and then a visit.")
        return years
    # 11, 12, 13 alone are plain times.
    if has_short_years or n_repeated > 1:
        doubt(
            f"{path}: the headers numbered {list_values(written)} were taken for times, but their "
            f"last digit may number the visits of a season; give {option('suffix', 'visit')} if "
            f"so, or else {option('suffix', 'decimal')}"
        )
    return None


def is_monotonic(times: Sequence[float]) -> bool:
    """Return whether the times never fall, or never rise."""
    steps = np.diff(times)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _visits_by_year(written: list[str]) -> dict[str, list[int]] | None:
    """Group last digits by what precedes them, if in every group they count from 1."""
    lengths = {len(digits) for digits in written}
    if lengths not in ({2}, {3}, {5}):
        return None
    visits_by_year = defaultdict(list)
    for digits in written:
        visits_by_year[digits[:-1]].append(int(digits[-1]))
    for visits in visits_by_year.values():
        if sorted(visits) != list(range(1, len(visits) + 1)):
            return None
    has_replicates = len(visits_by_year) < len(written)
    return visits_by_year if has_replicates else None


def _may_cross_century(written: Sequence[str]) -> bool:
    """Return whether numbers below 100 lie in two groups, which would meet if 100 were 0."""
    if any(len(digits) > 2 for digits in written):
        return False
    numbers = np.unique([int(digits) for digits in written])
    *other_steps, hole = np.sort(np.diff(numbers))
    step_across = numbers[0] + 100 - numbers[-1]
    if hole < _MIN_YEARS_UNSTUDIED or hole <= 2 * step_across:
        return False
    if any(step > hole / 2 for step in other_steps):
        return False
    has_leading_zero = any(len(digits) == 2 and digits[0] == "0" for digits in written)
    return has_leading_zero or step_across <= max([_USUAL_YEARS_APART, *other_steps])


def _across_century(numbers: list[float]) -> list[float]:
    """Put the numbers above the widest hole in the 1900s, and those below it in the 2000s."""
    distinct = np.unique(numbers)
    last_year = distinct[np.diff(distinct).argmax()]
    return [number + (2000 if number <= last_year else 1900) for number in numbers]


def _doubt_packed_dates(path: str, written: Sequence[str]) -> None:
    formats = [
        date_format
        for date_format, pattern in _PACKED_DATES.items()
        if all(re.fullmatch(pattern, digits) for digits in written)
    ]
    if formats:
        choices = " or ".join(option("date_format", date_format) for date_format in formats)
        doubt(
            f"{path}: the times {list_values(written)} were taken as plain numbers, but may be "
            f"dates; if so give {choices}"
        )
