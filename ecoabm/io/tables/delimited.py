"""Splitting delimited text into a table, without being told its delimiter or its header line.

Every early line is split with every delimiter, and the reader's own function scores how much
each result looks like the header that it expects. The best one decides both questions.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import pandas as pd

from ecoabm.io.tables.table import FieldTable

#: Scores the fields of a line. The higher, the more they are like the expected header.
HeaderScore = Callable[[list[str]], int]
#: The fields of each row, by line number. Tuples of text escape the garbage collector, which
#: would take most of the time with lists.
_RowsByLine = dict[int, tuple[str, ...]]

DELIMITERS = ",;\t| "
#: How far into the text the header is looked for.
HEADER_SEARCH_ROWS = 50
_HEADER_SEARCH_CHARACTERS = 2_000_000


class HeaderLine(NamedTuple):
    """A line that may be the header, as one delimiter splits it."""

    delimiter: str
    line: int
    names: list[str]


def find_header(path: str, text: str, score: HeaderScore, delimiters: str) -> HeaderLine:
    """Return the early line, and the delimiter, that give the best score.

    Raises:
        ValueError: If the text has no line with anything on it.
    """
    candidates = [
        HeaderLine(delimiter, line, fields)
        for delimiter in delimiters
        for line, fields in _early_rows(text, delimiter)
    ]
    if not candidates:
        raise ValueError(f"{path} is empty")

    def rank(candidate: HeaderLine) -> tuple[int, bool, int, int]:
        # Spaces split any sentence, so in a tie another delimiter wins. After that the line with
        # more fields wins, and then the earlier one.
        n_fields = len(candidate.names)
        split_by_punctuation = candidate.delimiter != " " and n_fields > 1
        return score(candidate.names), split_by_punctuation, n_fields, -candidate.line

    return max(candidates, key=rank)


def parse_table(
    path: str, text: str, score: HeaderScore, *, delimiters: str, max_rows: int | None
) -> FieldTable:
    """Split ``text`` into a header and the rows below it.

    Args:
        path: What messages call the table.
        text: The whole text.
        score: Recognises the header.
        delimiters: The characters to try as the delimiter.
        max_rows: Stop after this many rows, or None to read them all.

    Raises:
        ValueError: If the text is empty, a quotation mark is out of place, or a row is too long.
    """
    header = find_header(path, text, score, delimiters)
    quotes_na = _quotes_na_as_text(text, header.delimiter)
    if quotes_na:
        # Splitting loses the quotation marks, so the bare NA gets another spelling of its meaning.
        boundary = re.escape(header.delimiter) + r"\n"
        text = re.sub(rf"(?<=[{boundary}])NA(?=[{boundary}]|$)", "N/A", text)
    rows = _rows_below(header, path, text, max_rows)
    names = header.names
    if _has_unheaded_row_names(header, rows):
        names = ["", *names]

    width = len(names)
    for line, row in rows.items():
        if len(row) == width:
            continue
        if any(row[width:]):
            raise ValueError(
                f"{path}, line {line}: {len(row)} fields under a header of {width}; "
                f"a value that holds {header.delimiter!r} needs quotation marks"
            )
        # Pad a short row, and cut the empty fields off a long one.
        padded = row + ("",) * width
        rows[line] = padded[:width]
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=range(width), dtype=str)
    return FieldTable(
        path=path, names=names, cells=cells, delimiter=header.delimiter, quotes_na=quotes_na
    )


def _quotes_na_as_text(text: str, delimiter: str) -> bool:
    """Return whether the file has "NA" in quotation marks and numbers without, as R writes them."""
    if '"NA"' not in text:
        return False
    return re.search(rf'"{re.escape(delimiter)}-?[0-9]', text) is not None


def _rows_below(header: HeaderLine, path: str, text: str, max_rows: int | None) -> _RowsByLine:
    """Return the rows after the header, without any that repeat it."""
    rows: _RowsByLine = {}
    try:
        for line, fields in _split_rows(text, header.delimiter):
            if line > header.line and fields != header.names:
                rows[line] = tuple(fields)
            if len(rows) == max_rows:
                break
    except csv.Error as error:
        line = max(rows, default=header.line)
        raise ValueError(f"{path}: a quotation mark after line {line} is out of place") from error
    return rows


def _has_unheaded_row_names(header: HeaderLine, rows: _RowsByLine) -> bool:
    """Return whether each row starts with a name that has no header, as from R's write.table."""
    if not rows or any(len(row) != len(header.names) + 1 for row in rows.values()):
        return False
    first_fields = [row[0] for row in rows.values()]
    if len(set(first_fields)) < len(first_fields):
        return False
    if all(field.isdigit() for field in first_fields):
        return True
    # An empty last field shows that the extra field is only a delimiter at the end of the line.
    return header.delimiter in " \t" and all(row[-1] for row in rows.values())


def _split_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the trimmed fields of each row that is not blank."""
    if not text.isascii():
        # An accented letter has two encodings, which must not make two species.
        text = unicodedata.normalize("NFC", text)
    if delimiter != " " and '" ' in text:
        # The strict parser refuses spaces between a closing quotation mark and the delimiter.
        text = re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    for row in reader:
        fields = list(map(str.strip, row))
        if any(fields):
            yield reader.line_num, fields


def _early_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows among which the header is looked for."""
    start = text[:_HEADER_SEARCH_CHARACTERS]
    try:
        yield from islice(_split_rows(start, delimiter), HEADER_SEARCH_ROWS)
    except csv.Error:
        return  # Quotation marks make sense only under the file's true delimiter.
