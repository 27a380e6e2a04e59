"""Numbers in a table's cells, with a decimal point or a decimal comma."""

import contextlib
import re

import numpy as np
import pandas as pd

from ecoabm.io.tables.table import MISSING, Table, is_missing

_OTHER = {".": ",", ",": "."}


def read_numbers(table: Table, cells: pd.DataFrame, decimal: str | None) -> pd.DataFrame:
    """Columns of ``table`` as floats, NaN where missing. One decimal mark holds for them all."""
    point = decimal == "." or (decimal is None and table.delimiter != ";")
    if (plain := _plain_numbers(cells, point)) is not None:
        return plain
    written = cells.apply(
        lambda column: column.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-")
    )
    decimal = decimal or _decimal_mark(table, written.stack())
    numbers = {}
    for position, column in written.items():
        grouped = column.str.fullmatch(_grouped(f"[{_OTHER[decimal]} ']", decimal))
        digits = column.mask(grouped, column.str.replace(f"[^-+0-9{decimal}]", "", regex=True))
        foreign = digits.str.contains(_OTHER[decimal], regex=False)
        values = pd.to_numeric(digits.str.replace(",", "."), errors="coerce").astype(float)
        bad = (foreign | ~np.isfinite(values)) & ~is_missing(column)
        if bad.any():
            line = bad.idxmax()
            raise ValueError(
                f"{table.path}, line {line}, column {table.names[position]!r}: "
                f"{column[line]!r} is not a number with the decimal mark {decimal!r}"
            )
        numbers[position] = values
    return pd.DataFrame(numbers)


def _plain_numbers(cells: pd.DataFrame, point: bool) -> pd.DataFrame | None:
    """The quick way, for cells that need no interpreting; None if any does."""
    codes, distinct = pd.factorize(cells.to_numpy(object).ravel())
    stated = ~pd.Index(distinct).isin(MISSING)
    if re.fullmatch(r"[-+0-9eE.]*" if point else r"[-+0-9]*", "".join(distinct[stated])):
        with contextlib.suppress(ValueError):
            values = np.where(stated, distinct, np.nan).astype(float)
            if not np.isinf(values).any():
                return pd.DataFrame(values[codes].reshape(cells.shape), cells.index, cells.columns)
    return None


def _grouped(separator: str, decimal: str) -> str:
    """The pattern of a number with its thousands set apart."""
    return rf"[-+]?[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+(?:[{decimal}][0-9]*)?"


def _decimal_mark(table: Table, values: pd.Series) -> str:
    values = values[values.str.contains("[0-9]")]
    marked = {mark: values[values.str.contains(mark, regex=False)] for mark in _OTHER}
    # A mark is surely decimal if it stands somewhere that a thousands separator cannot.
    sure = {
        mark: (~found.str.fullmatch(_grouped(f"[{mark}]", _OTHER[mark]))).sum()
        for mark, found in marked.items()
    }
    if any(sure.values()):
        return max(sure, key=sure.__getitem__)
    for mark, found in marked.items():
        if len(found) and (mark == "," or table.delimiter == ";"):
            raise ValueError(
                f"{table.path}, line {found.index[0][0]}: in {found.iloc[0]!r} the {mark!r} may "
                "mark decimals or thousands; set decimal to '.' or ','"
            )
    return "."
