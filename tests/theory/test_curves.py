"""The closed forms of F against distance."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecoabm import theory

PANAMA = (46, 68, 210_000, 0.012)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_continuum_form_is_the_integral_over_time(dimensions):
    """Eq. 3.34, with s = 1."""
    length, r = 7.0, [0.5, 4, 30]
    half = mp.mpf(dimensions) / 2

    def integral(x):
        return mp.quad(
            lambda t: (4 * mp.pi * t) ** -half * mp.exp(-(x**2) / (4 * t) - t / length**2),
            [0, 0.1, 1, 10, 100, 1000, mp.inf],
        )

    amplitude = length ** (2 - dimensions) / (2 * np.pi) ** (dimensions / 2)
    curve = theory.conspecific_continuum(r, length, amplitude, dimensions=dimensions)
    assert_allclose(curve, [float(integral(x)) for x in r], rtol=1e-12)


def test_the_panama_row_of_table_3_3():
    c1, c2 = theory.two_zone_coefficients(*PANAMA)
    assert (f"{c1:.6f}", f"{c2:.7f}") == ("0.021420", "0.0037663")
    near, far = theory.conspecific_two_zone([1, 1000], *PANAMA)
    assert (f"{near:.5f}", f"{far:.6f}") == ("0.07345", "0.020575")


def test_the_yasuni_row_of_table_3_3_is_no_probability():
    assert theory.conspecific_two_zone(1000, 86, 69, 23_500_000, 19) > 1


@pytest.mark.parametrize("zones", [PANAMA, (5, 0.05, 1e6, 0.3), (800, 1, 1.1, 0.1), (2, 9, 3, 1)])
def test_two_zones_match_in_value_and_slope(zones):
    with mp.workdps(30):
        radius, inner, outer, c0 = map(mp.mpf, zones)
        a, b, k, i = radius / inner, radius / outer, mp.besselk, mp.besseli
        # Cramer's rule, for the values and slopes at the radius.
        determinant = i(0, a) * k(1, b) / outer + i(1, a) / inner * k(0, b)
        c1 = c0 * (k(1, a) / inner * k(0, b) - k(0, a) * k(1, b) / outer) / determinant
        c2 = c0 * (i(0, a) * k(1, a) + i(1, a) * k(0, a)) / inner / determinant
        expected = [c0 * k(0, a * x) + c1 * i(0, a * x) for x in (0.01, 0.75)]
        expected.append(c2 * k(0, 2 * b))
    curve = theory.conspecific_two_zone(zones[0] * np.array([0.01, 0.75, 2]), *zones)
    assert_allclose(curve, np.array(expected, float), rtol=1e-12)


def test_the_curve_is_smooth_at_the_radius():
    before, at, beyond = theory.conspecific_two_zone([46 - 1e-4, 46, 46 + 1e-4], *PANAMA)
    assert at - before == pytest.approx(beyond - at, rel=1e-4)


def test_equal_zones_are_the_voter_model():
    r = [1, 10, 100]
    assert_allclose(
        theory.conspecific_two_zone(r, 20, 30, 30, 0.1), theory.conspecific_continuum(r, 30, 0.1)
    )


@pytest.mark.parametrize("nu", [0.9, 1e-3, 1e-12])
@pytest.mark.parametrize("mortality", [0, 0.4, 1 - 1e-12, 1])
def test_effective_speciation_sums_the_repeated_draws(nu, mortality):
    with mp.workdps(50):
        again = (1 - mp.mpf(nu)) * mortality
        total = mp.mpf(nu)
        for _ in range(60):
            total, again = total * (1 + again), again**2
    assert_allclose(theory.effective_speciation(nu, mortality), float(total), rtol=1e-14)


def test_limits_and_broadcasting():
    assert theory.conspecific_line([[0], [3]], [0, 1]).tolist() == [[1, 1], [1, 0]]
    assert theory.correlation_length_line([0, 1]).tolist() == [np.inf, 0]
    assert theory.effective_speciation(0, 1) == 0
    assert isinstance(theory.conspecific_continuum(1, 2, 3), np.ndarray)


@pytest.mark.parametrize(
    ("function", "given", "message"),
    [
        (theory.conspecific_line, ([1, -2], 0.1), "r must be at least 0, got -2"),
        (theory.conspecific_line, (1, [0.1, 1.5]), "nu must be a probability.*1.5"),
        (theory.conspecific_line, (1, "0.1"), "nu must be a number"),
        (theory.conspecific_continuum, (1, 0, 1), "length must be above 0"),
        (theory.conspecific_two_zone, (1, 2, np.nan, 4, 5), "inner_length must be finite"),
        (theory.effective_speciation, (0.1, 2), "mortality must be a probability"),
    ],
)
def test_bad_input_is_named(function, given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        function(*given)
