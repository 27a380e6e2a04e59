"""Cover and pair correlations of the marsh and of the general two-matrix rule."""

from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoabm as eco
from ecoabm import theory
from ecoabm.dynamics.sites.rules.marsh import Marsh
from ecoabm.dynamics.sites.rules.transitions import SiteTransitions
from tests.theory import master_equation as brute

TABLE_4_2 = Marsh([3.77e-5, 3.22e-7, 1.48e-6], [2.58e-5, 3.82e-6, 1.52e-6])
CYCLE, COPY = np.roll(np.eye(3), 1, axis=0), np.eye(3)
RANDOM = np.random.default_rng(1).dirichlet(np.ones(3), (2, 3)).transpose(0, 2, 1)


def succession(last):
    """A cycle with rates 1/4, 1/4 and ``last``. At 1 its matrix lacks an eigenvector."""
    return COPY + (CYCLE - COPY) * [0.25, 0.25, last]


MATRICES = {
    "complex eigenvalues": (CYCLE, COPY),
    "too few eigenvectors": (succession(1), COPY),
    "nearly too few": (succession(1 - 1e-9), COPY),
    "close eigenvalues": (succession(0.999), COPY),
    "mutating seeds": (RANDOM[0], RANDOM[1]),
    "mostly copying": (CYCLE, 0.99 * COPY + 0.01 * RANDOM[1]),
    "cyclic spread": (COPY, CYCLE),
    "contrary spread": ([[0.7, 0.4], [0.3, 0.6]], [[0, 1], [1, 0]]),
    "a state that vanishes": ([[0.5, 0.2, 0.5], [0.5, 0.8, 0], [0, 0, 0.5]], COPY),
}
MARSHES = {
    "distinct": ([0.3, 0.5], [0.2, 0.9]),
    "equal deaths": ([0.2, 0.2, 0.1], [0.4, 0.4, 0.4]),
    "rates far apart": ([1e-12, 0.5, 1e-6], [2e-12, 1, 3e-6]),
    "no seeds of one": ([0.3, 0], [0.2, 0.9]),
}


def assert_solves(lattice, rule, outcomes, atol=1e-13):
    law = brute.stationary(outcomes, [0] * lattice.n_sites)
    expected = law.pairs(rule.highest_label() + 1)
    exact = theory.pair_correlation(lattice, rule).reshape(expected.shape)
    assert_allclose(exact, expected, rtol=0, atol=atol)
    assert_allclose(theory.cover(rule), expected[0].diagonal(), rtol=1e-11)


@pytest.mark.parametrize("k", [0.9, 0.05, 1e-12])
@pytest.mark.parametrize("name", MARSHES)
def test_the_marsh_solves_the_master_equation(name, k):
    ring, (v, d) = eco.SquareLattice((4,)), MARSHES[name]
    assert_solves(ring, Marsh(k=k, v=v, d=d), brute.marsh(ring, k, v, d))


@pytest.mark.parametrize("k", [0.9, 0.05, 1e-12])
@pytest.mark.parametrize("name", MATRICES)
def test_the_general_rule_solves_the_master_equation(name, k):
    ring, matrices = eco.SquareLattice((5,)), MATRICES[name]
    assert_solves(ring, SiteTransitions(k, *matrices), brute.site_transitions(ring, k, *matrices))


@pytest.mark.parametrize(
    "lattice",
    [
        eco.SquareLattice(3),
        pytest.param(eco.TriangularLattice((3, 4)), marks=pytest.mark.validation),
    ],
    ids=repr,
)
def test_the_plane_solves_the_master_equation(lattice):
    assert_solves(lattice, Marsh(k=0.2, v=0.3, d=0.5), brute.marsh(lattice, 0.2, [0.3], [0.5]))


def test_without_spread_sites_are_independent():
    ring = eco.SquareLattice((3,))
    assert_solves(ring, SiteTransitions(1, *RANDOM), brute.site_transitions(ring, 1, *RANDOM))


@pytest.mark.parametrize("kind", [eco.SquareLattice, eco.TriangularLattice])
@pytest.mark.parametrize("name", MATRICES)
def test_a_large_torus_is_like_the_infinite_lattice(kind, name):
    rule = SiteTransitions(0.15, *MATRICES[name])
    torus = theory.pair_correlation(kind(110), rule)
    window = theory.pair_correlation(kind(7, boundary="infinite"), rule)
    assert_allclose(window, torus[:7, :7], rtol=0, atol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("k", [0.5, 1e-5, 1e-12])
@pytest.mark.parametrize(
    "on_site",
    [CYCLE, succession(1 - 1e-9), [[0.5, 1e-9, 0.5], [2e-9, 1 - 1e-9, 0], [0.5 - 2e-9, 0, 0.5]]],
    ids=["complex", "nearly too few eigenvectors", "marsh with rates far apart"],
)
def test_the_line_follows_equations_f30_f35_and_f49(on_site, k):
    r = [1, 10, 499]
    with mp.workdps(60):
        rates = mp.matrix(np.array(on_site).tolist())
        for j in range(3):
            rates[j, j] = -sum(rates[i, j] for i in range(3) if i != j)
        values, right = mp.eig(rates)
        left, still = right**-1, int(np.argmin([abs(value) for value in values]))
        cover = right[:, still] / sum(right[:, still])
        expected = [mp.zeros(3) for _ in r]
        for a, b in np.ndindex(3, 3):
            half = -k / (1 - mp.mpf(k)) * (values[a] + values[b]) / 2
            c = sum(cover[j] * left[a, j] * left[b, j] for j in range(3))
            for i, x in enumerate(r):
                fading = (1 + half + mp.sqrt(half * (half + 2))) ** -x
                expected[i] += c * fading * right[:, a] * right[:, b].T
        expected = np.array([matrix.tolist() for matrix in expected], complex).real
    line = eco.SquareLattice((500,), boundary="infinite")
    exact = theory.pair_correlation(line, SiteTransitions(k, on_site, COPY))
    assert_allclose(exact[r], expected, rtol=0, atol=1e-13)


def test_the_cover_of_table_4_2():
    assert theory.cover(TABLE_4_2).round(4).tolist() == [0.2842, 0.4152, 0.0240, 0.2767]


def test_pairs_of_table_4_2_sum_to_the_cover():
    pairs = theory.pair_correlation(eco.SquareLattice(50, boundary="infinite"), TABLE_4_2)
    assert_allclose(pairs.sum(axis=-1), np.tile(theory.cover(TABLE_4_2), (50, 50, 1)), rtol=1e-12)


def test_a_species_that_cannot_die_takes_over():
    pairs = theory.pair_correlation(eco.SquareLattice(3), Marsh([0.1, 0.1], [0.1, 0]))
    assert (pairs[..., 2, 2] == 1).all()


def test_rescaling_changes_only_the_pace():
    ring, k, v, d = eco.SquareLattice((3,)), 0.3, [0.2, 0.5], [0.6, 0.1]
    *slower, speed = theory.marsh_rescaling(k, v, d, 0.4)
    assert_allclose(slower[1], 0.4 * np.array(v))
    assert_allclose(theory.marsh_invariants(*slower), np.array([v, d]) * 3 / 7)
    first = brute.after(1, brute.marsh(ring, k, v, d), [0, 1, 2])
    second = brute.after(1 / speed, brute.marsh(ring, *slower), [0, 1, 2])
    assert_allclose(first.probabilities, second.probabilities)


def test_refusals():
    @dataclass(frozen=True)
    class Flooded(Marsh):
        def update(self, site):
            site.become(0)

    for rule in (Marsh([0.1, 0.1], [0, 0]), Marsh(0, 0), SiteTransitions(0.5, COPY, COPY)):
        with pytest.raises(ValueError, match="no single stationary state"):
            theory.cover(rule)
    with pytest.raises(ValueError, match=r"Flooded changes Marsh\.update"):
        theory.cover(Flooded([0.1], [0.1]))
    with pytest.raises(ValueError, match="needs a Marsh or SiteTransitions, got Voter"):
        theory.cover(eco.Voter(0.1))
    with pytest.raises(ValueError, match="boundary='periodic' or 'infinite'"):
        theory.pair_correlation(eco.SquareLattice(4, boundary="closed"), TABLE_4_2)
    with pytest.raises(ValueError, match="chequered"):
        theory.pair_correlation(eco.SquareLattice(4), SiteTransitions(0, np.eye(2), 1 - np.eye(2)))
    with pytest.raises(ValueError, match="k must be below 1"):
        theory.marsh_invariants(1, 0.1, 0.1)
    with pytest.raises(ValueError, match="factor must be at most 1"):
        theory.marsh_rescaling(0.5, 0.1, 0.1, 2)
