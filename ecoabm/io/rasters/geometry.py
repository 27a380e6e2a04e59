"""The checks that a raster's cells are equal squares on the ground, as a lattice takes them."""

import math
from dataclasses import replace

import numpy as np

from ecoabm._support import account
from ecoabm.io.rasters.placement import Placement
from ecoabm.io.rasters.projection import DEGREES, UNKNOWN
from ecoabm.io.tables.coordinates import MAX_LATITUDE, MAX_LONGITUDE

#: The relative difference of width and height up to which a cell counts as square.
_SQUARE_TOLERANCE = 1e-3
#: Smaller departures from a right angle, and from north, are put down to rounding.
_ANGLE_TOLERANCE_DEGREES = 0.1
#: A cell keeps its nominal size if that is within this share of its size on the ground.
_SCALE_TOLERANCE = 0.01
#: By how much distances may differ with place and direction. National projections stay within it.
_DISTORTION_TOLERANCE = 0.05
#: No map in metres has cells smaller than this.
_MIN_CELL_METRES = 0.01
#: Grids of 1, 2.5, 5 and 10 minutes of arc. As lengths, such fractions are not used.
_CELLS_IN_DEGREES = np.array([1, 2.5, 5, 10]) / 60
#: The scale is measured at these fractions of a map's width and height.
_PROBES = (0.1, 0.5, 0.9)


def with_evident_degrees(name: str, placement: Placement, shape: tuple[int, ...]) -> Placement:
    """Return the placement, in degrees if it names no projection and its numbers suggest them."""
    if placement.projection != UNKNOWN:
        return placement
    width, _ = placement.cell_sides
    corners = placement.corners(shape)
    # Longitudes may run from 0 to 360, and the centres of the outer cells may lie on a pole.
    could_be_angles = (np.abs(corners) <= np.add([2 * MAX_LONGITUDE, MAX_LATITUDE], width)).all()
    north_west, north_east, south_west, _ = corners
    is_at_origin = np.allclose(north_west, 0) or np.allclose(south_west, 0)
    is_arc = width < _MIN_CELL_METRES or np.isclose(width, _CELLS_IN_DEGREES, rtol=1e-4).any()
    spans_globe = np.allclose([north_west[0], north_east[0]], [-MAX_LONGITUDE, MAX_LONGITUDE])
    if could_be_angles and not is_at_origin and (is_arc or spans_globe):
        account.note(f"{name} names no projection; its corner and cell size suggest degrees.")
        return replace(placement, projection=DEGREES)
    return placement


def checked_cell_side(name: str, placement: Placement, shape: tuple[int, ...]) -> float:
    """Return the side of a square with a cell's area, and warn of whatever distorts distances.

    The side is that on the ground, at the centre of the map; but in degrees it is the nominal one.

    Raises:
        ValueError: If the cells have no area, or no finite position.
    """
    area = abs(np.linalg.det([placement.column_step, placement.row_step]))
    if not (0 < area < math.inf and np.isfinite(placement.origin).all()):
        raise ValueError(f"{name} gives its cells no area or no position; mend its georeferencing")
    side = float(f"{math.sqrt(area):.12g}")  # So that 0.1 is not reported as 0.10000000000000002.
    _warn_if_turned(name, placement)

    stretches = _ground_stretches(placement, shape)
    projection = placement.projection
    if projection == DEGREES:
        if _distortion(stretches) > _DISTORTION_TOLERANCE:
            warn_of_degrees(name)
        return side

    is_square = _check_square(name, placement)
    if not stretches.size:
        if projection != UNKNOWN:
            account.doubt(
                f"{name} lies outside the range of its projection, {projection.name}, so its cell "
                "size could not be checked; mend its georeferencing"
            )
        return side
    if is_square and _distortion(stretches) > _DISTORTION_TOLERANCE:
        account.alert(
            f"{name}: its projection, {projection.name}, distorts distances, so that the width of "
            f"a cell is from {stretches.min():.3g} to {stretches.max():.3g} m on the ground, by "
            "place and direction; reproject the map, as to UTM"
        )
    ground_side = math.sqrt(stretches[len(stretches) // 2].prod()) / projection.metres_per_unit
    if abs(ground_side / side - 1) <= _SCALE_TOLERANCE:
        return side
    account.note(
        f"{name} has cells of {side:g} in its projection, {projection.name}, which are "
        f"{ground_side:.4g} {projection.unit} on the ground at its centre."
    )
    return float(f"{ground_side:.4g}")


def warn_of_degrees(name: str) -> None:
    """Warn that a map is in degrees, unless the running reader has done so."""
    account.alert(
        f"{name}: the coordinates seem to be degrees of longitude and latitude, in which distances "
        "and areas are distorted; reproject the map to metres first, as with UTM"
    )


def _check_square(name: str, placement: Placement) -> bool:
    """Return whether the cells are squares in the map's coordinates, and warn if they are not."""
    width, height = placement.cell_sides
    cosine = placement.column_step @ placement.row_step / (width * height)
    angle = math.degrees(math.acos(min(abs(cosine), 1)))
    if angle < 90 - _ANGLE_TOLERANCE_DEGREES:
        defect = f"sheared cells, with a corner of {angle:.3g}°"
    elif not math.isclose(width, height, rel_tol=_SQUARE_TOLERANCE):
        defect = f"cells of {width:g} by {height:g}"
    else:
        return True
    account.alert(f"{name} has {defect}, and distances treat them as squares; resample the map")
    return False


def _warn_if_turned(name: str, placement: Placement) -> None:
    east, north = placement.column_step
    angle = math.degrees(math.atan2(north, east))
    if abs(angle) > _ANGLE_TOLERANCE_DEGREES:
        account.alert(
            f"{name} is a rotated grid: x runs along its rows, {abs(angle):.3g}° "
            f"{'north' if angle > 0 else 'south'} of east. That changes no distance; to have x "
            "run east, resample the map"
        )


def _ground_stretches(placement: Placement, shape: tuple[int, ...]) -> np.ndarray:
    """Return the most and the least metres that a move of one cell covers, in any direction.

    These are the axes of Tissot's ellipse. There is a row for each probe that lies on the Earth.
    """
    n_rows, n_columns = shape
    stretches = []
    for down in _PROBES:
        for across in _PROBES:
            start = placement.locate(across * n_columns, down * n_rows)
            points = np.array([start, start + placement.column_step, start + placement.row_step])
            in_space = placement.projection.in_space(points)
            if np.isfinite(in_space).all():
                stretches.append(np.linalg.svd(in_space[1:] - in_space[0], compute_uv=False))
    return np.array(stretches)


def _distortion(stretches: np.ndarray) -> float:
    """Return by what share of the longest move of one cell the shortest falls short of it."""
    return 1 - stretches.min() / stretches.max()
