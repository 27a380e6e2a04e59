"""Abundance curves, and the drift model's rates."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ecoabm import theory
from tests.theory.master_equation import stationary


@pytest.mark.parametrize("m", [1, 0.9, 0.1, 1e-12])
def test_drift_solves_the_master_equation(m):
    size, share, n = 6, 0.3, np.arange(7)

    def outcomes(state, place):
        chance = (1 - m) * (sum(state) - state[place]) / (size - 1) + m * share
        other = (1 - m) * (state.count(0) - 1 + state[place]) / (size - 1) + m * (1 - share)
        return [(1, chance), (0, other)]

    expected = stationary(outcomes, [0] * size).mean(lambda state: n == state.sum())
    assert_allclose(theory.drift_distribution(n, size, m, share), expected, rtol=1e-12)
    rates = theory.drift_rates(n, size, m, share)
    for count in n:
        state = (1,) * count + (0,) * (size - count)
        gain = sum(outcomes(state, place)[0][1] for place in range(count, size)) / size
        loss = sum(outcomes(state, place)[1][1] for place in range(count)) / size
        assert_allclose([rates.birth[count], rates.death[count]], [gain, loss], rtol=1e-13)


def test_the_published_fit_to_barro_colorado():
    curve = theory.drift_curve(np.arange(1, 21458), 21457, 47.226, 0.1)
    assert curve[0] == pytest.approx(18.29962, abs=5e-6)
    assert curve.sum() == pytest.approx(225.000, abs=5e-4)
    assert curve @ np.arange(1, 21458) == pytest.approx(21457, rel=1e-9)


@pytest.mark.parametrize("m", [1, 0.9, 0.01, 1e-12, 0])
@pytest.mark.parametrize("theta", [0.01, 2, 300])
def test_the_curve_holds_as_many_individuals_as_the_metacommunity_supplies(m, theta):
    n = np.arange(1, 203)
    total = theory.drift_curve(n, 200, theta, m) @ n
    assert total == pytest.approx(-200 * np.expm1(-theta), rel=1e-11)


@pytest.mark.parametrize("m", [1 - 1e-9, 0.1, 1e-12])
@pytest.mark.parametrize("n", [1, 40, 999])
def test_the_curve_in_high_precision(n, m):
    """Eq. 2.5, with Γ(n + y)/Γ(1 + y) as the first ratio under the integral."""
    size, theta = 1000, 20
    with mp.workdps(30):
        gamma, ln = m * (size - mp.mpf(1)) / (1 - mp.mpf(m)), mp.loggamma
        front = mp.log(theta * mp.binomial(size, n)) + ln(gamma) - ln(size + gamma)

        def integrand(x):
            y = gamma * x
            ratios = ln(n + y) - ln(1 + y) + ln(size - n + gamma - y) - ln(gamma - y)
            return gamma * mp.exp(front + ratios - theta * x)

        cuts = [0, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.4, 0.7, 0.9, 0.97, 0.99, 0.997, 1]
        expected = float(mp.quad(integrand, cuts, method="gauss-legendre", maxdegree=4))
    assert_allclose(theory.drift_curve(n, size, theta, m), expected, rtol=1e-10)


def test_the_logseries_is_fishers():
    n, x = np.arange(1, 50), 900 / 925
    richness = 25 * np.log1p(900 / 25)
    assert_allclose(theory.logseries_curve(n, 900, 25), richness * stats.logser.pmf(n, x))
    # With x within 1e-12 of 1, a power of x would have lost four digits.
    assert_allclose(theory.logseries_curve(1e13, 1e13, 10), np.exp(-10) * 1e-12, rtol=1e-10)


def test_the_lognormal_is_prestons():
    n = np.array([0.5, 1, 7, 3000])
    assert_allclose(
        theory.lognormal_curve(n, 80, 12, 1.7), 80 * stats.lognorm.pdf(n, 1.7, scale=12)
    )


def test_a_species_that_the_metacommunity_lacks_or_fills():
    assert_allclose(theory.drift_distribution([[0], [3]], 3, 0.2, [0, 1]), np.eye(2))


@pytest.mark.parametrize(
    ("function", "given", "message"),
    [
        (theory.logseries_curve, (0, 10, 1), "n must be a whole number of at least 1"),
        (theory.logseries_curve, (1.5, 10, 1), "n must be a whole number"),
        (theory.lognormal_curve, (1, 10, 1, -1), "sigma must be above 0"),
        (theory.drift_rates, (11, 10, 0.1, 0.1), "n must be at most the number of individuals"),
        (theory.drift_curve, (1, 1, 5, 0.1), "individuals must be a whole number of at least 2"),
        (theory.drift_curve, (1, 10, 5, 1.1), "m must be a probability"),
    ],
)
def test_bad_input_is_named(function, given, message):
    with pytest.raises(ValueError, match=message):
        function(*given)
