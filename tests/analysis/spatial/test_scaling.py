"""Scaling exponents, against planted values and exact theory."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.analysis.spatial.bootstrap import bootstrap
from tests.support import Z

#: The level of an interval of four standard errors.
SURE = 1 - 6e-5


def planted(a, b, rng, nus=(1e-2, 3e-3, 1e-3, 3e-4), cut=1.0):
    """Species with φ(n) = n⁻ᵇ·exp(−cut·n·νᵃ)/4 from n = 2 on; the rest are singletons."""
    n, parts = np.arange(1, 20_000), []
    for nu in nus:
        shares = n**-b * np.exp(-cut * n * nu**a) / 4
        shares[0] = 1 - shares[1:].sum()
        sizes = rng.choice(n, (20, 4000), p=shares)
        replicate = np.indices(sizes.shape)[0].ravel()
        parts.append(pd.DataFrame({"nu": nu, "replicate": replicate, "abundance": sizes.ravel()}))
    return pd.concat(parts)


@pytest.mark.parametrize(("a", "b"), [(0.87, 1.2), (0.6, 1.05)])
def test_planted_abundances_collapse_at_their_exponents(a, b):
    table = planted(a, b, np.random.default_rng(1))
    fit = analysis.fit_abundance_collapse(table, resamples=30, level=SURE)
    for name, value in {"a": a, "b": b}.items():
        low, high = fit.intervals[name]
        assert low < value < high
        assert not low < 1.1 * value < high
    assert not fit.flags


def test_a_pure_power_law_does_not_determine_a():
    table = planted(1, 1.5, np.random.default_rng(1), cut=0)
    assert "a" in analysis.fit_abundance_collapse(table, resamples=20).flags


def test_classes_of_abundance_are_weighted_by_their_species():
    # The classes are 1, 2, 3 and 4 to 5. With only 8 points, ln g is a single cubic.
    counts = {0.1: [900, 300, 110, 20], 0.07: [800, 420, 150, 90]}
    table = pd.concat(
        pd.DataFrame({"nu": nu, "abundance": np.repeat([1, 2, 3, 4], species)})
        for nu, species in counts.items()
    )
    fit = analysis.fit_abundance_collapse(table, min_abundance=1)

    species = np.concatenate(list(counts.values()))
    shares = np.concatenate([np.divide(row, sum(row)) for row in counts.values()])
    low_edges = np.tile([0.5, 1.5, 2.5, 3.5], 2)
    high_edges = np.tile([1.5, 2.5, 3.5, 5.5], 2)
    log_n = np.log(low_edges * high_edges) / 2
    log_x = log_n + fit.params["a"] * np.log(np.repeat(list(counts), 4))
    log_density = np.log(shares / (high_edges - low_edges))
    design = np.column_stack([-log_n, np.vander(log_x, 4)])
    weighted = design.T * species
    b = np.linalg.solve(weighted @ design, weighted @ log_density)[0]
    assert fit.params["b"] == pytest.approx(b, rel=1e-5)


def areas(rng, nus=(1e-1, 1e-2, 1e-3), doublings=16):
    sizes = 2.0 ** np.arange(2, doublings)
    table = pd.MultiIndex.from_product([nus, range(8), sizes]).to_frame(index=False)
    table.columns = ["dynamics.nu", "replicate", "area"]
    # Nested areas share their error.
    noise = np.repeat(rng.normal(1, 0.05, 8 * len(nus)), len(sizes))
    curve = table.area**0.3 * (1 + table.area * table["dynamics.nu"]) ** 0.7
    return table.assign(richness=curve * noise)


@pytest.mark.slow
def test_the_interval_of_z_covers_at_its_level():
    rng = np.random.default_rng(1)
    fits = [analysis.fit_area_collapse(areas(rng), resamples=20, level=0.6) for _ in range(50)]
    low, high = np.transpose([fit.intervals["z"] for fit in fits])
    assert stats.binomtest(int(((low < 0.3) & (high > 0.3)).sum()), 50, 0.6).pvalue > 1e-3
    assert np.median(high - low) < 0.03


@pytest.mark.parametrize("dimensions", [1, 3])
def test_areas_are_scaled_by_the_dimension(dimensions):
    table = pd.MultiIndex.from_product([[0.03, 0.1], 2.0 ** np.arange(12)]).to_frame(index=False)
    table.columns = ["nu", "area"]
    scaled_area = table.area * table.nu ** (dimensions / 2)
    table["richness"] = table.area**0.3 * np.exp(0.05 * np.log(scaled_area) ** 2)
    fit = analysis.fit_area_collapse(table, dimensions=dimensions)
    assert fit.params["z"] == pytest.approx(0.3)
    np.testing.assert_allclose(fit.predict().x, scaled_area)


def test_the_moment_ratio_pools_the_species_of_all_replicates():
    rng = np.random.default_rng(1)
    sizes = {nu: rng.geometric(nu, 30) for nu in (0.1, 0.03, 0.01)}
    table = pd.DataFrame(sizes).melt(var_name="nu", value_name="abundance")
    table["replicate"] = rng.integers(3, size=len(table))
    ratios = [np.mean(n**2) / np.mean(n) for n in sizes.values()]
    line = stats.linregress(np.log(list(sizes)), np.log(ratios))
    fit = analysis.fit_moment_ratio(table, resamples=2)
    expected = {"a": -line.slope, "prefactor": math.exp(line.intercept)}
    assert dict(fit.params) == pytest.approx(expected)


def test_the_bootstrap_of_a_mean_gives_the_t_interval():
    values = np.array([1.0, 2.0, 6.0])
    resamples = 4000
    estimates = bootstrap(
        lambda means: means[0],
        [values[:, None]],
        names=["mean"],
        resamples=resamples,
        level=0.9,
        rng=1,
    )
    low, high = estimates.intervals["mean"]
    exact = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert (low + high) / 2 == pytest.approx(values.mean())
    # A standard deviation of n draws has a relative error of 1/√(2n), or less with short tails.
    assert high - low == pytest.approx(exact.high - exact.low, rel=Z / math.sqrt(2 * resamples))


def test_curves_that_do_not_overlap_give_no_exponent():
    table = areas(np.random.default_rng(1), (1e-1, 1e-6), 8)
    fit = analysis.fit_area_collapse(table, resamples=5)
    assert math.isnan(fit.params["z"])
    assert "overlap" in fit.flags["z"]


@pytest.mark.validation
def test_the_moment_ratio_has_the_exact_slope_on_a_ring():
    ring, nus, parts = eco.SquareLattice((4000,)), [1e-1, 1e-2, 1e-3], []
    for seed, nu in enumerate(nus):
        observer = eco.Abundances()
        eco.Coalescent(ring, eco.Voter(nu), [observer], rng=seed).run(30)
        parts.append(observer.to_frame().assign(nu=nu))
    exact = [theory.conspecific_abundance(ring, eco.Voter(nu)) for nu in nus]
    slope = np.polyfit(-np.log(nus), np.log(exact), 1)[0]
    low, high = analysis.fit_moment_ratio(pd.concat(parts), level=SURE).intervals["a"]
    assert low < slope < high < 1.1 * slope
