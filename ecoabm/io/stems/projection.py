"""Longitude and latitude as metres east and north, on a plot small enough to be flat."""

import numpy as np

from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.tables.coordinates import MAX_LATITUDE, MAX_LONGITUDE

#: The ellipsoid of WGS 84: its equatorial radius in metres, and its squared eccentricity.
_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
#: The relative error of distances from which there is a warning.
_MAX_DISTORTION = 0.01


class LocalProjection:
    """The equirectangular projection that is true at the middle latitude of some points.

    It is linear, so a box stays a box and a stem stays inside its polygon.

    Args:
        path: What messages call the file.
        points: Longitudes and latitudes, in degrees. Their lower corner becomes (0, 0).

    Raises:
        ValueError: They are not such angles, or they span half the globe.
    """

    def __init__(self, path: str, points: np.ndarray) -> None:
        longitudes, latitudes = points.T
        are_angles = np.abs(longitudes).max() <= 2 * MAX_LONGITUDE
        are_angles &= np.abs(latitudes).max() < MAX_LATITUDE
        if not are_angles or np.ptp(longitudes) >= MAX_LONGITUDE:
            raise ValueError(
                f"{path}: {option('project', True)} needs longitude as x and latitude as y, on one "
                f"side of the 180th meridian; x runs from {longitudes.min():g} to "
                f"{longitudes.max():g}, and y from {latitudes.min():g} to {latitudes.max():g}"
            )
        self._origin = points.min(axis=0)
        south = latitudes.min()
        north = latitudes.max()
        self._scale = _metres_per_degree((south + north) / 2)
        note(
            f"Degrees were projected to metres east of {self._origin[0]:.10g} and north of "
            f"{self._origin[1]:.10g}."
        )
        at_edges = np.array([_metres_per_degree(south), _metres_per_degree(north)])
        distortion = np.abs(self._scale / at_edges - 1).max()
        if distortion > _MAX_DISTORTION:
            doubt(
                f"{path}: the stems span so many degrees that distances are wrong by up to "
                f"{distortion:.0%}; project them with a GIS instead"
            )

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Return points in metres."""
        return (points - self._origin) * self._scale


def _metres_per_degree(latitude: float) -> np.ndarray:
    """Return the length of a degree of longitude and of one of latitude."""
    angle = np.radians(latitude)
    flattening_term = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    parallel_radius = _RADIUS * np.cos(angle) / np.sqrt(flattening_term)
    meridian_radius = _RADIUS * (1 - _ECCENTRICITY_SQUARED) / flattening_term**1.5
    return np.radians([parallel_radius, meridian_radius])
