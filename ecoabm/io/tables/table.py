"""A field table whose cells are still text, and the ways to find its columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ecoabm._support import checks
from ecoabm.io.tables.column_names import TOTAL, header_key, header_keys

#: The ways to write that a cell has no value.
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "-", ".", "?")


@dataclass(frozen=True)
class FieldTable:
    """A table as it was written, before any cell is interpreted.

    Attributes:
        path: What messages call the table.
        names: The header of each column. Names may be empty or repeated.
        cells: Trimmed text. Columns are numbered from 0, and rows are indexed by their line in the
            file, so that a message can give the line after any selection of rows.
        delimiter: What separated the fields. It is empty for a table that came from memory.
    """

    path: str
    names: list[str]
    cells: pd.DataFrame
    delimiter: str

    def column_named(self, name: str) -> int:
        """Return the number of the one column called ``name``. An exact spelling is preferred.

        Raises:
            ValueError: If there is no such column, or more than one.
        """
        key = header_key(name)
        similar = [column for column, other in enumerate(self.names) if header_key(other) == key]
        exact = [column for column in similar if self.names[column] == name]
        matches = exact or similar
        if not matches:
            raise ValueError(f"{self.path}: {checks.unknown('column', name, self.names)}")
        if len(matches) > 1:
            raise ValueError(f"{self.path} has {len(matches)} columns called {name!r}; rename one")
        return matches[0]

    def find_column(self, usual_names: Iterable[str]) -> int | None:
        """Return the column with the first of ``usual_names`` that is present, or None."""
        keys = header_keys(self.names)
        for name in usual_names:
            if header_key(name) in keys:
                return self.column_named(name)
        return None

    def require_column(self, option: str, name: str | None, usual_names: Sequence[str]) -> int:
        """Return the column that the user named, or else the one with a usual name.

        Args:
            option: The reader's option with which the user names the column.
            name: The value of that option.
            usual_names: The names to try if ``name`` is not given.

        Raises:
            ValueError: If there is no such column.
        """
        if name:
            return self.column_named(name)
        column = self.find_column(usual_names)
        if column is None:
            raise ValueError(
                f"{self.path} has no column for {option} under a usual name "
                f"({', '.join(usual_names)}). Name it with the option {option}; the columns are "
                f"{self.quoted_names()}"
            )
        return column

    def quoted_names(self) -> str:
        """Return the names of all columns, for a message."""
        return ", ".join(repr(name) for name in self.names)

    def ends_with_totals(self) -> bool:
        """Return whether a cell of the last row says "total" or the like."""
        last_row = self.cells.tail(1)
        return bool(last_row.map(header_key).isin(TOTAL).any(axis=None))


def is_missing(values: pd.Series) -> pd.Series:
    """Return which cells hold no value."""
    return values.isin(MISSING)


def collapse_spaces(values: pd.Series) -> pd.Series:
    """Return the text with each run of white space replaced by one space."""
    return values.str.split().str.join(" ")
