import pickle
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import ecoabm as eco
from ecoabm import analysis, theory
from tests.strategies import lattices, seeds
from tests.support import assert_mean, assert_same_mean, stationary_states


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "shape", "shift"),
    [
        (eco.SquareLattice, (6,), (3,)),
        (eco.SquareLattice, (4, 4), (3, 0)),
        (eco.SquareLattice, (3, 3, 3), (0, 1, 0)),
        (eco.TriangularLattice, (4, 3), (0, 2)),
    ],
)
def test_a_window_on_the_infinite_lattice_has_the_f_of_a_huge_torus(kind, shape, shift):
    states = stationary_states(
        kind(shape, boundary="infinite"), eco.Voter(0.1), "coalescent", 12_000, 0
    )
    near = states[(..., *(slice(side - s) for side, s in zip(shape, shift, strict=True)))]
    far = states[(..., *(slice(s, None) for s in shift))]
    torus = kind((60,) * len(shape))
    right, wrong = (
        theory.conspecific_probability(torus, eco.Voter(nu))[shift] for nu in (0.1, 0.12)
    )
    assert_mean((near == far).reshape(len(states), -1).mean(axis=1), right, unlike=wrong)


@pytest.mark.slow
def test_a_mask_repeats_over_the_infinite_plane():
    tile = np.array([[1, 1, 0, 1], [1, 0, 0, 1], [1, 1, 1, 0]], bool)
    plane = eco.SquareLattice(tile.shape, boundary="infinite", habitat=tile)
    torus = eco.SquareLattice((30, 40), habitat=np.tile(tile, (10, 10)))
    found, expected = (
        stationary_states(lattice, eco.Voter(0.1), "coalescent", 3000, 0)[:, :3, :4][:, tile]
        for lattice in (plane, torus)
    )
    assert_same_mean(found[:, :1] == found, expected[:, :1] == expected)


@given(lattices, seeds)
def test_every_habitat_site_gets_a_species_however_small_nu_is(lattice, seed):
    """Isolated sites and rival sources must not be waited on for 1/ν steps."""
    habitat = np.ones(lattice.shape, bool) if lattice.habitat is None else lattice.habitat
    for nu in (1e-15, 0.3, 1):
        state = eco.Coalescent(lattice, eco.Voter(nu), rng=seed).sample().state
        np.testing.assert_array_equal(state > 0, habitat)
    assert np.unique(state[habitat]).size == habitat.sum()


def test_at_a_tiny_nu_each_source_of_a_river_founds_one_species():
    river = nx.DiGraph([("left", "fork"), ("right", "fork"), ("fork", "mouth")])
    states = stationary_states(eco.GraphLattice(river), eco.Voter(1e-15), "coalescent", 20, 0)
    assert all(len(set(state)) == 2 and state[0] != state[2] for state in states)


def test_patches_within_reach_of_a_kernel_are_one_part_also_round_a_torus():
    habitat = np.diag([1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0])
    lattice = eco.SquareLattice(12, kernel=eco.GaussianKernel(0.8), habitat=habitat)
    assert analysis.richness(eco.Coalescent(lattice, eco.Voter(0), rng=1).sample()) == 1


def test_without_speciation_a_connected_lattice_has_one_species():
    for lattice in (eco.SquareLattice(300), eco.GraphLattice(nx.path_graph(5, nx.DiGraph))):
        assert analysis.richness(eco.Coalescent(lattice, eco.Voter(0)).sample()) == 1


@pytest.mark.parametrize(
    "lattice",
    [
        eco.GraphLattice(nx.Graph([(0, 1), (2, 3)])),
        eco.GraphLattice(nx.DiGraph([(0, 2), (1, 2)])),
        eco.SquareLattice((5,), boundary="closed", habitat=[1, 1, 0, 1, 1]),
        eco.SquareLattice((3, 3, 3), boundary="infinite"),
        eco.SquareLattice((40,), kernel=eco.GaussianKernel(1), habitat=np.arange(40) % 20 < 3),
        eco.SquareLattice(4, kernel=eco.GaussianKernel(0.01)),
        eco.SquareLattice(
            6,
            kernel=eco.GaussianKernel(0.8),
            boundary="closed",
            habitat=np.diag([1, 0, 0, 0, 0, 1]),
        ),
    ],
)
def test_lineages_that_can_neither_meet_nor_end_are_refused(lattice):
    with pytest.raises(ValueError, match=r"nu = 0.* never coalesce.* nu > 0"):
        eco.Coalescent(lattice, eco.Voter(0))


@pytest.mark.parametrize(
    ("lattice", "mu"),
    [(eco.SquareLattice(3), 0), (eco.WellMixed(1), 1), (eco.GraphLattice(nx.DiGraph([(0, 1)])), 1)],
)
def test_demes_whose_lineages_cannot_meet(lattice, mu):
    with pytest.raises(ValueError, match="never coalesce"):
        eco.Coalescent(lattice, eco.SteppingStone(0, mu, 3))
    community = eco.Coalescent(lattice, eco.SteppingStone(1e-15, mu, 3), rng=1).sample()
    assert analysis.richness(community) == (9 if mu == 0 else 3)


@pytest.mark.slow
def test_a_users_rule_declares_its_dual():
    @dataclass(frozen=True)
    class Invasion(eco.SiteDynamics):
        def update(self, site):
            chance = site.random()
            if chance < 0.1:
                site.become(1)
            elif chance < 0.3 and site.species == 1:
                site.become(2)
            elif chance > 0.5:
                site.become(site.random_neighbor().species)

        def dual(self):
            changes = [[0, 0, 0], [0, 0, 0], [0, 0.2, 0]]
            return eco.Dual(0.1, copying=0.5, founders=[0, 1, 0], changes=changes)

    def statistics(backend):
        states = stationary_states(eco.SquareLattice((200,)), Invasion(), backend, 500, spacing=40)
        return np.c_[(states == 2).mean(1), (states == np.roll(states, 1, 1)).mean(1)]

    backward = statistics("coalescent")
    assert_same_mean(backward, statistics("fast"))
    assert_mean(backward[:, 0], 2 / 3, unlike=0.22 / 0.32)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: eco.Dual(2), "nu must be a probability"),
        (lambda: eco.Dual(0, copying=0), "neither meet nor end"),
        (lambda: eco.Dual(0.1, founders=[0, 0]), "founders must give"),
        (lambda: eco.Dual(0.1, changes=[[0]]), "changes needs founders"),
        (lambda: eco.Dual(0.1, founders=[1, 1], changes=[[0]]), r"shape \(2, 2\)"),
        (
            lambda: eco.Coalescent(eco.WellMixed(3), eco.JanzenConnell(0.1, 1, 0)),
            "JanzenConnell has no",
        ),
        (lambda: eco.Coalescent(eco.WellMixed(3), eco.Marsh([1, 1], [0, 0])), "Marsh has no dual"),
        (
            lambda: eco.Coalescent(eco.SquareLattice(3, boundary="infinite"), eco.Voter(1e-40)),
            "outrun",
        ),
    ],
)
def test_bad_duals_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_progress_bar_on_request(capsys):
    eco.Coalescent(eco.SquareLattice(400), eco.Voter(1e-6), rng=1).sample(progress=True)
    assert "0%|" in capsys.readouterr().err


class Static(eco.SiteDynamics):
    def update(self, site):
        pass


class Changed(eco.Voter):
    def update(self, site):
        pass


@dataclass(frozen=True)
class Preset(eco.Voter):
    nu: float = 0.3


def test_only_a_rule_with_a_true_dual_is_sampled():
    lattice = eco.SquareLattice(5)
    with pytest.raises(ValueError, match="Static has no dual"):
        eco.Coalescent(lattice, Static())
    with pytest.raises(ValueError, match=r"Changed changes Voter\.update"):
        eco.Coalescent(lattice, Changed(0.1))
    samples = [eco.Coalescent(lattice, rule, rng=1).sample() for rule in (Preset(), eco.Voter(0.3))]
    np.testing.assert_array_equal(samples[0].state, samples[1].state)


def test_a_seed_fixes_the_replicates_however_they_are_drawn():
    def make(rng):
        return eco.Coalescent(eco.SquareLattice(12), eco.Voter(0.05), [eco.Snapshots()], rng=rng)

    whole = make(None)
    whole.run(3)
    parts = make(whole.seed)
    parts.sample()
    parts = pickle.loads(pickle.dumps(parts))
    parts.run(2)
    table = whole.observers[0].to_frame()
    assert table.equals(parts.observers[0].to_frame())
    assert table.replicate.unique().tolist() == [0, 1, 2]
    assert table.groupby("replicate").species.agg(tuple).nunique() == 3


def test_a_sample_too_large_is_refused_with_its_need():
    with pytest.raises(MemoryError, match=r"would need [\d,.]+ GB"):
        eco.Coalescent(eco.SquareLattice(10**6, boundary="infinite"), eco.Voter(0.1))
