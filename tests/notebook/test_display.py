"""What objects show in a notebook."""

import base64
import io
import subprocess
import sys
import tracemalloc
from dataclasses import dataclass, replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib import pyplot
from PIL import Image
from scipy.spatial import cKDTree

import ecoabm as eco
from ecoabm import analysis
from ecoabm.lattices import structure
from ecoabm.plots import placement, style
from tests.strategies import communities

MARKUP = '<u class="x">$a&b$</u>'
BLUE, ORANGE = (0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)


class Shown(HTMLParser):
    """The tags, the pieces of text and the pictures of an object's card."""

    def __init__(self, thing):
        super().__init__()
        self.tags, self.texts, self.pictures = set(), [], []
        figures = pyplot.get_fignums()
        self.html = thing._repr_html_()
        assert pyplot.get_fignums() == figures
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            png = base64.b64decode(dict(attributes)["src"].partition(",")[2])
            self.pictures.append(np.asarray(Image.open(io.BytesIO(png)).convert("RGB")))

    def handle_data(self, data):
        self.texts.append(data)

    def __getitem__(self, fact):
        return self.texts[self.texts.index(fact) + 1]


@pytest.mark.slow
@settings(max_examples=40)
@given(communities())
def test_any_community_and_its_lattice_show_their_numbers(community):
    card = Shown(community)
    assert card["individuals"] == f"{community.individuals:,}"
    assert card["species"] == str(analysis.richness(community))
    assert len(card.pictures) == 1
    lattice = Shown(community.lattice)
    assert lattice["sites"] == str(community.lattice.n_sites)
    assert lattice.pictures


def test_a_thumbnail_has_the_colours_and_the_orientation_of_a_map():
    state = np.array([[1, 500], [0, 77], [2, 0]])
    lattice = eco.SquareLattice((3, 2), boundary="closed", habitat=[[1, 1], [1, 1], [1, 0]])
    (picture,) = Shown(eco.Community(lattice, state)).pictures
    height, width, _ = picture.shape
    centres = picture[height // 4 :: height // 2, width // 6 :: width // 3]
    expected = np.rint(255 * style.species_colors(state))
    expected[2, 1] = 0xD9
    assert np.array_equal(centres, expected.transpose(1, 0, 2)[::-1])


def test_each_pixel_of_a_triangular_lattice_shows_the_nearest_site():
    lattice = eco.TriangularLattice((7, 5), boundary="closed")
    box, counts = lattice.window, np.array([83, 61])
    x, y = (a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in zip(box, counts, strict=True))
    pixels, places = np.stack(np.meshgrid(x, y), axis=-1), lattice.positions()
    shown = places[placement.nearest_sites(structure.grid(lattice), box, counts, 0)]
    assert np.allclose(np.linalg.norm(shown - pixels, axis=-1), cKDTree(places).query(pixels)[0])


@pytest.mark.parametrize(
    ("lattice", "neighbors"),
    [
        (eco.SquareLattice(10**6), 4),
        (eco.SquareLattice(20, neighborhood="moore", radius=2), 24),
        (eco.TriangularLattice(20), 6),
    ],
)
def test_a_lattice_shows_the_neighbours_of_one_site(lattice, neighbors):
    (picture,) = Shown(lattice).pictures
    blue, orange = ((picture == color).all(axis=-1).sum() for color in (BLUE, ORANGE))
    assert round(blue / orange) == neighbors


@pytest.mark.parametrize(
    "make",
    [
        lambda: eco.SquareLattice(10**9, boundary="infinite"),
        lambda: eco.SquareLattice(10**5, kernel=eco.FatTailedKernel(1, 1)),
        lambda: eco.TriangularLattice(10**6, radius=1000),
        lambda: eco.WellMixed(10**12),
        lambda: eco.Islands(10**12),
        lambda: eco.Community(eco.SquareLattice(2500), np.arange(2500**2).reshape(2500, -1)),
        lambda: eco.EcoModel(eco.SquareLattice(2500), eco.Voter(0.1), rng=1),
    ],
)
def test_a_card_stays_small_and_copies_no_large_state(make):
    thing = make()
    Shown(eco.Community(eco.WellMixed(2), [1, 9]))  # Imports are not to be counted.
    tracemalloc.start()
    try:
        size, peak = len(thing._repr_html_() + repr(thing)), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert size < 300_000
    assert peak < 25e6


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "agents"])
@pytest.mark.parametrize("rule", [eco.Voter(0.1), eco.Kendall(0.2, 0.3, 1, migration=0.1)])
def test_showing_a_model_does_not_change_its_run(rule, backend):
    models = [
        eco.EcoModel(eco.SquareLattice(5), rule, [eco.Richness()], backend=backend, rng=1)
        for _ in range(2)
    ]
    for model in models:
        model.run(2)
    card = Shown(models[0])
    Shown(models[0].observers[0])
    assert (card["time"], card["backend"], card["seed"]) == ("2", backend, "1")
    assert card["individuals"] == str(models[0].snapshot().individuals)
    for model in models:
        model.run(3)
    shown, unseen = models
    assert np.array_equal(shown.snapshot().state, unseen.snapshot().state)
    assert shown.observers[0].to_frame().equals(unseen.observers[0].to_frame())
    assert (shown.rng.random(), shown.random.random()) == (
        unseen.rng.random(),
        unseen.random.random(),
    )


def test_showing_a_coalescent_draws_no_sample():
    shown, unseen = (eco.Coalescent(eco.SquareLattice(8), eco.Voter(0.1), rng=1) for _ in range(2))
    assert Shown(shown)["samples drawn"] == "0"
    assert np.array_equal(shown.sample().state, unseen.sample().state)
    assert Shown(shown)["samples drawn"] == "1"
    assert Shown(shown.genealogy())["individuals"] == "64"


def test_a_fit_shows_its_estimates_and_does_not_hide_a_flag():
    surveys = eco.Surveys([[1, 1, 0, 0], [1, 1, 1, 1]] * 9, range(4))
    fit = analysis.fit_colonization(surveys)
    card = Shown(fit)
    assert card["e"] == f"{fit.params['e']:.4g}"
    assert card["FLAGGED"] == "c"
    assert fit.flags["c"] in card.texts
    assert len(card.pictures) == 1
    assert "NOT CONVERGED" not in card.texts
    assert "NOT CONVERGED" in Shown(replace(fit, converged=False)).texts


@pytest.mark.parametrize(
    "make",
    [
        lambda: analysis.fit_logseries([1, 1, 1]),
        lambda: analysis.fit_neutral([9]),
        lambda: analysis.fit_occupancy(eco.Surveys(np.zeros((5, 4)), [0, 0, 1, 1])),
    ],
)
def test_a_fit_that_determines_nothing_still_shows(make):
    assert Shown(make())["FLAGGED"]


def test_observers_say_what_they_hold():
    counts, events, maps = eco.Counts(every=2), eco.Events(), eco.Snapshots()
    assert repr(counts) == "Counts(no records)"
    assert not Shown(counts).pictures
    model = eco.EcoModel(
        eco.Islands(20_000), eco.Kendall(0, 1, 0.01), [counts, events, maps], rng=1
    )
    model.run(4)
    assert repr(counts) == "Counts(3 records, time 0 to 4)"
    assert repr(events) == f"Events({len(events.to_frame())} events)"
    assert Shown(counts).pictures
    model.run(10)
    assert not Shown(maps).pictures


def test_users_text_stays_text():
    @dataclass(frozen=True)
    class Noted(eco.Voter):
        note: str = MARKUP

    stems = eco.StemMap([[0, 0], [1, 1]], unit=MARKUP)
    surveys = eco.Surveys(
        [[1, 0, 1], [0, 1, 1]], range(3), attributes={MARKUP: [MARKUP, "b"]}, dropped={MARKUP: 1}
    )
    model = eco.EcoModel(eco.WellMixed(3), Noted(0), [eco.Richness(name=MARKUP)], backend="agents")
    sweep = {"dynamics": {MARKUP: eco.Voter(0.1), "other": eco.Voter(0.2)}}
    experiment = eco.Experiment(
        eco.WellMixed(3), eco.Voter(0), [eco.Richness()], sweep=sweep, steps=1, seed=1
    )
    for thing in [
        stems,
        eco.Community(stems, [1, 2], names={1: MARKUP}, dropped={MARKUP: 2}),
        surveys,
        analysis.fit_colonization(surveys, by=MARKUP),
        model,
        model.observers[0],
        experiment.run(workers=1),
    ]:
        card = Shown(thing)
        assert "u" not in card.tags
        assert any(MARKUP in text for text in card.texts)
        assert "mathjax_ignore" in card.html


def test_long_text_and_long_tables_are_cut():
    card = Shown(eco.Community(eco.WellMixed(1), [1], names={1: "oak" * 10**5}))
    assert max(map(len, card.texts)) < 400
    params = {f"p{k}": 1.0 for k in range(1000)}
    card = Shown(replace(analysis.fit_logseries([1, 2, 5]), params=params))
    assert "and 971 more" in card.texts


def test_lattices_and_communities_load_no_drawing_library():
    code = "import sys, ecoabm; ecoabm.Community; print({'matplotlib', 'PIL'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
