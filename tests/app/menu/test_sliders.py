"""Sliders follow from a rule's fields."""

from functools import partial

import numpy as np
import pytest

import ecoabm as eco
from ecoabm.app.menu.menus import menu_of
from tests.app.rules import Chain, Graded, Hunt


def sliders(*arguments, **options):
    settings = menu_of(*arguments, **options).start()
    return {slider.key: slider for slider in settings.model.sliders + settings.lattice.sliders}


def test_every_kind_of_field_gets_a_slider_that_holds_its_value():
    found = sliders(Hunt(0.123), eco.WellMixed(9))
    assert {key: slider.start for key, slider in found.items()} == {
        **{"death": 0.123, "reach": 1, "births.0": 0.9, "births.1": 0.5},
        **{"hungry": True, "mode": "sit"},
    }
    assert all(slider.start in slider.values for slider in found.values())
    assert found["hungry"].values == (False, True)
    assert found["mode"].values == ("chase", "sit")
    assert found["reach"].values == tuple(range(11))
    assert (found["births.0"].values[0], found["births.0"].values[-1]) == (0, 1)


def test_a_guessed_range_ends_where_the_rule_refuses():
    assert sliders(Hunt(0.2))["death"].values[-1] == 0.8
    assert sliders(eco.SteppingStone(0.1, 0.1, 3))["deme_size"].values[0] == 1


def test_a_whole_number_in_a_float_field_slides_as_a_float():
    assert 0.25 in sliders(eco.Voter(0))["nu"].values


def test_arrays_and_guards_get_no_slider():
    assert not sliders(Graded(np.ones(9)), eco.WellMixed(9))
    assert "cap" not in sliders(eco.Kendall(0.1, 0.2, 0.1))
    drift = eco.HubbellDrift(0.1, eco.LogSeries(5))
    assert set(sliders(drift, eco.WellMixed(9))) == {"m", "metacommunity.theta"}


def test_given_ranges_take_the_place_of_guesses():
    ranges = {"death": (0, 0.5), "reach": (1, 4), "births": [0.1, 1.0], "hungry": None}
    found = sliders(Hunt(0.2), sliders=ranges)
    assert found["death"].values == pytest.approx(np.linspace(0, 0.5, 101))
    assert found["reach"].values == (1, 2, 3, 4)
    assert found["births.1"].values == (0.1, 0.5, 1.0)
    assert "hungry" not in found
    wide = sliders(eco.Voter(0.01), sliders={"nu": (1e-6, 1)})["nu"].values
    assert np.ptp(np.diff(np.log10(wide))) < 0.1


def test_a_slider_reaches_into_lists_kernels_and_lattices():
    lattice = eco.SquareLattice(9, kernel=eco.GaussianKernel(2))
    settings = menu_of(Hunt(0.2), lattice, sliders={"lattice.kernel.sigma": (1, 5)}).start()
    assert settings.model.with_values({"births.1": 0.25}).build({}) == Hunt(0.2, births=(0.9, 0.25))
    assert settings.lattice.with_values({"kernel.sigma": 3.0}).build({}).kernel.sigma == 3
    assert {"length", "skip"} < set(sliders(Hunt(0.2), partial(Chain, length=20, skip=2)))


def test_every_slider_of_the_built_in_menu_makes_a_valid_part():
    menu = menu_of()
    for option in (*menu.models.values(), *menu.lattices.values()):
        assert option.sliders
        for slider in option.sliders:
            for value in (slider.values[0], slider.values[-1]):
                option.with_values({slider.key: value}).build({})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sliders": {"deth": (0, 1)}}, "did you mean 'death'"),
        ({"sliders": {"death": (1, 0)}}, r"needs a tuple \(low, high\)"),
        ({"sliders": {"death": 0.5}}, r"needs a tuple \(low, high\)"),
        ({"sliders": {"death": ["a"]}}, "list of values like 0.2"),
        ({"sliders": {"lattice.shape": (5, 9)}}, "need that lattice"),
        ({"names": ["prey"]}, "names must map labels"),
        ({"lattice": 50}, "instance of Lattice"),
        ({"dynamics": Hunt}, "Hunt needs death"),
        ({"dynamics": "Voter"}, "instance of Dynamics"),
        ({"dynamics": Graded(np.ones(9)), "sliders": {"quality": (0, 1)}}, "can have no slider"),
        ({"dynamics": None, "initial": 1}, "need a dynamics"),
        ({"port": 70000}, "at most 65535"),
    ],
)
def test_bad_arguments_are_refused_before_a_server_starts(options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        eco.app.serve(**{"dynamics": Hunt(0.2), "browser": False, "wait": False, **options})
