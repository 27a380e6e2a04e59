"""Delimited tables as people save them, read into columns of trimmed text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import pandas as pd

from ecoabm import _checks
from ecoabm.io.text import read_text

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50
_MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "-", ".", "?")


def header_key(name: str) -> str:
    """A column's name without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w)\s*[(\[].*[)\]]$", "", name.strip())).casefold()


def is_missing(values: pd.Series) -> pd.Series:
    """Which cells hold no value."""
    return values.isin(_MISSING)


@dataclass(frozen=True)
class Table:
    """Cells as text. Columns are numbered, and rows are indexed by their line in the file."""

    path: Path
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
            raise ValueError(f"{self.path}: {_checks.unknown('column', name, self.names)}")
        if len(matches) > 1:
            raise ValueError(f"{self.path} has {len(matches)} columns called {name!r}; rename one")
        return matches[0]


def read_table(
    path: Path,
    score: Callable[[list[str]], int],
    encoding: str | None = None,
    *,
    max_rows: int | None = None,
) -> Table:
    """Read a table whose header is the early line on which ``score`` recognises most names."""
    text = read_text(path, encoding)
    candidates = [
        ((score(row), delimiter != " " and len(row) > 1, len(row), -line), delimiter, line, row)
        for delimiter in _DELIMITERS
        for line, row in _early_rows(text, delimiter)
    ]
    if not candidates:
        raise ValueError(f"{path} is empty")
    _, delimiter, header_line, names = max(candidates, key=lambda candidate: candidate[0])
    rows = {}
    try:
        for line, row in _rows(text, delimiter):
            if line > header_line and row != names:
                rows[line] = row
            if len(rows) == max_rows:
                break
    except csv.Error as error:
        line = max(rows, default=header_line)
        raise ValueError(f"{path}: a quotation mark after line {line} is out of place") from error
    if rows and all(len(row) == len(names) + 1 for row in rows.values()):
        # R's write.table leaves the column of row names without a heading.
        numbered = [row[0] for row in rows.values()]
        if all(map(str.isdigit, numbered)) and len(set(numbered)) == len(numbered):
            names = ["", *names]
    for line, row in rows.items():
        if any(row[len(names) :]):
            raise ValueError(
                f"{path}, line {line}: {len(row)} fields under a header of {len(names)}; "
                f"a value that holds {delimiter!r} needs quotation marks"
            )
        row[:] = (row + [""] * len(names))[: len(names)]
    cells = pd.DataFrame(list(rows.values()), list(rows), range(len(names)), dtype=str)
    return Table(path, names, cells, delimiter)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and trimmed fields, without blank rows."""
    tidied = text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")
    tidied = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', tidied) if delimiter != " " else tidied
    lines = io.StringIO(tidied)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    for row in reader:
        fields = [field.strip() for field in row]
        if any(fields):
            yield reader.line_num, fields


def _early_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    try:
        yield from islice(_rows(text[:200_000], delimiter), _HEADER_WITHIN)
    except csv.Error:
        return  # Quotation marks make sense only under the file's true delimiter.
