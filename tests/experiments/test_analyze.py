"""`ecoabm analyze`, as a user calls it."""

import json

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis
from ecoabm.cli import main
from tests.support import Z, shared


def analyze(file, out, *options):
    assert main(["analyze", str(file), "--out", str(out), *options]) == 0
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def write(path, names, points):
    pd.DataFrame({"sp": names, "x": points[:, 0], "y": points[:, 1]}).to_csv(path, index=False)
    return path


def assert_richness_is_matched(summary):
    """Fresh samples at the fitted ν have the observed richness, within both errors."""
    fit = summary["fits"]["voter"]
    # Richness grows more slowly than ν, so the relative error of ν bounds its own.
    search = summary["richness"] * fit["standard_error"] / fit["nu"]
    error = np.hypot(fit["sd_richness"] / np.sqrt(fit["simulations"]), search)
    assert abs(fit["mean_richness"] - summary["richness"]) < Z * error < 0.08 * summary["richness"]


def test_a_simulated_forest_gives_back_its_nu_and_lies_in_its_envelopes(tmp_path):
    lattice = eco.SquareLattice((64, 32), boundary="infinite")
    forest = eco.Coalescent(lattice, eco.Voter(0.05), rng=1).sample()
    file = write(tmp_path / "forest.csv", forest.state.ravel(), 5 * lattice.positions() + 2.5)
    options = ["--null", "voter", "--simulations", "99", "--window", "0", "320", "0", "160"]
    summary = analyze(file, tmp_path / "out", *options)
    fit = summary["fits"]["voter"]
    assert (summary["richness"], fit["spacing"]) == (analysis.richness(forest), 5)
    assert_richness_is_matched(summary)
    # One forest's richness scatters by sd, and ν changes less than twice as fast as richness.
    assert abs(np.log(fit["nu"] / 0.05)) < Z * 2 * fit["sd_richness"] / fit["mean_richness"]
    for name, column in [("species_area", "richness"), ("conspecific_probability", "F")]:
        table = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        deviation = (table.null_high - table.null_low) / 3.92
        assert (abs(table[column] - table.null_median) <= Z * deviation).all()


def test_barro_colorado_island(tmp_path):
    options = ["--where", "census=7", "--null", "voter", "--simulations", "40"]
    summary = analyze(shared("data/stems/bci_census1-7.csv.gz"), tmp_path, *options)
    assert (summary["individuals"], summary["richness"]) == (20_802, 223)
    assert summary["fits"]["voter"]["shape"] == [204, 102]
    assert_richness_is_matched(summary)
    assert pd.read_csv(tmp_path / "abundances.csv").abundance.sum() == 20_802
    assert len(list(tmp_path.glob("*.png"))) == 4


@pytest.mark.parametrize("names", [["oak"] * 9, list("abcdefghi")])
def test_a_richness_that_no_nu_matches_is_flagged(tmp_path, capsys, names):
    file = write(tmp_path / "few.csv", names, np.random.default_rng(1).random((9, 2)))
    summary = analyze(file, tmp_path / "out", "--null", "voter", "--simulations", "2")
    assert summary["fits"]["voter"]["on_bound"]
    assert "at its bound" in capsys.readouterr().out


def test_species_names_stay_text_in_a_spreadsheet(tmp_path):
    file = write(tmp_path / "odd.csv", ["=1+1", "@x", "oak"], np.eye(3, 2))
    assert analyze(file, tmp_path / "out")["fits"] == {}
    assert pd.read_csv(tmp_path / "out/abundances.csv").species.tolist() == ["'=1+1", "'@x", "oak"]
    assert main(["analyze", str(file), "--out", str(tmp_path / "out")]) == 2


def test_a_missing_file_is_one_line(tmp_path, capsys):
    assert main(["analyze", str(tmp_path / "none.csv"), "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "none.csv: No such file" in line
