"""The members of an IntEnum name the labels in legends."""

from enum import IntEnum

import pytest
from matplotlib.figure import Figure

import ecoabm as eco


class State(IntEnum):
    EMPTY = 0
    TREE = 1
    FIRE = 2


class Soil(IntEnum):
    DRY = 0
    WET = 1


class Forest(eco.SiteDynamics):
    def update(self, site):
        if site.species == State.EMPTY and site.index % 2 == Soil.WET:
            site.become(State.TREE)


class OnlySoil(eco.SiteDynamics):
    def update(self, site):
        if site.species == 0 and site.index % 2 == Soil.WET:
            site.become(1)


def legend(draw, **options):
    found = draw(ax=Figure().add_subplot(), **options).get_legend()
    return [] if found is None else [text.get_text() for text in found.get_texts()]


def run(rule):
    cover = eco.Cover()
    model = eco.EcoModel(eco.SquareLattice(4), rule, [cover], backend="agents", initial=0, rng=1)
    model.run(2)
    return cover, lambda **options: eco.plots.species_map(model.snapshot(), **options), model


def test_maps_and_curves_take_the_names_of_the_labels_and_tables_keep_numbers():
    cover, species_map, model = run(Forest())
    assert legend(species_map) == ["EMPTY", "TREE", "FIRE"]
    assert legend(cover.plot) == ["EMPTY", "TREE"]
    assert legend(species_map, names={1: "oak"}) == ["oak"]
    assert eco.analysis.abundances(model.snapshot()).index.tolist() == [1]


def test_an_intenum_that_is_not_of_labels_names_nothing():
    cover, species_map, _ = run(OnlySoil())
    assert legend(species_map) == []
    assert legend(cover.plot) == ["empty", "species 1"]


@pytest.mark.parametrize("which", [0, 1])
def test_an_intenum_can_be_given_as_the_names(which):
    cover, species_map, _ = run(OnlySoil())
    assert legend([cover.plot, species_map][which], names=State)[:2] == ["EMPTY", "TREE"]
