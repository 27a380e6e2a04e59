"""Scaling exponents, against planted values and exact theory."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecoabm as eco
from ecoabm import analysis, theory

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


def areas(rng, nus=(1e-1, 1e-2, 1e-3), doublings=16):
    sizes = 2.0 ** np.arange(2, doublings)
    table = pd.MultiIndex.from_product([nus, range(8), sizes]).to_frame(index=False)
    table.columns = ["dynamics.nu", "replicate", "area"]
    # Nested areas share their error.
    noise = np.repeat(rng.normal(1, 0.05, 8 * len(nus)), len(sizes))
    curve = table.area**0.3 * (1 + table.area * table["dynamics.nu"]) ** 0.7
    return table.assign(richness=curve * noise)


def test_the_interval_of_z_covers_at_its_level():
    rng = np.random.default_rng(1)
    fits = [analysis.fit_area_collapse(areas(rng), resamples=20, level=0.6) for _ in range(50)]
    low, high = np.transpose([fit.intervals["z"] for fit in fits])
    assert stats.binomtest(int(((low < 0.3) & (high > 0.3)).sum()), 50, 0.6).pvalue > 1e-3
    assert np.median(high - low) < 0.03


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
