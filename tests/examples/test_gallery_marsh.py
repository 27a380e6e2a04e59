"""The gallery's script on the salt marsh."""

import marsh_maps
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from tests.support import Z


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
