"""Every built-in lattice keeps the contract, and each clause catches a lattice that breaks it."""

import random
import threading
from functools import cached_property

import networkx as nx
import numpy as np
import pytest

import ecoabm as eco
from ecoabm.dynamics.sites.engines.agent_site import LinkedSites
from ecoabm.lattices import structure
from ecoabm.testing import ContractError, check_lattice

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HOLES = np.arange(36).reshape(6, 6) % 7 > 0
RIVER = nx.DiGraph([("a", "b", {"flow": 3}), ("c", "b"), ("b", "d"), ("d", "d")])
ONE_OF_EACH = [
    eco.SquareLattice(6, boundary="closed", habitat=HOLES),
    eco.TriangularLattice(6),
    eco.GraphLattice(RIVER, weight="flow"),
    eco.WellMixed(12),
    eco.Islands(5),
    eco.StemMap([[0, 1], [2, 3.5], [4, 1]]),
    eco.SampledSites(eco.SquareLattice(9), [3, 4, 50]),
]
VARIANTS = [
    eco.SquareLattice((3, 4, 5), neighborhood="moore"),
    eco.SquareLattice((30,), radius=3, boundary="closed"),
    eco.SquareLattice(6, kernel=eco.GaussianKernel(1.5), boundary="closed", habitat=HOLES),
    eco.SquareLattice(6, kernel=eco.FatTailedKernel(1, 2)),
    eco.SquareLattice(6, boundary="infinite"),
    eco.SquareLattice(6, kernel=eco.GaussianKernel(2), boundary="infinite"),
    eco.TriangularLattice(6, radius=2, boundary="closed", habitat=HOLES),
    eco.GraphLattice(nx.random_geometric_graph(40, 0.2, seed=1)),
    eco.WellMixed(1),
]


def broken(lattice, **options):
    with pytest.raises(ContractError) as caught:
        check_lattice(lattice, **options)
    return caught.value.broken


@pytest.mark.slow
@pytest.mark.parametrize(
    "lattice",
    [*ONE_OF_EACH, *(pytest.param(one, marks=pytest.mark.validation) for one in VARIANTS)],
    ids=lambda lattice: type(lattice).__name__,
)
def test_a_built_in_lattice_keeps_the_contract(lattice):
    check_lattice(lattice)


def test_no_built_in_lattice_is_left_out():
    classes = [getattr(eco.lattices, public) for public in eco.lattices.__all__]
    lattices = {cls for cls in classes if issubclass(cls, eco.Lattice)}
    assert lattices - {eco.Lattice} == set(map(type, ONE_OF_EACH))


class Ring(eco.Lattice):
    def neighbors(self, index):
        return [(index - 1) % self.n_sites, (index + 1) % self.n_sites]


def ring(**members):
    return type("Odd", (Ring,), members)(12)


def test_a_lattice_of_ones_own_passes():
    check_lattice(ring(weights=lambda *_: [9, 1], positions=lambda _: np.arange(12)))


def test_repeated_neighbours_and_those_off_habitat_are_allowed():
    class Doubled(eco.Lattice):
        def neighbors(self, index):
            return (other % 12 for other in (index + 1, index + 1, index + 2))

    check_lattice(Doubled(12, habitat=np.arange(12) != 4), skip="coalescent")


def holding_a_lock():
    lattice = Ring(12)
    lattice.lock = threading.Lock()
    return lattice


def changed_after_use():
    lattice = ring(neighbors=lambda self, index: [(index + self.step) % 12], step=1)
    eco.EcoModel(lattice, eco.Voter(0.1))
    lattice.step = 2
    return lattice


class Rewired(eco.Lattice):
    @cached_property
    def sources(self):
        return np.random.default_rng().integers(self.n_sites, size=(self.n_sites, 3))

    def neighbors(self, index):
        return self.sources[index]


@pytest.mark.parametrize(
    ("make", "clause", "words"),
    [
        (lambda: ring(__init__=lambda *_: None), "shape", "no shape"),
        (lambda: ring(boundary="torus"), "shape", "'periodic'"),
        (lambda: ring(habitat=[True] * 12), "habitat", "a list"),
        (lambda: ring(habitat=np.ones(12, int)), "habitat", "int64"),
        (lambda: ring(habitat=np.zeros(12, bool)), "habitat", "no site"),
        (lambda: ring(neighbors=lambda _, i: [i - 1]), "neighbors", "neighbors(0) has -1"),
        (lambda: ring(neighbors=lambda _, i: [i + 1]), "neighbors", "neighbors(11) has 12"),
        (lambda: ring(neighbors=lambda _, i: [i / 2]), "neighbors", "whole numbers"),
        (lambda: ring(neighbors=lambda _, i: [(i, 0)]), "neighbors", "whole numbers"),
        (lambda: ring(neighbors=lambda _, i: None), "neighbors", "return []"),
        (lambda: ring(neighbors=lambda *_: [random.randrange(12)]), "neighbors", "and then"),
        (lambda: ring(weights=lambda *_: [1]), "weights", "each of its 2"),
        (lambda: ring(weights=lambda *_: [1, -1]), "weights", "[1.0, -1.0]"),
        (lambda: ring(weights=lambda *_: [1, np.inf]), "weights", "inf"),
        (lambda: ring(weights=lambda *_: [1, random.random()]), "weights", "and then"),
        (lambda: ring(positions=lambda _: np.zeros((2, 12))), "positions", "(2, 12)"),
        (lambda: ring(positions=lambda _: np.full(12, np.nan)), "positions", "finite"),
        (lambda: ring(positions=lambda _: np.full(12, random.random())), "positions", "differ"),
        (changed_after_use, "links", "in a model"),
        (holding_a_lock, "pickle", "cannot pickle"),
        (lambda: Rewired(12), "checkpoint", "the loaded model"),
    ],
)
def test_a_mistake_breaks_its_own_clause_only(make, clause, words):
    found = broken(make(), skip=["coalescent"])
    assert list(found) == [clause]
    assert words in found[clause]


def test_a_backend_that_draws_other_neighbours_is_caught(monkeypatch):
    monkeypatch.setattr(LinkedSites, "draw", lambda self, _: self._demes[self.sources()[0]])
    assert list(broken(Ring(12), skip=["coalescent"])) == ["backends"]


def test_a_coalescent_that_walks_other_links_is_caught():
    class Disguised(eco.SquareLattice):
        """Its forward links are of the neighbourhood it was made with, and its steps are wider."""

        def _compact_links(self):
            return structure.links(eco.SquareLattice(8, boundary="closed"))

    assert list(broken(Disguised(8, neighborhood="moore", boundary="closed"))) == ["coalescent"]


@pytest.mark.slow
def test_what_is_too_large_or_has_no_theory_warns():
    with pytest.warns(UserWarning, match="check a smaller one") as caught:
        check_lattice(eco.SquareLattice(60))
    assert len(caught) == 3
    with pytest.warns(UserWarning, match="'coalescent' is undecided.*density"):
        check_lattice(eco.SquareLattice(6, density=2 * HOLES))
