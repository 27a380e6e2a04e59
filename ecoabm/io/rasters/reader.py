"""A map of vegetation classes as a Community."""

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
from ecoabm.io.rasters.band import Band, read_band
from ecoabm.io.tables.coordinates import warn_of_degrees
from ecoabm.io.tables.table import Source, header_key
from ecoabm.lattices import SquareLattice

_BARE = ("bare", "baresoil")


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

    >>> marsh = read_raster(np.array([[1, 4], [7, 1]]), classes={1: "Suaeda", 4: "bare"})
    >>> marsh.state.tolist(), dict(marsh.dropped)
    ([[1, 0], [0, 1]], {'class 7, not in classes': 1})
    """
    name, band = _band(path, "the array")
    values, dropped = band.values, {}
    kept = np.ones(values.shape, bool)

    def drop(reason: str, unwanted: np.ndarray) -> None:
        if count := int(np.count_nonzero(unwanted & kept)):
            dropped[reason] = count
            kept[unwanted] = False

    drop("nodata", np.isnan(values) | _is_nodata(values, nodata))
    if mask is not None:
        drop("outside the mask", ~_inside(mask, band))
    bad = kept & ((values != np.floor(values)) | (np.abs(values) >= LABEL_LIMIT))
    if classes is None:
        bad |= kept & (values < 0)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"{name}, row {row + 1}, column {column + 1} from the north-west: "
            f"{values[row, column]:g} is not a class. If it marks cells without data, give nodata"
        )
    codes, found = pd.factorize(values[kept].astype(np.int64), sort=True)
    present = found.tolist()
    labels, names = _legend({k: k for k in present} if classes is None else classes)
    meant = np.array([labels.get(value, -1) for value in present], np.int64)
    sizes = np.bincount(codes, minlength=len(present))
    dropped |= {
        f"class {present[k]}, not in classes": int(sizes[k]) for k in np.where(meant < 0)[0]
    }
    state = np.full(values.shape, -1)
    state[kept] = meant[codes]
    if (state < 0).all():
        raise ValueError(f"{name} leaves no cell to analyse; dropped: {dropped}")
    state = state[::-1].T
    lattice = SquareLattice(state.shape, boundary="closed", habitat=state >= 0 if dropped else None)
    lattice.unit = "cells"
    if band.cell is not None:
        lattice.cell_size, lattice.cell_unit = _cell_size(name, band.cell), band.unit
    if band.unit == "degrees":
        warn_of_degrees(name)
    return Community(lattice, np.maximum(state, 0), names=names, dropped=dropped)


def _band(source: Source, otherwise: str) -> tuple[str, Band]:
    """What messages call the source, and its cells."""
    if isinstance(source, str | PathLike):
        return str(source), read_band(Path(source))
    values: np.ndarray = np.ma.filled(np.ma.array(source, dtype=float), np.nan)
    if values.ndim != 2 or not values.size:
        raise ValueError(f"{otherwise} must have two axes, x and y; got the shape {values.shape}")
    return otherwise, Band(values.T[::-1])


def _is_nodata(values: np.ndarray, nodata: float | Sequence[float] | None) -> np.ndarray:
    marks = np.array(() if nodata is None else nodata, dtype=float).ravel()
    # A mark such as -3.4e38 was rounded when the file stored it in single precision.
    with np.errstate(over="ignore"):
        return np.isin(values, [*marks, *marks[np.abs(marks) > 1e30].astype(np.float32)])


def _inside(mask: Source, band: Band) -> np.ndarray:
    name, cover = _band(mask, "the mask")
    if cover.values.shape != band.values.shape:
        raise ValueError(
            f"{name} has {cover.values.shape[::-1]} cells along x and y, and the map has "
            f"{band.values.shape[::-1]}"
        )
    if band.cell and cover.cell and band.corner and cover.corner:
        drift = math.dist(band.cell, cover.cell) * max(band.values.shape)
        if math.dist(band.corner, cover.corner) + drift > min(band.cell) / 2:
            raise ValueError(f"{name} does not cover the same ground as the map; align it first")
    return np.nan_to_num(cover.values) != 0


def _legend(classes: Mapping[int, str | int | None]) -> tuple[dict[int, int], dict[int, str]]:
    """The label of each value, and the name of each label."""
    checks.instance("classes", classes, Mapping, "{1: 'Sporobolus', 4: 'bare'}")
    labels, named = {}, {}
    for key, meaning in classes.items():
        value = checks.whole("each key of classes", key, minimum=-LABEL_LIMIT)
        if not isinstance(meaning, str):
            labels[value] = checks.whole(f"the label of class {key}", meaning or 0)
        elif header_key(meaning) in _BARE:
            labels[value] = 0
        else:
            named[value] = meaning
    names = {label: str(label) for label in labels.values() if label}
    free = (label for label in range(1, len(classes) + 1) if label not in names)
    by_name = dict(zip(dict.fromkeys(named.values()), free, strict=False))
    labels |= {value: by_name[name] for value, name in named.items()}
    return labels, dict(sorted((names | {k: name for name, k in by_name.items()}).items()))


def _cell_size(name: str, cell: tuple[float, float]) -> float:
    if not math.isclose(*cell, rel_tol=1e-3):
        warnings.warn(
            f"{name} has cells of {cell[0]:g} by {cell[1]:g}, and distances treat them as squares; "
            "resample the map",
            stacklevel=3,
        )
    return float(f"{math.sqrt(math.prod(cell)):.12g}")
