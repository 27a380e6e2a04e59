"""The unit of a table's coordinates, and the warning that they are in degrees."""

import numpy as np

from ecoabm._support.account import doubt
from ecoabm.io.tables.column_names import LONGITUDE, header_key, header_keys
from ecoabm.io.tables.numbers import plain_characters
from ecoabm.io.tables.table import FieldTable

MAX_LONGITUDE = 180
MAX_LATITUDE = 90
#: The keys of the columns of x that are in metres by convention.
_IN_METRES = ("gx", "px", "xm", "utmx")
#: A study area in degrees spans less than this share of its distance from the origin.
_MAX_RELATIVE_EXTENT = 0.1
_REMEDY = "project them to metres first, as with UTM"


def coordinate_unit(
    table: FieldTable,
    x_column: int,
    points: np.ndarray,
    given: str | None = None,
    *,
    remedy: str = _REMEDY,
) -> str:
    """Return the unit of the coordinates, and warn if they seem to be degrees.

    Args:
        table: The table that holds them.
        x_column: The column of x, whose header may state the unit or imply it.
        points: The x and y of each row, with no NaN.
        given: The unit that the user gave, which overrides the header.
        remedy: What the warning advises.
    """
    name = table.names[x_column]
    unit = given or _unit_in_brackets(name) or table.units.get(x_column)
    if not unit and header_key(name) in header_keys(LONGITUDE):
        unit = "degrees"

    if unit:
        if unit.casefold().startswith(("deg", "°")):
            warn_of_degrees(table.path, remedy)
        return unit
    if _look_like_degrees(points):
        warn_of_degrees(table.path, remedy)
    return "m" if header_key(name) in _IN_METRES else "map units"


def warn_of_degrees(path: str, remedy: str = _REMEDY) -> None:
    """Warn that distances in the file at ``path`` will be distorted."""
    doubt(
        f"{path}: the coordinates seem to be degrees of longitude and latitude, in which distances "
        f"and areas are distorted; {remedy}"
    )


def _unit_in_brackets(name: str) -> str:
    """Return the ``m`` of ``x (m)`` or ``x [m]``, or an empty string."""
    opened = plain_characters(name).rstrip(")]").replace("[", "(")
    _, _, unit = opened.partition("(")
    return unit


def _look_like_degrees(points: np.ndarray) -> bool:
    """Return whether points have many decimals, could be angles, and cluster far from 0."""
    has_many_decimals = np.abs(points - points.round(2)).max() > 1e-5
    # Either column may be the longitude.
    farthest = np.abs(points).max(axis=0)
    could_be_angles = farthest.max() <= MAX_LONGITUDE and farthest.min() <= MAX_LATITUDE
    extent = np.ptp(points, axis=0).max()
    is_clustered = 0 < extent < _MAX_RELATIVE_EXTENT * farthest.max()
    return bool(has_many_decimals and could_be_angles and is_clustered)
