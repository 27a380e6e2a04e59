"""Tables whose true header is their first row of data, under names that a program made up."""

import dataclasses
import re

from ecoabm._support.account import note
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.table import FieldTable

#: What R, pandas and spreadsheets call a column that has no name.
_PLACEHOLDER = re.compile(r"|[VX]\.?[0-9]*|\.{3}[0-9]+|Unnamed: [0-9]+|Column ?[0-9]+")
_YEAR = re.compile(r"(?:18|19|20)[0-9]{2}")
#: Words that head a column, and that nobody gives as a name to a species or a plot.
_HEADER_WORDS = {"species", "taxon", "taxa", "plot", "site", "quadrat", "year"}


def is_year(cell: str) -> bool:
    """Return whether a cell is a year of four digits, from 1800 to 2099."""
    return bool(_YEAR.fullmatch(cell))


def with_true_header(table: FieldTable) -> FieldTable:
    """Return the table, with its first row as the header if that is what the row is."""
    if len(table.cells) < 2 or not _has_made_up_names(table):
        return table
    first_row = list(table.cells.iloc[0])
    has_header_word = any(header_key(cell) in _HEADER_WORDS for cell in first_row)
    if not has_header_word and not _is_only_row_of_years(table):
        return table
    # R numbers the rows, and this one with them.
    if not table.names[0] and first_row[0].isdigit() and not is_year(first_row[0]):
        first_row[0] = ""
    return without_first_row(table, first_row)


def without_first_row(table: FieldTable, names: list[str]) -> FieldTable:
    """Return the table under new ``names``, into which its first row has gone."""
    note(f"Line {table.cells.index[0]} was read as part of the header.")
    return dataclasses.replace(table, names=names, cells=table.cells.iloc[1:])


def _has_made_up_names(table: FieldTable) -> bool:
    # pandas numbers the columns of a table that it reads without a header.
    numbers = [str(column) for column in range(len(table.names))]
    return table.names == numbers or all(map(_PLACEHOLDER.fullmatch, table.names))


def _is_only_row_of_years(table: FieldTable) -> bool:
    """Return whether the first row ends in years, in columns that hold no others."""
    years = table.cells.iloc[:, -2:].map(is_year)
    return bool(years.iloc[0].all() and not years.iloc[1:].any(axis=None))
