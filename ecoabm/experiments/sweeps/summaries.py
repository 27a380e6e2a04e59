"""Means and standard errors over the replicates in a tidy table."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.experiments.sweeps.keys import RecordTable, infer_keys, is_listing
from ecoabm.observers.base import unique_name
from ecoabm.observers.columns import ColumnRoles


def summarize(
    table: RecordTable,
    *,
    name: str,
    roles: ColumnRoles | None,
    final: bool,
    by: Sequence[str] | None,
) -> pd.DataFrame:
    """Return the table of `Results.summary`.

    Args:
        table: The records to average.
        name: The name of the table, for messages.
        roles: What its observer declares of the columns, if anything.
        final: Whether the table has only the last time of each run, which is then averaged too.
        by: The user's choice of columns to group by, in place of the time and the keys.

    Raises:
        ValueError: ``by`` names no column, or is None and the declared keys do not fit the table.
    """
    if roles is not None:
        problem = _misfit(table, roles)
        if problem is None:
            table = _with_absent_rows(table, roles)
        elif roles.inherited or by is not None:
            roles = None
        else:
            raise ValueError(
                f"the observer of {name!r} declares key_columns = {tuple(roles.keys)}, but "
                f"{problem}. Correct key_columns and run the experiment again, which repeats no "
                "run in its folder, or pass by= to summary()"
            )

    if roles is not None:
        labels = roles.labels
    elif is_listing(table):
        labels = ["species"]
    else:
        labels = []

    columns = [column for column in table.frame if column not in (*table.parameters, "replicate")]
    if by is None:
        keys = _key_columns(table, name, roles)
        if not final:
            keys = ["time", *keys]
        by = [column for column in columns if column in keys]
    by = [checks.choice("column", column, columns) for column in by]
    values = [
        column for column in columns if table.is_numeric(column) and column not in (*by, *labels)
    ]
    return _means(table.frame, [*table.parameters, *by], values, taken_names=columns)


def _misfit(table: RecordTable, roles: ColumnRoles) -> str | None:
    """Say why declared keys are not those of a table, or return None if they are."""
    if table.frame.empty:
        return None
    columns = table.observed_columns
    for key in roles.keys:
        if key not in columns:
            return f"its table has no column {key!r}, only {', '.join(map(repr, columns))}"
    keys = _declared_keys(table, roles)
    has_values = any(
        table.is_numeric(column) and column not in (*keys, *roles.labels) for column in columns
    )
    if has_values and not table.identifies_rows(keys):
        return "some rows of one record agree in those columns, and would be averaged together"
    return None


def _declared_keys(table: RecordTable, roles: ColumnRoles) -> list[str]:
    if not roles.inherited:
        return roles.keys
    # The built-in class did not know of any text that its subclass adds.
    return [*roles.keys, *(column for column in table.text_columns if column not in roles.keys)]


def _key_columns(table: RecordTable, name: str, roles: ColumnRoles | None) -> list[str]:
    """Return the declared keys, or else infer them, with a warning if they are in doubt."""
    if roles is not None:
        return _declared_keys(table, roles)
    keys, doubt = infer_keys(table)
    if doubt is not None:
        warnings.warn(
            f"the summary of {name!r} groups the rows of a record by {keys}: {doubt}. Declare "
            "key_columns on the observer's class, or pass by= to summary()",
            stacklevel=4,  # Above this are `summarize` and `Results.summary`.
        )
    return keys


def _with_absent_rows(table: RecordTable, roles: ColumnRoles) -> RecordTable:
    """Give each record a row for every key of its case, with 0 where absence means 0."""
    frame = table.frame
    zeros = {column: 0.0 for column in roles.zero_if_absent if column in frame}
    if not zeros or frame.empty:
        return table

    # A new row takes the text that goes with its key, such as a name, or else with its record.
    key_columns = [*table.parameters, *roles.keys]
    record_columns = table.record_columns
    for column in table.text_columns:
        if column in key_columns:
            continue
        if table.is_determined(column, by=key_columns):
            key_columns.append(column)
        elif table.is_determined(column, by=record_columns):
            record_columns.append(column)

    keys = frame[key_columns].drop_duplicates()
    records = frame[record_columns].drop_duplicates()
    if table.parameters:
        all_rows = records.merge(keys, on=table.parameters)
    else:
        all_rows = records.merge(keys, how="cross")
    filled = all_rows.merge(frame, how="left").fillna(zeros)
    return RecordTable(filled[frame.columns], table.parameters)


def _means(
    frame: pd.DataFrame, group_columns: list[str], values: list[str], taken_names: list[str]
) -> pd.DataFrame:
    """Return a row per group, with the mean and standard error of each value, and a count."""
    as_floats = frame.astype(dict.fromkeys(values, float))
    # Without columns to group by, all rows are one group.
    grouper = group_columns or np.zeros(len(frame))
    groups = as_floats.groupby(grouper, sort=False, dropna=False, observed=True)
    statistics = {}
    for column in values:
        statistics[column] = groups[column].mean()
        statistics[f"{column}_se"] = groups[column].sem()
    count_column = unique_name("n", [*taken_names, *statistics])
    statistics[count_column] = groups.size()
    return pd.DataFrame(statistics).reset_index(drop=not group_columns)
