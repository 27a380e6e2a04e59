import networkx as nx
import numpy as np
import pytest

import ecoabm as eco
from tests import exact
from tests.dynamics.sites.test_equality import assert_backends_agree
from tests.dynamics.sites.test_voter import copies
from tests.support import fit_of_counts, stationary_states


def brute_force(parents, distance, nu, radius, strength):
    """Repeating a draw until it survives weighs each outcome by its chance to survive."""

    def successors(labels, i):
        if not parents[i].any():
            return [(None, nu), (labels[i], 1 - nu)]
        near = [label for j, label in enumerate(labels) if j != i and distance[i, j] <= radius]
        outcomes = [(None, nu)] + [
            (label, (1 - nu) * chance * max(0, 1 - strength * near.count(label)))
            for label, chance in zip(labels, parents[i], strict=True)
        ]
        return [(label, w / sum(w for _, w in outcomes)) for label, w in outcomes]

    return exact.stationary_patterns(len(parents), successors)


def fit(states, patterns):
    return fit_of_counts(exact.pattern_counts(states, patterns), list(patterns.values()))


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0.15, 0.45, 0.9])
def test_the_whole_distribution_on_a_small_lattice(strength):
    """At the higher strengths most offspring die, and the outcome is drawn directly."""
    # Copies of a 3 × 2 lattice, kept apart by non-habitat.
    habitat = np.tile([[1], [1], [1], [0], [0]], (400, 2))
    lattice = eco.SquareLattice(habitat.shape, boundary="closed", habitat=habitat)
    states = stationary_states(lattice, eco.JanzenConnell(0.1, 1.5, strength), "fast", 250, 40)
    states = states[:, habitat == 1]
    parents = exact.parent_matrix(nx.grid_2d_graph(3, 2))
    distance = exact.distances(eco.SquareLattice((3, 2), boundary="closed"))
    assert fit(states, brute_force(parents, distance, 0.1, 1.5, strength)) > 1e-4
    assert fit(states, brute_force(parents, distance, 0.1, 1.5, 0.9 * strength)) < 1e-4


@pytest.mark.slow
def test_the_whole_distribution_on_a_weighted_graph_where_the_radius_is_in_links():
    graph = exact.irregular_graph()
    states = stationary_states(copies(graph, 400), eco.JanzenConnell(0.1, 1, 0.45), "fast", 150, 60)
    parents, hops = exact.parent_matrix(graph), exact.distances(eco.GraphLattice(graph))
    assert fit(states, brute_force(parents, hops, 0.1, 1, 0.45)) > 1e-4
    assert fit(states, brute_force(parents, hops, 0.1, 1, 0.405)) < 1e-4


def test_at_strength_zero_it_is_the_voter_model():
    graph = exact.irregular_graph()
    states = stationary_states(copies(graph, 400), eco.JanzenConnell(0.2, 2, 0), "fast", 60, 30)
    assert fit(states, exact.voter_patterns(exact.parent_matrix(graph), 0.2)) > 1e-4
    assert fit(states, exact.voter_patterns(exact.parent_matrix(graph), 0.22)) < 1e-4


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_when_every_offspring_dies(backend):
    def after(nu):
        rule = eco.JanzenConnell(nu, 1, 1.0)
        model = eco.EcoModel(eco.SquareLattice(6), rule, backend=backend, initial=1, rng=1)
        model.run(20)
        return set(model.snapshot().state.flat)

    assert after(0) == {1}
    assert len(after(1e-12)) == 36


def test_backends_agree():
    assert_backends_agree(eco.TriangularLattice(8), eco.JanzenConnell(0.001, 2, 0.2), 1, steps=30)


@pytest.mark.parametrize(
    ("arguments", "name"), [((0.1, -1, 0), "radius"), ((0, 1, -1), "strength")]
)
def test_bad_parameters_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        eco.JanzenConnell(*arguments)
