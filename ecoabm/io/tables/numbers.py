"""Numbers in a table's cells, with a decimal point or a decimal comma."""

import re
import unicodedata

import numpy as np
import pandas as pd

from ecoabm._support.options import option
from ecoabm.io.tables.table import MISSING, FieldTable, is_missing

DECIMAL_MARKS = (".", ",")
#: For each decimal mark, the mark that then separates thousands.
_OTHER_MARK = {".": ",", ",": "."}


def read_numbers(table: FieldTable, cells: pd.DataFrame, decimal: str | None) -> pd.DataFrame:
    """Convert cells to floats, with NaN where a value is missing.

    Args:
        table: The table that the cells are from.
        cells: Some of its rows and columns.
        decimal: The decimal mark of them all, or None to infer it.

    Raises:
        ValueError: If a cell is not a finite number, or the decimal mark cannot be inferred.
    """
    # Semicolons separate fields where the comma marks decimals, so there 1.234 may be 1234.
    point_is_decimal = decimal == "." or (decimal is None and table.delimiter != ";")
    numbers = _read_plain_numbers(cells, point_is_decimal)
    if numbers is not None:
        return numbers

    written = cells.apply(_with_plain_characters)
    decimal = decimal or _infer_decimal_mark(table, written.stack())
    columns = {
        column: _read_column(table, column, text, decimal) for column, text in written.items()
    }
    return pd.DataFrame(columns)


def shown_decimal_mark(cells: pd.DataFrame) -> str | None:
    """Return the decimal mark that the numbers among some cells show, or None if they show none.

    Text is passed over, and so is a number such as 1,234, whose mark may set off thousands.
    """
    distinct = pd.Series(pd.unique(cells.to_numpy(object).ravel()), dtype=str)
    distinct = _with_plain_characters(distinct)
    votes = {}
    for mark, other_mark in _OTHER_MARK.items():
        has_decimals = distinct.str.fullmatch(f"[-+]?[0-9{other_mark} ']*[{mark}][0-9]+")
        may_be_thousands = distinct.str.fullmatch(_thousands_pattern(mark, other_mark))
        votes[mark] = (has_decimals & ~may_be_thousands).sum()
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def plain_characters(text: str) -> str:
    """Return the text with ASCII in place of full-width digits, minus signs and the like."""
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def _with_plain_characters(column: pd.Series) -> pd.Series:
    """Do what `plain_characters` does to a whole column."""
    return column.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-")


def _read_plain_numbers(cells: pd.DataFrame, point_is_decimal: bool) -> pd.DataFrame | None:
    """Convert cells quickly if all are written as Python writes numbers, or else return None."""
    codes, distinct = pd.factorize(cells.to_numpy(object).ravel())
    has_value = ~pd.Index(distinct).isin(MISSING)
    allowed_characters = r"[-+0-9eE.]*" if point_is_decimal else r"[-+0-9]*"
    if not re.fullmatch(allowed_characters, "".join(distinct[has_value])):
        return None
    try:
        values = np.where(has_value, distinct, np.nan).astype(float)
    except ValueError:
        return None
    if np.isinf(values).any():
        return None
    numbers = values[codes].reshape(cells.shape)
    return pd.DataFrame(numbers, index=cells.index, columns=cells.columns)


def _read_column(table: FieldTable, column: int, text: pd.Series, decimal: str) -> pd.Series:
    """Convert one column, in which the other mark, a space or ' may separate thousands."""
    other_mark = _OTHER_MARK[decimal]
    has_thousands = text.str.fullmatch(_thousands_pattern(f"{other_mark} '", decimal))
    without_separators = text.str.replace(f"[^-+0-9{decimal}]", "", regex=True)
    digits = text.mask(has_thousands, without_separators)
    values = pd.to_numeric(digits.str.replace(",", "."), errors="coerce").astype(float)

    has_wrong_mark = digits.str.contains(other_mark, regex=False)
    invalid = (has_wrong_mark | ~np.isfinite(values)) & ~is_missing(text)
    if invalid.any():
        line = invalid.idxmax()
        raise ValueError(
            f"{table.path}, line {line}, column {table.names[column]!r}: "
            f"{text[line]!r} is not a number with the decimal mark {decimal!r}"
        )
    return values


def _thousands_pattern(separators: str, decimal: str) -> str:
    """Return the pattern of a number such as 1,234.5, with any of ``separators`` for its comma."""
    return rf"[-+]?[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+(?:[{decimal}][0-9]*)?"


def _infer_decimal_mark(table: FieldTable, cells: pd.Series) -> str:
    """Return the decimal mark of ``cells``, which are indexed by line and column."""
    cells = cells[cells.str.contains("[0-9]")]
    cells_with = {mark: cells[cells.str.contains(mark, regex=False)] for mark in DECIMAL_MARKS}

    # A mark is surely decimal if it stands somewhere that a thousands separator cannot.
    votes = {}
    for mark, marked in cells_with.items():
        may_be_thousands = marked.str.fullmatch(_thousands_pattern(mark, _OTHER_MARK[mark]))
        votes[mark] = (~may_be_thousands).sum()
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])

    # Any marks are as in 1,234 or 1.234. Only a point outside a semicolon file is taken on trust.
    for mark, marked in cells_with.items():
        if len(marked) and (mark == "," or table.delimiter == ";"):
            line, _ = marked.index[0]
            raise ValueError(
                f"{table.path}, line {line}: in {marked.iloc[0]!r} the {mark!r} may mark decimals "
                f"or thousands; pass {option('decimal', '.')} or {option('decimal', ',')}"
            )
    return "."
