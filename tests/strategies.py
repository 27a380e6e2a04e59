"""Small random lattices of every kind, for property-based tests."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st

import ecoabm as eco

seeds = st.integers(0, 2**32)


def _mask(draw, shape):
    if draw(st.booleans()):
        return None
    mask = np.random.default_rng(draw(seeds)).random(shape) < draw(st.sampled_from([0.3, 0.8]))
    mask.flat[0] = True
    return mask


@st.composite
def regular_lattices(draw):
    radius = draw(st.integers(1, 2))
    boundary = draw(st.sampled_from(["periodic", "closed"]))
    least = 2 * radius + 1 if boundary == "periodic" else 1
    triangular = draw(st.booleans())
    ndim = 2 if triangular else draw(st.integers(1, 3))
    shape = [draw(st.integers(least, (12, 8, 5)[ndim - 1])) for _ in range(ndim)]
    if triangular and boundary == "periodic":
        shape[1] += shape[1] % 2
    options = {"radius": radius, "boundary": boundary, "habitat": _mask(draw, shape)}
    if triangular:
        return eco.TriangularLattice(shape, **options)
    neighborhood = draw(st.sampled_from(["von_neumann", "moore"]))
    return eco.SquareLattice(shape, neighborhood=neighborhood, **options)


@st.composite
def graphs(draw):
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    labels = st.one_of(st.integers(-9, 9), st.text("ab", max_size=2), st.tuples(st.booleans()))
    nodes = draw(st.lists(labels, min_size=1, max_size=8, unique=True))
    graph.add_nodes_from(nodes)
    ends, weights = st.sampled_from(nodes), st.sampled_from([0, 0.25, 1, 3])
    graph.add_weighted_edges_from(draw(st.lists(st.tuples(ends, ends, weights), max_size=20)))
    return graph


@st.composite
def graph_lattices(draw):
    graph = draw(graphs())
    places = np.random.default_rng(draw(seeds)).integers(0, 4, (len(graph), 2))
    pos = draw(st.sampled_from([None, dict(zip(graph, places, strict=True))]))
    return eco.GraphLattice(graph, weight=draw(st.sampled_from([None, "weight"])), pos=pos)


@st.composite
def kernel_lattices(draw):
    shape = draw(st.lists(st.integers(1, 5), min_size=1, max_size=3))
    kernel = draw(st.sampled_from([eco.GaussianKernel(0.8), eco.FatTailedKernel(0.5, 0.7)]))
    boundary = draw(st.sampled_from(["periodic", "closed"]))
    return eco.SquareLattice(shape, kernel=kernel, boundary=boundary, habitat=_mask(draw, shape))


lattices = st.one_of(
    regular_lattices(), kernel_lattices(), graph_lattices(), st.integers(1, 9).map(eco.WellMixed)
)


@st.composite
def communities(draw):
    lattice = draw(lattices)
    shape = lattice.shape + draw(st.sampled_from([(), (), (3,)]))
    state = np.random.default_rng(draw(seeds)).integers(0, draw(st.sampled_from([2, 4, 30])), shape)
    if lattice.habitat is not None:
        state[~lattice.habitat] = 0
    return eco.Community(lattice, state)
