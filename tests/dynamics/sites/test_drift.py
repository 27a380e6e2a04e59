import numpy as np
import pytest
from scipy import stats

import ecoabm as eco
from tests.dynamics.sites.test_equality import assert_backends_agree
from tests.support import assert_mean, fit_of_counts, stationary_states


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "coalescent"])
def test_a_species_abundance_is_beta_binomial(backend):
    """Detailed balance of the drift model's rates gives this, with γ = m(J−1)/(1−m)."""
    rule = eco.HubbellDrift(0.2, [3, 0, 5, 2])
    states = stationary_states(eco.WellMixed(20), rule, backend, 20_000, spacing=30)
    assert set(states.flat) == {1, 3, 4}
    counts = np.bincount((states == 1).sum(axis=1), minlength=21)

    def fit(m):
        gamma = m * 19 / (1 - m)
        return fit_of_counts(counts, stats.betabinom.pmf(range(21), 20, 0.3 * gamma, 0.7 * gamma))

    assert fit(0.2) > 1e-4 > fit(0.22)


def test_a_log_series_has_the_abundances_of_ewens():
    def expected(theta, size=500):
        n = np.arange(1, size + 1)
        per_class = theta / n * np.cumprod((size - n + 1) / (theta + size - n))
        return [per_class.sum(), per_class[0], per_class[9:].sum()]

    draws = [eco.LogSeries(10, size=500, seed=seed).abundances() for seed in range(1000)]
    found = [[n.size, (n == 1).sum(), (n >= 10).sum()] for n in draws]
    assert_mean(found, expected(10), unlike=expected(11))


def test_a_mapping_describes_a_log_series():
    assert eco.HubbellDrift(0.1, {"theta": 5}) == eco.HubbellDrift(0.1, eco.LogSeries(5))


def test_backends_agree():
    assert_backends_agree(eco.WellMixed(50), eco.HubbellDrift(0.1, eco.LogSeries(9)), 1, steps=30)


def test_labels_outside_the_metacommunity_are_refused():
    with pytest.raises(ValueError, match=r"label 3, .* only the labels 0 to 2"):
        eco.EcoModel(eco.WellMixed(3), eco.HubbellDrift(0.1, [1, 1]), initial=[1, 2, 3])


@pytest.mark.parametrize(
    ("m", "metacommunity", "message"),
    [
        (2, [1], "m must"),
        (0.1, [], "abundance above 0"),
        (0.1, [1, -1], "each abundance"),
        (0.1, {"teta": 5}, "mean 'theta'"),
        (0.1, {"theta": 1e9}, "lower theta"),
    ],
)
def test_bad_parameters_are_named(m, metacommunity, message):
    with pytest.raises(ValueError, match=message):
        eco.HubbellDrift(m, metacommunity)
