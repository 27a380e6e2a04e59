"""Splitting the rows of surveys into groups, by the values of one of their attributes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.surveys import Surveys, attribute_column, select_rows

#: Lists of an attribute's values. The values of one list form one group.
Merge = Sequence[Sequence[Any]]
#: The rows of one group, by the position of their data set.
RowsByDataset = dict[int, Surveys]

_NO_VALUE = ""


def group_name(values: Iterable[str]) -> str:
    """The name of the group that holds these values of an attribute."""
    return " + ".join(values)


def split_into_groups(
    datasets: list[Surveys], *, by: str, merge: Merge | None, min_rows: int
) -> tuple[dict[str, RowsByDataset], dict[str, int]]:
    """Group the rows of all data sets by an attribute.

    Args:
        datasets: The surveys.
        by: The name of the attribute.
        merge: The values that share a group. Every other value is a group of its own.
        min_rows: Values with fewer rows than this, in all data sets together, are left out.

    Returns:
        The groups in order of name, and the number of rows that are in none, by reason.
    """
    columns = [_attribute_as_text(surveys, by) for surveys in datasets]
    row_counts = Counter(np.concatenate(columns).tolist())
    rows_without_value = row_counts.pop(_NO_VALUE, 0)
    rows_of_rare_values = sum(count for count in row_counts.values() if count < min_rows)
    kept_values = sorted(value for value, count in row_counts.items() if count >= min_rows)
    if not kept_values:
        raise ValueError(f"no {by} has {min_rows} or more rows")

    groups = {}
    for values in sorted(_merge_values(by, kept_values, merge or [])):
        rows = {}
        for position, column in enumerate(columns):
            in_group = np.isin(column, values)
            if in_group.any():
                rows[position] = select_rows(datasets[position], in_group)
        groups[group_name(values)] = rows

    dropped = {}
    if rows_without_value:
        dropped[f"rows with no {by}"] = rows_without_value
    if rows_of_rare_values:
        dropped[f"rows of a {by} with fewer than {min_rows}"] = rows_of_rare_values
    return groups, dropped


def _attribute_as_text(surveys: Surveys, name: str) -> np.ndarray:
    column = attribute_column(surveys, name)
    return np.array([_NO_VALUE if pd.isna(value) else str(value).strip() for value in column])


def _merge_values(by: str, values: list[str], merge: Merge) -> list[list[str]]:
    """The values of each group: the lists in ``merge``, and every other value alone."""
    if any(isinstance(group, str) or not isinstance(group, Sequence) for group in merge):
        raise TypeError(f"merge must be a list of lists, such as [['a', 'b']]; got {merge!r}")
    merged = [
        sorted(checks.choice(by, str(value), values) for value in group) for group in merge if group
    ]
    mentions = Counter(value for group in merged for value in group)
    for value, count in mentions.items():
        if count > 1:
            raise ValueError(f"merge names {value!r} more than once")
    alone = [[value] for value in values if value not in mentions]
    return merged + alone
