"""A field table whose cells are still text, and the ways to find its columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ecoabm._support import checks
from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.tables.column_names import TOTAL, header_key, header_keys

#: The ways to write that a cell has no value.
MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "-", ".", "?")
#: Among codes like this, NA is one more.
_SHORT_CODE = r"[A-Z][A-Z0-9]{1,2}"


@dataclass(frozen=True)
class FieldTable:
    """A table as it was written, before any cell is interpreted.

    Attributes:
        path: What messages call the table.
        names: The header of each column. Names may be empty or repeated.
        cells: Trimmed text. Columns are numbered from 0, and rows are indexed by their line in the
            file, so that a message can give the line after any selection of rows.
        delimiter: What separated the fields. It is empty for a table that came from memory.
        units: The unit of each column that has one in a row beneath the header.
        row_labels: A DataFrame's index by line, if it has no name and holds whole numbers. Any
            other index is among the columns.
        quotes_na: Whether the file sets the text "NA" apart from the NA that means no value.
    """

    path: str
    names: list[str]
    cells: pd.DataFrame
    delimiter: str
    units: Mapping[int, str] = field(default_factory=dict)
    row_labels: pd.Series | None = None
    quotes_na: bool = False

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

    def require_column(self, role: str, name: str | None, usual_names: Sequence[str]) -> int:
        """Return the column that the user named, or else the one with a usual name.

        Args:
            role: The reader's option with which the user names the column.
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
                f"{self.path} has no column for {role} under a usual name "
                f"({', '.join(usual_names)}). Name it with {option(role)}; the columns are "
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


def lacks_name(table: FieldTable, names: pd.Series) -> pd.Series:
    """Return which cells of a table's species or plots hold no name.

    NA is a name if the file quotes it as text, or if the other names are codes as short.
    """
    missing = is_missing(names)
    is_na = names == "NA"
    if not is_na.any():
        return missing
    if table.quotes_na:
        note('"NA" in quotation marks was read as a name.')
        return missing & ~is_na
    others = pd.Series(names[~missing].unique(), dtype=str)
    if others.empty or others.str.fullmatch(_SHORT_CODE).mean() <= 1 / 2:
        return missing

    finding = f"NA ({is_na.sum():,} of the names) was read as a code, like {others[0]}"
    columns_with_na = (table.cells == "NA").any().sum() + ("NA" in table.names)
    if columns_with_na > 1 or (others.str.len() == len("NA")).mean() <= 1 / 2:
        doubt(f"{table.path}: {finding}; if it means that there is no name, empty those cells")
    else:
        note(f"{finding}.")
    return missing & ~is_na


def collapse_spaces(values: pd.Series) -> pd.Series:
    """Return the text with each run of white space replaced by one space."""
    return values.str.split().str.join(" ")
