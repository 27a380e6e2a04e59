"""A census table, with one row per mapped stem, as a Community."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.io.tables import coordinates
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.selection import CENSUS, select, warn_of_lookalikes
from ecoabm.io.tables.table import TOTAL, Source, Table, header_key, is_missing, read_table
from ecoabm.lattices.stem_map import StemMap, as_window, inside

#: In order of preference. Case, spaces and punctuation do not matter.
USUAL_NAMES = {
    "species": (
        *("species", "sp", "spp", "spcode", "species_code", "mnemonic", "species_name"),
        *("scientific_name", "latin", "taxon", "marks"),
    ),
    **coordinates.USUAL_NAMES,
}
_STATUS = ("status", "df_status")
_TREE = ("tree_id",)
_NOT_LIVING = (
    *("d", "dead", "stem dead", "dc", "dn", "ds", "dt", "g", "gone"),
    *("m", "missing", "p", "prior"),
)


def read_stems(
    path: Source,
    *,
    where: Mapping[str, Any] | None = None,
    species: str | None = None,
    x: str | None = None,
    y: str | None = None,
    window: ArrayLike | None = None,
    unit: str | None = None,
    keep_dead: bool = False,
    all_stems: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Community:
    """Read a census of mapped individuals from a table with a row for each stem.

    Rows that are left out are counted, by reason, in the community's ``dropped``. A file that
    stacks several censuses is refused until ``where`` names those to use.

    Args:
        path: A delimited text file, gzipped or not; a workbook; a DataFrame; or an array.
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
        sheet: The sheet of a workbook. By default the one with the columns of a census.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: ``"."`` or ``","``, where the numbers themselves do not tell.

    Returns:
        A Community on a `StemMap`, with species labelled from 1 in the order of their ``names``.

    >>> read_stems(pd.DataFrame({"sp": ["oak", "ash", "oak"], "x": [1, 2, None], "y": 5})).dropped
    mappingproxy({'no coordinates': 1})
    """
    if decimal is not None:
        checks.choice("decimal", decimal, ".,")
    given = {"species": species, "x": x, "y": y}
    options = [(name,) if name else USUAL_NAMES[role] for role, name in given.items()]
    wanted = [set(map(header_key, names)) for names in options]
    table = read_table(
        path,
        lambda row: sum(map(bool, map(set(map(header_key, row)).intersection, wanted))),
        encoding,
        sheet=sheet,
    )
    species_column, *axes = (_column(table, role, name) for role, name in given.items())
    totals = table.cells.tail(1).map(header_key).isin(TOTAL).any(axis=None)
    rows = select(table, table.cells.iloc[:-1] if totals else table.cells, where or {})
    dropped = {"row of totals": 1} if totals else {}

    def drop(reason: str, unwanted: ArrayLike) -> None:
        nonlocal rows
        if count := int(np.count_nonzero(unwanted)):
            dropped[reason] = count
            rows = rows[~np.asarray(unwanted)]
        if rows.empty:
            raise ValueError(f"{table.path} leaves no stem to analyse; dropped: {dropped}")

    if not keep_dead and (status := table.find(_STATUS)) is not None:
        drop("not living", rows[status].str.casefold().isin(_NOT_LIVING))
    drop("no species", is_missing(rows[species_column]))
    points = read_numbers(table, rows[axes], decimal)
    drop("no coordinates", points.isna().any(axis=1))
    if window is not None:
        drop("outside the window", ~inside(points.loc[rows.index].to_numpy(), as_window(window, 2)))
    if not all_stems and (tree := table.find(_TREE)) is not None:
        drop("further stems of one tree", _further_stems(table, rows, tree, species_column))

    codes, written = pd.factorize(rows[species_column])
    labels, names = pd.factorize(written.str.split().str.join(" "), sort=True)
    warn_of_lookalikes(table, names)
    places = points.loc[rows.index].to_numpy()
    unit = coordinates.unit_of(table, axes[0], places, unit)
    lattice = StemMap(places, window=window, unit=unit)
    return Community(lattice, labels[codes] + 1, names=dict(enumerate(names, 1)), dropped=dropped)


def _column(table: Table, role: str, name: str | None) -> int:
    found = table.named(name) if name else table.find(USUAL_NAMES[role])
    if found is None:
        raise ValueError(
            f"{table.path} has no column for {role} under a usual name "
            f"({', '.join(USUAL_NAMES[role])}). Name it with the option {role}; the columns are "
            f"{', '.join(map(repr, table.names))}"
        )
    return found


def _further_stems(table: Table, rows: pd.DataFrame, tree: int, species: int) -> pd.Series:
    identity = [column for column in (tree, table.find(CENSUS)) if column is not None]
    repeated = rows.duplicated(identity) & ~is_missing(rows[tree])
    # A few stems are misidentified in any census; many mean that the numbers start again.
    if (repeated & ~rows.duplicated([*identity, species])).sum() > 0.1 * repeated.sum():
        raise ValueError(
            f"{table.path}: many rows share a {table.names[tree]} but not a species, so it does "
            "not identify trees; set all_stems to count every row"
        )
    return repeated
