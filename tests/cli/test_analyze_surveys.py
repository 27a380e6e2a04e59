"""`ecoabm analyze` on survey tables, as a user calls it."""

import json
import math

import pandas as pd
import pytest

from ecoabm.cli import main
from tests.support import shared

BOTH = "species,x,y,2000,2001\na,1.5,2,0,1\nb,3.5,4,1,1\nc,2,9,0,0\n"


def analyze(file, out, *options):
    assert main(["analyze", str(file), "--out", str(out), *options]) == 0
    text = (out / "summary.json").read_text(encoding="utf-8")
    return json.loads(text, parse_constant=pytest.fail)


def test_a_table_is_recognised_and_flags_and_names_reach_every_output(tmp_path, capsys):
    plain = ["0,0"] * 80 + ["0,1"] * 20 + ["1,0"] * 30 + ["1,1"] * 70
    lines = [f"moss,{row}" for row in plain] + [f"=$x^$,{row}" for row in ["0,1", "1,0"] * 5]
    (tmp_path / "in.csv").write_text("\n".join(["guild,2000,2001", *lines]))
    assert analyze(tmp_path / "in.csv", tmp_path / "all")["rows"] == 210
    fit = analyze(tmp_path / "in.csv", tmp_path / "out", "--by", "guild")["fits"]["colonization"]
    assert fit["params"]["c[moss]"] == pytest.approx(0.4 * math.log(2), rel=1e-5)
    assert fit["params"]["c[=$x^$]"] is None
    assert "too fast" in fit["flags"]["c[=$x^$]"]
    assert "FLAG" in capsys.readouterr().out
    assert set(pd.read_csv(tmp_path / "out/colonization_rates.csv").group) == {"moss", "'=$x^$"}
    assert pd.read_csv(tmp_path / "out/colonization_richness.csv").observed.tolist() == [105, 95]
    assert len(pd.read_csv(tmp_path / "out/colonization_groupings.csv")) == 2
    assert len(list((tmp_path / "out").glob("*.png"))) == 2


@pytest.mark.slow
def test_replicates_add_the_occupancy_fit(tmp_path):
    options = ["--missing", "0.1", "--where", "atoll=KADMATH"]
    fits = analyze(shared("data/surveys/lakshadweepPLUS.csv"), tmp_path, *options)["fits"]
    assert list(fits) == ["colonization", "occupancy"]
    assert fits["occupancy"]["log_likelihood"] == pytest.approx(-2245.04, rel=1e-4)


def test_a_long_table_is_recognised_and_kind_settles_a_doubt(tmp_path):
    (tmp_path / "long.csv").write_text("species,year,present\na,1,1\na,3,0\nb,1,0\n")
    assert analyze(tmp_path / "long.csv", tmp_path / "long")["times"] == [1, 3]
    (tmp_path / "both.csv").write_text(BOTH)
    assert analyze(tmp_path / "both.csv", tmp_path / "both", "--kind", "surveys")["rows"] == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (BOTH, [], "--kind census or --kind surveys"),
        (BOTH, ["--by", "species", "--null", "voter"], "cannot go with --null"),
        (BOTH, ["--kind", "census", "--empty-at", "0"], "--empty-at is for --kind surveys"),
        ("sp,3,4\na,0,1\nb,1,7\n", [], "line 3 (row 2 of the data), column '4'"),
        ("sp,3,4\na,yes,no\n", [], "pass --kind surveys"),
        ("sp,3,4\na,0,1\n", ["--by", "guild"], "unknown attribute 'guild'"),
        ("sp,3,4\na,0,1\n", ["--empty-at", "nan"], "finite"),
    ],
)
def test_bad_input_exits_with_one_line(text, options, message, tmp_path, capsys):
    (tmp_path / "in.csv").write_text(text)
    assert (
        main(["analyze", str(tmp_path / "in.csv"), "--out", str(tmp_path / "out"), *options]) == 2
    )
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "others", "is_surveys"),
    [
        ("sp{}", "2,5,7", False),
        ("sp{}", "2.0,5.00,7e0", False),
        ("day{}", "9,9,2", True),
        ("1{}", "2,5,7", True),
        ("y200{}", "2,5,7", True),
    ],
)
def test_sparse_counts_of_numbered_species_are_no_surveys(
    header, others, is_surveys, tmp_path, capsys
):
    rows = ["plot," + ",".join(header.format(k) for k in (1, 2, 3)), f"a,{others}"]
    (tmp_path / "in.csv").write_text("\n".join([*rows, "b,0,1,0", "c,1,0,0", "d,0,1,1"]))
    status = main(["analyze", str(tmp_path / "in.csv"), "--out", str(tmp_path / "out")])
    assert (status, "is not 0 or 1" in capsys.readouterr().err) == (2 * is_surveys, is_surveys)
    if not is_surveys:
        assert json.loads((tmp_path / "out/summary.json").read_text())["individuals"] == 18
