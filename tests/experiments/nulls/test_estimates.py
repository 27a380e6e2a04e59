"""The estimates and intervals of the null models, against values that are known independently."""

import itertools
import math

import numpy as np
import pytest
from scipy import signal

import ecoabm as eco
from ecoabm.analysis.pairs.counting import default_bins
from ecoabm.experiments.field.patterns import MapPatterns
from ecoabm.experiments.nulls import NullModelInput, janzen_connell, marsh, neutral
from ecoabm.experiments.nulls.embedding import LatticeEmbedding
from ecoabm.experiments.nulls.matching import MatchedStatistic, matched_fit

CENSUS = eco.Community(eco.SquareLattice(2, boundary="closed"), [[1, 1], [1, 2]])


def test_the_interval_of_nu_from_39_simulations_is_their_range():
    """One more rate falls outside the range of 39 with the chance 2/40."""
    rates = np.geomspace(0.001, 0.1, 39)
    richness = MatchedStatistic("richness", 2, np.full(39, 2))
    samples = neutral._MatchedSamples([], rates, 1e-6, richness, np.full(39, np.nan))
    estimate = neutral._estimate_nu(samples, LatticeEmbedding(CENSUS))
    assert estimate.value == pytest.approx(0.01)
    assert estimate.interval == pytest.approx((0.001, 0.1))


def test_f_within_demes_is_a_share_of_pairs_of_different_individuals():
    sites, labels = np.random.default_rng(1).integers(4, size=(2, 30))
    pairs = [(i, j) for i, j in itertools.combinations(range(30), 2) if sites[i] == sites[j]]
    expected = np.mean([labels[i] == labels[j] for i, j in pairs])
    assert neutral._f_within_demes(sites, labels) == pytest.approx(expected)


def test_the_autocorrelation_time_of_an_autoregressive_series():
    """With the correlation ρ between successive values, it is (1 + ρ)/(1 − ρ)."""
    rho, length = 0.5, 10_000
    noise = np.random.default_rng(1).normal(size=(10, length))
    series = signal.lfilter([1], [1, -rho], noise)
    times = [janzen_connell._autocorrelation_time(row) for row in series]
    standard_error = np.std(times, ddof=1) / math.sqrt(len(times))
    assert abs(np.mean(times) - 3) < 4 * standard_error < 0.3


def test_the_marsh_has_students_interval_on_the_logarithm_of_a_rate():
    fit = matched_fit("toy", CENSUS, [], params={"gamma": 0.5}, intervals={}, flags={})
    log_errors = np.array([[0.1], [-0.1]] * 5)
    fit = marsh._with_bootstrap_intervals(fit, np.array([0.5]), log_errors)
    # From a table: with 10 degrees of freedom, 95% of Student's t is within 2.228.
    expected = 0.5 * np.exp([-0.2228, 0.2228])
    assert fit.intervals["gamma"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_a_map_that_fits_worse_than_all_its_simulations_has_the_least_p_value_and_not_zero():
    bands = np.add.outer(np.arange(24) // 6 % 2, np.zeros(24))
    raster = eco.read_raster(bands)
    bins = default_bins(raster)
    measure = MapPatterns(raster, bins).measure
    task = NullModelInput(raster, measure, bins, 3, np.random.default_rng(1), progress=False)
    assert marsh.simulate(task).facts["misfit_p_value"] == 1 / 4
