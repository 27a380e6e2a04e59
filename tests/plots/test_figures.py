import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from matplotlib.figure import Figure
from PIL import Image

import ecoabm as eco
from ecoabm import analysis, plots
from tests.strategies import communities


def new_axes():
    return Figure(figsize=(3, 3)).add_subplot()


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)


@pytest.mark.slow
@settings(max_examples=30)
@given(communities())
def test_any_community_can_be_drawn(community):
    render(plots.species_map(community, ax=new_axes()))
    render(plots.rank_abundance(analysis.abundances(community), ax=new_axes()))
    render(plots.species_area(analysis.species_area(community), ax=new_axes()))
    ax = plots.conspecific_probability(analysis.conspecific_probability(community), ax=new_axes())
    render(ax)
    assert "distance" in ax.get_xlabel()


@pytest.mark.parametrize("kind", [eco.SquareLattice, eco.TriangularLattice])
def test_a_map_shows_each_site_at_its_position_in_its_species_colour(kind):
    lattice = kind((4, 3), boundary="closed", habitat=np.arange(12).reshape(4, 3) != 11)
    state = np.array([[1, 2, 3], [500, 0, 1], [2, 500, 9], [9, 3, 0]])
    image = plots.species_map(eco.Community(lattice, state), ax=new_axes()).images[0]
    pixels = np.asarray(image.get_array())
    fraction = (lattice.positions() - lattice.window[:, 0]) / np.ptp(lattice.window, axis=1)
    x, y = (fraction * pixels.shape[1::-1]).astype(int).T
    colours = pd.Series(map(tuple, pixels[y, x]))
    assert (colours[:11].groupby(state.ravel()[:11]).nunique() == 1).all()
    assert colours.nunique() == 7
    assert colours[4] == (1, 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("backward", [False, True])
def test_every_observer_draws_its_records(backward):
    observers = [
        eco.Richness(),
        eco.Abundances(),
        eco.SpeciesArea(),
        eco.ConspecificProbability(),
        eco.Snapshots(),
        eco.Cover(),
        eco.PairCorrelations(species=[1, 2]),
    ]
    model = eco.Coalescent if backward else eco.EcoModel
    model(eco.SquareLattice(8), eco.Voter(0.1), observers, rng=1).run(3)
    axes = [observer.plot(ax=new_axes()) for observer in observers]
    for ax in axes:
        render(ax)
        assert ax.get_xlabel()
        assert ax.get_ylabel()
    assert axes[0].lines[0].get_ydata().tolist() == observers[0].to_frame().richness.tolist()


def test_users_text_is_neither_typeset_nor_hidden():
    table = pd.DataFrame({"time": [0, 1], r"$\bad{$": [1, 2]})
    ax = plots.time_series(table, r"$\bad{$", ax=new_axes(), label=r"_$\worse{$")
    render(ax)
    assert len(ax.get_legend().texts) == 1


@pytest.mark.slow
def test_labels_take_the_names_given_and_the_colours_of_the_map(tmp_path):
    names, cover = {2: "$wolf$", 1: "_deer"}, eco.Cover()
    start = np.arange(9).reshape(3, 3) % 3
    model = eco.EcoModel(eco.SquareLattice(3), eco.Voter(0), [cover], initial=start)
    ax = eco.plots.species_map(model.snapshot(), ax=Figure().subplots(), names=names)
    legend, shown = ax.get_legend(), ["\N{ZERO WIDTH SPACE}_deer", r"\$wolf\$"]
    assert [text.get_text() for text in legend.texts] == shown[::-1]
    on_map = ax.images[0].get_array()[[2, 1], 0]
    assert np.allclose([key.get_facecolor()[:3] for key in legend.get_patches()], on_map)
    legend = cover.plot(ax=Figure().subplots(), names=names).get_legend()
    assert [text.get_text() for text in legend.texts] == ["empty", *shown]

    # A label that is nowhere on the map can only be in the legend.
    for names, in_legend in (({}, False), ({3: "lynx"}, True)):
        with Image.open(model.save_animation(tmp_path / "run.gif", 0, names=names).path) as image:
            assert (np.asarray(image.convert("RGB")) == (0, 158, 115)).all(
                axis=2
            ).any() == in_legend

    with pytest.raises(TypeError, match="names must map labels"):
        cover.plot(names=["deer"])
    counts = eco.Community(eco.Islands(2), [1, 5], head_counts=True)
    with pytest.raises(ValueError, match="head counts"):
        eco.plots.species_map(counts, names={1: "one"})
