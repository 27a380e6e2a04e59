import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecoabm as eco
from ecoabm.lattices.nearby import links_within
from tests import exact
from tests.strategies import graphs, lattices, regular_lattices


def habitat_of(lattice):
    return np.ones(lattice.n_sites, bool) if lattice.habitat is None else lattice.habitat.ravel()


@given(regular_lattices())
def test_neighbours_are_the_habitat_within_the_radius(lattice):
    if isinstance(lattice, eco.TriangularLattice):
        # Up to two links, the sites within k links are those within distance k.
        reach = exact.distances(lattice) - 1e-9
    else:
        gaps = np.abs(lattice.positions()[:, None] - lattice.positions()[None])
        if lattice.boundary == "periodic":
            gaps = np.minimum(gaps, lattice.shape - gaps)
        reach = gaps.max(axis=-1) if lattice.neighborhood == "moore" else gaps.sum(axis=-1)
    habitat = habitat_of(lattice)
    linked = (reach > 0) & (reach <= lattice.radius) & habitat & habitat[:, None]
    for site in range(lattice.n_sites):
        assert sorted(lattice.neighbors(site)) == np.flatnonzero(linked[site]).tolist()


@pytest.mark.parametrize("radius", [1, 2, 3, 7])
def test_a_triangular_neighbourhood_is_a_hexagon(radius):
    lattice = eco.TriangularLattice(16, radius=radius)
    assert len(set(lattice.neighbors(17))) == 3 * radius * (radius + 1)


@given(graphs())
def test_a_graph_has_the_sources_and_weights_that_networkx_gives(graph):
    lattice = eco.GraphLattice(graph, weight="weight")
    assert lattice.nodes == tuple(graph.nodes)
    for site, expected in enumerate(exact.parent_matrix(graph)):
        sources, weights = lattice.neighbors(site), lattice.weights(site)
        assert sources.tolist() == np.flatnonzero(expected).tolist()
        weights = np.ones(len(sources)) if weights is None else weights
        np.testing.assert_allclose(weights / weights.sum(), expected[sources])


@given(lattices, st.sampled_from([0, 0.5, 1, 2**0.5, 2, 3.1, 100]))
def test_links_within_a_distance(lattice, radius):
    near = (exact.distances(lattice) <= radius + 1e-9) & habitat_of(lattice)
    np.fill_diagonal(near, False)
    links = links_within(lattice, radius)
    for site in np.flatnonzero(habitat_of(lattice)):
        row = links.row(site)
        assert sorted(row[row >= 0]) == np.flatnonzero(near[site]).tolist()


def test_a_lattice_keeps_its_own_copy_of_what_it_was_given():
    mask, graph = np.ones((3, 3), bool), nx.path_graph(3)
    masked, path = eco.SquareLattice(3, habitat=mask), eco.GraphLattice(graph)
    mask[:] = False
    graph.add_edge(0, 2)
    assert masked.habitat.all()
    assert path.neighbors(0).tolist() == [1]


def weighted(value):
    return eco.GraphLattice(nx.Graph([(0, 1, {"w": value})]), weight="w")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: eco.SquareLattice(0), "side of shape .* at least 1"),
        (lambda: eco.SquareLattice(4.5), "whole number"),
        (lambda: eco.SquareLattice(()), "at least one side"),
        (lambda: eco.SquareLattice((3, 3, 3, 3)), "1, 2 or 3 sides"),
        (lambda: eco.SquareLattice(4, radius=2), "cannot tile a torus.* at least 5"),
        (lambda: eco.SquareLattice(5, radius=0), "radius"),
        (lambda: eco.SquareLattice(5, neighborhood="more"), "'moore'.*'von_neumann'"),
        (lambda: eco.SquareLattice(5, boundary="open"), "'periodic', 'closed', 'infinite'"),
        (lambda: eco.SquareLattice(3, habitat=np.ones((3, 4))), r"shape \(3, 3\)"),
        (lambda: eco.SquareLattice(3, habitat=np.zeros((3, 3))), "no site"),
        (lambda: eco.SquareLattice(3, habitat=np.full((3, 3), np.nan)), "found nan"),
        (lambda: eco.TriangularLattice(5), "odd number of rows"),
        (lambda: eco.TriangularLattice((4, 4, 4)), "2 sides"),
        (lambda: eco.WellMixed(0), "at least 1"),
        (lambda: eco.GraphLattice(nx.Graph()), "empty"),
        (lambda: eco.GraphLattice(nx.karate_club_graph(), weight="wieght"), "mean 'weight'"),
        (lambda: eco.GraphLattice(nx.path_graph(2), pos={0: (0, 0)}), "node 1 has no position"),
        (lambda: weighted(-1), "edge 0→1"),
        (lambda: weighted(np.nan), "edge 0→1"),
        (lambda: eco.StemMap([[0, 9]], window=[(0, 1), (0, 1)]), "outside the window"),
    ],
)
def test_bad_lattices_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


class Stream(eco.Lattice):
    def neighbors(self, index):
        return [index - 1] if index else []


class WestWind(eco.SquareLattice):
    def neighbors(self, index):
        return [index - 1] if index else []


@pytest.mark.parametrize("backend", ["fast", "agents"])
@pytest.mark.parametrize("lattice", [Stream(6), WestWind((6,))])
def test_a_subclass_that_gives_neighbours_is_obeyed(lattice, backend):
    model = eco.EcoModel(lattice, eco.Voter(0), backend=backend, rng=1)
    model.run(60)
    assert model.snapshot().state.tolist() == [1] * 6


def test_a_subclass_with_a_stray_neighbour_is_named():
    class Broken(eco.Lattice):
        def neighbors(self, index):
            return [index + 1]

    with pytest.raises(ValueError, match=r"Broken.neighbors\(2\).* 0 to 2, got \[3\]"):
        eco.EcoModel(Broken(3), eco.Voter(0.1))
