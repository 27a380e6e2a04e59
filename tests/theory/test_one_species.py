"""The spread and decay of one species."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import ecoabm as eco
from ecoabm import theory
from tests.theory.master_equation import after, stepping_stone


@pytest.mark.parametrize("nu", [0.9, 0.1, 1e-12])
@pytest.mark.parametrize(
    "lattice",
    [
        eco.SquareLattice((6,)),
        eco.SquareLattice((2, 3), boundary="closed"),
        eco.GraphLattice(nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 1), (4, 3), (3, 5)])),
    ],
    ids=repr,
)
def test_spread_solves_the_master_equation(lattice, nu):
    start, times = np.array([1, 0, 1, 0, 0, 0]), [0, 0.7, 20]
    rule = stepping_stone(lattice, nu, newcomer=0)
    expected = [after(t, rule, start).mean(lambda state: state) for t in times]
    exact = theory.species_spread(lattice, eco.Voter(nu), start.reshape(lattice.shape), times)
    assert_allclose(exact.reshape(3, 6), expected, rtol=0, atol=1e-13)


def test_spread_between_demes_and_its_total():
    ring, start = eco.SquareLattice((3,)), [1, 1, 1, 0, 0, 0]
    law = after(2, stepping_stone(ring, 0.1, 0.3, 2, newcomer=0), start)
    expected = law.mean(lambda state: state.reshape(3, 2).mean(axis=1))
    exact = theory.species_spread(ring, eco.SteppingStone(0.1, 0.3, 2), [1, 0.5, 0], 2)
    assert_allclose(exact, expected, rtol=1e-13)
    assert_allclose(theory.species_decay(2, 0.1, 3), law.mean(np.sum), rtol=1e-13)


@pytest.mark.parametrize("shape", [(40,), (20, 9), (6, 5, 7)])
@pytest.mark.parametrize(("nu", "time"), [(0.9, 3), (0.01, 0.1), (0.01, 150), (1e-12, 1e8)])
def test_spread_is_the_product_of_bessel_functions(shape, nu, time):
    """Eq. 3.8."""
    start = np.zeros(shape)
    start[(3,) * len(shape)] = 1
    bessel = special.ive(np.indices(shape) - 3, (1 - nu) * time / len(shape)).prod(axis=0)
    lattice = eco.SquareLattice(shape, boundary="infinite")
    exact = theory.species_spread(lattice, eco.Voter(nu), start, time)
    assert_allclose(exact, np.exp(-nu * time) * bessel, rtol=0, atol=1e-13 * bessel.max())


@pytest.mark.parametrize("boundary", ["periodic", "infinite"])
def test_triangular_spread_matches_a_closed_lattice_far_from_its_edge(boundary):
    start = np.zeros((40, 40))
    start[20, 20] = start[18, 21] = 1
    found, expected = (
        theory.species_spread(eco.TriangularLattice(40, boundary=b), eco.Voter(0.1), start, 2)
        for b in (boundary, "closed")
    )
    assert_allclose(found, expected, rtol=0, atol=1e-14)


def test_after_long_a_species_has_the_share_of_its_links():
    habitat = [1, 1, 1, 0, 1]
    lattice = eco.SquareLattice((5,), boundary="closed", habitat=habitat)
    exact = theory.species_spread(lattice, eco.Voter(1e-12), [1, 0, 0, 1, 1], 1e12)
    assert_allclose(exact, np.exp(-1) * np.array([0.25, 0.25, 0.25, 0, 1]), rtol=1e-13)


def test_bad_input_is_named():
    lattice, rule = eco.SquareLattice((3,)), eco.Voter(0.1)
    with pytest.raises(ValueError, match="initial must have the lattice's shape"):
        theory.species_spread(lattice, rule, [1, 0], 1)
    with pytest.raises(ValueError, match="initial must be a probability"):
        theory.species_spread(lattice, rule, [1, 2, 3], 1)
    with pytest.raises(ValueError, match="time must be at least 0"):
        theory.species_decay(-1, 0.1, 1)
