"""The sheets of an Excel workbook as comma-separated text, which then goes the way of any table."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path

from ecoabm._support import extras
from ecoabm.io.tables.text import XLS_MARK, XLSX_MARK, require_size


def is_workbook(path: Path) -> bool:
    """Whether the file begins as an xlsx or an xls file does, whatever it is called."""
    with path.open("rb") as file:
        return file.read(4) in (XLSX_MARK, XLS_MARK)


def read_sheets(path: Path) -> dict[str, str]:
    """The text of every sheet that holds something, by name, with a line for each row."""
    require_size(path.stat().st_size, path)
    data = path.read_bytes()
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles, never values.
            sheets = _xlsx(data, path) if data.startswith(XLSX_MARK) else _xls(data)
    except (ModuleNotFoundError, MemoryError):
        raise
    except Exception as error:  # The two libraries have no common class for a damaged file.
        raise ValueError(
            f"{path} is not a readable xlsx or xls workbook ({error}); save the sheet as CSV"
        ) from None
    return {name: text for name, text in sheets.items() if text.strip(',"\n')}


def cell_text(value: object) -> str:
    """A value as it would be typed: 7.0 as 7, True as 1, and a day without its midnight."""
    if value is None:
        return ""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return " ".join(str(value).split())


def _xlsx(data: bytes, path: Path) -> dict[str, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_size(sum(part.file_size for part in archive.infolist()), path)
    openpyxl = extras.require("openpyxl", extra="sheets")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    return {sheet.title: _text(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}


def _xls(data: bytes) -> dict[str, str]:
    xlrd = extras.require("xlrd", extra="sheets")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def value(kind: int, stored: object) -> object:
        # Errors and dates are stored as numbers, and would pass for counts.
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[stored]
        if kind == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(stored, book.datemode)
        return stored

    return {
        sheet.name: _text(
            map(value, sheet.row_types(k), sheet.row_values(k)) for k in range(sheet.nrows)
        )
        for sheet in book.sheets()
    }


def _text(rows: Iterable[Iterable[object]]) -> str:
    cells = [list(map(cell_text, row)) for row in rows]
    for row in cells:
        while row and not row[-1]:
            row.pop()
    width = max(map(len, cells), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        row + [""] * (width - len(row)) for row in cells
    )
    return text.getvalue()
