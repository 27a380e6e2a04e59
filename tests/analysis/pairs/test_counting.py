"""Distance bins and the counters of pairs, against brute force."""

from unittest import mock

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

import ecoabm as eco
from ecoabm.analysis.pairs import autocorrelation, in_space, on_grid
from ecoabm.analysis.pairs.counting import all_pairs, counter_for, default_bins


def count_all(lattice, edges):
    counter = counter_for(lattice, np.array(edges, float))
    return all_pairs(counter, np.arange(lattice.n_sites)).tolist()


@pytest.mark.parametrize(("ndim", "period"), [(1, None), (2, None), (3, None), (2, 40.0)])
def test_boxes_of_points_count_as_a_tree_does(ndim, period):
    # Whole coordinates put many pairs on the edges of bins, and many points on one another.
    points = np.random.default_rng(1).integers(0, 40, (1500, ndim)).astype(float)
    limits = np.array([-1, 0, 1, 5, 13, 30.0])
    counter = in_space.SpaceCounter(points, period and np.full(ndim, period), limits)
    tree = cKDTree(points, boxsize=period)
    expected = np.diff(tree.count_neighbors(tree, limits[1:]), prepend=1500) // 2
    with mock.patch.object(in_space, "_WORK", 1000):
        found = counter.within(np.arange(1500), np.zeros(1500, int))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("period", [None, 100.0])
def test_strips_out_of_reach_hide_no_pair(period):
    rng = np.random.default_rng(1)
    points = rng.random((6000, 2)) * 100
    kinds = rng.integers(0, 2, 6000)
    limits = np.array([-1, 1, 4.0])
    counter = in_space.SpaceCounter(points, period and np.full(2, period), limits)
    first, second = (cKDTree(points[kinds == kind], boxsize=period) for kind in (0, 1))
    expected = first.count_neighbors(second, limits[1:], cumulative=False)
    np.testing.assert_array_equal(counter.between(np.arange(6000), kinds, 2)[0, 1], expected)


@pytest.mark.parametrize("boundary", ["closed", "periodic"])
@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        (eco.SquareLattice, (50,)),
        (eco.SquareLattice, (12, 9)),
        (eco.SquareLattice, (7, 4, 6)),
        (eco.TriangularLattice, (7, 10)),
    ],
)
def test_slabs_and_lots_count_as_brute_force_does(monkeypatch, kind, shape, boundary):
    monkeypatch.setattr(autocorrelation, "_CELLS_PER_SLAB", 40)
    monkeypatch.setattr(on_grid, "_INDIVIDUALS_PER_LOT", 30)
    lattice = kind(shape, boundary=boundary)
    rng = np.random.default_rng(1)
    sites = rng.integers(0, lattice.n_sites, 600)
    # Two groups are large enough for transforms, and lie among small ones.
    groups = rng.choice(12, 600, p=[0.03] * 3 + [0.35] + [0.03] * 7 + [0.35])
    points = lattice.positions()[sites]
    separations = np.abs(points[:, None] - points)
    if boundary == "periodic":
        separations = np.minimum(separations, np.ptp(lattice.window, axis=1) - separations)
    distances = np.linalg.norm(separations, axis=-1)
    np.fill_diagonal(distances, -1)
    edges = np.array([0, 0.5, 1.2, 3.3, 7.7])
    expected = np.zeros((12, 12, 4), int)
    for i, j in np.ndindex(12, 12):
        expected[i, j], _ = np.histogram(distances[np.ix_(groups == i, groups == j)], edges)

    counter = counter_for(lattice, edges)
    np.testing.assert_array_equal(counter.between(sites, groups, 12), expected)
    np.testing.assert_array_equal(counter.within(sites, groups), expected.trace() // 2)


def test_rounding_moves_no_pair_past_an_edge():
    # In floating point, many of these distances come out a little above a multiple of 0.1.
    tenths = np.arange(30)[:, None]
    expected = np.bincount(pdist(tenths).astype(int))[1:6]
    assert count_all(eco.StemMap(tenths * 0.1), [0, 0.1, 0.2, 0.3, 0.4, 0.5]) == expected.tolist()


def test_sites_sampled_from_a_torus_are_paired_the_short_way_round():
    shape = (30, 20)
    sampled = np.random.default_rng(1).random(shape) < 0.5
    lattice = eco.SampledSites(eco.SquareLattice(shape), np.flatnonzero(sampled))
    cells = np.argwhere(sampled)
    separations = np.abs(cells[:, None] - cells)
    separations = np.minimum(separations, shape - separations)
    distances = np.linalg.norm(separations, axis=-1)[np.triu_indices(len(cells), 1)]
    edges = [0.5, 1.5, 4.5, 9.5]
    assert count_all(lattice, edges) == np.histogram(distances, edges)[0].tolist()


def test_default_bins_run_from_one_site_to_half_the_shorter_side():
    grid = eco.SquareLattice((40, 100))
    edges = default_bins(eco.Community(grid, np.ones(grid.shape, int)))
    assert edges[:3].tolist() == [0.5, 1.5, 2.5]
    assert edges[-1] == 20.5

    # These stems are 2 apart on average, but any two may be closer.
    positions = np.random.default_rng(1).random((1000, 2)) * [40, 100]
    stems = eco.StemMap(positions, window=[(0, 40), (0, 100)])
    edges = default_bins(eco.Community(stems, np.ones(1000, int)))
    assert edges[:3].tolist() == [0, 3, 5]
    assert edges[-1] == 21
