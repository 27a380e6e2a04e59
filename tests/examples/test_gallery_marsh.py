"""The gallery's script on the salt marsh."""

import marsh_maps
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import theory
from tests.support import Z, assert_mean

pytestmark = pytest.mark.slow


def test_maps_have_the_exact_cover_and_curves(tmp_path):
    marsh_maps.main(tmp_path, quick=True)
    table = pd.read_csv(tmp_path / "marsh_curves.csv")
    cover = table.query("site == 'San Felice' and r == 0")
    assert cover.state.tolist() == ["Soil", "Spartina", "Sarcocornia", "Limonium"]
    assert cover.exact.tolist() == pytest.approx([0.2842, 0.4152, 0.0240, 0.2767], abs=5e-5)
    # A rare species is missing from most small maps, so its mean is far from normal.
    common = table[table.state != "Sarcocornia"]
    assert common.site.nunique() == 3
    assert (abs(common.F - common.exact) < Z * common.error).all()
    assert (tmp_path / "marsh_maps.png").exists()


@pytest.mark.validation
@pytest.mark.parametrize("site", ["San Felice", "Zone C"])
def test_many_small_maps_tell_the_curves_from_ones_a_tenth_higher(site):
    rule, plane = marsh_maps.marsh(site), eco.SquareLattice(5, boundary="infinite")
    coalescent = eco.Coalescent(plane, rule, rng=1)
    maps = [coalescent.sample() for _ in range(2000)]
    table = marsh_maps.curves(maps, rule, np.array([1, 2, 4]))
    assert (abs(table.F - table.exact) < Z * table.error).all()
    assert (abs(table.F - 1.1 * table.exact) > Z * table.error).any()


@pytest.mark.validation
def test_the_rare_species_of_zone_c_has_its_exact_cover_and_far_correlation():
    rule, plane = marsh_maps.marsh("Zone C"), eco.SquareLattice(257, boundary="infinite")
    cells = np.zeros(plane.shape, dtype=bool)
    cells[::128, ::128] = True
    coalescent = eco.Coalescent(plane, rule, sample_mask=cells, rng=1)
    rare = np.array([coalescent.sample().state.reshape(3, 3) == 2 for _ in range(10_000)])
    cover = rare.mean(axis=(1, 2))
    far = np.hstack([rare[:, 0] & rare[:, 2], rare[:, :, 0] & rare[:, :, 2]]).mean(axis=1)
    exact = theory.pair_correlation(plane, rule)[[0, 256], 0, 2, 2]
    for samples, value in zip((cover, far), exact, strict=True):
        print(f"{samples.mean():.5f} ± {pd.Series(samples).sem():.5f} against {value:.5f}")
        # The gallery's 80 maps give 0.6 of the exact cover.
        assert_mean(samples, value, unlike=0.6 * value)


@pytest.mark.validation
def test_the_printed_rates_are_fitted_back():
    rule, plane = marsh_maps.marsh("Zone A"), eco.SquareLattice(128, boundary="infinite")
    coalescent = eco.Coalescent(plane, rule, rng=1)
    maps = [coalescent.sample() for _ in range(200)]
    fits = marsh_maps.fitted_back(maps, "Zone A", 2 ** np.arange(8))
    assert fits.printed.tolist() == [1.00e-4, 3.93e-6, 6.63e-5, 9.04e-6]
    # The intervals are symmetric in the logarithm, and about four standard errors wide.
    misses, widths = np.log(fits.estimate / fits.printed), np.log(fits.high / fits.low)
    assert (misses.abs() < widths).all()
    assert ((misses - np.log(3)).abs() > widths).any()
