"""Reading a `FieldTable` from a text file, a workbook, a DataFrame or an array."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.tables.column_names import header_keys
from ecoabm.io.tables.delimited import (
    DELIMITERS,
    HEADER_SEARCH_ROWS,
    HeaderLine,
    HeaderScore,
    find_header,
    parse_table,
)
from ecoabm.io.tables.sheet import Sheet
from ecoabm.io.tables.table import FieldTable
from ecoabm.io.tables.text import read_text
from ecoabm.io.tables.units_row import without_units_row
from ecoabm.io.tables.workbook import cell_text, is_workbook, read_sheets

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame | np.ndarray"


def read_table(
    source: Source,
    score: HeaderScore,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    hidden: str | None = None,
    max_rows: int | None = None,
) -> FieldTable:
    """Read a table from any kind of source.

    Args:
        source: The path of a text file or a workbook, a DataFrame, or an array.
        score: Recognises the header, which in a file may come after a title or notes.
        encoding: The encoding of a text file. By default it is detected.
        sheet: The sheet of a workbook. By default the one whose header scores best.
        hidden: Whether to "read" or "skip" what a workbook hides. None reads it, with a warning.
        max_rows: Read only this many rows of a file.

    Raises:
        TypeError: If ``source`` is of none of these kinds.
        ValueError: If it holds no readable table, or has no such sheet.
    """
    _check_hidden(hidden)
    sheets = sheets_of(source)
    if sheets:
        return read_sheet(str(source), sheets, score, sheet=sheet, hidden=hidden, max_rows=max_rows)
    if sheet is not None:
        raise ValueError(f"{option('sheet', sheet)} was given, but the table is not in a workbook")
    if isinstance(source, str | PathLike):
        text = read_text(Path(source), encoding)
        table = parse_table(str(source), text, score, delimiters=DELIMITERS, max_rows=max_rows)
    else:
        table = _from_memory(source)
    return without_units_row(table)


def sheets_of(source: Source) -> dict[str, Sheet]:
    """Return each sheet of a workbook by name, or no sheets for any other source."""
    if not isinstance(source, str | PathLike) or not is_workbook(Path(source)):
        return {}
    sheets = read_sheets(Path(source))
    if not sheets:
        raise ValueError(f"{source} is empty")
    return sheets


def read_sheet(
    path: str,
    sheets: dict[str, Sheet],
    score: HeaderScore,
    *,
    sheet: str | None,
    hidden: str | None = None,
    max_rows: int | None = None,
) -> FieldTable:
    """Read the named one of ``sheets``, or else the first of those whose header scores best.

    A preview, with ``max_rows``, gives the cells as they are stored, and raises no doubt.

    Raises:
        ValueError: If there is no such sheet, none is named and several have the best header, or a
            formula among the data has no saved value.
    """
    _check_hidden(hidden)
    if sheet is None:
        sheet = _choose_sheet(path, sheets, score, hidden, is_preview=max_rows is not None)
    chosen = sheets[checks.choice("sheet", sheet, sheets)]
    label = f"{path}, sheet {sheet!r}"
    if max_rows is not None:
        text = chosen.first_lines(HEADER_SEARCH_ROWS + max_rows)
        return parse_table(label, text, score, delimiters=",", max_rows=max_rows)

    note(f"The {'hidden ' if chosen.is_hidden else ''}sheet {sheet!r} was read.")
    text = chosen.table_text(label, _header_of(path, chosen, score).line, hidden)
    return without_units_row(parse_table(label, text, score, delimiters=",", max_rows=None))


def _check_hidden(hidden: str | None) -> None:
    if hidden is not None:
        checks.choice("hidden", hidden, ("read", "skip"))


def _header_of(path: str, sheet: Sheet, score: HeaderScore) -> HeaderLine:
    return find_header(path, sheet.first_lines(HEADER_SEARCH_ROWS), score, ",")


def _choose_sheet(
    path: str, sheets: dict[str, Sheet], score: HeaderScore, hidden: str | None, *, is_preview: bool
) -> str:
    """Return the first sheet whose header scores best. In a tie a visible sheet wins."""
    headers = {name: _header_of(path, sheet, score).names for name, sheet in sheets.items()}
    ranks = {
        name: (score(header), hidden == "read" or not sheets[name].is_hidden)
        for name, header in headers.items()
    }
    best = max(ranks, key=lambda name: ranks[name])
    if is_preview:
        return best

    equals = [name for name in ranks if ranks[name] == ranks[best]]
    same_header = [name for name in equals if headers[name] == headers[best]]
    if len(same_header) > 1:
        raise ValueError(
            f"{path} has the same columns on the sheets {same_header}; choose with "
            f"{option('sheet', best)}"
        )
    if sheets[best].is_hidden and hidden != "read":
        finding = f"{path} has its table on the hidden sheet {best!r}"
        if hidden == "skip":
            raise ValueError(f"{finding}; to read it, pass {option('sheet', best)}")
        doubt(f"{finding}; if that is the right one, pass {option('sheet', best)}")
    names = header_keys(headers[best]) - {""}
    alike = [name for name in equals if len(names & header_keys(headers[name])) > len(names) / 2]
    if len(alike) > 1:
        doubt(
            f"{path} has much the same columns on the sheets {alike}, and only {best!r} was read; "
            f"choose with {option('sheet', best)}"
        )
    return best


def _from_memory(source: pd.DataFrame | np.ndarray) -> FieldTable:
    """Convert a DataFrame or an array to text. Rows are numbered from 1, as lines are."""
    if isinstance(source, np.ndarray):
        frame = _array_as_frame(source)
    elif isinstance(source, pd.DataFrame):
        frame = pd.DataFrame(source)
    else:
        raise TypeError(f"expected a path, a DataFrame or an array, got {type(source).__name__}")

    lines = range(1, len(frame) + 1)
    names = _column_names(frame.columns)
    values = _as_objects(frame)
    row_labels = None
    # An index that is more than row numbers holds data, such as the names of species.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        index_names = [cell_text(name) for name in frame.index.names]
        index_values = _as_objects(frame.iloc[:, :0].reset_index(allow_duplicates=True))
        for level, name in reversed(list(enumerate(index_names))):
            labels = index_values[:, level]
            is_also_column = name in names and np.array_equal(values[:, names.index(name)], labels)
            if not is_also_column:
                names.insert(0, name)
                values = np.column_stack([labels, values])
    elif isinstance(source, pd.DataFrame):
        row_labels = pd.Series(frame.index.astype(str), index=lines)
    text = np.frompyfunc(cell_text, 1, 1)(values)
    return FieldTable(
        path="the table",
        names=names,
        cells=pd.DataFrame(text, index=lines, dtype=str),
        delimiter="",
        row_labels=row_labels,
    )


def _as_objects(frame: pd.DataFrame) -> np.ndarray:
    """Return the cells as Python objects, with None where one is missing."""
    return frame.astype(object).where(frame.notna(), None).to_numpy()


def _column_names(columns: pd.Index) -> list[str]:
    """Return a name for each column. Of several levels, those that tell none apart are left out."""
    if not isinstance(columns, pd.MultiIndex):
        return [cell_text(name) for name in columns]
    # A pivot table has the name of its values above each column.
    levels = [columns.get_level_values(level) for level in range(columns.nlevels)]
    varying = [level for level in levels if level.nunique() > 1] or levels[-1:]
    return [" ".join(map(cell_text, parts)).strip() for parts in zip(*varying, strict=True)]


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
