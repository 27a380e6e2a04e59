"""The Lotka-Volterra equations."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecoabm import theory

RATES = {"growth": 1.1, "predation": 0.4, "mortality": 0.6, "conversion": 0.1}


def test_against_a_taylor_series_in_any_order_of_times():
    path = mp.odefun(
        lambda _, z: [z[0] * (1.1 - 0.4 * z[1]), z[1] * (0.1 * z[0] - 0.6)], 0, [10, 1]
    )
    times = [5, 0, 1.5, 5]
    found = theory.lotka_volterra(times, 10, 1, **RATES)
    assert_allclose(np.transpose(found), np.array([path(t) for t in times], float), rtol=1e-10)


@pytest.mark.parametrize("prey", [10, 1e-9])
def test_the_invariant_is_conserved(prey):
    path = theory.lotka_volterra(np.linspace(0, 200, 50), prey, 1, **RATES)
    invariant = theory.lotka_volterra_invariant(*path, **RATES)
    assert_allclose(invariant, invariant[0], rtol=1e-9)
    assert np.ptp(path.prey) > 5


def test_the_fixed_point_stays():
    point = theory.lotka_volterra_fixed_point(**RATES)
    assert_allclose(point, [6, 2.75])
    assert_allclose(theory.lotka_volterra(30, *point, **RATES), point, rtol=1e-12)


def test_a_population_alone_is_exponential():
    assert_allclose(theory.lotka_volterra(3, 2, 0, **RATES), [2 * np.exp(3.3), 0])
    assert_allclose(theory.lotka_volterra(3, 0, 2, **RATES), [0, 2 * np.exp(-1.8)])


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="mortality must be a finite number above 0"):
        theory.lotka_volterra(1, 1, 1, **RATES | {"mortality": -1})
    with pytest.raises(ValueError, match="prey must be above 0"):
        theory.lotka_volterra_invariant(0, 1, **RATES)
