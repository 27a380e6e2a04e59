"""Result folders and their CSV files, apart from what is put in them."""

import csv
from pathlib import Path

import pandas as pd
import pytest

from ecoabm.io.storage import spreadsheet_csv, staging
from ecoabm.io.storage.results import ResultFolder
from ecoabm.io.storage.spreadsheet_csv import write_csv

ALTERED = [
    *["=1+1", " =A1", "-x", "@x", "007", "1E5", "2.5e-3", "1.10", "1,000", "50%", "(3)", "$5"],
    *["3-4", "1/2", "1 1/2", "12:30", "9 am", "2020-01-05", "1.2.2020", "1234567890123456"],
    *["SEP2", "MARCH1", "June 2020", "2-Sep", "2SEP20", "Oct 3, 2020"],
]
KEPT = ["oak", "12", "0", "0.5", "1.25", "May", "Marsh2", "1a", "A-1", "[4]", "sp. 3", "e5"]
TABLE = pd.DataFrame({"n": [1, 2]})


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_in_any_column_is_guarded_and_numbers_are_not(dtype, tmp_path):
    table = pd.DataFrame({"group": pd.Series(ALTERED + KEPT, dtype=dtype), "change": -1.0})
    before = table.copy()
    write_csv(tmp_path / "a.csv", [table])
    expected = [f"'{text}" for text in ALTERED] + KEPT
    assert read_rows(tmp_path / "a.csv")[1:] == [[text, "-1.0"] for text in expected]
    pd.testing.assert_frame_equal(table, before)


def test_headings_are_guarded(tmp_path):
    write_csv(tmp_path / "a.csv", [pd.DataFrame(columns=ALTERED + KEPT)])
    assert read_rows(tmp_path / "a.csv") == [[f"'{text}" for text in ALTERED] + KEPT]


def test_a_long_piece_is_written_in_slices_with_one_heading(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet_csv, "_ROWS_PER_WRITE", 3)
    table = pd.DataFrame({"n": range(10), "name": "érable"})
    write_csv(tmp_path / "a.csv", [table[:0], table[:7], table[7:]])
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), table)


def test_a_staging_folder_is_removed_only_if_its_writer_has_gone(tmp_path):
    (tmp_path / ".writing-gone").mkdir()
    (tmp_path / ".writing-gone/a.csv").write_text("half")
    with staging.staging_folder(tmp_path) as in_use:
        ResultFolder(tmp_path, "summary.json", ["a"], overwrite=False)
        assert list(tmp_path.iterdir()) == [in_use]
    assert list(tmp_path.iterdir()) == []


def test_ctrl_c_between_two_files_leaves_neither(tmp_path, monkeypatch):
    replace = Path.replace

    def interrupted_at_b(path, target):
        if path.name == "b.csv":
            raise KeyboardInterrupt
        return replace(path, target)

    (tmp_path / "notes.txt").write_text("mine")
    folder = ResultFolder(tmp_path, "summary.json", ["a", "b"], overwrite=False)
    monkeypatch.setattr(Path, "replace", interrupted_at_b)
    with pytest.raises(KeyboardInterrupt):
        folder.write({"a": TABLE, "b": TABLE}, {}, {})
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
