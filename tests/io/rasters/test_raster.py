import numpy as np
import pytest
import rasterio

import ecoabm as eco
from tests.support import shared

GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 2.5\nNODATA_value -9\n1 0 -9\n4 5 6\n"


@pytest.fixture
def grid(tmp_path):
    def grid(content=GRID, name="map.asc"):
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return grid


def test_by_default_a_class_is_its_own_label(grid):
    community = eco.read_raster(grid())
    lattice = community.lattice
    assert community.state.tolist() == [[4, 1], [5, 0], [6, 0]]
    assert lattice.habitat.tolist() == [[True, True], [True, True], [True, False]]
    assert (lattice.boundary, lattice.unit, lattice.cell_size) == ("closed", "cells", 2.5)
    assert community.dropped == {"nodata": 1}


def test_classes_become_species_and_bare_soil(grid):
    community = eco.read_raster(grid(), classes={6: "reed", 5: "Bare soil", 4: 1, 0: "reed"})
    assert community.state.tolist() == [[1, 0], [0, 2], [2, 0]]
    assert community.lattice.habitat.tolist() == [[True, False], [True, True], [True, False]]
    assert community.names == {1: "1", 2: "reed"}
    assert community.dropped == {"nodata": 1, "class 1, not in classes": 1}


def test_a_mask_is_a_file_or_an_array(grid):
    path = grid(GRID.replace("4 5 6", "0 1 1"), "mask.asc")
    for mask in (path, eco.read_landscape(path) > 0):
        community = eco.read_raster(grid(), mask=mask, nodata=6)
        assert community.state.tolist() == [[0, 1], [5, 0], [0, 0]]
        assert community.dropped == {"nodata": 2, "outside the mask": 2}
    with pytest.raises(ValueError, match="same ground"):
        eco.read_raster(grid(), mask=grid(GRID.replace("xllcorner 0", "xllcorner 5"), "far.asc"))


def test_a_masked_array_has_nodata():
    community = eco.read_raster(np.ma.masked_equal([[1, 2], [9, 0]], 9))
    assert (community.state.tolist(), community.dropped) == ([[1, 2], [0, 0]], {"nodata": 1})


def test_oblong_cells_are_warned_of(grid):
    with pytest.warns(UserWarning, match="cells of 1 by 2"):
        eco.read_raster(grid(GRID.replace("cellsize 2.5", "dx 1\ndy 2")))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (GRID.replace(" 5 ", " 2.5 "), {}, "row 2, column 2.*2.5 is not a class"),
        (GRID.replace(" 5 ", " -1 "), {}, "give nodata"),
        (GRID, {"classes": {7: "reed"}}, "leaves no cell"),
        (GRID, {"mask": np.ones((2, 3))}, r"\(2, 3\) cells.*\(3, 2\)"),
        (GRID.replace("nrows 2", "nrows 100000000"), {}, "limit is 250,000,000"),
    ],
)
def test_a_bad_map_gets_its_cause_named(grid, content, options, message):
    with pytest.raises(ValueError, match=message):
        eco.read_raster(grid(content), **options)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("kooragang_marsh.tif", 0.5),
        ("gorillas_vegetation.asc", 30.709),
        ("amazon_habitat.tif", None),
    ],
)
def test_real_maps_against_gdal(name, cell):
    path = shared(f"data/rasters/{name}")
    with rasterio.open(path) as raster:
        expected = raster.read(1, masked=True)[::-1].T
    community = eco.read_raster(path)
    np.testing.assert_array_equal(community.state, expected.filled(0))
    assert sum(community.dropped.values()) == np.ma.count_masked(expected)
    assert community.lattice.cell_size == pytest.approx(cell, abs=5e-4)


def test_a_map_in_degrees_is_warned_of():
    with pytest.warns(UserWarning, match="degrees"):
        eco.read_raster(shared("data/rasters/density_13x13.tif"))
