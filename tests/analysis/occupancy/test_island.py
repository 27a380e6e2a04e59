"""Every result recorded from the R package island, from the same files."""

import json
import re

import numpy as np
import pytest

import ecoabm as eco
from ecoabm import analysis
from tests.support import shared

#: The precision that the reference states for itself.
CLOSE = 1e-4
COLONIZATION = [
    *("rss/agatti", "rss/kadmat", "rss/kadmat/guild", "isd/E1/jacobian"),
    *("isd/E1/assembly/jacobian", "isd/E2/jacobian", "imd/simberloff/jacobian"),
]
WITH_MISSING = ["mss/kadmat", "mss/guild/MIT1000", "mss/guild/perfect_first_transect"]
OTHERS = ["upgma/guild/MIT500", "cetotrans/0.13", "akaikeic", "akaikeicc", "weight_of_evidence"]


@pytest.fixture(scope="module")
def entries():
    reference = json.loads(shared("reference/island.json").read_text(encoding="utf-8"))
    return {entry["id"]: entry for entry in reference["entries"]}


def read(entry):
    files, columns = entry.get("datasets"), entry["columns"]
    if files is None:
        files, columns = [entry["dataset"]], [columns]
    missing = entry.get("missing_flag")
    return [
        eco.read_surveys(shared(file), columns=names, missing=missing)
        for file, names in zip(files, columns, strict=True)
    ]


def test_no_entry_is_left_out(entries):
    assert set(entries) == {*COLONIZATION, *WITH_MISSING, *OTHERS}


@pytest.mark.parametrize("name", COLONIZATION)
def test_rates_with_perfect_detection(entries, name):
    entry = entries[name]
    surveys, given = read(entry), entry["arguments"]
    empty_at = 0 if given.get("assembly") else None
    by = given.get("level")
    whole = analysis.fit_colonization(surveys, by=by, min_rows=given.get("n", 1), empty_at=empty_at)
    assert len(whole.groups or [whole]) == len(entry["result"])
    for row in entry["result"]:
        fit = whole.groups[row["Group"].strip()] if by else whole
        assert fit.params == pytest.approx({"c": row["c"], "e": row["e"]}, rel=CLOSE)
        assert -fit.log_likelihood == pytest.approx(row["NLL"], rel=CLOSE)
        assert fit.converged
        assert fit.predict().groupby("dataset").rows.max().sum() == row["N"]
        for rate, other in ("ce", "ec") if given.get("CI") else ():
            # island holds the other rate at its estimate, and searches for a drop in ln L of
            # 1.96 to within 0.001.
            ends = row[f"{rate}_low"], row[f"{rate}_up"]
            for end in ends:
                fixed = {rate: end, other: row[other]}
                there = analysis.fit_colonization(surveys, fixed=fixed, empty_at=empty_at)
                assert fit.log_likelihood - there.log_likelihood == pytest.approx(1.96, abs=1e-3)
            assert fit.intervals[rate][0] < ends[0] < ends[1] < fit.intervals[rate][1]


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_MISSING)
def test_rates_with_missing_visits(entries, name):
    entry = entries[name]
    (surveys,), given = read(entry), entry["arguments"]
    assert surveys.times.tolist() == given["Time"]
    perfect = given.get("PerfectDetectability", True)
    function = analysis.fit_colonization if perfect else analysis.fit_occupancy
    whole = function(surveys, by=entry["group_column"])
    for row in entry["result"]:
        fit = whole.groups[row["Group"]]
        expected = dict(zip(fit.params, (row[key] for key in "CEDP" if key in row), strict=True))
        assert fit.params == pytest.approx(expected, rel=CLOSE)
        assert -fit.log_likelihood == pytest.approx(row["NLL"], rel=CLOSE)
        assert fit.converged


@pytest.mark.slow
def test_model_selection(entries):
    entry = entries["upgma/guild/MIT500"]
    surveys, result = read(entry), entry["result"]
    table = analysis.compare_groupings(surveys, "Guild", fit=analysis.fit_occupancy)
    best = table.grouping[0]
    table = table.sort_values("n_params")
    for ours, theirs in [("n_params", "k"), ("aic", "AIC")]:
        assert table[ours].tolist() == pytest.approx([r[theirs] for r in result["table"]], CLOSE)
    partitions = [line for line in result["console"] if re.fullmatch(r"(\{[^}]*\} )+", line)]
    for grouping, line in zip(table.grouping, partitions, strict=True):
        tags = {frozenset(part.split()) for part in re.findall(r"\{(.*?)\}", line)}
        assert {frozenset(guild[:3] for guild in part) for part in grouping} == tags
    # Its AICc takes a sample size that is not the number of observations.
    n = result["AICc_sample_size_implied"]
    pairs = zip(table.log_likelihood, table.n_params, strict=True)
    aicc = np.array([analysis.aic(value, k, n_observations=n) for value, k in pairs])
    ours = {"NLL": -table.log_likelihood, "AICc": aicc, "dAICc": aicc - aicc.min()}
    for key, values in (ours | {"w": analysis.akaike_weights(aicc)}).items():
        assert list(values) == pytest.approx([row[key] for row in result["table"]], rel=CLOSE)
    fit = analysis.fit_occupancy(surveys, by="Guild", merge=best)
    joint = fit.groups["Corallivore + Macroinvertivore + Microinvertivore"].params
    (line,) = (line for line in result["console"] if line.startswith("{ Cor Mic Mac  }&"))
    printed = list(map(float, re.findall(r"0\.\d+", line)))
    assert [joint["e"], joint["c"]] == pytest.approx(printed, rel=CLOSE)


def test_formulas(entries):
    given, (result,) = (entries["cetotrans/0.13"][key] for key in ("arguments", "result"))
    assert analysis.transition_probabilities(**given) == pytest.approx(
        (result["T10"], result["T01"])
    )
    for name in ("akaikeic", "akaikeicc"):
        given = entries[name]["arguments"]
        value = analysis.aic(-given["NLL"], given["k"], n_observations=given.get("n"))
        assert value == pytest.approx(entries[name]["result"])
    entry = entries["weight_of_evidence"]
    weights = analysis.akaike_weights([row["aic"] for row in entry["arguments"]["data"]])
    assert weights == pytest.approx([row["w"] for row in entry["result"]])
