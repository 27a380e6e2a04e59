"""The number of individuals that each row of a census stands for."""

import numpy as np

from ecoabm._support import memory
from ecoabm._support.account import doubt
from ecoabm._support.options import option
from ecoabm.io.stems.repeats import find_tree
from ecoabm.io.stems.rows import StemRows
from ecoabm.io.tables.numbers import read_numbers

_COUNT = (
    *("count", "counts", "abundance", "individuals", "individual_count", "n_individuals"),
    *("no_individuals", "num_individuals", "number_of_individuals", "no_of_individuals", "n_ind"),
)
#: These may as well number the trees, or count the stems of one.
_PERHAPS_COUNT = ("n", "number", "num", "stems", "quantity", "freq", "frequency", "abund", "total")
_COUNT_WORDS = {"count", "counts", "abundance"}
#: A row that has one of these is a single plant.
_SIZE_WORDS = {"dbh", "diameter", "girth", "gbh"}
_BYTES_PER_INDIVIDUAL = 100


def find_counts(stems: StemRows, name: str | bool | None, decimal: str | None) -> int | None:
    """Return the column of counts, if there is one.

    Args:
        stems: The census.
        name: Its header, None to look for it, or False to take each row for one individual.
        decimal: The decimal mark, or None to infer it.
    """
    if isinstance(name, str):
        return stems.table.column_named(name)
    return None if name is False else _usual_column(stems, decimal)


def read_counts(stems: StemRows, column: int | None, decimal: str | None) -> np.ndarray:
    """Return the individuals in each row, after dropping the rows that have none.

    Args:
        stems: The census.
        column: The column of counts, or None if each row is one individual.
        decimal: The decimal mark, or None to infer it.

    Raises:
        ValueError: The column holds anything but whole numbers from 0, or the individuals
            do not fit in memory.
    """
    if column is None:
        return np.ones(len(stems.cells), np.int64)

    stems.roles[column] = "count"
    counts = _whole_numbers(stems, column, decimal)
    stems.drop("no count", np.isnan(counts))
    counts = counts[~np.isnan(counts)]
    stems.drop("a count of 0", counts == 0)
    memory.require(
        _BYTES_PER_INDIVIDUAL * counts.sum(),
        f"a map of the {counts.sum():,.0f} individuals in {stems.table.names[column]!r}",
        "read the file as a plot table",
    )
    return counts[counts > 0].astype(np.int64)


def _usual_column(stems: StemRows, decimal: str | None) -> int | None:
    """Return the column that surely holds counts, or else warn of any that may."""
    table = stems.table
    free = stems.free_columns()
    has_sizes = any(stems.words(column) & _SIZE_WORDS for column in free)
    is_one_plant = has_sizes or find_tree(stems) is not None
    sure = [column for column in stems.columns_called(_COUNT) if column in free]
    candidates = sure
    if not sure and not is_one_plant:
        loose = stems.columns_called(_PERHAPS_COUNT)
        candidates = [c for c in free if c in loose or stems.words(c) & _COUNT_WORDS]

    for column in candidates:
        if stems.values(column).empty:
            continue
        try:
            counts = _whole_numbers(stems, column, decimal)
        except ValueError:
            if sure:
                doubt(
                    f"{table.path}: the column {table.names[column]!r} does not hold whole counts, "
                    f"so each row was taken for one individual; {option('count', False)} says so"
                )
            continue
        if len(sure) == 1 and not is_one_plant:
            return column
        numbers_the_rows = not sure and (np.diff(counts) > 0).all()
        if (counts != 1).any() and not numbers_the_rows:
            name = table.names[column]
            doubt(
                f"{table.path}: each row was taken for one individual, but the column {name!r} may "
                f"count them; give {option('count', name)} or {option('count', False)}"
            )
    return None


def _whole_numbers(stems: StemRows, column: int, decimal: str | None) -> np.ndarray:
    """Return a column as floats, with NaN where it is missing, or raise ValueError."""
    table = stems.table
    numbers = read_numbers(table, stems.cells[[column]], decimal)[column]
    is_invalid = (numbers < 0) | (numbers % 1 > 0)
    if is_invalid.any():
        line = is_invalid.idxmax()
        raise ValueError(
            f"{table.path}, line {line}, column {table.names[column]!r}: "
            f"{stems.cells[column][line]!r} is not a count"
        )
    return numbers.to_numpy()
