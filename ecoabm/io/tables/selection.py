"""Choosing the rows of a field table, and comparing the labels in its cells."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ecoabm._support.account import doubt
from ecoabm._support.options import option
from ecoabm.io.tables.column_names import CENSUS
from ecoabm.io.tables.table import FieldTable, is_missing
from ecoabm.surveys import list_values, normalize_labels


def apply_where(table: FieldTable, rows: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    """Return the rows that have the wanted value, or one of several, in each named column.

    Raises:
        ValueError: If no row is left, or if those left are of several censuses and ``where`` did
            not ask for that.
    """
    if rows.empty:
        raise ValueError(f"{table.path} has a header and no rows")
    for name, value in where.items():
        column = rows[table.column_named(name)]
        wanted = list(value) if isinstance(value, list | tuple | set | range) else [value]
        wanted_text = pd.Series([str(item) for item in wanted], dtype=str)
        keep = label_keys(column).isin(label_keys(wanted_text))
        if not keep.any():
            raise ValueError(
                f"{table.path} has no row with {name} = {value!r}; it has {list_values(column)}"
            )
        rows = rows[keep]

    census_column = table.find_column(CENSUS)
    chosen_columns = [table.column_named(name) for name in where]
    if census_column is not None and census_column not in chosen_columns:
        _require_one_census(table, rows, census_column)
    return rows


def _require_one_census(table: FieldTable, rows: pd.DataFrame, column: int) -> None:
    censuses = rows[column][~is_missing(rows[column])]
    if label_keys(censuses).nunique() > 1:
        name = table.names[column]
        raise ValueError(
            f"{table.path} stacks several censuses ({name} = {list_values(censuses)}). Choose with "
            f"{option('where', {name: censuses.iloc[-1]})}; giving several values pools them"
        )


def label_keys(labels: pd.Series) -> pd.Series:
    """Return the labels as text in which 7, 07 and 7.0 are equal, and so are A and a."""
    # A long column has few distinct labels, so each is converted only once.
    codes, distinct = pd.factorize(labels)
    keys = normalize_labels(distinct)
    return pd.Series(keys[codes], index=labels.index)


def warn_of_similar_species(table: FieldTable, names: pd.Index) -> None:
    """Warn of names that differ only in case, spacing or full stops.

    They are not merged, since species codes may differ by case on purpose.
    """
    keys = names.str.normalize("NFKC").str.casefold().str.replace(r"[ ._]", "", regex=True)
    similar = keys.duplicated(keep=False)
    if similar.any():
        doubt(
            f"{table.path}: these names differ only in case, spacing or full stops, and count as "
            f"different species: {list_values(names[similar])}"
        )
