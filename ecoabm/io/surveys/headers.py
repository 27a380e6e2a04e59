"""Times from the headers of a wide survey table, such as ``44``, ``Kd.2000`` or ``X2001.2``."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

from ecoabm.io.tables.table import header_key

_TIMED = re.compile(r"(\D*?)([0-9]+)(?:[.,]([0-9]+))?(?:[._]([0-9]+))?(\D*)")
_THOUSANDS = re.compile(r"(?<=[0-9])[ '](?=[0-9]{3}(?![0-9]))")
_PLAIN_FRACTIONS = {"", "0", "00", "5", "50", "25", "75"}
_FIRST_YEAR = 1000


@dataclass(frozen=True)
class Header:
    """A header with a number in it. ``family`` is the text around the number."""

    text: str
    family: tuple[str, str]
    whole: str
    #: The digits after a point or a comma, and those after a second point or an underscore.
    ending: str
    repeat: str


def parse(text: str) -> Header | None:
    """The parts of a header, or None if it holds no single number."""
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if not (match := _TIMED.fullmatch(_THOUSANDS.sub("", plain))):
        return None
    before, whole, ending, repeat, after = match.groups("")
    # After a word, as in year-2000, a hyphen only separates.
    sign = "-" if before == "-" or before.endswith((" -", "=-", "_-")) else ""
    return Header(text, (header_key(before), header_key(after)), sign + whole, ending, repeat)


def families(names: list[str]) -> list[list[int]]:
    """The positions of headers that differ only in their numbers, for each such family."""
    found = defaultdict(list)
    for position, header in enumerate(map(parse, names)):
        if header:
            found[header.family].append(position)
    return list(found.values())


def are_codes(names: list[str]) -> bool:
    """Whether a family of headers may be names, being neither bare numbers nor years."""
    headers = [header for header in map(parse, names) if header]
    return any(headers[0].family) and min(int(header.whole) for header in headers) < _FIRST_YEAR


def times_of(names: list[str], suffix: str | None) -> list[float]:
    """The time in each header. ``suffix`` says if the 2 of 2001.2 is a visit or a decimal."""
    headers = []
    for name in names:
        if not (header := parse(name)):
            raise ValueError(f"the header {name!r} gives no time; list the times with times")
        headers.append(header)
    if len({header.family[1] for header in headers}) > 1:
        raise ValueError(
            f"the headers {', '.join(names)} may be in different units; list the times with times"
        )
    if suffix is None:
        _refuse_dates_and_thousands(headers)
    if (suffix or _meaning(headers)) == "visit":
        return [float(header.whole) for header in headers]
    return [float(f"{header.whole}.{header.ending}") for header in headers]


def _is_numbered(run: list[str]) -> bool:
    """R and pandas make repeated headers unique by adding .1, .2 and so on to the later ones."""
    return set(run) == {"", *map(str, range(1, len(run)))}


def _refuse_dates_and_thousands(headers: list[Header]) -> None:
    repeats = defaultdict(list)
    for header in headers:
        repeats[header.whole, header.ending].append(header.repeat)
    for header in headers:
        if header.repeat and not _is_numbered(repeats[header.whole, header.ending]):
            raise ValueError(
                f"the header {header.text!r} may be a date or a numbered visit; list the times "
                "with times, or set suffix to 'visit'"
            )
    marked = [header for header in headers if header.ending]
    if marked and all(len(h.ending) == 3 and 0 < int(h.whole) < 1000 for h in marked):
        raise ValueError(
            f"the mark in the header {marked[0].text!r} may set off decimals or thousands; set "
            "suffix to 'decimal', or list the times with times"
        )


def _meaning(headers: list[Header]) -> str:
    """Whether the endings number visits or are decimals."""
    endings = defaultdict(list)
    for header in headers:
        endings[header.whole].append(header.ending)
    if all(header.ending in _PLAIN_FRACTIONS for header in headers):
        return "decimal"
    numbered = all(map(_is_numbered, endings.values()))
    tenths = max(map(len, endings.values())) == 10
    from_r = headers[0].family == ("x", "")
    years = all(int(whole) >= _FIRST_YEAR for whole in endings)
    if numbered and (years or (from_r and len(endings) > 1)) and not tenths:
        return "visit"
    counted = all(set(run) == set(map(str, range(1, len(run) + 1))) for run in endings.values())
    if not (from_r or years or counted or (numbered and len(endings) > 1)):
        return "decimal"
    doubtful = next(header for header in headers if header.ending not in _PLAIN_FRACTIONS)
    raise ValueError(
        f"in the header {doubtful.text!r} the ending {doubtful.ending} may number a visit or be "
        "part of the time; set suffix to 'visit' or 'decimal', or list the times with times"
    )
