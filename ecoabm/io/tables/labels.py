"""Cells that are not what they seem: TRUE and FALSE, and R's row numbers."""

import re
from collections.abc import Iterable

from ecoabm.io.tables.table import MISSING

#: What R and pandas call the row names that they wrote to a file, once they have read them back.
_ROW_NAMES = re.compile(r"|X(?:\.[0-9]+)?|\.{3}[0-9]+|Unnamed: [0-9.]+|(?i:row[._ ]?names|index)")
#: TRUE and FALSE, as R writes them, and as spreadsheets do in several languages.
LOGICAL = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), 1),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), 0),
}


def is_logical(cells: Iterable[str]) -> bool:
    """Return whether the cells hold TRUE or FALSE, and no other value."""
    values = {cell.casefold() for cell in set(cells) - set(MISSING)}
    return bool(values) and values <= LOGICAL.keys()


def heads_row_names(name: str) -> bool:
    """Return whether a header is one that R or pandas gives to a column of row names."""
    return bool(_ROW_NAMES.fullmatch(name))


def is_row_numbers(name: str, cells: Iterable[str]) -> bool:
    """Return whether a column is such as R's X: headed so, with a different number in each row."""
    if not heads_row_names(name):
        return False
    numbers = list(cells)
    return all(map(str.isdigit, numbers)) and len(set(numbers)) == len(numbers)
