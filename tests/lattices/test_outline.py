"""Polygons as windows: their geometry, the area statistics, null models and checkpoints."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

import ecoabm as eco
from ecoabm import analysis
from ecoabm.experiments.nulls.embedding import LatticeEmbedding
from ecoabm.lattices import structure
from ecoabm.lattices.outline import as_outline
from tests.support import ROOT

ELL = [(0, 0), (40, 0), (40, 20), (20, 20), (20, 40), (0, 40)]
DIAMOND = [(20, 0), (40, 20), (20, 40), (0, 20)]
TWO_PLOTS = [[(0, 20), (0, 20)], [(303, 323), (107, 127)]]
WITH_POND = [[(0, 40), (0, 40)], [(10, 20), (10, 30)]]


def scatter(window, n=1500, seed=1):
    """Return stems at random in a window, of species at random."""
    rng = np.random.default_rng(seed)
    outline = as_outline(window)
    points = rng.uniform(*outline.box.T, size=(100 * n, 2))
    points = points[outline.covers(points)][:n]
    return eco.Community(eco.StemMap(points, window=window), rng.geometric(0.05, n))


@pytest.mark.parametrize(
    ("window", "area"),
    [
        (ELL, 1200),
        ([*ELL[::-1], ELL[-1]], 1200),
        (DIAMOND, 800),
        (TWO_PLOTS, 800),
        (WITH_POND, 1400),
        ([*WITH_POND, [(12, 14), (12, 14)]], 1404),
        ([DIAMOND, [(20, 40), (10, 40)]], 800 + 600 - 350),
        (np.add(DIAMOND, (731_000.1, 4_713_000.7)), 800),
    ],
)
def test_the_area_is_exact(window, area):
    assert as_outline(window).area == pytest.approx(area, rel=1e-9)


def test_points_in_a_ragged_polygon_agree_with_matplotlib():
    rng = np.random.default_rng(2)
    angles = np.sort(rng.uniform(0, 2 * np.pi, 40))
    corners = rng.uniform(2, 10, (40, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    points = rng.uniform(-10, 10, (5000, 2))
    outline = as_outline(corners)
    assert outline.covers(points).tolist() == Path(corners).contains_points(points).tolist()
    assert outline.covers((corners + np.roll(corners, 1, axis=0)) / 2).all()


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ([(0, 0), (9, 9), (9, 0), (0, 9)], r"crosses itself at \[4.5, 4.5\]"),
        ([(0, 0), (1, 1), (2, 2)], "no area"),
        ([(1, 1)] * 3, "no area"),
        ([[(0, 9), (9, 0)]], "low < high"),
        ([(0, 0), (9, 0), (np.nan, 9)], "window must be"),
        ([(0, 0), (9, 0), (9,)], "window must be"),
        ("plot", "window must be"),
        (DIAMOND, r"\[1.0, 1.0\] lies outside"),
    ],
)
def test_a_bad_window_is_refused(window, message):
    with pytest.raises(ValueError, match=message):
        eco.StemMap([(1, 1)], window=window)


def squares(corner, side, n):
    return [(corner[0] + i * side, corner[1] + j * side) for i in range(n) for j in range(n)]


@pytest.mark.parametrize(
    ("window", "side", "corners"),
    [
        (ELL, 10, [c for c in squares((0, 0), 10, 4) if min(c) < 20]),
        (ELL, 15, [(0, 0), (15, 0), (0, 15)]),
        (DIAMOND, 10, squares((10, 10), 10, 2)),
        (TWO_PLOTS, 10, squares((0, 0), 10, 2) + squares((303, 107), 10, 2)),
        (TWO_PLOTS, 20, [(0, 0), (303, 107)]),
        (WITH_POND, 10, [c for c in squares((0, 0), 10, 4) if c not in [(10, 10), (10, 20)]]),
        (WITH_POND, 20, [(20, 0), (20, 20)]),
    ],
)
def test_only_quadrats_wholly_inside_count(window, side, corners):
    census = scatter(window)
    points = census.lattice.positions()
    found = [census.state[((points >= c) & (points < np.add(c, side))).all(1)] for c in corners]
    curve = analysis.species_area(census, [side**2]).iloc[0]
    law = analysis.density_law(census, [side**2]).iloc[0]
    assert curve.samples == len(corners)
    assert curve.richness == pytest.approx(np.mean([len(set(labels)) for labels in found]))
    assert law.individuals == pytest.approx(np.mean([len(labels) for labels in found]))
    assert law.sd == pytest.approx(np.std([len(labels) for labels in found], ddof=1))


@pytest.mark.parametrize("design", ["tiled", "nested", "independent"])
def test_a_box_given_as_a_polygon_changes_nothing(design):
    census = scatter([(0, 0), (64, 0), (64, 40), (0, 40)])
    boxed = eco.StemMap(census.lattice.positions(), window=[(0, 64), (0, 40)])
    pd.testing.assert_frame_equal(
        analysis.species_area(census, design=design),
        analysis.species_area(eco.Community(boxed, census.state), design=design),
    )


def test_the_curve_ends_with_all_the_plots_and_the_window_is_their_box():
    census = scatter(TWO_PLOTS)
    last = analysis.species_area(census).iloc[-1]
    assert last.tolist() == [800, analysis.richness(census), 1500, 1]
    assert census.lattice.window.tolist() == [[0, 323], [0, 127]]


def test_an_empty_plot_is_a_sample_and_a_shared_edge_counts_once():
    plots = [[(0, 1), (0, 1)], [(1, 2), (0, 1)], [(5, 6), (0, 1)]]
    census = eco.Community(eco.StemMap([(1, 0.5)], window=plots), [1])
    assert analysis.species_area(census, [1]).iloc[0].tolist() == [1, 1 / 3, 1 / 3, 3]


@pytest.mark.parametrize("deme_size", [1, 4])
@pytest.mark.parametrize("window", [ELL, DIAMOND, TWO_PLOTS, WITH_POND])
def test_a_null_model_keeps_the_distances_between_stems(window, deme_size):
    census = scatter(window)
    embedding = LatticeEmbedding(census, deme_size)
    assert embedding.spacing == pytest.approx(np.sqrt(as_outline(window).area * deme_size / 1500))
    assert np.bincount(embedding.sites).max() <= deme_size
    assert embedding.forward_lattice().habitat.flat[embedding.sites].all()
    cells = np.column_stack(np.unravel_index(embedding.sites, embedding.shape))
    moves = cells * embedding.spacing - census.lattice.positions()
    # Spreading random points evenly moves them by about one spacing.
    assert np.sqrt(moves.var(axis=0).sum()) < 2 * embedding.spacing


def test_stems_of_a_crowded_plot_stay_near_it():
    rng = np.random.default_rng(3)
    sparse = rng.uniform((303, 107), (323, 127), (30, 2))
    points = np.vstack([rng.uniform(0, 20, (300, 2)), sparse])
    census = eco.Community(eco.StemMap(points, window=TWO_PLOTS), np.ones(330, int))
    embedding = LatticeEmbedding(census)
    columns, _ = np.unravel_index(embedding.sites, embedding.shape)
    assert np.unique(embedding.sites).size == 330
    assert (columns[300:].min() - columns[:300].max()) * embedding.spacing > 270


@pytest.mark.slow
@pytest.mark.parametrize("null", ["voter", "stepping-stone", "janzen-connell"])
def test_null_models_run_on_separate_plots(null):
    options = {"sweeps": 1} if null == "janzen-connell" else {}
    report = eco.analyze(scatter(TWO_PLOTS, 200), null=null, simulations=5, rng=1, **options)
    assert report.tables["species_area"].area.iloc[-1] == 800
    assert "unevenly" not in " ".join(report.notes)


def model_on_a_triangle():
    stems = eco.StemMap([(1, 1), (5, 2), (2, 6)], window=[(0, 0), (10, 0), (0, 10)])
    return eco.EcoModel(stems, eco.Voter(0.1), initial=[1, 2, 2], rng=1, backend="agents")


def test_a_checkpoint_keeps_the_polygons(tmp_path):
    model_on_a_triangle().save(tmp_path / "new.ecoabm")
    with zipfile.ZipFile(tmp_path / "new.ecoabm") as archive:
        assert json.loads(archive.read("contents.json"))["format_version"] == 2
    for path in (tmp_path / "new.ecoabm", ROOT / "tests/stored/format-2/polygon.ecoabm"):
        model = eco.EcoModel.load(path)
        assert structure.outline(model.lattice).area == 50
        assert analysis.species_area(model.snapshot(), [25]).individuals.tolist() == [1]
