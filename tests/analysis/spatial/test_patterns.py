"""Every statistic against a count by brute force."""

from collections import Counter
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecoabm as eco
from ecoabm import analysis
from ecoabm.analysis.pairs import on_grid
from tests import exact
from tests.strategies import communities
from tests.support import shared

edges = st.lists(st.sampled_from([0, 0.5, 1, 2**0.5, 2, 3, 5, 99]), min_size=2, unique=True).map(
    sorted
)


def pairs_by_bin(community, bins, places):
    """For each bin, the labels at both ends of every ordered pair among ``places``."""
    labels = community.state.ravel()[places]
    sites = np.flatnonzero(places) // (community.state.size // community.lattice.n_sites)
    distance = exact.distances(community.lattice)[np.ix_(sites, sites)]
    np.fill_diagonal(distance, np.nan)
    lows = [bins[0] - 1e-6, *bins[1:-1]]
    for low, high in zip(lows, bins[1:], strict=True):
        first, second = np.nonzero((distance > low + 1e-9) & (distance <= high + 1e-9))
        yield labels[first], labels[second]


@given(communities())
def test_richness_and_abundances(community):
    counts = Counter(label for label in community.state.flat if label)
    assert analysis.richness(community) == len(counts)
    assert analysis.abundances(community).to_dict() == counts
    assert analysis.abundances(community).is_monotonic_decreasing


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [0, 1e9], ids=["transformed", "listed"])
@given(communities(), edges)
def test_conspecific_probability(threshold, community, bins):
    with mock.patch.multiple(on_grid, _PAIRS_PER_CELL=threshold, _WORK=50):
        table = analysis.conspecific_probability(community, bins)
    assert list(table.columns) == ["r", "F", "pairs"]
    found = list(pairs_by_bin(community, bins, community.state.ravel() > 0))
    assert table.pairs.tolist() == [a.size // 2 for a, _ in found]
    np.testing.assert_allclose(table.F, [(a == b).mean() if a.size else np.nan for a, b in found])


@given(communities(), edges)
def test_cover_and_pair_correlations(community, bins):
    lattice = community.lattice
    habitat = np.ones(lattice.shape, bool) if lattice.habitat is None else lattice.habitat
    places = np.repeat(habitat, community.state.size // lattice.n_sites)
    cover = analysis.cover(community, [0, 1, 99])
    assert cover.tolist() == [(community.state.ravel()[places] == k).mean() for k in (0, 1, 99)]
    table = analysis.pair_correlations(community, bins, species=[0, 1, 2])
    found = list(pairs_by_bin(community, bins, places))
    for (i, j), rows in table.groupby(["i", "j"]):
        expected = [((a == i) & (b == j)).mean() if a.size else np.nan for a, b in found]
        np.testing.assert_allclose(rows.F, expected)


def test_the_padding_of_smaller_demes_is_not_bare_soil():
    lattice = eco.SquareLattice((3,), boundary="closed", density=[1, 3, 2])
    community = eco.Community(lattice, [[1, 0, 0], [1, 2, 0], [2, 2, 0]])
    assert analysis.cover(community).tolist() == pytest.approx([1 / 6, 2 / 6, 3 / 6])
    table = analysis.pair_correlations(community, [0, 0.5, 1.5], species=[0])
    assert table.pairs.tolist() == [3 + 1, 1 * 3 + 3 * 2]


@given(communities())
def test_default_scales_suit_any_community(community):
    assert analysis.conspecific_probability(community).r.is_monotonic_increasing
    curve = analysis.species_area(community)
    assert curve.area.is_monotonic_increasing
    assert curve.richness.iloc[-1] == analysis.richness(community)
    assert curve.individuals.iloc[-1] == community.individuals


@pytest.mark.parametrize("shape", [(17,), (9, 14), (7, 6, 9)])
def test_species_area_on_square_lattices(shape):
    state = np.random.default_rng(1).integers(0, 12, shape)
    community = eco.Community(eco.SquareLattice(shape), state)
    for side in (1, 2, 3, 5):
        blocks = [
            state[tuple(slice(k * side, (k + 1) * side) for k in corner)]
            for corner in np.ndindex(*(n // side for n in shape))
        ]
        row = analysis.species_area(community, [side ** len(shape)]).iloc[0]
        assert row.samples == len(blocks)
        assert row.richness == pytest.approx(np.mean([len(set(b.flat) - {0}) for b in blocks]))
    assert np.isnan(analysis.species_area(community, [1e6]).richness[0])


def test_species_area_counts_stems_on_the_edge_and_empty_quadrats():
    stems = eco.StemMap([[0, 0], [1, 1], [20, 10], [10, 0]], window=[(0, 20), (0, 10)])
    curve = analysis.species_area(eco.Community(stems, [1, 1, 2, 3]), [25, 100, 200])
    assert curve.richness.tolist() == [3 / 8, 3 / 2, 3]


def test_species_area_without_positions_grows_patches_along_links():
    ring = eco.Community(eco.GraphLattice(nx.cycle_graph(12)), np.repeat([1, 2, 3], 4))
    assert analysis.species_area(ring, [1, 3, 12]).richness.tolist() == [1, 1.5, 3]


def test_f_of_barro_colorado_island():
    census = eco.read_stems(shared("data/stems/bci_census1-7.csv.gz"), where={"census": 4})
    table = analysis.conspecific_probability(census, [0, 5, 10, 200, 500])
    assert table.F[[0, 1, 3]].round(4).tolist() == [0.0697, 0.0637, 0.0259]


def test_what_is_no_community_is_refused():
    with pytest.raises(TypeError, match=r"model\.snapshot"):
        analysis.richness(np.ones(3))
    with pytest.raises(ValueError, match="name those of interest"):
        analysis.pair_correlations(eco.Community(eco.WellMixed(99), range(99)))
