"""Every backend against the exact voter model."""

import networkx as nx
import numpy as np
import pytest

import ecoabm as eco
from ecoabm import analysis, theory
from tests import exact
from tests.support import BACKENDS, assert_mean, fit_of_counts, stationary_states


def matches(states, shifts):
    """For each state, the share of sites that match the site ``shift`` away round the torus."""
    axes = tuple(range(1, states.ndim))
    return np.transpose([(states == np.roll(states, s, axes)).mean(axes) for s in shifts])


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("lattice", "shifts"),
    [
        (eco.SquareLattice((150,), radius=2), [(1,), (3,)]),
        (eco.SquareLattice((12, 13)), [(1, 0), (0, 1), (1, 1), (0, 3)]),
        (eco.SquareLattice(12, neighborhood="moore"), [(1, 0), (1, 1), (2, 1)]),
        (eco.SquareLattice((5, 6, 5)), [(1, 0, 0), (0, 1, 1)]),
        (eco.TriangularLattice((13, 12)), [(1, 0), (2, 0), (0, 2)]),
    ],
    ids=["line", "square", "moore", "cube", "triangular"],
)
def test_f_on_a_torus(lattice, shifts, backend):
    # Pairs forget at rate 2ν, so states 12 apart are correlated by less than 1%.
    states = stationary_states(lattice, eco.Voter(0.2), backend, count=500, spacing=12)
    right, wrong = (theory.conspecific_probability(lattice, eco.Voter(nu)) for nu in (0.2, 0.22))
    where = tuple(np.transpose(shifts))
    assert_mean(matches(states, shifts), right[where], unlike=wrong[where])


def copies(graph, count):
    """Many unconnected copies, which are so many replicates in one model."""
    return eco.GraphLattice(nx.disjoint_union_all([graph] * count), weight="weight")


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
def test_f_and_the_whole_distribution_on_an_irregular_graph(backend):
    graph = exact.irregular_graph()
    states = stationary_states(copies(graph, 200), eco.Voter(0.25), backend, count=60, spacing=25)
    states, parents = states.reshape(-1, len(graph)), exact.parent_matrix(graph)
    same = states[:, :, None] == states[:, None, :]
    assert_mean(same, exact.voter_pairs(parents, 0.25), unlike=exact.voter_pairs(parents, 0.275))
    patterns = exact.voter_patterns(parents, 0.25)
    assert fit_of_counts(exact.pattern_counts(states, patterns), list(patterns.values())) > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "coalescent"])
def test_f_on_a_closed_lattice_with_holes(backend):
    habitat = np.array([[1, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1]], bool)
    lattice = eco.SquareLattice((3, 4), boundary="closed", habitat=habitat)
    graph = nx.grid_2d_graph(3, 4)
    graph.remove_nodes_from(map(tuple, np.argwhere(~habitat)))
    states = stationary_states(lattice, eco.Voter(0.25), backend, count=6000, spacing=16)
    assert not states[:, ~habitat].any()
    same = states[:, habitat][:, :, None] == states[:, habitat][:, None, :]
    right, wrong = (exact.voter_pairs(exact.parent_matrix(graph), nu) for nu in (0.25, 0.275))
    assert_mean(same, right, unlike=wrong)


@pytest.mark.parametrize("backend", ["fast", "coalescent"])
def test_richness_when_well_mixed_is_that_of_ewens(backend):
    def expected(nu, n=100):
        theta = (n - 1) * nu / (1 - nu)
        return (theta / (theta + np.arange(n))).sum()

    states = stationary_states(eco.WellMixed(100), eco.Voter(0.05), backend, 1000, spacing=80)
    assert_mean([len(set(state)) for state in states], expected(0.05), unlike=expected(0.055))


long = pytest.mark.validation


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nu", "mean", "sd", "count"),
    [
        (0.2, 16698, 88, 40),
        (0.02, 3731, 55, 40),
        (0.002, 673, 23, 40),
        pytest.param(0.0002, 106.5, 9.4, 200, marks=long),
        pytest.param(0.00002, 15.4, 3.6, 1600, marks=long),
    ],
)
def test_stationary_richness_for_table_3_1(nu, mean, sd, count):
    """The reference is the mean and deviation of 300 samples from another program."""
    richness = eco.Richness()
    lattice = eco.SquareLattice(200, neighborhood="moore")
    eco.Coalescent(lattice, eco.Voter(nu), [richness], rng=1).run(count)
    found = richness.to_frame().richness
    assert_mean(found, mean, unlike=1.09 * mean, expected_error=sd / 300**0.5)


@pytest.mark.parametrize("nu", [-0.1, 1.5, float("nan")])
def test_nu_is_a_probability(nu):
    with pytest.raises(ValueError, match=r"nu must be .* between 0 and 1"):
        eco.Voter(nu)


def test_without_speciation_one_species_takes_over():
    model = eco.EcoModel(eco.SquareLattice(5), eco.Voter(0), step_size=1000, rng=1)
    model.step()
    assert analysis.richness(model.snapshot()) == 1
