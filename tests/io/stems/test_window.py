"""The ground that a census covers. Any warning that a test does not expect is an error."""

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error")


def census_at(points, **columns):
    x, y = np.transpose(points)
    return pd.DataFrame({"sp": [f"s{k % 7}" for k in range(len(x))], "x": x, "y": y, **columns})


def scattered(n, seed=1):
    return np.random.default_rng(seed).uniform(0, 100, (n, 2)).round(2)


def grid(n):
    return np.indices((n, n)).reshape(2, -1).T


@pytest.mark.parametrize("n", [5, 12, 30, 100, 1000])
def test_random_stems_in_a_box_raise_no_doubt(n):
    for seed in range(8):
        assert eco.read_stems(census_at(scattered(n, seed))).individuals == n


@pytest.mark.parametrize("place", [(-9999, -9999), (50, -999), (9999.9, 3), (-3.4e38, -3.4e38)])
def test_a_sentinel_is_no_coordinate(place):
    census = eco.read_stems(census_at([*scattered(25), place]))
    assert (census.individuals, census.dropped) == (25, {"no coordinates": 1})


def test_nines_and_zeros_are_coordinates_among_others_like_them():
    assert not eco.read_stems(census_at([*scattered(200) * 10, (999, 999.9), (0, 0)])).dropped
    in_utm = np.add(scattered(25), (731_000, 4_713_000))
    assert eco.read_stems(census_at([*in_utm, (0, 0)])).dropped == {"no coordinates": 1}


def test_a_heap_at_the_origin_is_doubted():
    with pytest.warns(eco.ReadingWarning, match=r"6 stems stand at exactly \(0, 0\)"):
        eco.read_stems(census_at([*scattered(200), *[(0, 0)] * 6]))


def test_a_stray_is_named_with_the_window_that_drops_it():
    frame = census_at([*scattered(500), (0, 0), (100, 100), (453, 20)])
    advice = r"\(453, 20\).*window=\[\(0.0, 100.0\), \(0.0, 100.0\)\]"
    with pytest.warns(eco.ReadingWarning, match=advice):
        assert eco.read_stems(frame).individuals == 503
    assert eco.read_stems(frame, window=[(0, 100), (0, 100)]).dropped == {"outside the window": 1}


@pytest.mark.parametrize("step", [1, 0.25, 20])
def test_the_window_of_a_grid_holds_its_whole_cells(step):
    census = eco.read_stems(census_at(np.repeat(grid(4), 2, axis=0) * step))
    curve = analysis.species_area(census)
    assert curve.area.tolist() == [step**2, 4 * step**2, 16 * step**2]
    assert curve.individuals.tolist() == [2, 8, 32]


def test_a_sparse_grid_is_doubted_and_rounding_is_not():
    with pytest.warns(eco.ReadingWarning, match=r"coarse grid.*\(-0.5, 9.5\)"):
        eco.read_stems(census_at(grid(10)[::3]))
    rounded = scattered(2000).round()
    assert eco.read_stems(census_at(rounded)).lattice.window.tolist() == [[0, 100], [0, 100]]


def test_separate_plots_get_a_box_each():
    points = np.vstack([2 * grid(5) + 1, 2 * grid(5) + 61])
    census = eco.read_stems(census_at(points, plot=["N"] * 25 + ["S"] * 25))
    assert analysis.species_area(census, [100]).iloc[0].tolist() == [100, 7, 25, 2]
    assert census.account["window"]["area"] == 200
    with pytest.warns(eco.ReadingWarning, match="separate, round or slanting plots"):
        eco.read_stems(census_at(points))


def test_separate_plots_with_few_stems_are_doubted():
    points = np.vstack([scattered(10), scattered(10, seed=2) + 500])
    with pytest.warns(eco.ReadingWarning, match="too few stems to show their edges"):
        eco.read_stems(census_at(points, plot=["N"] * 10 + ["S"] * 10))


def test_plots_that_adjoin_share_one_box():
    points = scattered(400)
    census = eco.read_stems(census_at(points, plot=(points // 20) @ [5, 1]))
    assert "polygons" not in census.account["window"]


@pytest.mark.parametrize(
    "is_surveyed",
    [
        lambda x, y: np.hypot(x - 50, y - 50) < 50,
        lambda x, y: abs(x - 50) + abs(y - 50) < 50,
        lambda x, y: (x < 60) | (y < 60),
        lambda x, y: abs(x - 50) > 10,
        lambda x, y: np.hypot(x - 50, y - 50) > 30,
    ],
)
def test_an_irregular_plot_is_doubted(is_surveyed):
    points = scattered(3000)
    with pytest.warns(eco.ReadingWarning, match="of the box around the stems has none.*window="):
        eco.read_stems(census_at(points[is_surveyed(*points.T)]))


def test_polygons_may_come_as_corners_a_table_or_a_file(tmp_path):
    points = scattered(300)
    triangles = [[(0, 0), (50, 0), (0, 50)], [(100, 100), (50, 100), (100, 50)]]
    corners = pd.DataFrame(np.vstack(triangles), columns=["x", "y"]).assign(plot=[*"aaabbb"])
    corners.to_csv(tmp_path / "corners.csv", index=False)
    for window in (triangles, corners, tmp_path / "corners.csv"):
        census = eco.read_stems(census_at(points), window=window)
        assert census.individuals == (abs(points.sum(axis=1) - 100) >= 50).sum()
        assert census.account["window"]["area"] == 2500


def test_degrees_are_projected_on_request():
    frame = pd.DataFrame({"sp": "oak", "lon": [10.0, 10.001], "lat": [59.9995, 60.0005]})
    with pytest.warns(eco.ReadingWarning, match="degrees.*project=True"):
        eco.read_stems(frame)
    census = eco.read_stems(frame, project=True, window=[(10, 10.002), (59.9, 60.1)])
    # At 60° on WGS 84, a degree is 55,800 m from west to east and 111,412 m from south to north.
    np.testing.assert_allclose(census.lattice.positions()[1], [55.800, 111.412], atol=0.001)
    assert census.lattice.window[0].tolist() == pytest.approx([0, 111.6], abs=0.001)
    assert census.lattice.unit == "m"
    with pytest.warns(eco.ReadingWarning, match="wrong by up to"):
        eco.read_stems(frame.assign(lat=[55, 65]), project=True)
    with pytest.raises(ValueError, match="needs longitude as x"):
        eco.read_stems(frame.assign(lat=[100, 101]), project=True)


@pytest.mark.parametrize(
    ("name", "options", "window"),
    [
        ("bci_census1-7.csv.gz", {"where": {"census": 7}}, [[0, 1000], [0, 500]]),
        ("scbi_stem3.csv.gz", {}, [[0, 400], [0, 640]]),
        ("paracou15.csv", {}, [[0, 250], [0, 250]]),
        ("lansing.csv", {}, [[0, 1], [0, 1]]),
    ],
)
def test_clean_censuses_raise_no_doubt(name, options, window):
    census = eco.read_stems(shared(f"data/stems/{name}"), **options)
    np.testing.assert_allclose(census.lattice.window, window, atol=0.011)
