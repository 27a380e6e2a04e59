"""Means and standard errors over the replicates in a tidy table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.observers.base import unused

#: Columns that tell the rows of one record apart.
_COORDINATES = ("rank", "area", "r", "i", "j", "site", "visit")


def summarize(
    table: pd.DataFrame, parameters: list[str], final: bool, by: Sequence[str] | None
) -> pd.DataFrame:
    """See `Results.summary`."""
    own = [column for column in table if column not in (*parameters, "replicate")]
    numbers = [column for column in own if pd.api.types.is_numeric_dtype(table[column])]
    # In a record of several rows, "species" is a label. In one of a single row it is a count.
    listing = "rank" in own or "cover" in own or table.duplicated(_record(table, parameters)).any()
    if by is None:
        keys = {
            *set(own) - set(numbers),
            *(() if final else ["time"]),
            *_COORDINATES * bool(listing),
        }
        if listing and not {"rank", "site"} & set(own):
            keys.add("species")
        by = [column for column in own if column in keys]
    by = [checks.choice("column", column, own) for column in by]
    values = [c for c in numbers if c not in by and not (listing and c == "species")]
    groups = table.astype(dict.fromkeys(values, float)).groupby(
        [*parameters, *by] or np.zeros(len(table)), sort=False, dropna=False
    )
    ways = {"": "mean", "_se": "sem"}
    columns = {c + ending: groups[c].agg(way) for c in values for ending, way in ways.items()}
    columns[unused("n", [*own, *columns])] = groups.size()
    return pd.DataFrame(columns).reset_index(drop=not (parameters or by))


def with_absences(table: pd.DataFrame, parameters: list[str]) -> pd.DataFrame:
    """A table of cover in which a species that a record lacks has a row with 0."""
    present = table[[*parameters, "species"]].drop_duplicates()
    records = table[_record(table, parameters)].drop_duplicates()
    complete = records.merge(present, on=parameters or None, how="inner" if parameters else "cross")
    return complete.merge(table, how="left").fillna({"cover": 0.0})


def _record(table: pd.DataFrame, parameters: list[str]) -> list[str]:
    return [column for column in (*parameters, "replicate", "time") if column in table]
