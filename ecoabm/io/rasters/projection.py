"""What the coordinates of a map mean: their unit, and where on the Earth they lie."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecoabm._support import extras

#: The ellipsoid of WGS 84.
_EQUATORIAL_RADIUS_METRES = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
_LONGITUDE_LATITUDE = "EPSG:4326"


@dataclass(frozen=True)
class Projection:
    """The coordinate system of a map.

    Attributes:
        unit: The unit of the coordinates.
        name: What the file calls the system, if anything.
        crs: For projected coordinates, rasterio's coordinate reference system.
    """

    unit: str
    name: str | None = None
    crs: Any = None

    @classmethod
    def of(cls, crs: Any) -> "Projection":
        """Describe one of rasterio's coordinate reference systems."""
        if crs.is_geographic:
            return DEGREES
        if not crs.is_projected or crs.linear_units in ("", "unknown"):
            return UNKNOWN
        unit_name, metres = crs.linear_units_factor
        unit = "m" if metres == 1 else unit_name
        return cls(unit, name=_name_in(crs.to_wkt()), crs=crs)

    @property
    def metres_per_unit(self) -> float:
        """The length of the unit of projected coordinates."""
        return self.crs.linear_units_factor[1]

    def in_space(self, points: np.ndarray) -> np.ndarray:
        """Return rows of x and y as points on the Earth, in metres from its centre, or as NaN."""
        if self.crs is not None:
            points = _reproject(points, self.crs, _LONGITUDE_LATITUDE)
        elif self != DEGREES:
            return np.full((len(points), 3), np.nan)
        longitude, latitude = np.radians(points.T)
        flattening_term = np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        normal_radius = _EQUATORIAL_RADIUS_METRES / flattening_term
        x = normal_radius * np.cos(latitude) * np.cos(longitude)
        y = normal_radius * np.cos(latitude) * np.sin(longitude)
        z = normal_radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
        return np.column_stack([x, y, z])

    def convert(self, points: np.ndarray, target: "Projection") -> np.ndarray:
        """Return rows of x and y in the ``target`` system; unchanged if either is unknown."""
        if UNKNOWN in (self, target) or self == target:
            return points
        return _reproject(
            points, self.crs or _LONGITUDE_LATITUDE, target.crs or _LONGITUDE_LATITUDE
        )


UNKNOWN = Projection("map units")
DEGREES = Projection("degrees", name="longitude and latitude")


def _name_in(wkt: str) -> str:
    """Return the name of a projected system, or failing that the name of its method."""
    names = re.findall(r'(?:PROJCS|PROJCRS|PROJECTION|METHOD)\["([^"]*)"', wkt)
    return next((name for name in names if name not in ("unknown", "unnamed")), "unnamed")


def _reproject(points: np.ndarray, source: Any, target: Any) -> np.ndarray:
    """Return the points in another system, or NaN if that fails, as it does off the Earth."""
    warp = extras.require("rasterio.warp", extra="rasters")
    try:
        converted = np.column_stack(warp.transform(source, target, *points.T))
    except Exception:  # rasterio has no public class for the errors of PROJ.
        return np.full(points.shape, np.nan)
    return np.where(np.isfinite(converted), converted, np.nan)
