"""Each option of a reader has a flag, and the command speaks of flags."""

import inspect
import json
import shlex
from pathlib import Path

import openpyxl
import pytest

import ecoabm as eco
from ecoabm.cli import main
from ecoabm.cli.analyze_options import READER_OPTIONS

READERS = {
    "census": eco.read_stems,
    "surveys": eco.read_surveys,
    "plots": eco.read_plots,
    "raster": eco.read_raster,
}
CENSUS = "sp,x,y,fate,n\noak,1,1,ok,2\nash,2,5,ok,1\nash,5,2,felled,1\noak,8,9,ok,1\nelm,3,3,ok,3\n"


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def analyze(arguments):
        assert main(["analyze", *shlex.split(arguments), "--out", "out", "--overwrite"]) == 0
        return json.loads(Path("out/summary.json").read_text(encoding="utf-8"))

    return analyze


@pytest.mark.parametrize("kind", READERS)
def test_every_keyword_of_a_reader_is_a_flag(kind, capsys):
    _, *keywords = inspect.signature(READERS[kind]).parameters
    assert set(READER_OPTIONS[kind]) == set(keywords)
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    words = capsys.readouterr().out.split()
    assert {f"--{keyword.replace('_', '-')}" for keyword in keywords} <= set(words)


@pytest.mark.slow
def test_a_window_is_four_numbers_or_a_file(analyze):
    Path("in.csv").write_text(CENSUS)
    Path("corners.csv").write_text("x,y\n0,0\n10,0\n0,10\n")
    living = "--status fate --dead felled"
    assert analyze(f"--window -1 10 0 10 in.csv {living} --count n")["individuals"] == 7
    summary = analyze(f"--window corners.csv in.csv {living} --no-count")
    assert summary["individuals"] == 3
    assert summary["source"]["window"] == "corners.csv"


@pytest.mark.slow
def test_a_doubt_names_the_flag_that_settles_it(analyze, capsys):
    book = openpyxl.Workbook()
    for row in (["species", "A", "B"], ["oak", 3, 7], ["ash", 4, 12], ["elm", 1, 1]):
        book.active.append(row)
    book.active.row_dimensions[2].hidden = True
    book.save("in.xlsx")
    summary = analyze("in.xlsx --kind plots")
    printed = capsys.readouterr()
    assert "--hidden skip" in printed.err
    assert "How the file was read" in printed.out
    assert "--hidden skip" in summary["account"]["warnings"][0]
    assert analyze("in.xlsx --kind plots --hidden skip")["individuals"] == 18
    assert not capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "individuals"), [("--missing absent", 20), ("--columns A B", 18)]
)
def test_a_flag_that_surveys_share_leaves_a_plot_table_one(analyze, flags, individuals):
    Path("in.csv").write_text("species,A,B,C\noak,3,0,NA\nash,4,9,1\nelm,1,1,1\n")
    assert analyze(f"in.csv {flags}")["individuals"] == individuals


@pytest.mark.slow
def test_a_row_of_large_counts_is_no_header_of_times(analyze):
    rows = ["Acer.rubrum,203,91,161", "Pinus.nigra,7,0,1", "Ulmus.minor,0,1,5", "Tilia.alba,0,0,3"]
    Path("in.csv").write_text("\n".join([",wet,dry,felled", *rows]))
    assert analyze("in.csv")["individuals"] == 472
