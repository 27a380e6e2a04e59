"""The two forward backends give the same run for the same seed."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecoabm as eco
from ecoabm._support import streams
from tests.strategies import lattices, seeds


@dataclass(frozen=True)
class Everything(eco.SiteDynamics):
    """Uses all that a Site offers, and lets each answer change the outcome."""

    deme_size: int
    interaction_radius: float

    def update(self, site):
        tally = site.index + site.compartment + len(site.nearby())
        for other in site.nearby():
            tally += other.species % 3
        for other in site.residents():
            tally += other.species % 5 + (other != site)
        for other, weight in site.weighted_neighbors():
            tally += int(10 * weight + 0.123) * other.compartment + other.index
        around = site.neighbors()
        if around and tally % 2:
            around[-1 - tally % len(around)].become(site.random_resident().species)
        elif site.random() < 0.2:
            site.become(site.new_species())
        else:
            site.random_neighbor().random_neighbor().become(tally % 7)


@dataclass(frozen=True)
class Predation(eco.SiteDynamics):
    birth: float

    def update(self, site):
        other = site.random_neighbor()
        if site.species == 2 and other.species == 1:
            other.become(2)
        elif site.species == 2 and site.random() < 0.3:
            site.become(0)
        elif site.species == 1 and other.species == 0 and site.random() < self.birth:
            other.become(1)

    def highest_label(self):
        return 2


chances = st.floats(0, 1)
RULES = {
    "voter": st.builds(eco.Voter, chances),
    "predation": st.builds(Predation, chances),
    "everything": st.builds(Everything, st.integers(1, 3), st.sampled_from([0.0, 1.5, 2.0])),
}
MORE_RULES = {
    "stepping stone": st.builds(eco.SteppingStone, chances, chances, st.integers(1, 4)),
    "janzen-connell": st.builds(eco.JanzenConnell, chances, st.floats(0, 3), chances),
    "drift": st.builds(eco.HubbellDrift, chances, st.just(eco.LogSeries(3, size=100))),
}


def assert_backends_agree(lattice, dynamics, seed, steps=3):
    models = [eco.EcoModel(lattice, dynamics, backend=b, rng=seed) for b in ("fast", "agents")]
    for model in models:
        model.run(steps)
    np.testing.assert_array_equal(models[0].snapshot().state, models[1].snapshot().state)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        *(pytest.param(rules, id=name) for name, rules in RULES.items()),
        *(pytest.param(r, id=n, marks=pytest.mark.validation) for n, r in MORE_RULES.items()),
    ],
)
@given(lattice=lattices, seed=seeds, data=st.data())
def test_backends_agree_on_any_lattice(rules, lattice, seed, data):
    assert_backends_agree(lattice, data.draw(rules), seed)


@pytest.mark.parametrize(
    "lattice",
    [
        eco.WellMixed(300),
        eco.SquareLattice(17, radius=8, neighborhood="moore", boundary="closed"),
        eco.GraphLattice(nx.star_graph(300)),
    ],
    ids=repr,
)
def test_backends_agree_where_sites_have_very_many_neighbours(lattice):
    assert_backends_agree(lattice, eco.Voter(0.05), seed=4, steps=10)


@pytest.mark.slow
def test_the_compiled_generator_is_numpys():
    from numba import njit

    from ecoabm._jit.draws import uniform

    generator = streams.stream(7, streams.Purpose.RULE)
    words = streams.rng_state_of(generator)
    drawn = njit(lambda words: [uniform(words) for _ in range(2000)])(words)
    assert drawn == np.random.Generator(generator).random(2000).tolist()
