"""Converting the sheets of an Excel workbook to comma-separated text, to be parsed like a file."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path

from ecoabm._support import extras
from ecoabm.io.tables.text import XLS_SIGNATURE, XLSX_SIGNATURE, require_size


def is_workbook(path: Path) -> bool:
    """Return whether the file begins as an xlsx or an xls file does, whatever it is called."""
    with path.open("rb") as file:
        return file.read(4) in (XLSX_SIGNATURE, XLS_SIGNATURE)


def read_sheets(path: Path) -> dict[str, str]:
    """Return the text of every sheet that is not empty, by name, with a line for each row.

    Raises:
        ValueError: If the workbook is damaged or too large.
        ModuleNotFoundError: If the extra ``sheets`` is not installed.
    """
    require_size(path.stat().st_size, path)
    data = path.read_bytes()
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles, never values.
            sheets = _read_xlsx(data, path) if data.startswith(XLSX_SIGNATURE) else _read_xls(data)
    except (ModuleNotFoundError, MemoryError):
        raise
    except Exception as error:  # The two libraries have no common class for a damaged file.
        raise ValueError(
            f"{path} is not a readable xlsx or xls workbook ({error}); save the sheet as CSV"
        ) from None
    return {name: text for name, text in sheets.items() if text.strip(',"\n')}


def cell_text(value: object) -> str:
    """Return a value as it would be typed: 7.0 as 7, True as 1, and a date without 00:00:00."""
    if value is None:
        return ""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return " ".join(str(value).split())


def _read_xlsx(data: bytes, path: Path) -> dict[str, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
    require_size(unpacked_size, path)
    openpyxl = extras.require("openpyxl", extra="sheets")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
        sheets[sheet.title] = _as_csv(sheet.iter_rows(values_only=True))
    return sheets


def _read_xls(data: bytes) -> dict[str, str]:
    xlrd = extras.require("xlrd", extra="sheets")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def cell_value(cell_type: int, stored: object) -> object:
        # Errors and dates are stored as numbers, and would pass for counts.
        if cell_type == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[stored]
        if cell_type == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(stored, book.datemode)
        return stored

    sheets = {}
    for sheet in book.sheets():
        rows = (
            map(cell_value, sheet.row_types(row), sheet.row_values(row))
            for row in range(sheet.nrows)
        )
        sheets[sheet.name] = _as_csv(rows)
    return sheets


def _as_csv(rows: Iterable[Iterable[object]]) -> str:
    """Write the rows as CSV, up to the last column that holds something."""
    text_rows = []
    for row in rows:
        fields = [cell_text(value) for value in row]
        while fields and not fields[-1]:
            fields.pop()
        text_rows.append(fields)
    width = max(map(len, text_rows), default=0)

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for fields in text_rows:
        padding = [""] * (width - len(fields))
        writer.writerow(fields + padding)
    return buffer.getvalue()
