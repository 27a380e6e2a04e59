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
    ],
)
def test_lineages_that_can_neither_meet_nor_end_are_refused(lattice):
    with pytest.raises(ValueError, match=r"nu = 0.* never coalesce.* nu > 0"):
        eco.Coalescent(lattice, eco.Voter(0))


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
