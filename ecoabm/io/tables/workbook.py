"""Loading the sheets of an Excel workbook, xlsx or xls, with what each of them hides."""

import datetime
import io
import re
import warnings
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ecoabm._support import extras
from ecoabm.io.tables.sheet import Merge, Sheet
from ecoabm.io.tables.text import XLS_SIGNATURE, XLSX_SIGNATURE, require_size

#: The number format that shows nothing, whatever a cell holds.
_INVISIBLE_FORMAT = ";;;"
#: How a program that calculates nothing asks the spreadsheet to, having saved 0 for each formula.
_ASKS_FOR_CALCULATION = re.compile(rb'fullCalcOnLoad="(1|true)"')
_LAST_ROW = 2**20
_LAST_COLUMN = 2**14


def is_workbook(path: Path) -> bool:
    """Return whether the file begins as an xlsx or an xls file does, whatever it is called."""
    with path.open("rb") as file:
        return file.read(4) in (XLSX_SIGNATURE, XLS_SIGNATURE)


def read_sheets(path: Path) -> dict[str, Sheet]:
    """Return every sheet that is not empty, by name.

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
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def cell_text(value: object) -> str:
    """Return a value as it would be typed: 7.0 as 7, True as 1, and a date without 00:00:00."""
    if value is None:
        return ""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return " ".join(str(value).split())


def _add_cell(sheet: Sheet, row: int, column: int, value: object, *, is_hidden: bool) -> None:
    text = cell_text(value)
    if not text:
        return
    if row > _LAST_ROW:
        raise ValueError(f"it has a row {row}")
    sheet.rows.setdefault(row, {})[column] = text
    if is_hidden:
        sheet.hidden_cells.add((row, column))


def _read_xlsx(data: bytes, path: Path) -> dict[str, Sheet]:
    with ZipFile(io.BytesIO(data)) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
    require_size(unpacked_size, path)
    extras.require("openpyxl", extra="sheets")
    book = _XlsxBook(data)
    return {
        entry.name: book.read_sheet(link.target, is_hidden=entry.state not in (None, "visible"))
        for entry, link in book.reader.parser.find_sheets()
    }


class _XlsxBook:
    """An xlsx workbook, read with the parser beneath openpyxl's worksheets.

    Those give a formula or its value but not both, and when they stream they fill in every empty
    cell and tell nothing of what is hidden.
    """

    def __init__(self, data: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import Stylesheet
        from openpyxl.xml.constants import ARC_STYLE
        from openpyxl.xml.functions import fromstring

        self.reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        self.reader.read_manifest()
        self.reader.read_strings()
        self.reader.read_workbook()
        archive = self.reader.archive
        self._styles = Stylesheet()
        if ARC_STYLE in archive.namelist():
            self._styles = Stylesheet.from_tree(fromstring(archive.read(ARC_STYLE)))
        self._hiding_styles = _hiding_xlsx_styles(self._styles)
        settings = archive.read(self.reader.parser.workbook_part_name)
        self._asks_for_calculation = bool(_ASKS_FOR_CALCULATION.search(settings))

    def read_sheet(self, member: str, *, is_hidden: bool) -> Sheet:
        """Read the sheet that is this member of the archive."""
        sheet = Sheet(is_hidden)
        formulas = []
        with self.reader.archive.open(member) as source:
            parser = self._parser(source)
            for row, cells in parser.parse():
                for cell in cells:
                    is_unseen = cell["style_id"] in self._hiding_styles
                    _add_cell(sheet, row, cell["column"], cell["value"], is_hidden=is_unseen)
                    if "formula" in cell:
                        formulas.append(cell)

        has_placeholders = self._asks_for_calculation and not any(c["value"] for c in formulas)
        for cell in formulas:
            if not cell["is_saved"] or (has_placeholders and cell["value"] == 0):
                _add_cell(sheet, cell["row"], cell["column"], cell["formula"], is_hidden=False)
                sheet.uncalculated.add((cell["row"], cell["column"]))
        sheet.rows = dict(sorted(sheet.rows.items()))
        _add_xlsx_layout(sheet, parser)
        return sheet

    def _parser(self, source: Any) -> Any:
        """Return a parser whose cells, if they are formulas, have "formula" and "is_saved"."""
        from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

        class Parser(WorkSheetParser):
            def parse_cell(self, element: Any) -> dict[str, Any]:
                cell = super().parse_cell(element)
                formula = element.findtext(FORMULA_TAG)
                if formula is not None:
                    is_empty_text = element.get("t") == "str" and element.findtext(VALUE_TAG) == ""
                    cell["formula"] = f"={formula}"
                    cell["is_saved"] = cell["value"] is not None or is_empty_text
                return cell

        return Parser(
            source,
            self.reader.shared_strings,
            data_only=True,
            epoch=self.reader.wb.epoch,
            date_formats=self._styles.date_formats,
            timedelta_formats=self._styles.timedelta_formats,
        )


def _hiding_xlsx_styles(styles: Any) -> set[int]:
    """Return the numbers of the styles that strike a cell out or show nothing of it."""
    struck_fonts = {number for number, font in enumerate(styles.fonts) if font.strike}
    invisible = {key for key, code in styles.custom_formats.items() if code == _INVISIBLE_FORMAT}
    return {
        number
        for number, style in enumerate(styles.cellXfs.xf)
        if style.fontId in struck_fonts or style.numFmtId in invisible
    }


def _add_xlsx_layout(sheet: Sheet, parser: Any) -> None:
    """Add the hidden rows and columns, and the merged cells, that a finished parser has met."""

    def hides(attributes: dict[str, str], size: str) -> bool:
        return attributes.get("hidden") in ("1", "true") or float(attributes.get(size, 1)) == 0

    for row, attributes in parser.row_dimensions.items():
        if hides(attributes, "ht"):
            sheet.hidden_rows.add(int(row))
    for attributes in parser.column_dimensions.values():
        if hides(attributes, "width"):
            last = min(int(attributes["max"]), _LAST_COLUMN)
            sheet.hidden_columns.update(range(int(attributes["min"]), last + 1))
    if parser.merged_cells:
        for block in parser.merged_cells.mergeCell:
            sheet.merges.append(Merge(block.min_row, block.max_row, block.min_col, block.max_col))


def _read_xls(data: bytes) -> dict[str, Sheet]:
    xlrd = extras.require("xlrd", extra="sheets")
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    hiding_styles = _hiding_xls_styles(book)

    def value_of(cell: Any) -> object:
        # Errors and dates are stored as numbers, and would pass for counts.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    sheets = {}
    for stored in book.sheets():
        sheet = Sheet(is_hidden=bool(stored.visibility))
        for row, cells in enumerate(stored.get_rows(), start=1):
            for column, cell in enumerate(cells, start=1):
                is_unseen = cell.xf_index in hiding_styles
                _add_cell(sheet, row, column, value_of(cell), is_hidden=is_unseen)
                if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    sheet.maybe_uncalculated.add((row, column))
        # xlrd counts from 0, and ends a range just past it.
        sheet.hidden_rows = {row + 1 for row, info in stored.rowinfo_map.items() if info.hidden}
        sheet.hidden_columns = {key + 1 for key, info in stored.colinfo_map.items() if info.hidden}
        for top, bottom, left, right in stored.merged_cells:
            sheet.merges.append(Merge(top + 1, bottom, left + 1, right))
        sheets[stored.name] = sheet
    return sheets


def _hiding_xls_styles(book: Any) -> set[int]:
    """Do what `_hiding_xlsx_styles` does for an xls workbook."""
    struck_fonts = {number for number, font in enumerate(book.font_list) if font.struck_out}
    formats = book.format_map
    invisible = {key for key in formats if formats[key].format_str == _INVISIBLE_FORMAT}
    return {
        style.xf_index
        for style in book.xf_list
        if style.font_index in struck_fonts or style.format_key in invisible
    }
