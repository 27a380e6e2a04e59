"""Calendar dates as times, in decimal years.

All the dates of a table are taken to be written alike. Every usual format is tried on them all,
and if two formats fit with different results, the user is asked.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from ecoabm._support.account import record
from ecoabm._support.options import option

#: After the day, the month and the year are all separated by hyphens.
_FORMATS = (
    "%Y-%m-%d",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d-%b-%Y",
    "%b-%d-%Y",
    "%Y-%b-%d",
    "%d-%m-%y",
    "%m-%d-%y",
    "%y-%m-%d",
    "%d-%b-%y",
    "%Y%m%d",
    "%d%m%Y",
    "%m%d%Y",
    "%Y-%m",
    "%m-%Y",
    "%b-%Y",
    "%Y-%b",
)
_MONTH = (
    "(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_YEAR = "(?:18|19|20)[0-9]{2}"
_GAP = "[-/._, ]"
_DATE = re.compile(
    rf"""
    (?P<before>\D*?)
    (?P<day>
        {_YEAR} [-/] \d\d? [-/] \d\d?
        | {_YEAR} [._] \d\d [._] \d\d                 # 2001.1.2 may number seasons and visits
        | \d\d? {_GAP} \d\d? {_GAP} (?:{_YEAR}|\d\d)
        | \d\d? {_GAP}* {_MONTH} {_GAP}* (?:{_YEAR}|\d\d)
        | {_MONTH} {_GAP}* (?:\d\d? {_GAP}+)? {_YEAR}
        | {_YEAR} {_GAP}* {_MONTH} (?:{_GAP}* \d\d?)?
        | {_YEAR} - \d\d
        | \d\d? / {_YEAR}
        | {_YEAR} [01]\d [0-3]\d
        | [0-3]\d [0-3]\d {_YEAR}
    )
    (?: [T ] (?P<hours>\d\d?) : (?P<minutes>\d\d) (?: : (?P<seconds>\d\d (?:\.\d+)?) )? Z? )?
    (?: \.\d\d? )?                                    # R and pandas number repeated headers
    """,
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
#: Two-digit years that lie further apart than this are taken to be in the wrong centuries.
_MAX_YEARS_SPANNED = 75


def text_before_date(text: str) -> str | None:
    """Return what precedes a date, such as the X that R adds, or None if there is no date."""
    match = _DATE.fullmatch(text)
    return None if match is None else match["before"]


def are_dates(texts: Sequence[str]) -> bool:
    """Return whether all the texts have the shape of a date."""
    return all(map(_DATE.fullmatch, texts))


def read_dates(texts: Sequence[str], date_format: str | None) -> list[float]:
    """Return dates as decimal years, in which noon on 2 July 2019 is 2019.5.

    Args:
        texts: The dates. Unless ``date_format`` is given, `are_dates` must hold for them.
        date_format: Their format for `datetime.strptime`, or None to infer it.

    Raises:
        ValueError: If they fit no format, or several.
    """
    if date_format is None:
        dates = _infer_dates(texts)
    else:
        dates = _in_one_run_of_years([_parse(text, date_format) for text in texts], date_format)
    record(time_unit=f"years, from the dates {min(dates):%Y-%m-%d} to {max(dates):%Y-%m-%d}")
    return [_decimal_year(date) for date in dates]


def _parse(text: str, date_format: str) -> datetime:
    """Read a date in the user's format, with or without any words before it."""
    for candidate in (text, re.sub(r"^\D+", "", text)):
        try:
            return datetime.strptime(candidate, date_format).replace(tzinfo=None)
        except ValueError:
            continue
    raise ValueError(f"{text!r} is not a date that fits {option('date_format', date_format)}")


def _infer_dates(texts: Sequence[str]) -> list[datetime]:
    matches = [match for match in map(_DATE.fullmatch, texts) if match]
    days = [_with_hyphens(match["day"]) for match in matches]
    readings = {}
    first_misfit = 0
    for date_format in _FORMATS:
        dates = _parse_while_they_fit(days, date_format)
        if len(dates) == len(days):
            readings[date_format] = tuple(_in_one_run_of_years(dates, date_format))
        else:
            first_misfit = max(first_misfit, len(dates))
    if not readings:
        raise ValueError(
            f"{texts[first_misfit]!r} is no date, or is not written like the other dates; mend "
            f"it, or give {option('date_format', ...)}"
        )

    if len(set(readings.values())) > 1:
        separator = re.search(_GAP, matches[0]["day"])
        formats = [name.replace("-", separator[0] if separator else "") for name in readings]
        choices = " or ".join(option("date_format", name) for name in formats)
        raise ValueError(f"{texts[0]!r} may be a date in more than one order; give {choices}")
    date_format, midnights = readings.popitem()
    if date_format == "%Y-%m" and _may_not_be_months(midnights):
        raise ValueError(
            f"{texts[0]!r} may be a date, a winter or a numbered visit; for a year and a month "
            f"give {option('date_format', '%Y-%m')}, or else write each time as a year"
        )
    return [day + _time_of_day(match) for day, match in zip(midnights, matches, strict=True)]


def _with_hyphens(day: str) -> str:
    """Return "1 September 2019" as "1-Sep-2019"."""
    parts = re.findall("[0-9]+|[A-Za-z]+", day)
    return "-".join(part if part.isdigit() else part[:3] for part in parts)


def _parse_while_they_fit(days: list[str], date_format: str) -> list[datetime]:
    dates = []
    for day in days:
        try:
            date = datetime.strptime(day, date_format)
        except ValueError:
            break
        # Without separators, 01052019 could also be a day in the year 105.
        if not re.fullmatch(_YEAR, str(date.year)):
            break
        dates.append(date)
    return dates


def _in_one_run_of_years(dates: list[datetime], date_format: str) -> list[datetime]:
    """Undo the leap that Python makes in years of two digits, from 2068 back to 1969."""
    if "%y" not in date_format:
        return dates
    first_year = min(dates).year
    return [
        date.replace(year=date.year - 100) if date.year > first_year + _MAX_YEARS_SPANNED else date
        for date in dates
    ]


def _may_not_be_months(dates: Sequence[datetime]) -> bool:
    """Return whether all are winters such as 2001-02, or if each year's endings count from 01."""
    if all(date.month == (date.year + 1) % 100 for date in dates):
        return True
    months_by_year = defaultdict(set)
    for date in dates:
        months_by_year[date.year].add(date.month)
    return all(max(months) == len(months) < 12 for months in months_by_year.values())


def _time_of_day(match: re.Match[str]) -> timedelta:
    return timedelta(**{unit: float(match[unit] or 0) for unit in ("hours", "minutes", "seconds")})


def _decimal_year(date: datetime) -> float:
    start = datetime(date.year, 1, 1)
    end = datetime(date.year + 1, 1, 1)
    return date.year + (date - start) / (end - start)
