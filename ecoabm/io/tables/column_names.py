"""The usual names of columns in field tables, and how names are compared.

Each tuple is in order of preference. Case, spaces and punctuation do not matter.
"""

import re
from collections.abc import Iterable

SPECIES = (
    "species",
    "sp",
    "spp",
    "spcode",
    "species_code",
    "mnemonic",
    "species_name",
    "scientific_name",
    "latin",
    "taxon",
    "marks",
)
LONGITUDE = ("longitude", "long", "lon", "lng", "decimal_longitude")
LATITUDE = ("latitude", "lat", "decimal_latitude")
X = ("gx", "px", "x", "x_m", "x_coord", "x_coordinate", "easting", "utm_x", "ew_coord", *LONGITUDE)
Y = ("gy", "py", "y", "y_m", "y_coord", "y_coordinate", "northing", "utm_y", "ns_coord", *LATITUDE)
CENSUS = ("census", "census_id", "census_number", "plot_census_number")
#: What a row or a column of totals is called.
TOTAL = ("total", "totals", "grandtotal", "sum")

_UNIT_IN_BRACKETS = re.compile(r"(?<=[\w.,:])\s*[(\[].*[)\]]$")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09", "()")
_SPACES_AND_PUNCTUATION = re.compile(r"[\W_]+")


def header_key(name: str) -> str:
    """Return a column's name without case, spaces, punctuation or a unit in brackets.

    >>> header_key("X coord. (m)")
    'xcoord'
    """
    without_unit = _UNIT_IN_BRACKETS.sub("", name.strip().translate(_WIDE_BRACKETS))
    return _SPACES_AND_PUNCTUATION.sub("", without_unit).casefold()


def header_keys(names: Iterable[str]) -> set[str]:
    """Return the `header_key` of each name."""
    return {header_key(name) for name in names}


def count_columns_found(header: Iterable[str], wanted: Iterable[set[str]]) -> int:
    """Count how many of the wanted columns a header has.

    Args:
        header: The fields of a line.
        wanted: For each wanted column, the `header_keys` of the names that it may have.
    """
    keys = header_keys(header)
    return sum(1 for alternatives in wanted if keys & alternatives)
