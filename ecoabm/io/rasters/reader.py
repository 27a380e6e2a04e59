"""Reading a map of vegetation classes as a Community."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ecoabm._support import account, checks
from ecoabm._support.options import option
from ecoabm.community import Community
from ecoabm.community.labels import LABEL_LIMIT
from ecoabm.io.rasters.band import as_xy
from ecoabm.io.rasters.geometry import warn_of_degrees
from ecoabm.io.rasters.maps import Map, read_map
from ecoabm.io.rasters.projection import DEGREES
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.sources import Source
from ecoabm.lattices import SquareLattice

_BARE_SOIL = ("bare", "baresoil")
#: Stands for the label of a cell that is left out.
_LEFT_OUT = -1


@account.keeps_account
def read_raster(
    path: Source,
    *,
    classes: Mapping[int, str | int | None] | None = None,
    mask: "Source | None" = None,
    nodata: float | Sequence[float] | None = None,
) -> Community:
    """Read a categorical map, in which each cell holds one individual or bare soil.

    Cells that are left out are not habitat, and ``dropped`` counts them by reason. The file's own
    mask, scale, offset, orientation and projection are applied, and ``account`` says how. Cells
    that are not equal squares on the ground give a warning.

    Args:
        path: A GeoTIFF or an ESRI ASCII grid with one band, or an array indexed ``[x, y]``.
        classes: What each value stands for: the name of a species, a label, or bare soil, which
            is ``"bare"``, 0 or None. Values may share a meaning, and those not listed are left
            out. Names get labels from 1 in the order given. By default each value is its own
            label, so 0 is bare soil.
        mask: A raster of the same cells, or an array indexed ``[x, y]``. Cells where it is 0,
            False or nodata are left out.
        nodata: One or more values to leave out, besides the one that the file declares. They
            are the numbers as stored, before any scale and offset.

    Returns:
        A Community on a closed `SquareLattice`, with x running east and y north. Distances are
        in cells; the lattice's ``cell_size`` is the side of one on the ground, in ``cell_unit``,
        or None.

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
    raster = read_map(path, nodata=nodata)

    # Leave out the cells without data, and those outside the mask.
    kept = ~np.isnan(raster.values)
    dropped = {"nodata": int(np.count_nonzero(~kept))}
    if mask is not None:
        is_inside = _read_mask(mask, raster)
        dropped["outside the mask"] = int((kept & ~is_inside).sum())
        kept &= is_inside
    _require_class_values(raster, kept, allow_negative=classes is not None)

    # Give each remaining cell the label of its class.
    distinct = np.sort(pd.unique(raster.values[kept]))
    class_of_cell = distinct.searchsorted(raster.values[kept])
    class_values = distinct.astype(np.int64).tolist()
    if classes is None:
        classes = {value: value for value in class_values}
    labels, names = _assign_labels(classes)
    label_of_class = np.array([labels.get(value, _LEFT_OUT) for value in class_values], np.int64)
    state = np.full(kept.shape, _LEFT_OUT)
    state[kept] = label_of_class[class_of_cell]

    class_sizes = np.bincount(class_of_cell, minlength=len(class_values))
    for value, size in zip(class_values, class_sizes, strict=True):
        if value not in labels:
            dropped[f"class {value}, not in classes"] = int(size)
    dropped = {reason: count for reason, count in dropped.items() if count}
    if (state == _LEFT_OUT).all():
        raise ValueError(f"{raster.name} leaves no cell to analyse; dropped: {dropped}")

    state = as_xy(state)
    habitat = (state != _LEFT_OUT) if dropped else None
    lattice = _lattice_of(raster, habitat)
    np.maximum(state, 0, out=state)
    return Community(
        lattice, state, names=names, dropped=dropped, account=account.current_account()
    )


def _lattice_of(raster: Map, habitat: np.ndarray | None) -> SquareLattice:
    """Return the lattice of a map's cells, and enter their geometry in the account."""
    shape = as_xy(raster.values).shape
    lattice = SquareLattice(shape, boundary="closed", habitat=habitat)
    lattice.unit = "cells"
    if raster.placement is None:
        return lattice
    projection = raster.placement.projection
    lattice.cell_size = raster.cell_size
    lattice.cell_unit = projection.unit
    account.record(
        cells=f"{shape[0]} by {shape[1]}, each {raster.cell_size:g} {projection.unit} wide",
        projection=projection.name or "not stated",
    )
    if projection == DEGREES:
        # Even at the equator, where the cells are square, their size is not a length.
        warn_of_degrees(raster.name)
    return lattice


def _read_mask(source: Source, raster: Map) -> np.ndarray:
    """Return which cells of ``raster`` are inside the mask."""
    mask = read_map(source, array_name="the mask")
    shape = raster.values.shape
    if mask.values.shape != shape:
        raise ValueError(
            f"{mask.name} has {as_xy(mask.values).shape} cells along x and y, and the map has "
            f"{as_xy(raster.values).shape}"
        )
    if raster.placement and mask.placement:
        mask_corners = mask.placement.projection.convert(
            mask.placement.corners(shape), raster.placement.projection
        )
        offsets = np.linalg.norm(mask_corners - raster.placement.corners(shape), axis=1)
        half_cell = min(raster.placement.cell_sides) / 2
        if not (offsets <= half_cell).all():
            raise ValueError(
                f"{mask.name} does not cover the same ground as the map; align it first"
            )
    return np.nan_to_num(mask.values) != 0


def _require_class_values(raster: Map, kept: np.ndarray, *, allow_negative: bool) -> None:
    """Raise ValueError unless every kept cell holds a whole number that can be a class."""
    values = raster.values
    invalid = (values != np.floor(values)) | (np.abs(values) >= LABEL_LIMIT)
    if not allow_negative:
        invalid |= values < 0
    invalid &= kept
    if invalid.any():
        row, column = np.argwhere(invalid)[0]
        raise ValueError(
            f"{raster.name}, row {row + 1}, column {column + 1} from the north-west: "
            f"{raster.describe_cell(row, column)} is not a class. If it marks cells without data, "
            f"give {option('nodata')}"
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
