"""Reading a `FieldTable` from a text file, a workbook, a DataFrame or an array."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.io.tables.delimited import DELIMITERS, HeaderScore, find_header, parse_table
from ecoabm.io.tables.table import FieldTable
from ecoabm.io.tables.text import read_text
from ecoabm.io.tables.workbook import cell_text, is_workbook, read_sheets

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | np.ndarray"


def read_table(
    source: Source,
    score: HeaderScore,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    max_rows: int | None = None,
) -> FieldTable:
    """Read a table from any kind of source.

    Args:
        source: The path of a text file or a workbook, a DataFrame, or an array.
        score: Recognises the header, which in a file may come after a title or notes.
        encoding: The encoding of a text file. By default it is detected.
        sheet: The sheet of a workbook. By default the one whose header scores best.
        max_rows: Read only this many rows of a file.

    Raises:
        TypeError: If ``source`` is of none of these kinds.
        ValueError: If it holds no readable table, or has no such sheet.
    """
    sheets = sheets_of(source)
    if sheets:
        return read_sheet(str(source), sheets, score, sheet=sheet, max_rows=max_rows)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but the table is not in a workbook")
    if isinstance(source, str | PathLike):
        text = read_text(Path(source), encoding)
        return parse_table(str(source), text, score, delimiters=DELIMITERS, max_rows=max_rows)
    return _from_memory(source)


def sheets_of(source: Source) -> dict[str, str]:
    """Return the text of each sheet of a workbook by name, or no sheets for any other source."""
    if not isinstance(source, str | PathLike) or not is_workbook(Path(source)):
        return {}
    sheets = read_sheets(Path(source))
    if not sheets:
        raise ValueError(f"{source} is empty")
    return sheets


def read_sheet(
    path: str,
    sheets: dict[str, str],
    score: HeaderScore,
    *,
    sheet: str | None,
    max_rows: int | None = None,
) -> FieldTable:
    """Read the named one of ``sheets``, or else the first of those whose header scores best.

    Raises:
        ValueError: If there is no such sheet, or if none is named and several have the best
            header. A preview, with ``max_rows``, takes the first of those.
    """
    if sheet is None:
        headers = {name: find_header(path, text, score, ",").names for name, text in sheets.items()}
        sheet = max(headers, key=lambda name: score(headers[name]))
        same_header = [name for name, header in headers.items() if header == headers[sheet]]
        if len(same_header) > 1 and max_rows is None:
            raise ValueError(
                f"{path} has the same columns on the sheets {same_header}; choose with sheet"
            )
    text = sheets[checks.choice("sheet", sheet, sheets)]
    return parse_table(f"{path}, sheet {sheet!r}", text, score, delimiters=",", max_rows=max_rows)


def _from_memory(source: pd.DataFrame | np.ndarray) -> FieldTable:
    """Convert a DataFrame or an array to text. Rows are numbered from 1, as lines are."""
    if isinstance(source, np.ndarray):
        frame = _array_as_frame(source)
    elif isinstance(source, pd.DataFrame):
        frame = pd.DataFrame(source)
    else:
        raise TypeError(f"expected a path, a DataFrame or an array, got {type(source).__name__}")

    # An index that is more than row numbers holds data, such as the names of species.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        index_names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=index_names, allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    text = np.frompyfunc(cell_text, 1, 1)(values)
    return FieldTable(
        path="the table",
        names=[cell_text(name) for name in frame.columns],
        cells=pd.DataFrame(text, index=range(1, len(frame) + 1), dtype=str),
        delimiter="",
    )


def _array_as_frame(array: np.ndarray) -> pd.DataFrame:
    """Name the columns by the fields of a structured array, or else by numbers from 1."""
    is_structured = bool(array.dtype.names)
    expected_ndim = 1 if is_structured else 2
    if array.ndim != expected_ndim:
        raise ValueError(f"an array must have rows and columns, got the shape {array.shape}")
    frame = pd.DataFrame(array)
    if not is_structured:
        frame.columns += 1
    return frame
