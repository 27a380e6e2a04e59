"""A census table, with one row per mapped stem, as a Community."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm import _checks
from ecoabm.community import Community
from ecoabm.io.numbers import read_numbers
from ecoabm.io.table import Table, header_key, is_missing, read_table
from ecoabm.lattices.stem_map import StemMap, as_window, inside

#: In order of preference. Case, spaces and punctuation do not matter.
USUAL_NAMES = {
    "species": (
        *("species", "sp", "spp", "spcode", "species_code", "mnemonic", "species_name"),
        *("scientific_name", "latin", "taxon", "marks"),
    ),
    "x": ("gx", "px", "x", "x_m", "x_coord", "x_coordinate", "easting"),
    "y": ("gy", "py", "y", "y_m", "y_coord", "y_coordinate", "northing"),
}
_CENSUS = ("census", "census_id", "census_number", "plot_census_number")
_STATUS = ("status", "df_status")
_TREE = ("tree_id",)
_NOT_LIVING = (
    *("d", "dead", "stem dead", "dc", "dn", "ds", "dt", "g", "gone"),
    *("m", "missing", "p", "prior"),
)
_TOTAL = ("total", "totals", "grandtotal", "sum")
_VALUES_LISTED = 20


def read_stems(
    path: str | PathLike[str],
    *,
    where: Mapping[str, Any] | None = None,
    species: str | None = None,
    x: str | None = None,
    y: str | None = None,
    window: ArrayLike | None = None,
    unit: str | None = None,
    keep_dead: bool = False,
    all_stems: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Community:
    """Read a census of mapped individuals from a delimited text file, gzipped or not.

    Rows that are left out are counted, by reason, in the community's ``dropped``. A file that
    stacks several censuses is refused until ``where`` names those to use.

    Args:
        path: The file.
        where: Keep the rows with this value, or one of a list of values, in each named column,
            as in ``{"census": 7}``.
        species: The column of species, if its name is not a usual one such as ``sp``.
        x: The column of x, if not a usual one such as ``gx`` or ``x``.
        y: Likewise.
        window: The plot, as ``[(x_low, x_high), (y_low, y_high)]``. Stems outside are dropped.
            By default the box around the stems.
        unit: The unit of the coordinates. By default metres for ``gx`` and ``px``.
        keep_dead: Keep rows whose ``status`` says dead, gone, missing or not yet recruited.
        all_stems: Count every stem, not just the first of each ``treeID``.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: ``"."`` or ``","``, where the numbers themselves do not tell.

    Returns:
        A Community on a `StemMap`, with species labelled from 1 in the order of their ``names``.
    """
    if decimal is not None:
        _checks.choice("decimal", decimal, ".,")
    given = {"species": species, "x": x, "y": y}
    options = [(name,) if name else USUAL_NAMES[role] for role, name in given.items()]
    wanted = [set(map(header_key, names)) for names in options]
    table = read_table(
        Path(path),
        lambda row: sum(bool(keys & set(map(header_key, row))) for keys in wanted),
        encoding,
    )
    species_column, *axes = (_column(table, role, name) for role, name in given.items())
    totals = table.cells.tail(1).map(header_key).isin(_TOTAL).any(axis=None)
    rows = _select(table, table.cells.iloc[:-1] if totals else table.cells, where or {})
    dropped = {"row of totals": 1} if totals else {}

    def drop(reason: str, unwanted: ArrayLike) -> None:
        nonlocal rows
        if count := int(np.count_nonzero(unwanted)):
            dropped[reason] = count
            rows = rows[~np.asarray(unwanted)]
        if rows.empty:
            raise ValueError(f"{path} leaves no stem to analyse; dropped: {dropped}")

    if not keep_dead and (status := table.find(_STATUS)) is not None:
        drop("not living", rows[status].str.casefold().isin(_NOT_LIVING))
    drop("no species", is_missing(rows[species_column]))
    points = read_numbers(table, rows[axes], decimal)
    drop("no coordinates", points.isna().any(axis=1))
    if window is not None:
        drop("outside the window", ~inside(points.loc[rows.index].to_numpy(), as_window(window, 2)))
    if not all_stems and (tree := table.find(_TREE)) is not None:
        drop("further stems of one tree", _further_stems(table, rows, tree, species_column))

    labels, names = pd.factorize(rows[species_column].str.split().str.join(" "), sort=True)
    _warn_of_lookalikes(table, names)
    lattice = StemMap(
        points.loc[rows.index].to_numpy(), window=window, unit=unit or _unit(table.names[axes[0]])
    )
    return Community(lattice, labels + 1, names=dict(enumerate(names, 1)), dropped=dropped)


def _column(table: Table, role: str, name: str | None) -> int:
    found = table.named(name) if name else table.find(USUAL_NAMES[role])
    if found is None:
        raise ValueError(
            f"{table.path} has no column for {role} under a usual name "
            f"({', '.join(USUAL_NAMES[role])}). Name it with the option {role}; the columns are "
            f"{', '.join(map(repr, table.names))}"
        )
    return found


def _select(table: Table, rows: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    if rows.empty:
        raise ValueError(f"{table.path} has a header and no rows")
    for name, value in where.items():
        column = rows[table.named(name)]
        wanted = list(value) if isinstance(value, list | tuple | set | range) else [value]
        keep = _comparable(column).isin(_comparable(pd.Series(map(str, wanted), dtype=str)))
        if not keep.any():
            raise ValueError(
                f"{table.path} has no row with {name} = {value!r}; it has {_listing(column)}"
            )
        rows = rows[keep]
    census = table.find(_CENSUS)
    if census is not None and census not in map(table.named, where):
        stated = rows[census][~is_missing(rows[census])]
        if _comparable(stated).nunique() > 1:
            name = table.names[census]
            raise ValueError(
                f"{table.path} stacks several censuses ({name} = {_listing(stated)}). Choose with "
                f"where, as in {name}={stated.iloc[-1]}; a list of values pools them"
            )
    return rows


def _further_stems(table: Table, rows: pd.DataFrame, tree: int, species: int) -> pd.Series:
    identity = [column for column in (tree, table.find(_CENSUS)) if column is not None]
    repeated = rows.duplicated(identity) & ~is_missing(rows[tree])
    # A few stems are misidentified in any census; many mean that the numbers start again.
    if (repeated & ~rows.duplicated([*identity, species])).sum() > 0.1 * repeated.sum():
        raise ValueError(
            f"{table.path}: many rows share a {table.names[tree]} but not a species, so it does "
            "not identify trees; set all_stems to count every row"
        )
    return repeated


def _warn_of_lookalikes(table: Table, names: pd.Index) -> None:
    """Codes may differ by case on purpose, so likely slips are pointed out and not merged."""
    plain = names.str.normalize("NFKC").str.casefold().str.replace(r"[ ._]", "", regex=True)
    if (alike := plain.duplicated(keep=False)).any():
        warnings.warn(
            f"{table.path}: these names differ only in case, spacing or full stops, and count as "
            f"different species: {_listing(names[alike])}",
            stacklevel=3,
        )


def _comparable(values: pd.Series) -> pd.Series:
    """Text in which 7, 07 and 7.0 agree, and so do A and a."""
    plain = values.str.strip().str.casefold()
    return plain.str.replace(r"^0*([0-9]+?)(?:[.,]0*)?$", r"\1", regex=True)


def _listing(values: pd.Series) -> str:
    distinct = values.unique()
    return ", ".join(distinct[:_VALUES_LISTED]) + (", …" if len(distinct) > _VALUES_LISTED else "")


def _unit(x_name: str) -> str:
    stated = x_name.rstrip(")]").replace("[", "(").partition("(")[2]
    return stated or ("m" if header_key(x_name) in ("gx", "px", "xm") else "map units")
