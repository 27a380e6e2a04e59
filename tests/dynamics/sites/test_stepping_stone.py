import numpy as np
import pytest

import ecoabm as eco
from ecoabm import analysis, theory
from tests import exact
from tests.dynamics.sites.test_voter import copies, matches
from tests.support import BACKENDS, assert_mean, stationary_states


@pytest.mark.slow
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("lattice", [eco.SquareLattice(6), eco.TriangularLattice(6)], ids=repr)
def test_f_within_and_between_demes(lattice, backend):
    def expected(nu, mu):
        return theory.conspecific_probability(lattice, eco.SteppingStone(nu, mu, 5))[:3, 0]

    states = stationary_states(lattice, eco.SteppingStone(0.15, 0.3, 5), backend, 500, spacing=16)
    found = matches(states, [(0, 0, 1), (1, 0, 0), (2, 0, 2)])
    assert_mean(found, expected(0.15, 0.3), unlike=expected(0.165, 0.3))
    assert_mean(found, expected(0.15, 0.3), unlike=expected(0.15, 0.33))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "coalescent"])
def test_every_pair_on_an_irregular_graph(backend):
    graph = exact.irregular_graph()
    rule = eco.SteppingStone(0.2, 0.4, 3)
    states = stationary_states(copies(graph, 200), rule, backend, 60, spacing=25).reshape(-1, 18)
    parents = exact.deme_matrix(exact.parent_matrix(graph), 0.4, 3)
    right, wrong = (exact.voter_pairs(parents, nu) for nu in (0.2, 0.22))
    assert_mean(states[:, :, None] == states[:, None, :], right, unlike=wrong)


@pytest.mark.parametrize("backend", ["fast", "coalescent"])
@pytest.mark.parametrize("mu", [1.0, 0.3])
def test_demes_of_one_are_the_voter_model_at_an_effective_rate(mu, backend):
    lattice, effective = eco.SquareLattice(20), 0.05 / (0.05 + mu * 0.95)
    states = stationary_states(lattice, eco.SteppingStone(0.05, mu, 1), backend, 600, spacing=50)
    right, wrong = (
        theory.conspecific_probability(lattice, eco.Voter(nu))[1:3, 0]
        for nu in (effective, 1.1 * effective)
    )
    assert_mean(matches(states[..., 0], [(1, 0), (2, 0)]), right, unlike=wrong)


def test_observers_count_every_individual_of_large_demes():
    lattice = eco.SquareLattice(6, habitat=np.eye(6) == 0)
    model = eco.EcoModel(lattice, eco.SteppingStone(0.01, 0.1, 300), rng=1)
    assert analysis.richness(model.snapshot()) == 9000
    model.run(20)
    community = model.snapshot()
    assert community.state.shape == (6, 6, 300)
    assert analysis.abundances(community).sum() == 9000
    assert analysis.conspecific_probability(community).pairs[0] == 30 * 300 * 299 // 2
    assert analysis.species_area(community).individuals.iloc[-1] == 9000


def test_a_label_for_each_site_fills_its_deme():
    model = eco.EcoModel(eco.WellMixed(2), eco.SteppingStone(0, 0, 3), initial=[4, 9], rng=1)
    model.run(5)
    assert model.snapshot().state.tolist() == [[4, 4, 4], [9, 9, 9]]


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((0.1, 2, 5), "mu"), ((0.1, 0.1, 0), "deme_size"), ((0, 0, 2.5), "deme")],
)
def test_bad_parameters_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        eco.SteppingStone(*arguments)
