"""The walk that can be watched gives the stationary state, and its figures show that walk."""

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import theory
from ecoabm.plots import style
from tests import exact
from tests.support import assert_mean


def finished(lattice, dynamics, count):
    for seed in range(count):
        past = eco.Lineages(lattice, dynamics, rng=seed)
        past.run()
        yield past


def states(lattice, dynamics, count):
    return np.array([past.community().state.ravel() for past in finished(lattice, dynamics, count)])


@pytest.mark.slow
@pytest.mark.parametrize(("mu", "deme"), [(1, 1), (0.4, 1), (0.4, 2), (1, 2), (0, 3)])
def test_every_pair_is_conspecific_as_often_as_the_balance_of_pairs_says(mu, deme):
    graph = exact.irregular_graph()
    parents = exact.deme_matrix(exact.parent_matrix(graph), mu, deme)
    lattice = eco.GraphLattice(graph, weight="weight")
    found = states(lattice, eco.SteppingStone(0.2, mu, deme), 1000)
    same = found[:, :, None] == found[:, None, :]
    assert_mean(same, exact.voter_pairs(parents, 0.2), unlike=exact.voter_pairs(parents, 0.28))


def test_a_marsh_has_its_exact_pair_correlations():
    ring, marsh = eco.SquareLattice((5,)), eco.Marsh([0.3, 0.1], [0.1, 0.4])
    holds = states(ring, marsh, 1000)[:, :, None] == np.arange(3)
    neighbours = (holds[..., None] & np.roll(holds, 1, axis=1)[..., None, :]).mean(axis=1)
    wrong = theory.pair_correlation(ring, eco.Marsh([0.3, 0.1], [0.13, 0.4]))[1]
    assert_mean(neighbours, theory.pair_correlation(ring, marsh)[1], unlike=wrong)


def test_immigrants_come_in_the_shares_of_the_metacommunity():
    found = states(eco.WellMixed(6), eco.HubbellDrift(0.5, [3, 1]), 600)
    assert_mean((found == 1).mean(axis=1), 0.75, unlike=0.675)


def test_two_well_mixed_lineages_merge_at_the_rate_two_over_n_minus_one():
    # From k lineages the wait is (n − 1)/(k(k − 1)), and a run ends at the next whole time.
    n = 12
    times = [past.elapsed for past in finished(eco.WellMixed(n), eco.Voter(0), 1000)]
    expected = (n - 1) * (1 - 1 / n) + 0.5
    assert_mean(times, expected, unlike=1.1 * expected)


@pytest.mark.parametrize("kernel", [None, eco.GaussianKernel(0.5)])
def test_it_stops_when_each_patch_of_habitat_has_one_ancestor(kernel):
    patches = np.repeat([1, 0, 2, 0, 3], [3, 20, 2, 20, 1])
    lattice = eco.SquareLattice((46,), kernel=kernel, boundary="closed", habitat=patches > 0)
    (past,) = finished(lattice, eco.Voter(0), 1)
    assert (past.n_lineages, past.running) == (3, False)
    assert exact.pattern(past.community().state) == exact.pattern(patches)
    assert past.community().state[3] == 0


def test_a_seed_fixes_the_walk_however_it_is_cut():
    whole, cut = (eco.Lineages(eco.SquareLattice(6), eco.Voter(0.02), rng=3) for _ in range(2))
    whole.run()
    cut.run(2)
    cut.step()
    assert cut.elapsed == cut.steps == 3
    with pytest.raises(ValueError, match="still walking"):
        cut.community()
    cut.run()
    assert np.array_equal(whole.community().state, cut.community().state)
    last = whole.to_frame().iloc[-1]
    assert last.walking + last.ended == eco.analysis.richness(whole.community())


@pytest.mark.parametrize(
    ("lattice", "dynamics", "cause"),
    [
        (eco.SquareLattice(5, boundary="infinite"), eco.Voter(0.1), "finite lattice"),
        (eco.SquareLattice(5), eco.JanzenConnell(0.1, 1, 0.1), "JanzenConnell has no dual"),
    ],
)
def test_what_cannot_be_walked_is_refused(lattice, dynamics, cause):
    with pytest.raises(ValueError, match=cause):
        eco.Lineages(lattice, dynamics)


@pytest.mark.parametrize(
    "lattice",
    [
        *(eco.SquareLattice(shape) for shape in (6, (30,), (3, 3, 3))),
        eco.GraphLattice(nx.cycle_graph(30)),
        eco.WellMixed(30),
    ],
    ids=repr,
)
def test_the_figures_show_each_lineage_once_in_the_colour_of_its_species(lattice):
    past = eco.Lineages(lattice, eco.Voter(0.05), rng=1)
    past.run(4)
    dots, stars = past.plot(ax=Figure().subplots()).collections[-2:]
    assert len(dots.get_offsets()) == past.n_lineages > 1
    assert len(stars.get_offsets()) == past.to_frame().ended.iloc[-1] > 0
    past.run()
    colors = style.species_colors(np.unique(past.community().state)).tolist()
    trees = past.plot_tree(ax=Figure().subplots(), individuals=99).collections
    assert sorted(tree.get_color()[0, :3].tolist() for tree in trees) == sorted(colors)
    # A tree of n leaves has n − 1 forks of three lines each, and its stem.
    assert sum((len(tree.get_segments()) + 2) // 3 for tree in trees) == lattice.n_sites
