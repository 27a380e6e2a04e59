"""The null models: their geometry, their estimates, and the level and power of their tests."""

import numpy as np
import pytest
from scipy import stats

import ecoabm as eco
from ecoabm.analysis.pairs.counting import default_bins
from ecoabm.community.base import occupants
from ecoabm.experiments.field.comparison import compare
from ecoabm.experiments.field.patterns import MapPatterns
from ecoabm.experiments.nulls import MODELS, NullModelInput
from ecoabm.experiments.nulls.embedding import LatticeEmbedding
from tests.support import assert_mean


def against(null, data, simulations, rng=1, **options):
    """As `analyze`, without the fits that do not depend on the null model."""
    patterns = MapPatterns(data, bins := default_bins(data))
    rng = np.random.default_rng(rng)
    task = NullModelInput(data, patterns.measure, bins, simulations, rng, progress=False)
    return compare(null, MODELS[null].simulate(task, **options), patterns.tables)


def sample(dynamics, shape, rng):
    return eco.Coalescent(eco.SquareLattice(shape, boundary="infinite"), dynamics, rng=rng).sample()


def as_stems(community, rng):
    """Each individual at a random point of its site, which is 5 wide, in a random order."""
    sites, labels = occupants(community)
    points = 5 * (community.lattice.positions()[sites] + rng.random((sites.size, 2)))
    order, window = rng.permutation(sites.size), [(0, 5 * n) for n in community.lattice.shape]
    return eco.Community(eco.StemMap(points[order], window=window), labels[order])


def forward(dynamics, side, time, rng):
    lattice = eco.SquareLattice(side, boundary="closed")
    model = eco.EcoModel(lattice, dynamics, step_size=time, rng=rng)
    model.run(1)
    return model.snapshot()


def test_stems_that_stand_on_a_lattice_get_their_own_sites():
    rng = np.random.default_rng(1)
    grid = eco.Community(eco.SquareLattice((13, 7)), np.arange(1, 92).reshape(13, 7))
    embedding = LatticeEmbedding(as_stems(grid, rng))
    assert (embedding.shape, embedding.spacing) == ((13, 7), 5)
    assert (embedding.sites == embedding.labels - 1).all()


@pytest.mark.parametrize("size", [1, 7])
def test_clumped_and_coincident_stems_each_get_a_place_of_their_own(size):
    points = (np.random.default_rng(1).random((1003, 2)) ** 3).round(2)
    embedding = LatticeEmbedding(eco.Community(eco.StemMap(points), np.ones(1003)), size)
    assert np.bincount(embedding.sites).max() == size
    assert np.unique(embedding._index_in_sample).size == 1003


def test_the_voter_model_under_a_mask_gives_back_its_nu_at_the_observed_richness():
    mask = np.add.outer(np.arange(90), np.arange(90)) < 100
    state = sample(eco.Voter(0.2), 90, 1).state * mask
    fit = against("voter", eco.read_raster(state, mask=mask), 39).result.fit
    (row,), (low, high) = fit.predict().itertuples(), fit.intervals["nu"]
    assert (row.simulated, row.sd) == (row.observed, 0)
    # The interval is four standard errors wide.
    assert abs(np.log(fit.params["nu"] / 0.2)) < np.log(high / low) < 0.15


def test_a_nu_far_below_one_in_ten_million_is_reached():
    state = np.ones((16, 16))
    state[8:] = 2
    fit = against("voter", eco.Community(eco.SquareLattice(16, boundary="closed"), state), 19)
    assert fit.result.fit.intervals["nu"][0] < 1e-7
    assert fit.result.fit.predict().simulated[0] <= 2.5


@pytest.mark.slow
def test_the_stepping_stone_gives_back_nu_and_mu():
    rng = np.random.default_rng(1)
    data = as_stems(sample(eco.SteppingStone(0.02, 0.3, 9), (30, 20), 1), rng)
    fit = against("stepping-stone", data, 19, deme_size=9).result.fit
    for name, planted in {"nu": 0.02, "mu": 0.3}.items():
        low, high = fit.intervals[name]
        assert abs(np.log(fit.params[name] / planted)) < np.log(high / low) < 0.5
    assert not fit.flags


@pytest.mark.slow
def test_janzen_connell_is_matched_and_the_voter_model_rejected():
    data = forward(eco.JanzenConnell(0.02, 2, 0.05), 40, 500, 1)
    result = against("janzen-connell", data, 39, sweeps=30)
    targets = result.result.fit.predict()
    assert (abs(targets.simulated - targets.observed) < targets.sd).all()
    assert list(result.p_values) == ["abundances", "species_area"]
    assert against("voter", data, 39).p_value <= 0.05


def test_samples_too_close_in_time_give_no_verdict():
    result = against("janzen-connell", sample(eco.Voter(1e-3), 40, 1), 39, sweeps=1)
    assert result.p_value is None
    assert "Raise sweeps" in result.verdict


@pytest.mark.slow
def test_the_marsh_rejects_bands_of_vegetation():
    state = np.add.outer(np.arange(60) // 10 % 3, np.zeros(60))
    result = against("marsh", eco.read_raster(state), 39)
    assert list(result.p_values) == ["species_area", "patch_sizes"]
    assert result.p_value <= 0.05


@pytest.mark.parametrize("labels", [[1] * 9, range(1, 10)])
@pytest.mark.parametrize("null", ["voter", "stepping-stone", "janzen-connell"])
def test_a_richness_that_no_nu_matches_is_flagged(labels, null):
    census = eco.Community(eco.StemMap(np.random.default_rng(1).random((9, 2))), list(labels))
    options = {"sweeps": 1} if null == "janzen-connell" else {}
    fit = against(null, census, 2, **options).result.fit
    assert "at its bound" in fit.flags["nu"]


def assert_level(values, *, exact):
    """As many p-values are at most α as should be; if not ``exact``, no more."""
    side = "two-sided" if exact else "greater"
    for alpha in (0.05, 0.25):
        rejected = sum(value <= alpha for value in values)
        print(f"{rejected} of {len(values)} rejected at {alpha}")
        assert stats.binomtest(rejected, len(values), alpha, alternative=side).pvalue > 1e-3


@pytest.mark.validation
def test_the_voter_model_rejects_itself_and_covers_nu_at_the_stated_level():
    rng = np.random.default_rng(1)
    maps = (as_stems(sample(eco.Voter(0.05), (20, 12), rng), rng) for _ in range(120))
    results = [against("voter", data, 39, rng) for data in maps]
    assert_level([result.p_value for result in results], exact=True)
    low, high = np.transpose([result.result.fit.intervals["nu"] for result in results])
    assert stats.binomtest(int(((low > 0.05) | (high < 0.05)).sum()), 120, 0.05).pvalue > 1e-3


@pytest.mark.validation
def test_the_stepping_stone_rejects_itself_no_more_than_stated():
    rng, rule = np.random.default_rng(1), eco.SteppingStone(0.05, 0.4, 4)
    maps = (as_stems(sample(rule, (10, 8), rng), rng) for _ in range(50))
    values = [against("stepping-stone", data, 19, rng, deme_size=4).p_value for data in maps]
    assert_level(values, exact=False)


@pytest.mark.validation
def test_the_marsh_rejects_itself_no_more_than_stated():
    rng, rule = np.random.default_rng(1), eco.Marsh([0.03], [0.03])
    values = [against("marsh", sample(rule, 32, rng), 19, rng).p_value for _ in range(30)]
    assert_level(values, exact=False)


@pytest.mark.validation
def test_janzen_connell_gives_back_its_parameters_and_rejects_itself_no_more_than_stated():
    rng, rule = np.random.default_rng(1), eco.JanzenConnell(0.05, 2, 0.04)
    maps = (forward(rule, 24, 300, rng) for _ in range(25))
    results = [against("janzen-connell", data, 39, rng, sweeps=20) for data in maps]
    assert_level([result.p_value for result in results if result.p_value], exact=False)
    estimates = [[r.result.fit.params[name] for name in ("nu", "strength")] for r in results]
    assert_mean(estimates, [0.05, 0.04], unlike=[0.05, 0.02])
