"""Tables as people save them, in text, workbooks or memory, read into columns of trimmed text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.io.tables.text import read_text
from ecoabm.io.tables.workbook import cell_text, is_workbook, read_sheets

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | np.ndarray"
#: How much a line is like the header that a reader expects.
Score = Callable[[list[str]], int]
TOTAL = ("total", "totals", "grandtotal", "sum")

_DELIMITERS = ",;\t| "
_HEADER_WITHIN, _HEADER_LETTERS = 50, 2_000_000
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "-", ".", "?")


def header_key(name: str) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", name.strip())).casefold()


def is_missing(values: pd.Series) -> pd.Series:
    """Which cells hold no value."""
    return values.isin(MISSING)


@dataclass(frozen=True)
class Table:
    """Cells as text. Columns are numbered, and rows are indexed by their line in the file."""

    #: What messages call the table.
    path: str
    names: list[str]
    cells: pd.DataFrame
    delimiter: str

    def find(self, usual_names: Iterable[str]) -> int | None:
        """The column with the first of ``usual_names`` that is present."""
        keys = [header_key(name) for name in self.names]
        return next((self.named(name) for name in usual_names if header_key(name) in keys), None)

    def named(self, name: str) -> int:
        """The one column called ``name``."""
        alike = [k for k, other in enumerate(self.names) if header_key(other) == header_key(name)]
        matches = [k for k in alike if self.names[k] == name] or alike
        if not matches:
            raise ValueError(f"{self.path}: {checks.unknown('column', name, self.names)}")
        if len(matches) > 1:
            raise ValueError(f"{self.path} has {len(matches)} columns called {name!r}; rename one")
        return matches[0]


def read_table(
    source: Source,
    score: Score,
    encoding: str | None = None,
    *,
    sheet: str | None = None,
    max_rows: int | None = None,
) -> Table:
    """Read a table whose header is the early line on which ``score`` recognises most names."""
    if sheets := sheets_of(source):
        return read_sheet(str(source), sheets, sheet, score, max_rows)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but the table is not in a workbook")
    if isinstance(source, str | PathLike):
        return _parse(str(source), read_text(Path(source), encoding), score, _DELIMITERS, max_rows)
    return _from_memory(source)


def sheets_of(source: Source) -> dict[str, str]:
    """The text of each sheet of a workbook; nothing for any other source."""
    if not isinstance(source, str | PathLike) or not is_workbook(Path(source)):
        return {}
    if not (sheets := read_sheets(Path(source))):
        raise ValueError(f"{source} is empty")
    return sheets


def read_sheet(
    path: str, sheets: dict[str, str], sheet: str | None, score: Score, max_rows: int | None = None
) -> Table:
    """The named sheet, or else the first of those whose header scores best."""
    if sheet is None:
        headers = {name: _header(path, text, score, ",")[2] for name, text in sheets.items()}
        sheet = max(headers, key=lambda name: score(headers[name]))
        twins = [name for name, header in headers.items() if header == headers[sheet]]
        if len(twins) > 1 and max_rows is None:
            raise ValueError(
                f"{path} has the same columns on the sheets {twins}; choose with sheet"
            )
    text = sheets[checks.choice("sheet", sheet, sheets)]
    return _parse(f"{path}, sheet {sheet!r}", text, score, ",", max_rows)


def _from_memory(source: pd.DataFrame | np.ndarray) -> Table:
    """Rows, and columns that have no names, are numbered from 1."""
    if not isinstance(source, pd.DataFrame | np.ndarray):
        raise TypeError(f"expected a path, a DataFrame or an array, got {type(source).__name__}")
    if isinstance(source, np.ndarray) and source.ndim != (1 if source.dtype.names else 2):
        raise ValueError(f"an array must have rows and columns, got the shape {source.shape}")
    frame = pd.DataFrame(source)
    if isinstance(source, np.ndarray) and not source.dtype.names:
        frame.columns += 1
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names=[n or "" for n in frame.index.names], allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    cells = pd.DataFrame(
        np.frompyfunc(cell_text, 1, 1)(values), range(1, len(frame) + 1), dtype=str
    )
    return Table("the table", list(map(cell_text, frame.columns)), cells, "")


def _header(path: str, text: str, score: Score, delimiters: str) -> tuple[str, int, list[str]]:
    """The delimiter, and the line and the names of the header."""
    candidates = [
        ((score(row), delimiter != " " and len(row) > 1, len(row), -line), delimiter, line, row)
        for delimiter in delimiters
        for line, row in _early_rows(text, delimiter)
    ]
    if not candidates:
        raise ValueError(f"{path} is empty")
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _parse(path: str, text: str, score: Score, delimiters: str, max_rows: int | None) -> Table:
    delimiter, header_line, names = _header(path, text, score, delimiters)
    # Tuples of text escape the garbage collector, which would take most of the time.
    rows: dict[int, tuple[str, ...]] = {}
    try:
        for line, fields in _rows(text, delimiter):
            if line > header_line and fields != names:
                rows[line] = tuple(fields)
            if len(rows) == max_rows:
                break
    except csv.Error as error:
        line = max(rows, default=header_line)
        raise ValueError(f"{path}: a quotation mark after line {line} is out of place") from error
    if rows and all(len(row) == len(names) + 1 for row in rows.values()):
        # R's write.table leaves the column of row names without a heading.
        first = [row[0] for row in rows.values()]
        named = delimiter in " \t" and all(row[-1] for row in rows.values())
        if (named or all(map(str.isdigit, first))) and len(set(first)) == len(first):
            names = ["", *names]
    width = len(names)
    for line, row in rows.items():
        if len(row) == width:
            continue
        if any(row[width:]):
            raise ValueError(
                f"{path}, line {line}: {len(row)} fields under a header of {width}; "
                f"a value that holds {delimiter!r} needs quotation marks"
            )
        rows[line] = (row + ("",) * width)[:width]
    cells = pd.DataFrame(list(rows.values()), list(rows), range(width), dtype=str)
    return Table(path, names, cells, delimiter)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and trimmed fields, without blank rows."""
    tidied = text if text.isascii() else unicodedata.normalize("NFC", text)
    if delimiter != " " and '" ' in tidied:
        tidied = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', tidied)
    lines = io.StringIO(tidied)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    for row in reader:
        fields = list(map(str.strip, row))
        if any(fields):
            yield reader.line_num, fields


def _early_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    try:
        yield from islice(_rows(text[:_HEADER_LETTERS], delimiter), _HEADER_WITHIN)
    except csv.Error:
        return  # Quotation marks make sense only under the file's true delimiter.
