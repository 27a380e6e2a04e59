"""F(r) from a sample of the far pairs, against the full count."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecoabm as eco
from ecoabm import analysis
from ecoabm.analysis.pairs import sampling

BINS = [0, 1, 2, 4, 10, 20, 40]
#: At one stem per unit area, the 100 nearest neighbours lie within 5.6.
N_EXACT = 3


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_COUNTED_IN_FULL", 1000)
    monkeypatch.setattr(sampling, "_INDIVIDUALS_PER_PART", 500)
    monkeypatch.setattr(sampling, "_EXACT_NEIGHBORS", 100)


def patchy_forest(side=60, window=None):
    """Species of unequal abundance in broad bands, so that F falls with distance."""
    rng = np.random.default_rng(1)
    points = rng.random((side**2, 2)) * side
    labels = rng.geometric(0.4, side**2) + (points[:, 0] // (side / 6)).astype(int)
    return eco.Community(eco.StemMap(points, window=window), labels)


@pytest.mark.slow
def test_far_bins_are_unbiased_and_have_the_stated_error(small_limits, monkeypatch):
    forest = patchy_forest()
    full = analysis.conspecific_probability(forest, BINS)
    n_samples = 200
    scores = []
    pairs = []
    for seed in range(n_samples):
        monkeypatch.setattr(sampling, "_SEED", seed)
        table = analysis.conspecific_probability(forest, BINS, exact=False)
        assert table[full.columns][:N_EXACT].equals(full[:N_EXACT])
        assert (table.sampling_error > 0).tolist() == [False] * N_EXACT + [True] * 3
        scores.append(((table.F - full.F) / table.sampling_error)[N_EXACT:])
        pairs.append((table.pairs - full.pairs)[N_EXACT:])
    assert (np.abs(np.mean(scores, axis=0)) < 4 / np.sqrt(n_samples)).all()
    assert (np.abs(np.std(scores, axis=0) - 1) < 4 / np.sqrt(2 * n_samples)).all()
    assert (np.abs(np.mean(pairs, axis=0)) < 4 * stats.sem(pairs)).all()


def test_the_exact_range_follows_the_stems_and_not_the_window(small_limits):
    forest = patchy_forest(window=[(0, 6000), (0, 6000)])
    table = analysis.conspecific_probability(forest, BINS, exact=False)
    assert (table.sampling_error == 0).sum() == N_EXACT


@pytest.mark.parametrize(("bins", "is_exact"), [([0, 1, 2], True), ([20, 30, 40], False)])
def test_bins_that_are_all_near_or_all_far(small_limits, bins, is_exact):
    forest = patchy_forest()
    table = analysis.conspecific_probability(forest, bins, exact=False)
    full = analysis.conspecific_probability(forest, bins)
    assert ((table.sampling_error == 0) == is_exact).all()
    assert ((table.F - full.F).abs() <= 4 * table.sampling_error).all()


def test_a_census_of_ordinary_size_is_counted_in_full():
    forest = patchy_forest()
    table = analysis.conspecific_probability(forest, BINS, exact=False)
    pd.testing.assert_frame_equal(table, analysis.conspecific_probability(forest, BINS))


@pytest.mark.slow
def test_a_report_states_its_estimate_and_uses_one_sample_throughout(small_limits):
    report = eco.analyze(patchy_forest(), bins=BINS)
    table = report.tables["conspecific_probability"]
    assert "Beyond r = 4, F(r)" in report.summary()
    assert f"at most {table.sampling_error.max():.2g}" in report.summary()
    np.testing.assert_allclose(report.tables["conspecific_curve"].F, table.F)


@pytest.mark.validation
def test_the_estimate_at_its_real_settings():
    forest = patchy_forest(side=400)
    full = analysis.conspecific_probability(forest)
    table = analysis.conspecific_probability(forest, exact=False)
    assert 0 < table.sampling_error.max() < 0.001
    assert ((table.F - full.F).abs() <= 4 * table.sampling_error).all()
