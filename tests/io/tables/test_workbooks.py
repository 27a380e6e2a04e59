"""What a workbook holds beyond what its user sees: formulas, strays, and hidden or merged cells."""

import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font

import ecoabm as eco
from ecoabm._support.account import current_account, keeps_account
from ecoabm.io.tables.sources import read_table

pytestmark = pytest.mark.filterwarnings("error::ecoabm.ReadingWarning")

HEADER = ["species", "P1", "P2"]
OAK = ["oak", "3", "7"]
ASH = ["ash", "4", "12"]


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    for row in (HEADER, ["oak", 3, 7], ["ash", 4, 12]):
        sheet.append(row)
    return sheet


@pytest.fixture
def save(sheet, tmp_path):
    def save(*replacements):
        """Save the workbook, with pairs of bytes replaced as another program would write them."""
        sheet.parent.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
            zipfile.ZipFile(tmp_path / "book.xlsx", "w") as book,
        ):
            for name in plain.namelist():
                content = plain.read(name).replace(b"<v />", b"<v></v>")
                content = content.replace(b"<v/>", b"<v></v>")
                for old, new in replacements:
                    content = content.replace(old, new)
                book.writestr(name, content)
        return tmp_path / "book.xlsx"

    return save


def lines(path, **options):
    table = read_table(path, lambda names: "species" in names, **options)
    return [table.names, *table.cells.to_numpy().tolist()]


@pytest.mark.parametrize("saved", [b"<v></v>", b"", b"<v>0</v>"])
def test_a_formula_with_no_saved_value_is_no_count(sheet, save, saved):
    sheet["C2"] = "=2+5"
    with pytest.raises(ValueError, match="formula in C2 has no saved value"):
        eco.read_plots(save((b"<v></v>", saved)))


@pytest.mark.parametrize(
    ("replacements", "expected"),
    [
        ([(b"<v></v>", b"<v>7</v>")], "7"),
        ([(b"<v></v>", b"<v>0</v>"), (b'fullCalcOnLoad="1"', b"")], "0"),
        ([(b'<c r="C2"', b'<c r="C2" t="str"')], ""),
    ],
)
def test_a_saved_value_is_read(sheet, save, replacements, expected):
    sheet["C2"] = "=A9"
    assert lines(save(*replacements))[1] == ["oak", "3", expected]


def test_totals_need_no_saved_value(sheet, save):
    sheet.append(["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"])
    sheet["D1"], sheet["D2"], sheet["D3"] = "Total", "=B2+C2", "=B3+C3"
    assert eco.read_plots(save()).counts.to_numpy().tolist() == [[3, 4], [7, 12]]


def test_a_whole_column_of_formulas_is_named(sheet, save):
    sheet["D1"], sheet["D2"], sheet["D3"] = "share", "=B2/C2", "=B3/C3"
    with pytest.warns(eco.ReadingWarning, match="formulas in 'share' have no saved values"):
        assert lines(save())[1] == [*OAK, "=B2/C2"]


@pytest.mark.parametrize(
    "cell", [pytest.param("XFD1048576", marks=pytest.mark.slow), "XFD2", "B5000"]
)
def test_a_stray_cell_is_named_and_left_out(sheet, save, cell):
    sheet[cell] = 5
    with pytest.warns(eco.ReadingWarning, match=f"stray cells {cell} "):
        assert lines(save()) == [HEADER, OAK, ASH]


def test_many_rows_after_a_gap_are_data_and_keep_their_numbers(sheet, save):
    for row in range(500, 510):
        sheet.cell(row, 1, f"sp{row}")
        sheet.cell(row, 2, 1)
    table = read_table(save(), lambda names: "species" in names)
    assert table.cells.index.tolist() == [2, 3, *range(500, 510)]


def hide_row(sheet):
    sheet.row_dimensions[2].hidden = True


def hide_columns(sheet):
    sheet.column_dimensions.group("C", "F", hidden=True)


def strike_row(sheet):
    for cell in sheet[3]:
        cell.font = Font(strike=True)


def blank_cell(sheet):
    sheet["B2"].number_format = ";;;"


@pytest.mark.parametrize(
    ("hide", "named", "visible"),
    [
        (hide_row, r"rows \(2\)", [HEADER, ASH]),
        (hide_columns, "columns 'P2'", [HEADER[:2], OAK[:2], ASH[:2]]),
        (strike_row, r"rows \(3\)", [HEADER, OAK]),
        (blank_cell, "cells B2", [HEADER, ["oak", "", "7"], ASH]),
    ],
)
def test_what_is_hidden_needs_a_choice(sheet, save, hide, named, visible):
    hide(sheet)
    with pytest.warns(eco.ReadingWarning, match=f"{named}.*hidden='skip'"):
        assert lines(save()) == [HEADER, OAK, ASH]
    assert lines(save(), hidden="read") == [HEADER, OAK, ASH]
    assert lines(save(), hidden="skip") == visible


def test_an_xls_file_is_read_alike():
    # Written by xlwt: row 4 is struck out, row 5 and column C are hidden, and B6 is =2+5.
    with pytest.warns(eco.ReadingWarning, match="cells B6 were read as empty, but may be formulas"):
        visible = lines(Path(__file__).with_name("hidden.xls"), hidden="skip")
    assert visible == [HEADER[:2], OAK[:2], ASH[:2], ["fir", ""]]


def test_a_visible_sheet_is_preferred_and_the_account_names_it(sheet, save):
    sheet.parent.copy_worksheet(sheet).title = "corrected"
    sheet["B2"] = 99
    sheet.sheet_state = "hidden"
    sheet.parent.active = 1
    read = keeps_account(lambda path: (lines(path), current_account()))
    assert read(save()) == ([HEADER, OAK, ASH], {"notes": ["The sheet 'corrected' was read."]})
    assert lines(save(), sheet="Sheet")[1][1] == "99"


def test_a_table_only_on_a_hidden_sheet_is_named(sheet, save):
    sheet.parent.create_sheet("notes")["A1"] = "Counted in May"
    sheet.sheet_state = "veryHidden"
    sheet.parent.active = 1
    with pytest.warns(eco.ReadingWarning, match="hidden sheet 'Sheet'"):
        assert lines(save()) == [HEADER, OAK, ASH]
    with pytest.raises(ValueError, match="hidden sheet"):
        lines(save(), hidden="skip")


def test_a_later_census_with_one_more_column_is_not_passed_over(sheet, save):
    sheet.parent.copy_worksheet(sheet)["D1"] = "P3"
    with pytest.warns(eco.ReadingWarning, match="much the same columns"):
        lines(save())


def test_merged_cells_are_read_as_they_are_shown(sheet, save):
    def merged(block):
        merges = f'</sheetData><mergeCells><mergeCell ref="{block}"/></mergeCells>'
        return lines(save((b"</sheetData>", merges.encode())))

    assert merged("A2:A3") == [HEADER, OAK, ["oak", "4", "12"]]
    assert merged("B2:C2") == [HEADER, ["oak", "3", ""], ASH]
    with pytest.warns(eco.ReadingWarning, match="merged cell in the column 'P1'"):
        merged("B2:B3")
