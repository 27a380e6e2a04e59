"""Indices, octaves and subsamples against vegan, and against every possible draw."""

import json
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import ecoabm as eco
from ecoabm import analysis
from tests.support import shared

INDICES = {
    "shannon": analysis.shannon,
    "simpson": analysis.simpson,
    "invsimpson": analysis.inverse_simpson,
}


@pytest.fixture(scope="module")
def vegan():
    entries = json.loads(shared("reference/vegan.json").read_text())["entries"]
    return {entry["id"].removeprefix("vegan/"): entry["result"] for entry in entries}


@pytest.fixture(scope="module")
def bci():
    return eco.read_plots(shared("data/plots/bci_50_plots.csv"))


@pytest.mark.parametrize("name", INDICES)
def test_indices(vegan, bci, name):
    assert INDICES[name](bci) == pytest.approx(vegan[f"diversity/{name}/pooled"], rel=1e-13)
    by_plot = bci.counts.apply(INDICES[name], axis=1)
    np.testing.assert_allclose(by_plot, vegan[f"diversity/{name}/plots"], rtol=1e-13)


def test_rarefaction(vegan, bci):
    for row in analysis.rarefaction(bci, [100, 1000]).itertuples():
        expected = vegan[f"rarefy/pooled/{row.individuals}"]
        assert (row.richness, row.sd) == pytest.approx((expected["S"], expected["se"]), rel=1e-9)
    by_plot = [analysis.rarefaction(row, [100]).richness[0] for row in bci.counts.to_numpy()]
    np.testing.assert_allclose(by_plot, vegan["rarefy/plots/100"], rtol=1e-11)


def test_accumulation(vegan, bci):
    table = analysis.species_accumulation(bci, approximate_sd=True).set_index("plots")
    for row in vegan["specaccum"]:
        assert table.loc[row["sites"]].tolist() == pytest.approx(
            [row["richness"], row["sd"]], 1e-11
        )


def test_fishers_alpha(vegan, bci):
    # R's uniroot stops within 1.2e-4 of the root.
    alpha = analysis.fit_logseries(bci).params["alpha"]
    assert alpha == pytest.approx(vegan["fisher.alpha"], abs=1.2e-4)
    assert alpha * np.log1p(21457 / alpha) == pytest.approx(225, rel=1e-6)


@pytest.mark.parametrize(
    ("entry", "method", "split_ties", "shift", "precision"),
    [
        ("prestonfit/tiesplit_TRUE", "octaves", True, 0.5, 1e-5),
        ("prestonfit/tiesplit_FALSE", "octaves", False, 0.5, 1e-5),
        # vegan's simplex stops at a relative change of 1e-8 in ln L, which leaves 1e-3 of a width.
        ("prestondistr", "continuous", True, 0, 1e-3),
    ],
)
def test_prestons_lognormal(vegan, bci, entry, method, split_ties, shift, precision):
    expected, octaves = vegan[entry], analysis.preston_octaves(bci, split_ties=split_ties)
    assert octaves.species.tolist() == expected["freq"]
    fit = analysis.fit_lognormal(bci, method=method, split_ties=split_ties)
    richness, median, sigma = fit.params.values()
    mode, width = np.log2(median) + shift, sigma / np.log(2)
    height = richness * stats.norm.pdf(0, scale=width)
    assert [mode, width, height] == pytest.approx(
        list(expected["coefficients"].values()), precision
    )
    assert richness == pytest.approx(expected["veiledspec"]["Extrapolated"], precision)
    assert fit.aic is None


def test_rarefaction_is_over_every_draw():
    counts = [4, 2, 2, 1, 0, 1]
    trees = np.repeat(range(6), counts)
    for row in analysis.rarefaction(counts, range(11)).itertuples():
        drawn = [len(set(some)) for some in combinations(trees, row.individuals)]
        assert (row.richness, row.sd) == pytest.approx((np.mean(drawn), np.std(drawn)))


def test_accumulation_is_over_every_draw():
    counts = np.random.default_rng(1).poisson(np.geomspace(0.01, 3, 300), (7, 300))
    for row in analysis.species_accumulation(eco.PlotTable(counts)).itertuples():
        drawn = [np.any(some, axis=0).sum() for some in combinations(counts, row.plots)]
        assert (row.richness, row.sd) == pytest.approx((np.mean(drawn), np.std(drawn)))


def test_degenerate_samples():
    assert np.isnan([index([0]) for index in INDICES.values()]).all()
    assert analysis.preston_octaves([]).empty
    assert analysis.rarefaction([]).to_numpy().tolist() == [[0, 0, 0]]
    assert [index([70_000]) for index in INDICES.values()] == [0, 0, 1]
    assert analysis.preston_octaves([2**50 + 1]).species.idxmax() == 51
    singletons = analysis.rarefaction([1] * 500)
    np.testing.assert_allclose(singletons.richness, singletons.individuals)
    assert not singletons.sd.any()
    assert np.isnan(analysis.rarefaction([3], [4]).richness[0])
    for size in (50_000, 5_000_000):
        pair = analysis.rarefaction([size, size], [2]).iloc[0]
        assert (pair.richness, pair.sd) == pytest.approx((1.5, 0.5), abs=1 / size)


@pytest.mark.parametrize("counts", [[1, 2.5], [1, -1], [1, np.nan], [[1, 2]], "12"])
def test_what_is_no_count_is_refused(counts):
    with pytest.raises(ValueError, match="counts must"):
        analysis.shannon(counts)


@pytest.mark.parametrize("size", [1, 128, 129, 4096, 4097])
@pytest.mark.parametrize(("lowest", "spacing"), [(0, 1), (1, 1), (0, 2**50), (1, 2**50), (0, 0)])
def test_every_way_of_counting_species_agrees_with_numpy(size, lowest, spacing):
    labels = np.random.default_rng(1).integers(lowest, 90, size) * spacing
    counted = eco.analysis.richness(eco.Community(eco.WellMixed(size), labels))
    assert type(counted) is int
    assert counted == np.count_nonzero(np.unique(labels))
