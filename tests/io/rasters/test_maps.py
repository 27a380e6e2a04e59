"""What a map says of itself: its mask, scale, orientation and projection."""

import gzip
import json
import sys

import numpy as np
import pytest
import rasterio
from rasterio import Affine

import ecoabm as eco
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROWS = np.array([[1, 2, 3], [4, 5, 6]], "int16")
STATE = [[4, 1], [5, 2], [6, 3]]
NORTH_UP = Affine(10, 0, 5e5, 0, -10, 4e6)
#: The y of 60° north in Web Mercator: R·ln tan(45° + 30°).
SIXTY_NORTH = 6378137 * np.log(np.tan(np.radians(75)))
ARCINFO_UTM = "Projection UTM\nZone 33\nDatum WGS84\nUnits METERS\nParameters\n"
READERS = pytest.mark.parametrize("read", [eco.read_raster, eco.read_landscape])


@pytest.fixture
def tiff(tmp_path):
    def tiff(rows=ROWS, transform=NORTH_UP, crs="EPSG:32633", name="map.tif", **declared):
        height, width = rows.shape
        path = tmp_path / name
        with rasterio.open(path, "w", "GTiff", width, height, 1, crs, transform, rows.dtype) as out:
            out.write(np.ma.getdata(rows), 1)
            if np.ma.is_masked(rows):
                out.write_mask(~rows.mask)
            for key, value in declared.items():
                setattr(out, key, value)
        return path

    return tiff


@pytest.fixture
def grid(tmp_path):
    def grid(x=5e5, y=4e6, size=10, prj=None, rest="1 2 3\n4 5 6\n"):
        path = tmp_path / "map.asc"
        path.write_text(f"ncols 3\nnrows 2\nxllcorner {x}\nyllcorner {y}\ncellsize {size}\n{rest}")
        if prj is not None:
            path.with_suffix(".prj").write_text(prj)
        return path

    return grid


def wkt(code, version="WKT1_ESRI"):
    return rasterio.CRS.from_epsg(code).to_wkt(version=version)


def cell_of(path):
    lattice = eco.read_raster(path).lattice
    return lattice.cell_size, lattice.cell_unit


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("westward", [False, True])
@pytest.mark.parametrize("northward", [False, True])
def test_the_same_ground_gives_the_same_state(tiff, transposed, westward, northward):
    rows = ROWS
    a, b, west, d, e, north = NORTH_UP[:6]
    if westward:
        rows, a, west = rows[:, ::-1], -a, west + 30
    if northward:
        rows, e, north = rows[::-1], -e, north - 20
    if transposed:
        rows, a, b, d, e = rows.T, b, a, e, d
    path = tiff(rows, Affine(a, b, west, d, e, north))
    community = eco.read_raster(path)
    assert community.state.tolist() == eco.read_landscape(path).tolist() == STATE
    assert ("notes" in community.account) == (transposed or westward or northward)

    mask = tiff((ROWS != 1).astype("uint8"), name="mask.tif")
    assert eco.read_raster(path, mask=mask).state.tolist() == [[4, 0], [5, 2], [6, 3]]


@READERS
@pytest.mark.parametrize(
    ("transform", "crs", "message"),
    [
        (Affine(10, 8, 5e5, 0, -6, 4e6), "EPSG:32633", "sheared cells, with a corner of 36.9°"),
        (Affine(10, 0, 5e5, 0, -30, 4e6), "EPSG:32633", "cells of 10 by 30"),
        (Affine(8, -6, 5e5, -6, -8, 4e6), "EPSG:32633", "rotated grid.*36.9° south of east"),
        (Affine(0.01, 0, 10, 0, -0.01, 60), "EPSG:4326", "degrees"),
        (Affine(0.001, 0, 10, 0, -0.001, 60), None, "degrees"),
        (Affine(1e6, 0, 0, 0, -1e6, SIXTY_NORTH), "EPSG:3857", "Mercator, distorts"),
        (Affine(500, 0, 6e6, 0, -500, 6e6), "+proj=sinu +R=6371007", "Sinusoidal, distorts"),
        (Affine(10, 0, 9e9, 0, -10, 4e6), "EPSG:32633", "outside the range"),
    ],
)
def test_each_reader_warns_once_of_distorted_cells(tiff, read, transform, crs, message):
    with pytest.warns(UserWarning, match=message) as caught:
        read(tiff(transform=transform, crs=crs))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("crs", "x", "y", "unit"),
    [
        ("EPSG:32633", 2e5, 4e6, "m"),
        ("EPSG:5070", -2e6, 2e6, "m"),
        ("EPSG:3035", 2.8e6, 2e6, "m"),
        ("EPSG:2263", 1e6, 2e5, "US survey foot"),
    ],
)
def test_usual_projections_keep_their_cell_size_in_silence(tiff, crs, x, y, unit):
    assert cell_of(tiff(transform=Affine(30, 0, x, 0, -30, y), crs=crs)) == (30, unit)


def test_web_mercator_gives_the_size_on_the_ground(tiff, grid):
    # The scale is cos 60° on a sphere, which is within 0.3% of the ellipsoid.
    in_tiff = tiff(transform=Affine(60, 0, 2.7e6, 0, -60, SIXTY_NORTH), crs="EPSG:3857")
    for path in (in_tiff, grid(2.7e6, SIXTY_NORTH, 60, wkt(3857))):
        assert cell_of(path) == (pytest.approx(30, rel=0.003), "m")
    account = eco.read_raster(in_tiff).account
    assert "on the ground" in json.dumps(dict(account))


@pytest.mark.parametrize(
    "prj", [wkt(32633), wkt(32633, "WKT2_2019"), ARCINFO_UTM, "+proj=utm +zone=33 +datum=WGS84"]
)
def test_a_prj_file_gives_the_unit(grid, tiff, prj):
    path = grid(prj=prj)
    packed = path.with_suffix(".asc.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert cell_of(path) == cell_of(packed) == cell_of(tiff(crs=None)) == (10, "m")


@pytest.mark.parametrize(
    ("size", "prj"), [(0.5, wkt(4326)), (0.5, "Projection GEOGRAPHIC\nUnits DD"), (0.0416667, None)]
)
def test_an_ascii_grid_in_degrees(grid, size, prj):
    with pytest.warns(UserWarning, match="degrees"):
        assert cell_of(grid(20, 60, size, prj)) == (size, "degrees")


def test_small_cells_are_not_degrees_at_the_origin_or_in_a_projection(grid):
    assert cell_of(grid(0, 0, 0.005)) == (0.005, "map units")
    assert cell_of(grid(20, 60, 0.005, wkt(32633))) == (0.005, "m")


def test_a_landscape_in_degrees_at_the_equator_is_not_distorted():
    eco.read_landscape(shared("data/rasters/density_13x13.tif"))


@pytest.mark.parametrize("prj", ["", "metres", "Projection NONSENSE"])
def test_an_unreadable_prj_is_named(grid, prj):
    with pytest.warns(eco.ReadingWarning, match=r"map\.prj holds no projection"):
        assert cell_of(grid(prj=prj)) == (10, "map units")


def test_ascii_grids_are_read_without_rasterio(grid, monkeypatch):
    utm, mercator, degrees = wkt(32633), wkt(3857), wkt(4326)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert cell_of(grid(prj=utm)) == (10, "map units")
    with pytest.warns(eco.ReadingWarning, match="install rasterio"):
        eco.read_raster(grid(prj=mercator))
    with pytest.warns(UserWarning, match="degrees"):
        eco.read_landscape(grid(20, 60, 0.5, degrees))


@pytest.mark.parametrize("scale", [0.1, float(np.float32(0.1))])
def test_a_declared_scale_and_offset_are_applied(tiff, scale):
    path = tiff(ROWS * 10 + 50, scales=[scale], offsets=[-5])
    assert eco.read_raster(path).state.tolist() == eco.read_landscape(path).tolist() == STATE
    assert eco.read_landscape(path, scale=2).sum() == 42
    assert eco.read_raster(path, nodata=60).dropped == {"nodata": 1}
    with pytest.warns(eco.ReadingWarning, match="applied twice"):
        eco.read_landscape(path, scale=0.1)


@READERS
def test_a_fraction_that_comes_of_the_scale_is_explained(tiff, read):
    with pytest.raises(ValueError, match=r"0\.5 \(stored as 1, with scale 0\.5"):
        read(tiff(scales=[0.5]))


def test_the_scale_that_gdal_keeps_beside_an_ascii_grid(tmp_path):
    path = tmp_path / "map.asc"
    with rasterio.open(path, "w", "AAIGrid", 3, 2, 1, None, NORTH_UP, "int16") as out:
        out.write(ROWS * 10, 1)
        out.scales = [0.1]
    assert eco.read_landscape(path).tolist() == STATE


@pytest.mark.parametrize(
    ("stored", "given"), [(-9999.9, -9999.9), (-3.4028235e38, -3.4e38), (2**31 - 1, 2**31 - 1)]
)
def test_nodata_matches_in_single_precision(tiff, stored, given):
    rows = np.where(ROWS == 1, stored, ROWS * 1.0).astype("float32")
    for source in (tiff(rows), rows):
        assert eco.read_raster(source, nodata=given).dropped == {"nodata": 1}


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("NODATA_value -9999.9", "-9999.900390625"),
        ("NODATA_value -3.4028234663852886e+38", "-3.40282e+38"),
        ("nodata 255", "255"),
    ],
)
def test_nodata_of_an_ascii_grid_as_programs_write_it(grid, header, cell):
    assert eco.read_landscape(grid(rest=f"{header}\n{cell} 2 3\n4 5 6\n")).sum() == 20


def test_a_neighbour_of_a_whole_nodata_value_is_kept():
    assert eco.read_raster(np.array([[2**30, 2**30 + 1]]), nodata=2**30).individuals == 1


def test_a_tiff_with_both_a_mask_and_nodata(tiff):
    path = tiff(np.ma.masked_equal(ROWS, 1), nodata=6)
    assert eco.read_raster(path).dropped == {"nodata": 2}


def test_a_header_that_is_not_understood_is_named(grid):
    with pytest.warns(eco.ReadingWarning, match="missing was ignored"):
        eco.read_raster(grid(rest="missing 6\n1 2 3\n4 5 6\n"))
    with pytest.warns(eco.ReadingWarning, match="negative cell size"):
        eco.read_raster(grid(size=-10))


def test_a_mask_with_the_same_numbers_in_another_zone_is_refused(tiff):
    with pytest.raises(ValueError, match="same ground"):
        eco.read_raster(tiff(), mask=tiff(crs="EPSG:32634", name="mask.tif"))


def test_a_long_ascii_grid_loses_no_digit(tmp_path):
    rows = np.random.default_rng(1).integers(0, 10**6, (200, 300))
    np.savetxt(tmp_path / "map.asc", rows, "%d", header="ncols 300\nnrows 200", comments="")
    np.testing.assert_array_equal(eco.read_landscape(tmp_path / "map.asc"), rows[::-1].T)


def test_the_users_array_is_left_as_it_was():
    cells = np.array([[1.0, 9.0]])
    eco.read_raster(cells, nodata=9)
    assert cells.tolist() == [[1, 9]]
