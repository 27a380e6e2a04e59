"""Writing CSV files that a spreadsheet opens without running or altering any cell."""

import codecs
import functools
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

#: A spreadsheet may run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MONTH = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)"
)
#: Text that a spreadsheet turns into another number, or into a date or a time.
_LIKE_NUMBER_OR_DATE = re.compile(
    rf"""
    0\d+ (\.\d*)?                                   # 007
    | \d*\.\d*0 | \.\d+ | \d+\.                     # 1.10, .5, 3.
    | \d{{16,}}                                     # More digits than it keeps
    | (\d+\.?\d* | \.\d+) e[-+]?\d+                 # 1E5, 2.5e-3
    | \d+ (,\d+)+ (\.\d+)?                          # 1,000
    | [$€£][\d.,]+ | [\d.,]+[ ]?% | \([\d.,]+\)     # $5, 50%, (3)
    | \d+ ([-/:]\d+)+ ([ ]\d+(:\d+)+)?              # 3-4, 1/2, 2020-01-05 12:30
    | \d+ \.\d+ \.\d+ | \d+ [ ] \d+/\d+             # 1.2.2020, 1 1/2
    | \d+ (:\d+)* [ ] [ap]m? | \d+ (:\d+)+ [ ]? [ap]m   # 9 am, 9:30pm
    | {_MONTH} [-/ ]? \d+ ([-/, ]+\d+)?             # SEP2, March 3, 2020
    | \d+ [-/ ]? {_MONTH} ([-/ ]?\d+)?              # 2-Sep, 2SEP20
    """,
    re.IGNORECASE | re.VERBOSE,
)
#: The most rows that are held as text at a time.
_ROWS_PER_WRITE = 200_000


def write_csv(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    """Write a table that comes in pieces, without holding more than one in memory."""
    is_ascii = True
    with path.open("wb") as file:
        for number, rows in enumerate(_escaped_slices(pieces)):
            text = rows.to_csv(index=False, header=number == 0)
            if not text.isascii():
                is_ascii = False
            file.write(text.encode(errors="backslashreplace"))
    if not is_ascii:
        # Without a byte-order mark, Excel reads accents in the local code page.
        _prepend_byte_order_mark(path)


def _prepend_byte_order_mark(path: Path) -> None:
    # No longer than the name itself, which may be as long as a name can be.
    copy_path = path.with_suffix(".bom")
    with copy_path.open("wb") as copy, path.open("rb") as original:
        copy.write(codecs.BOM_UTF8)
        shutil.copyfileobj(original, copy)
    copy_path.replace(path)


def _escaped_slices(pieces: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    for piece in pieces:
        escaped = _escape_table(piece)
        # A piece without rows still has its headings.
        for start in range(0, max(1, len(piece)), _ROWS_PER_WRITE):
            yield escaped.iloc[start : start + _ROWS_PER_WRITE]


def _escape_table(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any text or heading that a spreadsheet would run or alter."""
    escaped = table.copy(deep=False)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        escaped[column] = table[column].map(_escape)
    escaped.columns = [_escape(heading) for heading in table.columns]
    return escaped


def _escape(value: Any) -> Any:
    if isinstance(value, str) and _needs_apostrophe(value):
        return f"'{value}"
    return value


@functools.lru_cache(maxsize=4096)
def _needs_apostrophe(text: str) -> bool:
    # A spreadsheet may drop the spaces around a cell before it looks at it.
    trimmed = text.strip(" ")
    return trimmed.startswith(_FORMULA_STARTS) or bool(_LIKE_NUMBER_OR_DATE.fullmatch(trimmed))
