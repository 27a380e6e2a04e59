"""Fits of F(r) and of F_ij(r), against planted parameters and exact theory."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from janzen_connell_curves import PRINTED
from scipy import optimize, special, stats

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.analysis.spatial.marsh_fit import MarshFitter

R = np.geomspace(1, 100, 15)
K0 = 0.1 * special.k0(R / 60)
#: The level of an interval of four standard errors.
SURE = 1 - 6e-5


def table(values, r=R, **columns):
    return pd.DataFrame({"r": r, "F": values, **columns})


@pytest.mark.parametrize("residuals", ["log", "plain", "weighted"])
def test_planted_curves_are_recovered(residuals):
    fit = analysis.fit_conspecific(table(K0, error=0.01 * K0), residuals=residuals)
    assert dict(fit.params) == pytest.approx({"length": 60, "amplitude": 0.1})
    assert pickle.loads(pickle.dumps(fit)).predict([60]).F[0] == pytest.approx(0.1 * special.k0(1))
    r, planted = np.geomspace(1, 50_000, 30), PRINTED["Panama"]
    values = theory.conspecific_two_zone(r, **planted)
    fit = analysis.fit_janzen_connell(table(values, r, error=1e-3 * values), residuals=residuals)
    assert dict(fit.params) == pytest.approx(planted, rel=1e-5)
    assert not fit.flags


@pytest.mark.parametrize(("nu", "length", "amplitude"), [(0.02, 4.57, 0.243), (2e-4, 46.3, 0.161)])
def test_the_exact_voter_model_gives_the_known_length(nu, length, amplitude):
    r, torus = np.arange(1, 40), eco.SquareLattice(200, neighborhood="moore")
    exact = theory.conspecific_probability(torus, eco.Voter(nu))[r, 0]
    fit = analysis.fit_conspecific(table(exact, r), residuals="plain")
    assert [float(f"{value:.3g}") for value in fit.params.values()] == [length, amplitude]


def k0_curve(r, length, amplitude):
    return amplitude * special.k0(r / length)


@pytest.mark.parametrize("source", ["replicates", "errors"])
def test_a_weighted_fit_agrees_with_scipy(source):
    curves = K0 * np.random.default_rng(1).normal(1, 0.1, (4, R.size))
    mean = curves.mean(axis=0)
    error = stats.sem(curves)
    data = table(mean, error=error)
    if source == "replicates":
        data = pd.concat([table(curve, replicate=k) for k, curve in enumerate(curves)])
    fit = analysis.fit_conspecific(data, residuals="weighted")
    expected, _ = optimize.curve_fit(k0_curve, R, mean, p0=[60, 0.1], sigma=error)
    assert list(fit.params.values()) == pytest.approx(expected, rel=1e-4)


def test_an_interval_from_errors_is_that_of_the_worst_correlation():
    # At worst, every point is off by its error in whichever direction moves the estimate up.
    error = 0.02 * K0
    step = 1e-3

    def log_length(values):
        params, _ = optimize.curve_fit(
            lambda r, *params: np.log(k0_curve(r, *params)), R, np.log(values), p0=[60, 0.1]
        )
        return math.log(params[0])

    shifts = [log_length(K0 + step * error * one) - math.log(60) for one in np.eye(R.size)]
    worst_error = np.abs(shifts).sum() / step
    _, high = analysis.fit_conspecific(table(K0, error=error)).intervals["length"]
    assert math.log(high / 60) == pytest.approx(stats.norm.ppf(0.975) * worst_error, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["replicates", "errors"])
def test_intervals_cover_when_errors_move_together(source):
    rng, trials, misses = np.random.default_rng(1), 60, 0
    for _ in range(trials):
        # Nearly all the error is a shift of the whole curve, which leaves no trace in residuals.
        curves = K0 * (1 + rng.normal(0, 0.05, (5, 1)) + rng.normal(0, 0.002, (5, R.size)))
        data = table(curves[0], error=0.05 * K0)
        if source == "replicates":
            data = pd.concat([table(curve, replicate=k) for k, curve in enumerate(curves)])
        low, high = analysis.fit_conspecific(data, level=0.6).intervals["amplitude"]
        misses += not low < 0.1 < high
    side = "two-sided" if source == "replicates" else "greater"
    assert stats.binomtest(misses, trials, 0.4, alternative=side).pvalue > 1e-3


def test_what_the_data_leave_open_is_flagged():
    assert (
        "bound" in analysis.fit_conspecific(table(np.linspace(0.1, 0.11, R.size))).flags["length"]
    )
    assert "radius" in analysis.fit_janzen_connell(table(K0)).flags
    assert math.isnan(analysis.fit_conspecific(table(K0)).intervals["length"][0])


def test_unusable_bins_are_counted_and_bad_tables_refused():
    fit = analysis.fit_conspecific(table([1, np.nan, 0, *K0], [0, 0.5, 900, *R]))
    assert (fit.n_observations, list(fit.dropped.values())) == (R.size, [1, 1, 1])
    for data, message in [
        (table(K0).head(2), "3 or more"),
        (table(K0 + 1), "at most 1"),
        (table(K0).drop(columns="F"), "unknown column 'F'"),
        (pd.concat([table(K0)] * 2), "several rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            analysis.fit_conspecific(data)


def test_the_marsh_curves_are_the_exact_ones_over_the_pairs_of_a_mask():
    rng, rule = np.random.default_rng(1), eco.Marsh([3e-3, 2e-5], [1e-3, 4e-5])
    mask, edges = rng.random((9, 7)) < 0.7, [0.5, 1, 2.5, 6]
    lattice = eco.SquareLattice(mask.shape, boundary="closed", habitat=mask)
    fitter = MarshFitter([eco.Community(lattice, rng.integers(3, size=mask.shape) * mask)], edges)
    exact = theory.pair_correlation(eco.SquareLattice(9, boundary="infinite"), rule)
    cells = np.argwhere(mask)
    dx, dy = np.abs(cells[:, None] - cells).reshape(-1, 2).T
    bins = np.searchsorted(edges, np.hypot(dx, dy))
    means = np.stack([exact[dx, dy][bins == k].mean(axis=0) for k in (1, 2, 3)], axis=-1)
    expected, rates = means[np.triu_indices(3)].ravel(), np.r_[rule.gamma, rule.zeta]
    assert fitter.expected(rates) == pytest.approx(expected, abs=1e-5)
    assert np.exp(fitter.solve(expected).logs) == pytest.approx(rates, rel=0.01)


def test_several_marshes_are_fitted_by_their_mean():
    lattice = eco.SquareLattice(6, boundary="closed")
    states = np.random.default_rng(1).integers(2, size=(3, 6, 6))
    maps = [eco.Community(lattice, state) for state in states]
    bins = [0.5, 1, 2, 3]
    each = pd.concat([analysis.pair_correlations(one, bins) for one in maps])
    expected = each.query("i <= j").groupby(["i", "j", "r"]).F.mean()
    found = analysis.fit_marsh(maps, bins=bins).predict().set_index(["i", "j", "r"]).observed
    pd.testing.assert_series_equal(found, expected, check_names=False)


@pytest.mark.validation
def test_simulated_marshes_give_back_their_rates():
    rule = eco.Marsh(gamma=[0.06, 0.02], zeta=[0.04, 0.08])
    model = eco.Coalescent(eco.SquareLattice(160, boundary="infinite"), rule, rng=1)
    fit = analysis.fit_marsh([model.sample() for _ in range(40)], bins=[0, 1, 2, 3, 5], level=SURE)
    for planted, (low, high) in zip(rule.gamma + rule.zeta, fit.intervals.values(), strict=True):
        assert low < planted < high < 1.25 * low
    assert not fit.flags


def test_a_marsh_needs_bare_soil_and_a_raster():
    with pytest.raises(ValueError, match="bare soil"):
        analysis.fit_marsh(eco.read_raster(np.eye(9) + 1))
    with pytest.raises(ValueError, match="needs a raster"):
        analysis.fit_marsh(eco.Community(eco.StemMap(np.eye(2)), [1, 2]))
