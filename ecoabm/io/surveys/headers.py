"""Times from the headers of a wide survey table, such as ``44``, ``Kd.2000`` or ``X2001.2``.

The hard case is a suffix: ``2001.2`` may be a decimal time, or a further visit in 2001, since R
and pandas make repeated headers unique by adding .1, .2 and so on. Where the headers as a whole do
not settle it, the user is asked.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.surveys import dates, packed_times
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.numbers import plain_characters
from ecoabm.surveys import list_values

_NUMBERED_HEADER = re.compile(
    r"""
    (\D*?)              # text before the number
    ([0-9]+)            # the whole part
    (?:[.,]([0-9]+))?   # a suffix
    (?:[._]([0-9]+))?   # a second suffix
    (\D*)               # text after the number
    """,
    re.VERBOSE,
)
_THOUSANDS_SEPARATOR = re.compile(r"(?<=[0-9])[ '](?=[0-9]{3}(?![0-9]))")
#: Suffixes that are taken for decimals: none, zero, a half and the quarters.
_COMMON_FRACTIONS = {"", "0", "00", "5", "50", "25", "75"}
#: A number from this one on is taken for a year.
_FIRST_YEAR = 1000
#: The words of numbered headers that count something other than time. V is R's default name.
_NOT_TIMES = ("v", "rep", "replicate", "sp", "spp", "species", "plot", "site", "quadrat", "island")


@dataclass(frozen=True)
class NumberedHeader:
    """A header with one number in it, in parts.

    Attributes:
        text: The header as it is written.
        before: The `header_key` of the text before the number.
        after: The `header_key` of the text after the number, which may be a unit.
        whole: The digits of the whole part, with any minus sign.
        suffix: The digits after a point or a comma, if any.
        second_suffix: The digits after a second point or an underscore, if any.
    """

    text: str
    before: str
    after: str
    whole: str
    suffix: str
    second_suffix: str


def find_series(names: list[str]) -> list[list[int]]:
    """Group the columns whose headers differ only in their numbers, or in their dates.

    >>> find_series(["species", "day 1", "plot2", "day 8"])
    [[1, 3], [2]]
    """
    series = defaultdict(list)
    for column, name in enumerate(names):
        before_date = dates.text_before_date(name)
        header = _parse(name)
        if before_date is not None:
            series[header_key(before_date), "<date>"].append(column)
        elif header is not None:
            series[header.before, header.after].append(column)
    return list(series.values())


def may_be_codes(names: list[str]) -> bool:
    """Return whether a series of headers may be codes such as sp1, not bare numbers or years."""
    if dates.are_dates(names):
        return False
    headers = [header for header in map(_parse, names) if header is not None]
    has_text = bool(headers[0].before or headers[0].after)
    return has_text and any(int(header.whole) < _FIRST_YEAR for header in headers)


def count_from_one(names: list[str]) -> bool:
    """Return whether headers are numbered 1, 2, 3, …, as visits are."""
    return _count_from_one([re.sub(r"\D", "", name) for name in names])


def read_times(
    path: str, names: list[str], *, suffix: str | None, date_format: str | None
) -> list[float]:
    """Return the time in each header.

    Args:
        path: What warnings call the table.
        names: The headers of the visits.
        suffix: Whether the 2 of 2001.2 is a ``"visit"`` or a ``"decimal"``, or None to infer it.
        date_format: The format of headers that are dates, or None to infer it.

    Raises:
        ValueError: If a header gives no time, or an ambiguous one.
    """
    if date_format is not None or _need_calendar(names, suffix):
        return dates.read_dates(names, date_format)
    headers = _parse_all(names)
    meaning = suffix
    if meaning is None:
        _refuse_possible_dates(headers)
        _refuse_possible_thousands(headers)
        meaning = _infer_suffix_meaning(headers)

    has_suffixes = any(header.suffix for header in headers)
    if has_suffixes and meaning == "decimal":
        return [float(f"{header.whole}.{header.suffix}") for header in headers]
    written = [header.whole for header in headers]
    if any(digits.startswith("-") for digits in written):
        return [float(digits) for digits in written]

    label = headers[0].after or headers[0].before
    if has_suffixes:
        note("What follows the point in a header was read as the number of a visit.")
    else:
        written = packed_times.without_visit_digit(path, written, label, suffix) or written
    remedy = f"list the times with {option('times')}"
    times = packed_times.read_whole_times(path, written, label, remedy)
    _doubt_times(path, names, times, label)
    return times


def _need_calendar(names: list[str], suffix: str | None) -> bool:
    """Return whether headers are dates. May2019, May2020 differ only in the year, and are not."""
    if not dates.are_dates(names):
        return False
    headers = [header for header in map(_parse, names) if header is not None]
    if len(headers) < len(names):
        return True
    has_one_label = len({(header.before, header.after) for header in headers}) == 1
    are_years = all(len(header.whole) == 4 and not header.suffix for header in headers)
    return suffix is None and not (has_one_label and are_years)


def _doubt_times(path: str, names: list[str], times: list[float], label: str) -> None:
    """Warn if the numbers in the headers do not behave as times do."""
    # Sorting by the alphabet puts day10 before day2, and years need no order to be believed.
    is_in_order = packed_times.is_monotonic(times) or names == sorted(names)
    if label in _NOT_TIMES and max(times) < _FIRST_YEAR:
        problem = "they seem only to number the columns"
    elif not is_in_order and min(times) < _FIRST_YEAR:
        problem = "they are out of order"
    else:
        return
    doubt(
        f"{path}: the numbers in the headers {list_values(names)} were taken for times, but "
        f"{problem}; list the times with {option('times')}, repeating a time for replicate visits"
    )


def _parse_all(names: list[str]) -> list[NumberedHeader]:
    """Return the parts of headers, which must each hold a number, in one unit."""
    headers = []
    for name in names:
        header = _parse(name)
        if header is None:
            raise ValueError(
                f"the header {name!r} gives no time; list the times with {option('times')}"
            )
        headers.append(header)
    if len({header.after for header in headers}) > 1:
        raise ValueError(
            f"the headers {', '.join(names)} may be in different units; list the times with "
            f"{option('times')}"
        )
    return headers


def _parse(text: str) -> NumberedHeader | None:
    """Return the parts of a header, or None if it does not hold exactly one number."""
    plain = _THOUSANDS_SEPARATOR.sub("", plain_characters(text))
    match = _NUMBERED_HEADER.fullmatch(plain)
    if match is None:
        return None
    before, whole, suffix, second_suffix, after = match.groups("")
    # Straight after a word, as in year-2000, a hyphen is not a minus sign.
    if before == "-" or before.endswith((" -", "=-", "_-")):
        whole = f"-{whole}"
    return NumberedHeader(
        text=text,
        before=header_key(before),
        after=header_key(after),
        whole=whole,
        suffix=suffix,
        second_suffix=second_suffix,
    )


def _are_duplicate_numbers(suffixes: list[str]) -> bool:
    """Return whether the suffixes are none, 1, 2, …, as R and pandas number repeated headers."""
    numbers = {str(number) for number in range(1, len(suffixes))}
    return set(suffixes) == {"", *numbers}


def _count_from_one(suffixes: list[str]) -> bool:
    """Return whether the suffixes are 1, 2, 3, …, as a person numbers visits."""
    return set(suffixes) == {str(number) for number in range(1, len(suffixes) + 1)}


def _refuse_possible_dates(headers: list[NumberedHeader]) -> None:
    """Refuse a header such as 3.5.2001, unless its second suffix only numbers a duplicate."""
    second_suffixes = defaultdict(list)
    for header in headers:
        second_suffixes[header.whole, header.suffix].append(header.second_suffix)
    for header in headers:
        of_same_time = second_suffixes[header.whole, header.suffix]
        if header.second_suffix and not _are_duplicate_numbers(of_same_time):
            raise ValueError(
                f"the header {header.text!r} may be a date or a numbered visit; give "
                f"{option('date_format', ...)} or {option('suffix', 'visit')}, or list the times "
                f"with {option('times')}"
            )


def _refuse_possible_thousands(headers: list[NumberedHeader]) -> None:
    """Refuse headers in which every suffix is as in 1.200, which may mean 1200."""
    with_suffix = [header for header in headers if header.suffix]
    if not with_suffix:
        return
    if all(len(header.suffix) == 3 and 0 < int(header.whole) < 1000 for header in with_suffix):
        raise ValueError(
            f"the mark in the header {with_suffix[0].text!r} may set off decimals or thousands; "
            f"give {option('suffix', 'decimal')}, or list the times with {option('times')}"
        )


def _infer_suffix_meaning(headers: list[NumberedHeader]) -> str:
    """Return ``"visit"`` or ``"decimal"``, or raise ValueError if both are plausible."""
    unusual = [header for header in headers if header.suffix not in _COMMON_FRACTIONS]
    if not unusual:
        return "decimal"

    suffixes_by_whole = defaultdict(list)
    for header in headers:
        suffixes_by_whole[header.whole].append(header.suffix)
    groups = list(suffixes_by_whole.values())
    has_several_times = len(groups) > 1
    are_years = all(int(whole) >= _FIRST_YEAR for whole in suffixes_by_whole)
    # R puts an X before a header that starts with a digit.
    written_by_r = headers[0].before == "x" and not headers[0].after
    like_duplicates = all(_are_duplicate_numbers(group) for group in groups)
    # Ten headers from 2000 to 2000.9 may as well be tenths of a year.
    may_be_tenths = max(len(group) for group in groups) == 10

    duplicates_are_likely = are_years or (written_by_r and has_several_times)
    if like_duplicates and duplicates_are_likely and not may_be_tenths:
        return "visit"
    may_be_visits = (
        written_by_r
        or are_years
        or all(_count_from_one(group) for group in groups)
        or (like_duplicates and has_several_times)
    )
    if not may_be_visits:
        return "decimal"
    raise ValueError(
        f"in the header {unusual[0].text!r} the ending {unusual[0].suffix} may number a visit or "
        f"be part of the time; give {option('suffix', 'visit')} or {option('suffix', 'decimal')}, "
        f"or list the times with {option('times')}"
    )
