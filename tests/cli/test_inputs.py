"""No command writes over a file that it reads, or fails on a stream that lacks a character."""

import io
import json
import sys
from pathlib import Path

import pytest

from ecoabm.cli import main

PLOTS = "species,P1,P2,P3\nAcer rubrum,3,1,0\nPinus nigra,0,12,2\nUlmus minor,1,4,7\n"
SURVEYS = "species,2000,2001\na,0,1\nb,1,1\nc,1,0\nd,0,0\ne,0,0\n"
EXPERIMENT = """
backend = "agents"
steps = 1
initial = "{initial}"
lattice = {{type = "SquareLattice", shape = 2, boundary = "closed"}}
dynamics = {{type = "Voter", nu = 0.1}}
"""
GRID = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n2 1\n"


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    Path("mine/plots.csv").write_text(PLOTS)
    Path("counts.csv").write_text(PLOTS)
    return Path("mine")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def assert_refused(capsys):
    def assert_refused(command):
        before = contents()
        for flags in ([], ["--overwrite"]):
            assert main([*command.split(), *flags]) == 2
            error = capsys.readouterr().err
            assert "is an input" in error
            assert "--overwrite" not in error
        assert contents() == before

    return assert_refused


@pytest.mark.parametrize(
    "arguments",
    [
        "mine/plots.csv --out mine",
        "mine/../mine/plots.csv --out mine/new/..",
        "mine/plots.csv --out alias",
        "soft.csv --out mine",
        "hard.csv --out mine",
        "counts.csv --positions mine/plots.csv --out mine",
        "counts.csv --plots mine/plots.csv --out mine",
        "map.asc --mask mine/plots.csv --out mine",
    ],
)
def test_analyze_keeps_its_inputs(mine, assert_refused, arguments):
    Path("alias").symlink_to(mine)
    Path("soft.csv").symlink_to(mine / "plots.csv")
    Path("hard.csv").hardlink_to(mine / "plots.csv")
    assert_refused(f"analyze {arguments}")


def test_surveys_are_kept(mine, assert_refused):
    (mine / "colonization_rates.csv").write_text(SURVEYS)
    assert_refused("analyze mine/colonization_rates.csv --out mine")


def test_an_earlier_result_that_is_now_an_input_is_not_deleted(mine, assert_refused):
    (mine / "cover.csv").write_text(PLOTS)
    index = {"versions": {"ecoabm": "1"}, "files": ["cover.csv"]}
    (mine / "manifest.json").write_text(json.dumps(index))
    assert_refused("analyze mine/cover.csv --out mine")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "initial"),
    [("runs.csv", "start.asc"), ("runs.sqlite", "start.asc"), ("run.toml", "richness.csv")],
)
def test_run_keeps_its_file_and_its_maps(mine, assert_refused, file, initial):
    (mine / file).write_text(EXPERIMENT.format(initial=initial))
    (mine / initial).write_text(GRID)
    assert_refused(f"run mine/{file} --out mine --workers 1")


@pytest.mark.slow
def test_results_may_lie_beside_inputs_of_other_names(mine):
    (mine / "run.toml").write_text(EXPERIMENT.format(initial="start.asc"))
    (mine / "start.asc").write_text(GRID)
    (mine / "birds.csv").write_text(SURVEYS)
    before = contents()
    assert main(["run", "mine/run.toml", "--out", "mine", "--workers", "1"]) == 0
    assert main(["analyze", "mine/birds.csv", "--out", "mine", "--overwrite"]) == 0
    assert contents().items() >= before.items()


@pytest.mark.slow
@pytest.mark.parametrize(("code_page", "accented"), [("cp1252", "é"), ("ascii", r"\xe9")])
def test_output_goes_through_a_code_page(mine, monkeypatch, code_page, accented):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=code_page, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    (mine / "birds.csv").write_text(SURVEYS)
    assert main(["analyze", "mine/birds.csv", "--out", "\N{GREEK SMALL LETTER NU}≤é杉"]) == 0
    assert rf"nu<={accented}\u6749" in stream.buffer.getvalue().decode(code_page)
