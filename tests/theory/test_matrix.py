"""F for every pair of sites of a finite lattice."""

import itertools

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import ecoabm as eco
from ecoabm import theory
from tests.theory.master_equation import sources, stationary, stepping_stone


def weighted(*edges, isolated=()):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges)
    graph.add_nodes_from(isolated)
    return eco.GraphLattice(graph, weight="weight")


TINY = {
    "closed": eco.SquareLattice((2, 3), boundary="closed"),
    "masked": eco.SquareLattice(
        (3, 3), boundary="closed", habitat=[[1, 1, 0], [1, 0, 0], [1, 0, 1]]
    ),
    "well mixed": eco.WellMixed(5),
    "star": eco.GraphLattice(nx.star_graph(4)),
    "one-way ring": eco.GraphLattice(nx.cycle_graph(5, nx.DiGraph)),
    "two springs": weighted((0, 2, 1), (1, 2, 3), (2, 3, 1), (3, 4, 2), (4, 3, 1), isolated=[5]),
    "weak link": weighted((0, 1, 1), (1, 0, 1), (2, 3, 1), (3, 2, 1), (1, 2, 1e-11), (2, 1, 1e-12)),
    "weak source": weighted((1, 2, 1), (2, 1, 1), (0, 1, 1e-12), (2, 3, 1)),
    "one site": eco.WellMixed(1),
}
DEMES = [
    (eco.SquareLattice((3,), boundary="closed"), 2),
    (weighted((0, 1, 1), (2, 1, 2), (1, 2, 1)), 2),
    (weighted((0, 0, 1), (0, 1, 1)), 3),
    (weighted((0, 1, 1)), 3),
]


@pytest.mark.parametrize("nu", [1, 0.9, 0.02, 1e-7, 1e-12])
@pytest.mark.parametrize("name", TINY)
def test_voter_solves_the_master_equation(name, nu):
    lattice = TINY[name]
    habitat = np.ones(lattice.n_sites, bool) if lattice.habitat is None else lattice.habitat.ravel()
    law = stationary(stepping_stone(lattice, nu), range(habitat.sum()), neutral=True)
    exact, both = theory.conspecific_matrix(lattice, eco.Voter(nu)), np.outer(habitat, habitat)
    assert_allclose(exact[both], law.conspecific().ravel(), rtol=0, atol=1e-12)
    assert np.isnan(exact[~both]).all()


@pytest.mark.parametrize("nu", [0.9, 0.02, 1e-12])
@pytest.mark.parametrize("mu", [0, 0.3, 1])
@pytest.mark.parametrize(("lattice", "size"), DEMES)
def test_stepping_stone_solves_the_master_equation(lattice, size, nu, mu):
    rule = eco.SteppingStone(nu, mu, size)
    pairs = stationary(stepping_stone(lattice, nu, mu, size), range(6), neutral=True).conspecific()
    exact = theory.conspecific_matrix(lattice, rule)
    assert_allclose(exact, pairs[::size, 1::size], rtol=0, atol=1e-12)
    assert theory.conspecific_abundance(lattice, rule) == pytest.approx(pairs.sum() / 6, rel=1e-11)


@pytest.mark.parametrize("mu", [0, 0.3, 1])
@pytest.mark.parametrize(("lattice", "size"), [*DEMES, (TINY["two springs"], 1)])
def test_no_speciation_is_the_limit(lattice, size, mu):
    none, rare = (
        theory.conspecific_matrix(lattice, eco.SteppingStone(nu, mu, size)) for nu in (0, 1e-12)
    )
    assert_allclose(none, rare, rtol=0, atol=1e-9)


@pytest.mark.parametrize("nu", [0.9, 0.01, 1e-12])
@pytest.mark.parametrize("size", [1, 200])
@pytest.mark.parametrize(
    "torus",
    [
        eco.TriangularLattice((5, 6)),
        eco.TriangularLattice((6, 8), radius=2),
        eco.SquareLattice((6, 7), neighborhood="moore"),
        eco.SquareLattice((3, 4, 5)),
    ],
    ids=repr,
)
def test_a_torus_agrees_with_its_graph(torus, size, nu):
    graph = nx.Graph()
    graph.add_nodes_from(range(torus.n_sites))
    graph.add_edges_from((s, int(n)) for s in range(torus.n_sites) for n in torus.neighbors(s))
    rule = eco.SteppingStone(nu, 0.4, size)
    expected = theory.conspecific_matrix(eco.GraphLattice(graph), rule)
    assert_allclose(theory.conspecific_matrix(torus, rule), expected, rtol=0, atol=1e-12)
    by_displacement = theory.conspecific_probability(torus, rule)
    assert_allclose(by_displacement.ravel(), expected[0], rtol=0, atol=1e-12)


@pytest.mark.parametrize("nu", [0.01, 1e-12])
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(80, nx.DiGraph),
        nx.cycle_graph(80, nx.DiGraph),
        nx.gn_graph(80, seed=1).reverse(),
    ],
    ids=["river", "current", "delta"],
)
def test_one_way_flow_against_the_equations_of_all_pairs(graph, nu):
    lattice, n = eco.GraphLattice(graph), len(graph)
    moves = sparse.lil_array((n, n))
    for site in range(n):
        for other, chance in sources(lattice, site) or [(site, 1)]:
            moves[site, other] = (1 - nu) * chance / 2
    apart = np.array([i != j for i, j in itertools.product(range(n), repeat=2)], float)
    equations = sparse.eye_array(n * n) - sparse.diags_array(apart) @ sparse.kronsum(moves, moves)
    expected = spsolve(equations.tocsc(), 1 - apart).reshape(n, n)
    assert_allclose(theory.conspecific_matrix(lattice, eco.Voter(nu)), expected, rtol=0, atol=1e-11)


def test_refusals():
    for lattice in (eco.WellMixed(10**6), eco.SquareLattice(1000)):
        with pytest.raises(MemoryError, match="all pairs of sites"):
            theory.conspecific_matrix(lattice, eco.Voter(0.1))
    endless = eco.SquareLattice(4, boundary="infinite", habitat=np.eye(4))
    with pytest.raises(ValueError, match="needs a finite lattice"):
        theory.conspecific_matrix(endless, eco.Voter(0.1))
