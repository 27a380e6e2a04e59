"""Maps of density, samples of a few plots, and the duals of the marsh and of drift."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest

import ecoabm as eco
from ecoabm import analysis, theory
from tests import exact
from tests.support import assert_mean, assert_same_mean, stationary_states

DENSITY = np.array([[3, 1, 0], [1, 2, 0], [0, 0, 2]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "mu"), [(eco.Voter(0.15), 1), (eco.SteppingStone(0.15, 0.4, 1), 0.4)]
)
def test_every_pair_on_a_map_of_density(rule, mu):
    lattice = eco.SquareLattice(3, boundary="closed", density=DENSITY)
    states = stationary_states(lattice, rule, "coalescent", 8000, 0)
    real = np.arange(3) < DENSITY[..., None]
    assert ((states > 0) == real).all()
    # Every individual of the neighbouring cells is as likely a parent as any other.
    site = np.repeat(np.arange(9), DENSITY.ravel())
    beside = nx.to_numpy_array(nx.grid_2d_graph(3, 3))[np.ix_(site, site)]
    mates = (site == site[:, None]) - np.eye(site.size)
    beside, mates = (
        exact.staying(m / np.maximum(m.sum(1, keepdims=True), 1)) for m in (beside, mates)
    )
    right, wrong = (exact.voter_pairs(mu * beside + (1 - mu) * mates, nu) for nu in (0.15, 0.17))
    assert_mean(states[:, real][:, :, None] == states[:, real][:, None, :], right, unlike=wrong)


def test_the_padding_of_small_demes_is_not_bare_soil():
    lattice = eco.SquareLattice(3, density=DENSITY)
    community = eco.Coalescent(lattice, eco.SteppingStone(0.1, 0.1, 2), rng=1).sample()
    assert (community.individuals, analysis.cover(community)[0]) == (18, 0)
    with pytest.raises(ValueError, match="Coalescent"):
        eco.EcoModel(lattice, eco.Voter(0.1))


def test_a_masked_sample_is_that_part_of_a_whole_one():
    lattice = eco.TriangularLattice(10, habitat=np.arange(100).reshape(10, 10) % 7 > 0)
    mask = np.zeros((10, 10), bool)
    mask[:2, :3] = mask[8:, 7:] = True
    coalescent = eco.Coalescent(lattice, eco.Voter(0.05), sample_mask=mask, rng=2)
    part = np.array([coalescent.sample().state for _ in range(2000)])
    whole = stationary_states(lattice, eco.Voter(0.05), "coalescent", 2000, 0)[:, mask]
    assert_same_mean(part == part[:, 1:2], whole == whole[:, 1:2])
    community, state = coalescent.sample(), np.zeros((10, 10), int)
    state[mask] = community.state
    bins = [0, 1, 2, 4, 9]
    expected = analysis.conspecific_probability(eco.Community(lattice, state), bins)
    assert analysis.conspecific_probability(community, bins).equals(expected)


def test_distant_plots_cost_only_themselves():
    landscape, far = eco.SquareLattice(10**8, boundary="closed"), 5 * 10**7
    plots = [[(0, 16), (0, 16)], [(far, far + 16), (64, 80)]]
    eco.Coalescent(landscape, eco.Voter(1e-8), plots=plots, rng=1).sample()
    tracemalloc.start()
    community = eco.Coalescent(landscape, eco.Voter(1e-8), plots=plots, rng=1).sample()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
    assert community.lattice.positions()[-1].tolist() == [far + 15, 79]
    curve = analysis.species_area(community).set_index("area")
    assert curve.samples.to_dict() == {1: 512, 4: 128, 16: 32, 64: 8, 256: 2, 512: 1}
    assert curve.richness[256] == np.mean(
        [len(set(plot)) for plot in community.state.reshape(2, -1)]
    )
    assert analysis.conspecific_probability(community).pairs.sum() == 512 * 511 // 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plots": [[(0, 9), (0, 2)]]}, "within each side"),
        ({"plots": [(0, 2)]}, "a plot must give"),
        ({"plots": []}, "at least one"),
        ({"sample_mask": np.zeros((3, 3))}, "sample_mask marks no site"),
        ({"sample_mask": DENSITY == 0}, "no habitat"),
        ({"sample_mask": DENSITY > 0, "plots": []}, "not both"),
    ],
)
def test_bad_samples_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        eco.Coalescent(eco.SquareLattice(3, density=DENSITY), eco.Voter(0.1), **options)


def test_a_fractional_density_is_refused():
    with pytest.raises(ValueError, match=r"whole numbers of individuals; found 1\.5"):
        eco.SquareLattice(3, density=DENSITY / 2)


def pair_shares(states, shift, labels):
    one, other = (np.eye(labels)[s] for s in (states, np.roll(states, shift, 1)))
    return np.einsum("nxyi,nxyj->nij", one, other) / states[0].size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "unlike"),
    [
        (eco.Marsh([0.02, 0.05], [0.01, 0.2]), eco.Marsh([0.022, 0.055], [0.011, 0.22])),
        (
            eco.SiteTransitions(0.1, [[0.5, 0.1, 0.3], [0.5, 0.2, 0], [0, 0.7, 0.7]], np.eye(3)),
            eco.SiteTransitions(0.11, [[0.5, 0.1, 0.3], [0.5, 0.2, 0], [0, 0.7, 0.7]], np.eye(3)),
        ),
    ],
    ids=["marsh", "cycle"],
)
def test_the_dual_of_the_marsh_has_the_exact_pair_correlations(rule, unlike):
    lattice = eco.SquareLattice(24)
    states = stationary_states(lattice, rule, "coalescent", 2500, 0)
    found = np.stack([pair_shares(states, shift, 3) for shift in (0, 1, 4)], axis=1)
    right, wrong = (theory.pair_correlation(lattice, r)[[0, 1, 4], 0] for r in (rule, unlike))

    def statistics(shares):
        # The share of unlike pairs varies far less between samples than the cover does.
        unequal = 1 - np.trace(shares, axis1=-2, axis2=-1)
        return np.concatenate([shares.reshape(*shares.shape[:-3], -1), unequal], axis=-1)

    assert_mean(statistics(found), statistics(right), unlike=statistics(wrong))


@pytest.mark.slow
def test_a_marsh_whose_rates_span_twelve_decades_has_the_exact_cover():
    rule = eco.Marsh([0.3, 1e-12], [0.1, 1e-12])
    states = stationary_states(eco.SquareLattice(6), rule, "coalescent", 4000, 0)
    assert_mean(np.eye(3)[states].mean(axis=(1, 2)), [0.2, 0.6, 0.2], unlike=[0.22, 0.6, 0.18])


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule", [eco.SteppingStone(0.02, 0.2, 6), eco.HubbellDrift(0.05, eco.LogSeries(20))], ids=repr
)
def test_richness_and_abundances_agree_with_the_forward_backend(rule):
    def statistics(backend):
        for state in stationary_states(eco.SquareLattice(8), rule, backend, 1000, spacing=200):
            sizes = np.unique(state, return_counts=True)[1]
            yield sizes.size, sizes.max(), *np.histogram(sizes, [1, 2, 4, 8, 999])[0]

    assert_same_mean(list(statistics("coalescent")), list(statistics("fast")))
