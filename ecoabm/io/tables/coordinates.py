"""The columns of a table that hold coordinates, and the unit that they are in."""

import warnings

import numpy as np

from ecoabm.io.tables.table import Table, header_key

_LONGITUDE = ("longitude", "long", "lon", "lng", "decimal_longitude")
#: In order of preference.
USUAL_NAMES: dict[str, tuple[str, ...]] = {
    "x": ("gx", "px", "x", "x_m", "x_coord", "x_coordinate", "easting", "utm_x", "ew_coord"),
    "y": ("gy", "py", "y", "y_m", "y_coord", "y_coordinate", "northing", "utm_y", "ns_coord"),
}
USUAL_NAMES["x"] += _LONGITUDE
USUAL_NAMES["y"] += ("latitude", "lat", "decimal_latitude")
_METRES = ("gx", "px", "xm", "utmx")


def unit_of(table: Table, x_column: int, points: np.ndarray, given: str | None = None) -> str:
    """The unit that was given or that the header states, with a warning if it seems degrees."""
    name = table.names[x_column]
    unit = given or name.rstrip(")]").replace("[", "(").partition("(")[2]
    if not unit and header_key(name) in map(header_key, _LONGITUDE):
        unit = "degrees"
    if unit.casefold().startswith(("deg", "°")) or (not unit and _like_degrees(points)):
        warn_of_degrees(table.path)
    return unit or ("m" if header_key(name) in _METRES else "map units")


def warn_of_degrees(path: str) -> None:
    """Say that distances will be wrong."""
    warnings.warn(
        f"{path}: the coordinates seem to be degrees of longitude and latitude, in which distances "
        "and areas are distorted; project them to metres first, as with UTM",
        stacklevel=4,
    )


def _like_degrees(points: np.ndarray) -> bool:
    """Finely stated, within the range of angles, and huddled far from the origin."""
    reach = np.abs(points).max(axis=0)
    fine = np.abs(points - points.round(2)).max() > 1e-5
    huddled = 0 < np.ptp(points, axis=0).max() < 0.1 * reach.max()
    return bool(fine and huddled and reach.max() <= 180 and reach.min() <= 90)
