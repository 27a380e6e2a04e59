"""The richness of an island."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from ecoabm import theory


@pytest.mark.parametrize("initial", [0, 7, 30])
def test_island_richness_is_the_sum_of_independent_species(initial):
    pool, c, e = 30, 0.2, 0.5
    times = [0, 0.4, 3]
    generator = np.array([[-c, c], [e, -e]])  # Between absent and present.
    expected = [[pool - initial, initial] @ linalg.expm(generator * t)[:, 1] for t in times]
    assert_allclose(theory.island_richness(times, pool, c, e, initial=initial), expected)
