"""What the page draws, without a browser."""

import io
from dataclasses import dataclass, replace

import numpy as np
import pytest
from PIL import Image

import ecoabm as eco
from ecoabm import analysis
from ecoabm.analysis.pairs.counting import default_bins
from ecoabm.app.menu.menus import menu_of
from ecoabm.app.page.run import Run
from ecoabm.app.views.canvas import Canvas
from ecoabm.app.views.expectations import StationaryTheory
from ecoabm.app.views.prepared import PreparedModel
from ecoabm.plots import palette
from tests.app.rules import Hunt
from tests.support import assert_mean

MENU = menu_of()


def started(settings, steps=0):
    prepared = PreparedModel(settings)
    run = Run(lambda: prepared)
    for _ in range(steps):
        run.step()
    return run


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)))


def dashed(run, row):
    run.pictures()
    return [
        line for line in run.view._curves_canvas.axes[row].lines if line.get_linestyle() == "--"
    ]


def assert_it_moves(run):
    before = run.pictures()
    for _ in range(3):
        run.step()
    assert not run.problem
    assert run.describe().startswith("Time 3")
    assert all(old != new for old, new in zip(before, run.pictures(), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", MENU.models)
def test_every_model_runs_under_its_theory(name):
    run = started(MENU.start(name))
    assert_it_moves(run)
    assert dashed(run, 0)
    assert dashed(run, 1)


@pytest.mark.validation
@pytest.mark.parametrize("lattice", MENU.lattices)
@pytest.mark.parametrize("name", MENU.models)
def test_every_model_runs_on_every_lattice_in_each_direction(name, lattice):
    settings = MENU.start(name).with_lattice(MENU.lattices[lattice])
    run = started(settings)
    assert_it_moves(run)
    if run.prepared.has_dual:
        past = started(replace(settings, backward=True), steps=2)
        assert past.pictures()
        assert "back" in past.describe()
        assert not past.problem


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lattice", "deme"),
    [(eco.SquareLattice(9), 1), (eco.TriangularLattice(8), 3), (eco.SquareLattice((30,)), 1)],
    ids=repr,
)
def test_the_exact_curve_is_binned_as_the_measured_one(lattice, deme):
    rule = eco.SteppingStone(0.05, 0.5, deme)
    coalescent = eco.Coalescent(lattice, rule, rng=1)
    samples = [coalescent.sample() for _ in range(400)]
    edges = default_bins(samples[0])
    found = np.array([analysis.conspecific_probability(one, edges).F for one in samples])
    exact = StationaryTheory(lattice, rule).conspecific(edges).value
    # At the far end of a ring a conspecific pair is too rare for a standard error.
    common = exact > 0.01
    assert_mean(found[:, common], exact[common], unlike=1.1 * exact[common])


def test_the_level_of_a_well_mixed_community_is_that_of_ewens():
    n, nu = 50, 0.1
    theta = (n - 1) * nu / (1 - nu)
    run = started(menu_of(eco.Voter(nu), eco.WellMixed(n)).start())
    (richness,), (alike,) = dashed(run, 0), dashed(run, 1)
    assert alike.get_ydata()[0] == pytest.approx(1 / (1 + theta))
    chances = theta / (theta + np.arange(n))
    error = np.sqrt(np.sum(chances * (1 - chances)) / 40)
    assert richness.get_ydata()[0] == pytest.approx(chances.sum(), abs=4 * error)


def test_the_mean_count_follows_the_closed_form():
    run = started(menu_of(eco.Kendall(0.1, 0.3, 1.0), eco.Islands(20), initial=9).start(), 25)
    times, means = dashed(run, 0)[0].get_data()
    assert times[-1] == 40
    assert means == pytest.approx(5 + 4 * np.exp(-0.2 * times))


def test_the_marsh_has_its_cover_and_its_pairs_dashed():
    run = started(menu_of(eco.Marsh([0.2], [0.1]), eco.SquareLattice(30)).start())
    assert [line.get_ydata()[0] for line in dashed(run, 0)[:2]] == pytest.approx([1 / 3, 2 / 3])
    far = [line.get_ydata()[-1] for line in dashed(run, 1)[:2]]
    assert far == pytest.approx([1 / 9, 4 / 9], abs=1e-4)


@pytest.mark.slow
def test_a_rule_without_theory_gets_none_drawn():
    run = started(menu_of(Hunt(0.2), eco.SquareLattice(10), names={1: "$prey$"}).start(), 2)
    assert not dashed(run, 0) + dashed(run, 1)
    assert "$prey$" in run.describe()
    assert run.prepared.settings.model.about == "Predators eat <b>prey</b>."


def test_a_species_keeps_its_colour_as_others_come_and_go():
    run = started(menu_of(eco.Voter(0.05), eco.SquareLattice(6)).start())
    for _ in range(8):
        image, ax = pixels(run.pictures()[0]), run.view._map_canvas.axes[0]
        x, y = ax.transData.transform(run.prepared.lattice.positions()).round().astype(int).T
        colors = 255 * palette.of_species(run.view.model.snapshot().state.ravel())
        assert np.abs(image[len(image) - y, x] - colors).max() <= 1
        run.step()


def test_a_later_frame_is_what_a_fresh_figure_would_show():
    def frame(canvas, height, top):
        (ax,) = canvas.clear()
        ax.imshow([[height, 0]], aspect="auto", extent=(0, height, 0, 1))
        ax.plot([0, 1], [0, height], color="red", label="a line")
        ax.set(xlim=(0, 4), ylim=(0, top), title=f"height {height}")
        return pixels(canvas.png())

    used = Canvas(1)
    for height, top in ((3, 5), (1, 5), (2, 9)):
        assert np.array_equal(frame(used, height, top), frame(Canvas(1), height, top))


def test_lineages_end_the_run_when_they_can_no_longer_meet():
    settings = menu_of(eco.Voter(0), eco.SquareLattice(4)).start()
    run = started(replace(settings, backward=True), steps=300)
    assert not run.running
    assert run.describe().endswith("the present has 1 species")


@pytest.mark.slow
def test_an_error_in_a_rule_stops_the_run_and_is_named():
    rule = eco.Kendall(2.0, 0.1, 1.0, cap=50)
    run = started(menu_of(rule, eco.Islands(5)).start(), steps=20)
    assert not run.running
    assert "cap" in run.problem
    assert not dashed(run, 0)


def test_a_rule_that_does_not_compile_runs_on_agents_with_a_notice():
    @dataclass(frozen=True)
    class Counting(eco.SiteDynamics):
        def update(self, site):
            site.become(max(tuple(other.species for other in site.neighbors())))

    run = started(menu_of(Counting(), eco.SquareLattice(4)).start(), steps=30)
    assert "Counting does not compile" in run.prepared.notice
    assert run.describe() == "Time 30: 1 species"
