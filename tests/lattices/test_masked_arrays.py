"""What lies under the mask of a NumPy masked array is never used."""

import warnings

import numpy as np
import pytest

import ecoabm as eco

IS_MASKED = np.arange(16).reshape(4, 4) == 1


def ones_over(hidden):
    return np.ma.array(np.where(IS_MASKED, hidden, 1), mask=IS_MASKED)


@pytest.mark.parametrize("hidden", [1, 255, -9999, np.nan])
@pytest.mark.parametrize("keyword", ["habitat", "density"])
@pytest.mark.parametrize("kind", [eco.SquareLattice, eco.TriangularLattice])
def test_a_masked_cell_is_not_habitat(kind, keyword, hidden):
    lattice = kind(4, boundary="closed", **{keyword: ones_over(hidden)})
    np.testing.assert_array_equal(lattice.habitat, ~IS_MASKED)
    if keyword == "density":
        assert lattice.density.sum() == 15


@pytest.mark.slow
def test_a_masked_cell_is_not_sampled():
    mask = ones_over(255) > 0
    model = eco.Coalescent(eco.SquareLattice(4), eco.Voter(0.5), sample_mask=mask, rng=1)
    assert model.sample().individuals == 15


def test_a_masked_cell_holds_no_species():
    cells = ones_over(255)
    with pytest.warns(UserWarning, match="state is masked"):
        assert eco.analysis.richness(eco.Community(eco.SquareLattice(4), cells)) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        community = eco.Community(eco.SquareLattice(4, habitat=~cells.mask), cells)
    assert eco.analysis.cover(community).to_dict() == {0: 0, 1: 1}
