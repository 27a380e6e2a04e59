"""`ecoabm analyze` and `ecoabm.analyze`, as a user calls them."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis
from ecoabm.cli import main
from ecoabm.cli.analyze_options import _NULLS
from ecoabm.experiments.nulls import MODELS
from tests.support import assert_mean, shared

KOORAGANG = ["--classes", "1=Sporobolus", "2=Sarcocornia", "9=Suaeda", "4=bare"]


def analyze(file, out, *options):
    assert main(["analyze", str(file), "--out", str(out), *map(str, options)]) == 0
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def page(out):
    return (out / "report.html").read_text(encoding="utf-8")


def write(path, names, points):
    pd.DataFrame({"sp": names, "x": points[:, 0], "y": points[:, 1]}).to_csv(path, index=False)
    return path


def write_grid(path, state):
    header = "ncols {}\nnrows {}\nxllcorner 0\nyllcorner 0\ncellsize 0.5".format(*state.shape)
    np.savetxt(path, state.T[::-1], "%d", header=header, comments="")
    return path


@pytest.mark.slow
def test_a_simulated_forest_gives_back_its_nu_and_the_same_answer_from_python(tmp_path):
    lattice = eco.SquareLattice((64, 32), boundary="infinite")
    forest = eco.Coalescent(lattice, eco.Voter(0.05), rng=1).sample()
    file = write(tmp_path / "forest.csv", forest.state.ravel(), 5 * lattice.positions() + 2.5)
    options = ["--null", "voter", "--simulations", 39, "--window", 0, 320, 0, 160]
    summary = analyze(file, out := tmp_path / "out", *options)
    fit = summary["fits"]["voter"]
    assert (summary["richness"], fit["spacing"]) == (analysis.richness(forest), 5)
    # The interval is four standard errors wide.
    low, high = fit["intervals"]["nu"]
    assert abs(np.log(fit["nu"] / 0.05)) < np.log(high / low) < 0.5
    assert {*summary["files"], "summary.json"} == {path.name for path in out.iterdir()}
    sources = re.findall(r'(?:src|href)="(.{5})', page(out))
    assert sources == ["data:"] * len(list(out.glob("*.png")))
    assert "fitted to richness" in page(out)

    census = eco.read_stems(file, window=[(0, 320), (0, 160)])
    report = eco.analyze(census, null="voter", simulations=39, rng=0)
    assert (report.fits["voter"].params["nu"], report.p_value) == (
        fit["nu"],
        summary["test"]["p_value"],
    )
    with pytest.raises(FileExistsError):
        report.save(out)


@pytest.mark.validation
def test_barro_colorado_island_is_no_voter_model(tmp_path):
    options = ["--where", "census=7", "--null", "voter", "--simulations", 39]
    options += ["--plots", shared("data/plots/conditwebtable.xls")]
    summary = analyze(shared("data/stems/bci_census1-7.csv.gz"), tmp_path, *options)
    assert (summary["individuals"], summary["richness"]) == (20_802, 223)
    fit = summary["fits"]["voter"]
    assert fit["shape"] == [204, 102]
    assert summary["test"]["p_value"] <= 0.05
    assert pd.read_csv(tmp_path / "abundances.csv").abundance.sum() == 20_802
    assert pd.read_csv(tmp_path / "conspecific_curve.csv").r.max() > 50_000
    model = eco.Coalescent(
        eco.SquareLattice((204, 102), boundary="infinite"), eco.Voter(fit["nu"]), rng=1
    )
    fresh = [analysis.richness(model.sample()) for _ in range(39)]
    # The median of as many simulations has 1.25 times the error of their mean.
    assert_mean(fresh, 223, unlike=1.1 * 223, expected_error=1.25 * np.std(fresh) / np.sqrt(39))


@pytest.mark.validation
def test_the_report_on_kooragang_says_how_well_the_marsh_fits(tmp_path):
    file = shared("data/rasters/kooragang_marsh.tif")
    summary = analyze(file, tmp_path, *KOORAGANG, "--null", "marsh", "--simulations", 2)
    fit, table = summary["fits"]["marsh"], pd.read_csv(tmp_path / "pair_correlations.csv")
    assert (len(fit["params"]), table.groupby(["i", "j"]).ngroups) == (6, 10)
    assert summary["dropped"]["class 5, not in classes"] == 74_139
    assert f"miss the observed ones by {fit['rms_residual']:.2g}" in page(tmp_path)
    assert "No test of the marsh model" in page(tmp_path)


@pytest.mark.slow
def test_a_raster_keeps_hostile_names_as_text(tmp_path):
    rule = eco.Marsh([0.05, 0.05], [0.05, 0.05])
    marsh = eco.Coalescent(eco.SquareLattice(24, boundary="infinite"), rule, rng=1).sample()
    file, names = write_grid(tmp_path / "m.asc", marsh.state), ["<script>&", r"$\nosuch$"]
    options = ["--null", "marsh", "--simulations", 3, "--classes", "0=bare"]
    summary = analyze(file, out := tmp_path / "out", *options, f"1={names[0]}", f"2={names[1]}")
    assert (summary["cell_size"], summary["test"]["p_value"]) == (0.5, None)
    assert "<script" not in page(out)
    assert "gamma[&lt;script&gt;&amp;]" in page(out)
    assert "F_ij(r): used for fitting, so no test" in page(out)


def test_a_plot_table_gets_patterns_and_fits_and_is_told_why_no_more(tmp_path, capsys):
    counts = np.random.default_rng(1).poisson(3, (4, 5))
    pd.DataFrame(counts, columns=list("abcde")).rename_axis("plot").to_csv(tmp_path / "p.csv")
    summary = analyze(tmp_path / "p.csv", tmp_path / "out", "--null", "voter")
    assert (summary["individuals"], summary["plots"]) == (counts.sum(), 4)
    assert "logseries" in summary["fits"]
    assert "voter model was not simulated" in capsys.readouterr().out


@pytest.mark.slow
def test_species_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["007", "=1+1", "@x", "SEP2", "érable"]
    file = write(tmp_path / "odd.csv", names, np.eye(5, 2))
    assert "test" not in analyze(file, tmp_path / "out")
    written = pd.read_csv(path := tmp_path / "out/abundances.csv").species
    assert set(written) == {"'007", "'=1+1", "'@x", "'SEP2", "érable"}
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert main(["analyze", str(file), "--out", str(tmp_path / "out")]) == 2


def test_the_command_offers_every_null_model():
    assert tuple(MODELS) == _NULLS


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("none.csv", [], "none.csv: No such file"),
        ("in.csv", ["--null", "marsh"], "needs a raster"),
        ("in.csv", ["--null", "voter", "--radius", "3"], "janzen-connell only"),
        ("in.csv", ["--null", "janzen-connell", "--radius", "1e-3"], "must reach the nearest"),
        ("in.csv", ["--null", "stepping-stone", "--deme-size", "50"], "two or more demes"),
        ("in.csv", ["--ignore", "x"], "--plots"),
        ("in.asc", ["--where", "a=1"], "cannot go with a raster"),
        ("in.asc", ["--null", "marsh"], "needs bare soil"),
        ("in.asc", ["--null", "stepping-stone", "--deme-size", "5"], "a square of cells"),
        ("odd.csv", [], "As --kind census"),
    ],
)
def test_bad_input_exits_with_one_line(name, options, message, tmp_path, capsys):
    write(tmp_path / "in.csv", list("aabbccdde"), 100 * np.random.default_rng(1).random((9, 2)))
    write_grid(tmp_path / "in.asc", np.eye(8) + 1)
    (tmp_path / "odd.csv").write_text("tree,across,along\na,1,2\nb,3,4\nc,5,6\n")
    assert main(["analyze", str(tmp_path / name), "--out", str(tmp_path / "out"), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
