"""Writing CSV files that a spreadsheet opens without running or altering any cell."""

import codecs
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

#: A spreadsheet may run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
#: Species codes that a spreadsheet turns into other numbers or into dates: 007, 1E5, 3-4, SEP2.
_LIKE_NUMBER_OR_DATE = re.compile(
    r"0\d+|\d+e\d+|\d+([-/:]\d+)+"
    r"|(jan|feb|mar|march|apr|may|jun|jul|aug|sept?|oct|nov|dec)[- ]?\d+",
    re.IGNORECASE,
)
_NAME_COLUMNS = ("species", "plot")


def write_csv(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    """Write a table that comes in pieces, without holding more than one in memory."""
    is_ascii = True
    with path.open("wb") as file:
        for number, piece in enumerate(pieces):
            text = _escape_table(piece).to_csv(index=False, header=number == 0)
            if not text.isascii():
                is_ascii = False
            file.write(text.encode())
    if not is_ascii:
        # Without a byte-order mark, Excel reads accents in the local code page.
        _prepend_byte_order_mark(path)


def _prepend_byte_order_mark(path: Path) -> None:
    copy_path = path.with_suffix(".marked")
    with copy_path.open("wb") as copy, path.open("rb") as original:
        copy.write(codecs.BOM_UTF8)
        shutil.copyfileobj(original, copy)
    copy_path.replace(path)


def _escape_table(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any text that a spreadsheet would run, or a name it would alter."""
    escaped = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        escape = _escape_name if column in _NAME_COLUMNS else _escape_formula
        escaped[column] = table[column].map(escape)
    return escaped.rename(columns=_escape_formula)


def _escape_formula(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _escape_name(value: Any) -> Any:
    if isinstance(value, str) and _LIKE_NUMBER_OR_DATE.fullmatch(value):
        return f"'{value}"
    return _escape_formula(value)
