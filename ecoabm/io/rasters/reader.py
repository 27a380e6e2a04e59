"""Reading a map of vegetation classes as a Community."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.labels import LABEL_LIMIT
from ecoabm.io.rasters.band import Band, as_rows, as_xy, read_band
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.coordinates import warn_of_degrees
from ecoabm.io.tables.sources import Source
from ecoabm.lattices import SquareLattice

_BARE_SOIL = ("bare", "baresoil")
#: Stands for the label of a cell that is left out.
_LEFT_OUT = -1
#: A nodata value beyond this, such as -3.4e38, was rounded if the file is in single precision.
_HUGE_NODATA = 1e30
#: The relative difference of width and height up to which a cell counts as square.
_SQUARE_TOLERANCE = 1e-3


def read_raster(
    path: Source,
    *,
    classes: Mapping[int, str | int | None] | None = None,
    mask: "Source | None" = None,
    nodata: float | Sequence[float] | None = None,
) -> Community:
    """Read a categorical map, in which each cell holds one individual or bare soil.

    Cells that are left out are not habitat, and ``dropped`` counts them by reason.

    Args:
        path: A GeoTIFF or an ESRI ASCII grid with one band, or an array indexed ``[x, y]``.
        classes: What each value stands for: the name of a species, a label, or bare soil, which
            is ``"bare"``, 0 or None. Values may share a meaning, and those not listed are left
            out. Names get labels from 1 in the order given. By default each value is its own
            label, so 0 is bare soil.
        mask: A raster of the same cells, or an array indexed ``[x, y]``. Cells where it is 0,
            False or nodata are left out.
        nodata: One or more values to leave out, besides the one that the file declares.

    Returns:
        A Community on a closed `SquareLattice`, with x running east and y north. Distances are
        in cells; the lattice's ``cell_size`` is the side of one in ``cell_unit``, or None.

    Raises:
        ValueError: If the file is not a raster with one band or is too large, a value is not a
            class, the mask does not cover the same cells, or no cell is left.
        TypeError: If ``classes`` is not a mapping from whole numbers to names or labels.
        OSError: If a file cannot be opened.
        ModuleNotFoundError: If it is a GeoTIFF and the extra ``rasters`` is not installed.

    >>> marsh = read_raster(np.array([[1, 4], [7, 1]]), classes={1: "Suaeda", 4: "bare"})
    >>> marsh.state.tolist(), dict(marsh.dropped)
    ([[1, 0], [0, 1]], {'class 7, not in classes': 1})
    """
    name, band = _read_source(path, array_name="the array")
    values = band.values

    # Leave out the cells without data, and those outside the mask.
    has_no_data = np.isnan(values) | _is_nodata(values, nodata)
    kept = ~has_no_data
    dropped = {"nodata": int(has_no_data.sum())}
    if mask is not None:
        is_inside = _read_mask(mask, band)
        dropped["outside the mask"] = int((kept & ~is_inside).sum())
        kept &= is_inside
    _require_class_values(name, values, kept, allow_negative=classes is not None)

    # Give each remaining cell the label of its class.
    class_of_cell, distinct = pd.factorize(values[kept].astype(np.int64), sort=True)
    class_values = distinct.tolist()
    if classes is None:
        classes = {value: value for value in class_values}
    labels, names = _assign_labels(classes)
    label_of_class = np.array([labels.get(value, _LEFT_OUT) for value in class_values], np.int64)
    state = np.full(values.shape, _LEFT_OUT)
    state[kept] = label_of_class[class_of_cell]

    class_sizes = np.bincount(class_of_cell, minlength=len(class_values))
    for value, size in zip(class_values, class_sizes, strict=True):
        if value not in labels:
            dropped[f"class {value}, not in classes"] = int(size)
    dropped = {reason: count for reason, count in dropped.items() if count}
    if (state == _LEFT_OUT).all():
        raise ValueError(f"{name} leaves no cell to analyse; dropped: {dropped}")

    state = as_xy(state)
    habitat = (state != _LEFT_OUT) if dropped else None
    lattice = SquareLattice(state.shape, boundary="closed", habitat=habitat)
    lattice.unit = "cells"
    if band.cell_size is not None:
        lattice.cell_size = _side_of_square_cell(name, *band.cell_size)
        lattice.cell_unit = band.unit
    if band.unit == "degrees":
        warn_of_degrees(name)
    return Community(lattice, np.maximum(state, 0), names=names, dropped=dropped)


def _read_source(source: Source, *, array_name: str) -> tuple[str, Band]:
    """Return what messages call a file or an array, and its cells."""
    if isinstance(source, str | PathLike):
        return str(source), read_band(Path(source))
    values: np.ndarray = np.ma.filled(np.ma.array(source, dtype=float), np.nan)
    if values.ndim != 2 or not values.size:
        raise ValueError(f"{array_name} must have two axes, x and y; got the shape {values.shape}")
    return array_name, Band(as_rows(values))


def _is_nodata(values: np.ndarray, nodata: float | Sequence[float] | None) -> np.ndarray:
    """Return which cells hold one of the user's ``nodata`` values."""
    if nodata is None:
        return np.zeros(values.shape, bool)
    exact = np.array(nodata, dtype=float).ravel()
    with np.errstate(over="ignore"):
        rounded = exact[np.abs(exact) > _HUGE_NODATA].astype(np.float32)
    return np.isin(values, [*exact, *rounded])


def _read_mask(source: Source, band: Band) -> np.ndarray:
    """Return which cells of ``band`` are inside the mask."""
    name, mask = _read_source(source, array_name="the mask")
    if mask.values.shape != band.values.shape:
        raise ValueError(
            f"{name} has {as_xy(mask.values).shape} cells along x and y, and the map has "
            f"{as_xy(band.values).shape}"
        )
    if band.cell_size and mask.cell_size and band.corner and mask.corner:
        # No cell may be off by more than half a cell. A difference in size adds up across the map.
        corner_offset = math.dist(band.corner, mask.corner)
        size_offset = math.dist(band.cell_size, mask.cell_size) * max(band.values.shape)
        if corner_offset + size_offset > min(band.cell_size) / 2:
            raise ValueError(f"{name} does not cover the same ground as the map; align it first")
    return np.nan_to_num(mask.values) != 0


def _require_class_values(
    name: str, values: np.ndarray, kept: np.ndarray, *, allow_negative: bool
) -> None:
    """Raise ValueError unless every kept cell holds a whole number that can be a class."""
    invalid = (values != np.floor(values)) | (np.abs(values) >= LABEL_LIMIT)
    if not allow_negative:
        invalid |= values < 0
    invalid &= kept
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise ValueError(
            f"{name}, row {row + 1}, column {column + 1} from the north-west: "
            f"{values[row, column]:g} is not a class. If it marks cells without data, give nodata"
        )


def _assign_labels(
    classes: Mapping[int, str | int | None],
) -> tuple[dict[int, int], dict[int, str]]:
    """Return the label of each value in the raster, and the name of each label but 0."""
    checks.instance("classes", classes, Mapping, "{1: 'Sporobolus', 4: 'bare'}")
    label_of_value = {}
    species_of_value = {}
    for key, meaning in classes.items():
        value = checks.whole("each key of classes", key, minimum=-LABEL_LIMIT)
        if not isinstance(meaning, str):
            label_of_value[value] = checks.whole(f"the label of class {key}", meaning or 0)
        elif header_key(meaning) in _BARE_SOIL:
            label_of_value[value] = 0
        else:
            species_of_value[value] = meaning

    # Named species get the lowest labels that the user has not given out.
    given_labels = set(label_of_value.values())
    free_labels = (label for label in itertools.count(1) if label not in given_labels)
    label_of_species = {}
    for value, species in species_of_value.items():
        if species not in label_of_species:
            label_of_species[species] = next(free_labels)
        label_of_value[value] = label_of_species[species]

    names = {label: str(label) for label in given_labels if label != 0}
    names |= {label: species for species, label in label_of_species.items()}
    return label_of_value, dict(sorted(names.items()))


def _side_of_square_cell(name: str, width: float, height: float) -> float:
    """Return the side of a square with a cell's area, and warn if the cell is not square."""
    if not math.isclose(width, height, rel_tol=_SQUARE_TOLERANCE):
        warnings.warn(
            f"{name} has cells of {width:g} by {height:g}, and distances treat them as squares; "
            "resample the map",
            stacklevel=3,
        )
    side = math.sqrt(width * height)
    return float(f"{side:.12g}")  # So that 0.1 is not reported as 0.10000000000000002.
