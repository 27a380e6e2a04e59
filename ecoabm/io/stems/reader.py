"""Reading a census table, with one row per mapped stem, as a Community."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.io.tables import column_names
from ecoabm.io.tables.column_names import count_columns_found, header_keys
from ecoabm.io.tables.coordinates import coordinate_unit
from ecoabm.io.tables.numbers import DECIMAL_MARKS, read_numbers
from ecoabm.io.tables.selection import apply_where, warn_of_similar_species
from ecoabm.io.tables.sources import Source, read_table
from ecoabm.io.tables.table import FieldTable, collapse_spaces, is_missing
from ecoabm.lattices.stem_map import StemMap, as_window, inside

_STATUS_COLUMN = ("status", "df_status")
_TREE_COLUMN = ("tree_id",)
#: The statuses of stems that are dead, gone, missing or not yet recruited ("prior").
_NOT_LIVING = (
    "d",
    "dead",
    "stem dead",
    "dc",
    "dn",
    "ds",
    "dt",
    "g",
    "gone",
    "m",
    "missing",
    "p",
    "prior",
)
#: The share of a tree's further stems that may be recorded as another species.
_MAX_MISIDENTIFIED = 0.1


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
        x: The column of x, if its name is not a usual one such as ``gx`` or ``x``.
        y: The column of y, if its name is not a usual one such as ``gy`` or ``y``.
        window: The plot, as ``[(x_low, x_high), (y_low, y_high)]``. Stems outside are dropped.
            By default the box around the stems.
        unit: The unit of the coordinates. By default the one in the header, as in ``x (m)``, or
            metres for ``gx`` and ``px``.
        keep_dead: Keep rows whose ``status`` says dead, gone, missing or not yet recruited.
        all_stems: Count every stem, not just the first of each ``treeID``.
        sheet: The sheet of a workbook. By default the one with the columns of a census.
        encoding: The file's encoding, if it is neither Unicode nor Windows-1252.
        decimal: The decimal mark, ``"."`` or ``","``. By default it is inferred from the numbers.

    Returns:
        A Community on a `StemMap`, with species labelled from 1 in the order of their ``names``.

    Raises:
        ValueError: If the table is unreadable or too large, lacks a column, has a coordinate that
            is not a number, stacks censuses that ``where`` does not choose from, or leaves no stem.
        TypeError: If ``path`` is not a path, a DataFrame or an array.
        OSError: If the file cannot be opened.
        ModuleNotFoundError: If it is a workbook and the extra ``sheets`` is not installed.

    >>> read_stems(pd.DataFrame({"sp": ["oak", "ash", "oak"], "x": [1, 2, None], "y": 5})).dropped
    mappingproxy({'no coordinates': 1})
    """
    if decimal is not None:
        checks.choice("decimal", decimal, DECIMAL_MARKS)
    wanted_columns = [
        header_keys([species] if species else column_names.SPECIES),
        header_keys([x] if x else column_names.X),
        header_keys([y] if y else column_names.Y),
    ]
    header_score = partial(count_columns_found, wanted=wanted_columns)
    table = read_table(path, header_score, encoding=encoding, sheet=sheet)
    species_column = table.require_column("species", species, column_names.SPECIES)
    x_column = table.require_column("x", x, column_names.X)
    y_column = table.require_column("y", y, column_names.Y)

    stems = _StemFilter(table, where or {})
    if not keep_dead:
        stems.drop_not_living()
    stems.drop("no species", is_missing(stems.rows[species_column]))
    coordinates = read_numbers(table, stems.rows[[x_column, y_column]], decimal)
    stems.drop("no coordinates", coordinates.isna().any(axis=1))
    if window is not None:
        points = coordinates.loc[stems.rows.index].to_numpy()
        stems.drop("outside the window", ~inside(points, as_window(window, 2)))
    if not all_stems:
        stems.drop_further_stems(species_column)

    labels, names = _label_species(stems.rows[species_column])
    warn_of_similar_species(table, names)
    points = coordinates.loc[stems.rows.index].to_numpy()
    unit = coordinate_unit(table, x_column, points, unit)
    lattice = StemMap(points, window=window, unit=unit)
    return Community(lattice, labels, names=dict(enumerate(names, start=1)), dropped=stems.dropped)


class _StemFilter:
    """The rows of a census that are still kept, and the number dropped for each reason."""

    def __init__(self, table: FieldTable, where: Mapping[str, Any]) -> None:
        self._table = table
        self.dropped: dict[str, int] = {}
        rows = table.cells
        if table.ends_with_totals():
            rows = rows.iloc[:-1]
            self.dropped["row of totals"] = 1
        self.rows = apply_where(table, rows, where)

    def drop(self, reason: str, unwanted: ArrayLike) -> None:
        """Drop the rows for which ``unwanted`` is true, and raise ValueError if none is left."""
        count = int(np.count_nonzero(unwanted))
        if count:
            self.dropped[reason] = count
            self.rows = self.rows[~np.asarray(unwanted)]
        if self.rows.empty:
            raise ValueError(
                f"{self._table.path} leaves no stem to analyse; dropped: {self.dropped}"
            )

    def drop_not_living(self) -> None:
        """Drop the stems that are not alive, if the table has a column of status."""
        status_column = self._table.find_column(_STATUS_COLUMN)
        if status_column is not None:
            status = self.rows[status_column].str.casefold()
            self.drop("not living", status.isin(_NOT_LIVING))

    def drop_further_stems(self, species_column: int) -> None:
        """Keep only the first stem of each tree in each census, if the table numbers its trees."""
        table = self._table
        tree_column = table.find_column(_TREE_COLUMN)
        if tree_column is None:
            return
        key_columns = [tree_column]
        census_column = table.find_column(column_names.CENSUS)
        if census_column is not None:
            key_columns.append(census_column)
        is_further_stem = self.rows.duplicated(key_columns) & ~is_missing(self.rows[tree_column])

        # A few stems are misidentified in any census; many mean that the numbers start again.
        has_other_species = is_further_stem & ~self.rows.duplicated([*key_columns, species_column])
        if has_other_species.sum() > _MAX_MISIDENTIFIED * is_further_stem.sum():
            raise ValueError(
                f"{table.path}: many rows share a {table.names[tree_column]} but not a species, so "
                "it does not identify trees; set all_stems to count every row"
            )
        self.drop("further stems of one tree", is_further_stem)


def _label_species(written: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Return each stem's label, from 1, and the sorted names that the labels stand for."""
    # Only the distinct spellings are tidied, since there are far fewer of them than stems.
    spelling_of_stem, spellings = pd.factorize(written)
    name_of_spelling, names = pd.factorize(collapse_spaces(spellings), sort=True)
    return name_of_spelling[spelling_of_stem] + 1, names
