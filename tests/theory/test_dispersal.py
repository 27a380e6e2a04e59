"""The step of a dispersal kernel, as the exact F uses it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoabm as eco
from ecoabm import theory


@pytest.mark.parametrize("shape", [(4,), (5,), (4, 3)])
@pytest.mark.parametrize("kernel", [eco.GaussianKernel(1.3), eco.FatTailedKernel(0.8, 1)], ids=repr)
def test_f_under_a_kernel_solves_the_stationary_equation(kernel, shape):
    """An even side has a step that is its own opposite, which must be counted only once."""
    lattice, nu = eco.SquareLattice(shape, kernel=kernel), 0.1
    exact = theory.conspecific_probability(lattice, eco.Voter(nu)).ravel()
    expected = [
        (1 - nu) * np.average(exact[lattice.neighbors(site)], weights=lattice.weights(site))
        for site in range(1, lattice.n_sites)
    ]
    assert_allclose(exact[1:], expected, rtol=1e-12)
