"""The columns that every census has: the species, perhaps in two parts, and the coordinates."""

import dataclasses
from functools import partial

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.stems.rows import StemRows
from ecoabm.io.tables import column_names
from ecoabm.io.tables.column_names import count_columns_found, header_key, header_keys
from ecoabm.io.tables.delimited import HeaderScore
from ecoabm.io.tables.table import FieldTable, collapse_spaces, is_missing
from ecoabm.surveys import list_values

_SPECIES = (*column_names.SPECIES, "specific_epithet", "epithet")
_X = (*column_names.X, "x_utm", "x_field")
_Y = (*column_names.Y, "y_utm", "y_field")
_GENUS_WORDS = {"genus", "genre", "genero", "género", "gênero", "gattung"}
#: The headers under which an epithet is usual, where a genus stands beside it.
_EPITHET = ("species", "species_name", "specific_epithet", "epithet")
#: Epithets that many genera share, and endings that few common names or codes have.
_COMMON_EPITHET = (
    r"alba|nigra|rubra|glabra|americana|vulgaris|[a-z]+(?:ensis|ense|folia|folium|flora|oides|tica)"
)
_MAX_LIKE_EPITHETS = 0.15
_UNIDENTIFIED = r"\b(?:indet|unid|unident\w*|unk|unknown)\b"


def header_score(species: str | None, x: str | None, y: str | None) -> HeaderScore:
    """Return a function that counts the columns of a census in a line."""
    wanted = [
        header_keys([species] if species else _SPECIES),
        header_keys([x] if x else _X),
        header_keys([y] if y else _Y),
    ]
    return partial(count_columns_found, wanted=wanted)


def find_species(table: FieldTable, name: str | None) -> int:
    """Return the column of species, or raise ValueError."""
    return table.require_column("species", name, _SPECIES)


def find_coordinates(table: FieldTable, x: str | None, y: str | None) -> tuple[int, int]:
    """Return the columns of x and y, or raise ValueError. R's row numbers are passed over."""
    x_column = table.require_column("x", x, _X)
    y_column = table.require_column("y", y, _Y)
    if x or table.names[x_column] != "X" or table.names[y_column] == "Y":
        return x_column, y_column
    written = table.cells[x_column]
    if not (written.is_unique and written.str.fullmatch("[1-9][0-9]*").all()):
        return x_column, y_column

    names = ["" if column == x_column else name for column, name in enumerate(table.names)]
    other_x = dataclasses.replace(table, names=names).find_column(_X)
    if other_x is not None:
        note(f"The column 'X' holds R's row numbers, so x is {names[other_x]!r}.")
        return other_x, y_column
    if x_column == 0 and written.map(int).is_monotonic_increasing:
        doubt(
            f"{table.path}: the column 'X' was taken for x, but it looks like R's row numbers; "
            f"name the column of x with {option('x')}"
        )
    return x_column, y_column


def species_names(stems: StemRows, column: int, is_named: bool) -> pd.Series:
    """Return the species of each row, with its genus in front if the column holds only epithets.

    Args:
        stems: The census.
        column: The column of species.
        is_named: Whether the user chose that column.
    """
    table = stems.table
    written = _tidy(stems.cells[column])
    genus_column = _find_genus(stems)
    if genus_column is None or stems.values(genus_column).empty:
        if not is_named:
            _doubt_bare_epithets(stems.table, column, written)
        return written
    genera = _tidy(stems.cells[genus_column])
    has_genus = ~is_missing(genera)
    pairs = pd.DataFrame({"genus": genera, "name": written})[has_genus].drop_duplicates()
    pairs = pairs[~pairs.apply(lambda part: part.str.casefold()).duplicated()]
    shared_names = pairs["name"][pairs["name"].duplicated()]

    header = table.names[column]
    may_be_epithets = header_key(header) in header_keys(_EPITHET) or not shared_names.empty
    if may_be_epithets and _are_epithets(pairs):
        stems.roles[genus_column] = "genus"
        stems.roles[column] = "epithet"
        return written.mask(has_genus, genera + " " + written)
    if not shared_names.empty and not is_named:
        doubt(
            f"{table.path}: {list_values(shared_names)} in the column {header!r} occur under more "
            f"than one genus, and count as one species each; confirm the column, or choose "
            f"another, with {option('species')}"
        )
    return written


def _doubt_bare_epithets(table: FieldTable, column: int, written: pd.Series) -> None:
    """Warn if the species of a table without genera look like epithets."""
    names = pd.Series(written.unique(), dtype=str)
    epithets = names[names.str.fullmatch(_COMMON_EPITHET)]
    if len(epithets) > max(1, _MAX_LIKE_EPITHETS * len(names)):
        doubt(
            f"{table.path}: the species seem to be epithets ({list_values(epithets)}), so those of "
            "different genera would merge. Add a column 'genus', or confirm this one with "
            f"{option('species', table.names[column])}"
        )


def note_unidentified(names: pd.Index) -> None:
    """Note the names that say that a plant was not identified."""
    unidentified = names[names.str.contains(_UNIDENTIFIED, case=False)]
    if len(unidentified):
        note(f"Names of unidentified plants count as species: {list_values(unidentified)}.")


def _find_genus(stems: StemRows) -> int | None:
    """Return the column of genera, which is the one with the shortest header if there are more."""
    candidates = [
        column
        for column in stems.free_columns()
        if stems.words(column) & _GENUS_WORDS and not stems.words(column) & {"id", "species"}
    ]
    return min(candidates, key=lambda column: len(stems.table.names[column]), default=None)


def _are_epithets(pairs: pd.DataFrame) -> bool:
    """Return whether most names are one word that, unlike a code, starts unlike its genus."""
    names = pairs["name"].str.casefold()
    is_one_word = names.str.fullmatch(r"[^\W\d]\S*")
    repeats_genus = names.str[:2] == pairs["genus"].str.casefold().str[:2]
    return bool((is_one_word & ~repeats_genus).sum() > len(pairs) / 2)


def _tidy(written: pd.Series) -> pd.Series:
    # Only the distinct spellings are tidied, since there are far fewer of them than stems.
    codes, spellings = pd.factorize(written)
    return pd.Series(np.asarray(collapse_spaces(spellings))[codes], index=written.index, dtype=str)
