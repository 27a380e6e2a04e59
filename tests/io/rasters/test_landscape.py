import numpy as np
import pytest
import rasterio

import ecoabm as eco
from tests.support import shared

GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1 0 -9\n4 5.0 6\n"
WEST_TO_EAST = [[4, 1], [5, 0], [6, 0]]


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode(),
        GRID.upper().replace("\n", "\r\n").encode("utf-16"),
        GRID.replace(".", ",").encode(),
    ],
)
def test_an_ascii_grid_is_indexed_east_and_north(tmp_path, content):
    (tmp_path / "map.asc").write_bytes(content)
    assert eco.read_landscape(tmp_path / "map.asc").tolist() == WEST_TO_EAST


@pytest.mark.parametrize("north_up", [True, False])
def test_a_geotiff_with_nodata_and_fractions(tmp_path, north_up):
    rows = np.array([[0.1, np.nan, -9], [0.4, 0.5, 0.6]], np.float32)
    transform = rasterio.Affine(30, 0, 500, 0, -30 if north_up else 30, 900)
    options = {"width": 3, "height": 2, "count": 1, "dtype": "float32", "nodata": -9}
    with rasterio.open(tmp_path / "map.tif", "w", transform=transform, **options) as file:
        file.write(rows if north_up else rows[::-1], 1)
    assert eco.read_landscape(tmp_path / "map.tif", scale=10).tolist() == WEST_TO_EAST
    with pytest.raises(ValueError, match=r"row 1, column 1: 0\.1 .*scale"):
        eco.read_landscape(tmp_path / "map.tif")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID[:-3], "5 cells, not 2 rows of 3"),
        (GRID.replace("5.0", "five"), "five"),
        (GRID.replace("5.0", "-1"), "row 2, column 2: -1"),
        ("sp,x,y\na,1,2", "neither a TIFF nor"),
        ("II*\0 and no more", "damaged TIFF"),
    ],
)
def test_a_bad_raster_gets_its_cause_named(tmp_path, content, message):
    (tmp_path / "map").write_text(content)
    with pytest.raises(ValueError, match=message):
        eco.read_landscape(tmp_path / "map")


def test_real_rasters():
    forest = eco.read_landscape(shared("data/rasters/amazon_habitat.tif"))
    assert (forest.shape, round(forest.mean(), 2)) == ((500, 500), 0.2)
    density = eco.read_landscape(shared("data/rasters/density_13x13.tif"))
    assert (density.shape, density.min(), density.max()) == ((13, 13), 135, 311)
    path = shared("data/rasters/gorillas_vegetation.asc")
    with rasterio.open(path) as raster:
        expected = raster.read(1, masked=True).filled(0)[::-1].T
    np.testing.assert_array_equal(eco.read_landscape(path), expected)
