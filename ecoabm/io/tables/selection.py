"""Choosing the rows of a field table, so that no two censuses are pooled unasked."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ecoabm.io.tables.table import Table, is_missing

CENSUS = ("census", "census_id", "census_number", "plot_census_number")
_VALUES_LISTED = 20


def select(table: Table, rows: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that have the wanted value, or one of the wanted values, in each named column."""
    if rows.empty:
        raise ValueError(f"{table.path} has a header and no rows")
    for name, value in where.items():
        column = rows[table.named(name)]
        wanted = list(value) if isinstance(value, list | tuple | set | range) else [value]
        keep = comparable(column).isin(comparable(pd.Series(map(str, wanted), dtype=str)))
        if not keep.any():
            raise ValueError(
                f"{table.path} has no row with {name} = {value!r}; it has {listing(column)}"
            )
        rows = rows[keep]
    census = table.find(CENSUS)
    if census is not None and census not in map(table.named, where):
        stated = rows[census][~is_missing(rows[census])]
        if comparable(stated).nunique() > 1:
            name = table.names[census]
            raise ValueError(
                f"{table.path} stacks several censuses ({name} = {listing(stated)}). Choose with "
                f"where, as in {name}={stated.iloc[-1]}; a list of values pools them"
            )
    return rows


def comparable(values: pd.Series) -> pd.Series:
    """Text in which 7, 07 and 7.0 agree, and so do A and a."""
    codes, distinct = pd.factorize(values)
    plain = distinct.str.strip().str.casefold()
    plain = plain.str.replace(r"^0*([0-9]+?)(?:[.,]0*)?$", r"\1", regex=True)
    return pd.Series(plain[codes], values.index)


def listing(values: pd.Series | pd.Index) -> str:
    """The first few distinct values, for a message."""
    distinct = values.unique()
    return ", ".join(distinct[:_VALUES_LISTED]) + (", …" if len(distinct) > _VALUES_LISTED else "")


def warn_of_lookalikes(table: Table, names: pd.Index) -> None:
    """Codes may differ by case on purpose, so likely slips are pointed out and not merged."""
    plain = names.str.normalize("NFKC").str.casefold().str.replace(r"[ ._]", "", regex=True)
    if (alike := plain.duplicated(keep=False)).any():
        warnings.warn(
            f"{table.path}: these names differ only in case, spacing or full stops, and count as "
            f"different species: {listing(names[alike])}",
            stacklevel=3,
        )
