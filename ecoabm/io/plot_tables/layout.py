"""Recognising the layout of a table of counts: its header, its row names and its orientation."""

import re
from collections.abc import Iterable
from enum import IntEnum

import pandas as pd

from ecoabm._support.account import doubt
from ecoabm._support.options import option
from ecoabm.io.plot_tables.vocabulary import names_covariate, names_total, style_of
from ecoabm.io.tables.column_names import SPECIES, header_key, header_keys
from ecoabm.io.tables.labels import is_logical, is_row_numbers
from ecoabm.io.tables.table import MISSING, FieldTable, is_missing

#: The usual names of the column of plots, and of the column of counts in a long table.
PLOT = tuple(
    f"{word}{ending}"
    for word in ("plot", "site", "quadrat", "sample", "transect", "station", "releve")
    for ending in ("", "_id", "_no", "_number", "_name", "_code", "s")
)
COUNT = ("count", "counts", "abundance", "individuals", "stems", "n", "number", "n_individuals")
SPECIES_NAMES = (*SPECIES, "species_id", "taxa", "epithet", "specific_epithet")

_NUMBER = re.compile(r"[-+−]?[0-9][0-9., ']*(?:[eE][-+]?[0-9]+)?")
#: Two words, as in "Acer rubrum" or "Acer.rubrum".
_BINOMIAL = re.compile(r"[^\W\d]{3}[ ._][a-z]{3}")
#: What the top left cell of a table may say.
_CORNER_KEYS = {"", "id", *header_keys(SPECIES_NAMES), *header_keys(PLOT)}
#: The keys of the headers of a column that names rows, whatever they are.
ID_KEYS = ("id", "idno", "no", "nr")
#: From this many rows on, a first column of 1, 2, 3… is taken for row numbers, not counts.
_MIN_NUMBERED_ROWS = 5

# The values of `header_score`.
_NOT_A_HEADER = 0
_POSSIBLE_HEADER = 1
_LIKELY_HEADER = 2


class _SpeciesEvidence(IntEnum):
    """How strongly a list of names suggests species rather than plots."""

    CALLED_PLOTS = -2  # plot1, plot2 or 1, 2
    NUMBERED = -1  # A1, B7
    NONE = 0
    BINOMIALS = 1  # Acer rubrum, Pinus nigra
    CALLED_SPECIES = 2  # sp1, sp2


def header_score(row: list[str]) -> int:
    """Score how much a line is like the header. A title is mostly blank, and data are numbers."""
    has_wrong_delimiter = any(cell.count(",") > 1 or ";" in cell or "\t" in cell for cell in row)
    after_corner = row[1:]
    filled = [cell for cell in after_corner if cell]
    if has_wrong_delimiter or not filled or len(filled) < len(after_corner) / 2:
        return _NOT_A_HEADER
    if all(_is_word(cell) for cell in filled) or header_key(row[0]) in _CORNER_KEYS:
        return _LIKELY_HEADER
    return _POSSIBLE_HEADER


def require_header(table: FieldTable) -> None:
    """Raise ValueError if the best line of a file for a header is only a row of counts."""
    is_from_file = bool(table.delimiter)
    if is_from_file and header_score(table.names) < _LIKELY_HEADER and table.names[0].isdigit():
        raise ValueError(f"{table.path} has no header with the names of species or plots")


def is_text(column: pd.Series) -> bool:
    """Return whether a column holds words and no number."""
    values = [cell for cell in column.unique() if cell not in MISSING]
    return bool(values) and all(_is_word(cell) for cell in values)


def is_mostly_numbers(table: FieldTable) -> bool:
    """Return whether most filled cells after the first column are numbers, unlike in notes."""
    filled = [cell for cell in table.cells.to_numpy()[:, 1:].flat if cell]
    n_numbers = sum(1 for cell in filled if _NUMBER.fullmatch(cell))
    return n_numbers > len(filled) / 2


def find_rows_of_totals(table: FieldTable) -> pd.Series:
    """Return which rows are labelled as totals, in one of the first two columns."""
    labels = table.cells.iloc[:, :2]
    totals = [label for label in pd.unique(labels.to_numpy().ravel()) if names_total(label)]
    return labels.isin(totals).any(axis=1)


def find_footnotes(table: FieldTable) -> list[int]:
    """Return the last lines of a table if they are notes, which would pass for empty plots."""
    is_lone = (table.cells.iloc[:, 1:] == "").all(axis=1)
    at_end = is_lone[::-1].cummin()[::-1]
    if not at_end.any() or at_end.all():
        return []
    labels = table.cells[0][~at_end].unique()
    styles = {style_of(label) for label in labels}
    most_words = max(len(label.split()) for label in labels)
    notes = {
        line: text
        for line, text in table.cells[0][at_end].items()
        if style_of(text) not in styles or len(text.split()) > most_words + 1 or ": " in text
    }
    for line, text in notes.items():
        doubt(
            f"{table.path}, line {line}: {text!r} was taken for a note, and left out; if it is an "
            "empty plot, write a count of 0 for it, and if not, delete it"
        )
    return list(notes)


def find_id_column(table: FieldTable, rows: pd.DataFrame) -> int | None:
    """Return the column that names the rows of a wide table, or None if none does."""
    usual = table.find_column((*SPECIES_NAMES, *PLOT))
    if usual is not None:
        # Numbers under "sp", in a later column, are the counts of an unidentified species.
        is_headed_species = header_key(table.names[usual]) in SPECIES
        holds_counts = usual != 0 and is_headed_species and not is_text(rows[usual])
        if not holds_counts:
            return usual

    in_use = [column for column in rows if not is_empty_column(table, rows, column)] or [0]
    # R may have put its row numbers, more than once, before the names.
    after_numbers = [c for c in in_use if not is_row_numbers(table.names[c], rows[c])] or in_use
    second = after_numbers[0]
    is_names = is_text(rows[second]) and rows[second].is_unique and not is_logical(rows[second])
    if second != in_use[0] and is_names and table.names[in_use[0]]:
        return second

    first = in_use[0]
    name = table.names[first]
    cells = list(rows[first])
    if not header_key(name) or header_key(name) in ID_KEYS or is_row_numbers(name, cells):
        return first
    # The columns of a plain array are headed by digits, and all hold counts.
    if counts_rows(cells) and len(cells) >= _MIN_NUMBERED_ROWS and not name.isdigit():
        return first
    n_words = sum(1 for cell in cells if _is_word(cell))
    is_words = n_words > len(cells) / 2 and not is_logical(cells)
    return first if is_words or header_key(name) == "unnamed0" else None


def counts_rows(cells: Iterable[str]) -> bool:
    """Return whether the cells are 1, 2, 3, and so on."""
    return all(cell == str(number) for number, cell in enumerate(cells, start=1))


def is_empty_column(table: FieldTable, rows: pd.DataFrame, column: int) -> bool:
    """Return whether a column has neither a header nor a value."""
    return not table.names[column] and bool(is_missing(rows[column]).all())


def infer_species_in(
    table: FieldTable, rows: pd.DataFrame, id_column: int | None, count_columns: list[int]
) -> str:
    """Return whether the species of a wide table are its ``"rows"`` or its ``"columns"``.

    Raises:
        ValueError: If the names do not tell.
    """
    if id_column is None or not count_columns:
        return "columns"
    corner = header_key(table.names[id_column])
    if corner in header_keys(PLOT):
        return "columns"
    if corner in header_keys(SPECIES_NAMES):
        return "rows"
    row_names = list(rows[id_column])
    column_names = [table.names[column] for column in count_columns]
    in_rows = _species_evidence(row_names)
    in_columns = _species_evidence(column_names)
    remedy = (
        f"set {option('species_in', 'rows')} or {option('species_in', 'columns')}, or head the "
        "first column 'species' or 'plot'"
    )
    if in_rows == in_columns:
        raise ValueError(
            f"{table.path}: the names do not show whether species are rows or columns; {remedy}"
        )
    species_in = "rows" if in_rows > in_columns else "columns"
    species = row_names if species_in == "rows" else column_names
    # A, B, C are as likely to be plots as S1, S2, S3 are.
    are_letters = all(len(name) == 1 for name in species)
    if are_letters and min(in_rows, in_columns) == _SpeciesEvidence.NUMBERED:
        doubt(f"{table.path}: the {species_in} were taken for species, but may be plots; {remedy}")
    return species_in


def _species_evidence(names: list[str]) -> _SpeciesEvidence:
    names = [name for name in names if not names_covariate(name)] or names
    keys = [header_key(name) for name in names]
    prefixes = {key.rstrip("0123456789") for key in keys}
    if prefixes <= {*SPECIES, "otu", "asv", "morph", "morphospecies"}:
        return _SpeciesEvidence.CALLED_SPECIES
    if prefixes <= {"", *PLOT}:
        return _SpeciesEvidence.CALLED_PLOTS
    if all(key[-1:].isdigit() for key in keys):
        return _SpeciesEvidence.NUMBERED
    n_binomials = sum(1 for name in names if _BINOMIAL.search(name))
    if n_binomials > len(names) / 2:
        return _SpeciesEvidence.BINOMIALS
    return _SpeciesEvidence.NONE


def _is_word(cell: str) -> bool:
    return cell not in MISSING and not _NUMBER.fullmatch(cell)
