"""The rows of a census as they are sifted, and the role that each column is given."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm.io.tables.column_names import header_key, header_keys
from ecoabm.io.tables.selection import apply_where, label_keys
from ecoabm.io.tables.table import FieldTable, is_missing

_WORD = re.compile(r"[^\W\d_]+|\d+")
_START_OF_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")


class StemRows:
    """The rows of a census that are still kept.

    Args:
        table: The census.
        where: The reader's option of that name.

    Attributes:
        table: The census.
        cells: The rows that are kept.
        points: The x and y of each of them, once the reader has set them.
        species: The index of each one's species in ``names``, once `name` has been called.
        names: The names of the species, in order.
        chosen: The columns that ``where`` names.
        roles: What each column that is used stands for.
        dropped: The number of rows that were left out, by reason.
    """

    def __init__(self, table: FieldTable, where: Mapping[str, Any]) -> None:
        self.table = table
        self.dropped: dict[str, int] = {}
        rows = table.cells
        if table.ends_with_totals():
            rows = rows.iloc[:-1]
            self.dropped["row of totals"] = 1
        self.cells = apply_where(table, rows, where)
        self.points = np.empty((len(self.cells), 0))
        self.species = np.zeros(len(self.cells), np.int64)
        self.names = pd.Index([], dtype=str)
        self.chosen = [table.column_named(name) for name in where]
        self.roles = dict.fromkeys(self.chosen, "selection")

    def name(self, names: pd.Series) -> None:
        """Give each row the name of its species."""
        self.species, self.names = pd.factorize(names, sort=True)

    def drop(self, reason: str, unwanted: ArrayLike) -> None:
        """Drop the rows for which ``unwanted`` is true, and raise ValueError if none is left."""
        is_kept = ~np.asarray(unwanted, bool)
        if not is_kept.all():
            self.dropped[reason] = self.dropped.get(reason, 0) + int((~is_kept).sum())
            self.cells = self.cells[is_kept]
            self.points = self.points[is_kept]
            self.species = self.species[is_kept]
        if self.cells.empty:
            raise ValueError(
                f"{self.table.path} leaves no stem to analyse; dropped: {self.dropped}"
            )

    def columns_called(self, names: Iterable[str]) -> list[int]:
        """Return all the columns that have one of these names, in the order of the table."""
        keys = header_keys(names)
        return [column for column, name in enumerate(self.table.names) if header_key(name) in keys]

    def column_with(self, role: str) -> int:
        """Return the first column that was given a role."""
        return next(column for column, given in self.roles.items() if given == role)

    def free_columns(self) -> list[int]:
        """Return the columns that have no role yet, other than to select rows."""
        columns = range(len(self.table.names))
        return [column for column in columns if self.roles.get(column) in (None, "selection")]

    def words(self, column: int) -> set[str]:
        """Return the words of a header such as ``ExactDate`` or ``new.status``, in lower case."""
        spaced = _START_OF_CAMEL_HUMP.sub(" ", self.table.names[column])
        return set(_WORD.findall(spaced.casefold()))

    def groups(self, columns: Iterable[int]) -> np.ndarray:
        """Number the rows from 0, alike where they agree in all the columns."""
        groups = np.zeros(len(self.cells), np.int64)
        for column in columns:
            written = self.cells[column]
            codes, distinct = pd.factorize(label_keys(written).mask(is_missing(written), ""))
            groups, _ = pd.factorize(groups * len(distinct) + codes)
        return groups

    def values(self, column: int) -> pd.Series:
        """Return the cells of a column that are not missing."""
        written = self.cells[column]
        return written[~is_missing(written)]


def distinct_rows(points: np.ndarray) -> np.ndarray:
    """Return the points without those that repeat an earlier one."""
    return pd.DataFrame(points).drop_duplicates().to_numpy()
