"""Finding the key columns of a table whose observer does not declare them.

A record is what an observer returned at one time of one run. Its key columns tell its rows apart:
a summary groups by them, and averages the other numbers. They are looked for in this order:

1. Columns of text, and those with the names that built-in observers give their keys.
2. If rows still coincide, as few of the boolean and whole-number columns as tell them apart.

A count can look like a key, so the result says when it is in doubt.
"""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from pandas.api import types

#: The names that built-in observers give their keys, apart from "species".
_CONVENTIONAL_KEYS = ("rank", "area", "r", "i", "j", "site", "visit")


@dataclass(frozen=True, eq=False)
class RecordTable:
    """The records of one observer from all runs, as `Results.table` gives them."""

    frame: pd.DataFrame
    parameters: list[str]

    @property
    def record_columns(self) -> list[str]:
        """The columns that tell one record from another."""
        columns = (*self.parameters, "replicate", "time")
        return [column for column in columns if column in self.frame]

    @property
    def observed_columns(self) -> list[str]:
        """The columns that the observer returned."""
        return [column for column in self.frame if column not in self.record_columns]

    @property
    def text_columns(self) -> list[str]:
        """The observed columns that hold no numbers, and so have no mean."""
        return [column for column in self.observed_columns if not self.is_numeric(column)]

    def is_numeric(self, column: str) -> bool:
        """Return whether a column holds numbers or booleans."""
        return types.is_numeric_dtype(self.frame[column])

    def identifies_rows(self, keys: list[str]) -> bool:
        """Return whether the rows of every record differ in these columns."""
        return not self.frame.duplicated([*self.record_columns, *keys]).any()

    def count_distinct(self, columns: list[str]) -> int:
        """Return the number of different combinations of values in some columns."""
        if not columns:
            return 1
        return int((~self.frame.duplicated(columns)).sum())

    def is_determined(self, column: str, by: list[str]) -> bool:
        """Return whether rows that agree in the columns ``by`` always agree in ``column``."""
        return self.count_distinct([*by, column]) == self.count_distinct(by)

    def recurs_in_every_record(self, keys: list[str]) -> bool:
        """Return whether all records of a case list the same keys, as counts seldom do."""
        cases = [(None, self.frame)]
        if self.parameters:
            cases = self.frame.groupby(self.parameters, sort=False, dropna=False)
        for _, rows in cases:
            case = RecordTable(rows, self.parameters)
            records = case.count_distinct(self.record_columns)
            listed = case.count_distinct([*self.record_columns, *keys])
            if listed != records * case.count_distinct(keys):
                return False
        # A single record shows nothing either way.
        return self.count_distinct(self.record_columns) > 1


class InferredKeys(NamedTuple):
    """The key columns that a table seems to have."""

    keys: list[str]
    #: Why they may be wrong, as a clause for a warning; None if there is no reason to think so.
    doubt: str | None = None


def is_listing(table: RecordTable) -> bool:
    """Return whether a record lists things, so that "species" is a label and not a count."""
    columns = table.observed_columns
    return "rank" in columns or "cover" in columns or not table.identifies_rows([])


def infer_keys(table: RecordTable) -> InferredKeys:
    """Return the likeliest key columns of a table, and any doubt about them."""
    if not is_listing(table):
        return InferredKeys(table.text_columns)
    named_keys = _conventional_keys(table)
    keys = [*table.text_columns, *named_keys]
    if not table.identifies_rows(keys):
        return _extend_keys(table, keys)

    # A name can mislead: "r" may be a growth rate, which as a key would split the replicates.
    case_and_time = _without(table.record_columns, "replicate")
    for column in named_keys:
        others = _without(keys, column)
        is_needless = bool(others) and table.identifies_rows(others)
        if is_needless and not table.is_determined(column, by=[*case_and_time, *others]):
            return InferredKeys(keys, f"{column!r} was taken for a key by its name alone")
    return InferredKeys(keys)


def _conventional_keys(table: RecordTable) -> list[str]:
    columns = table.observed_columns
    names = list(_CONVENTIONAL_KEYS)
    # The species at a rank or on a site differs between replicates, and is usually no key.
    if "rank" not in columns and "site" not in columns:
        names.append("species")
    return [column for column in columns if column in names and table.is_numeric(column)]


def _extend_keys(table: RecordTable, keys: list[str]) -> InferredKeys:
    """Add boolean and whole-number columns to keys that do not yet tell the rows apart."""
    unused_columns = [column for column in table.observed_columns if column not in keys]
    candidates = [column for column in unused_columns if _is_integer(table.frame[column])]
    if not table.identifies_rows([*keys, *candidates]):
        # A missing value turns a column of integers into floats.
        candidates = [column for column in unused_columns if _is_whole(table.frame[column])]
    if not table.identifies_rows([*keys, *candidates]):
        likely = [
            column
            for column in candidates
            if column == "species" or table.recurs_in_every_record([column])
        ]
        doubt = "no columns of text, booleans or whole numbers tell the rows of a record apart, "
        return InferredKeys([*keys, *likely], doubt + "so different rows are averaged together")

    chosen = _drop_needless(table, keys, candidates)
    recurs = table.recurs_in_every_record(chosen)

    # Where "species" is all that is missing it is the key, unless others look more like keys.
    species_suffices = "species" in candidates and table.identifies_rows([*keys, "species"])
    if species_suffices and (not recurs or table.recurs_in_every_record(["species"])):
        return InferredKeys([*keys, "species"])

    has_alternative = any(
        table.identifies_rows([*keys, *_without(candidates, column)]) for column in chosen
    )
    if has_alternative or not recurs:
        doubt = f"it is a guess that {chosen} are keys, and not values to average"
        return InferredKeys([*keys, *chosen], doubt)
    return InferredKeys([*keys, *chosen])


def _drop_needless(table: RecordTable, keys: list[str], candidates: list[str]) -> list[str]:
    """Return candidates that tell the rows apart beside ``keys``, with none to spare."""

    # Measurements tend to vary between records, and to stand on the right.
    def likeness_to_measurement(column: str) -> tuple[bool, int]:
        return not table.recurs_in_every_record([column]), candidates.index(column)

    chosen = candidates
    for column in sorted(candidates, key=likeness_to_measurement, reverse=True):
        remaining = _without(chosen, column)
        if table.identifies_rows([*keys, *remaining]):
            chosen = remaining
    return chosen


def _without(columns: list[str], unwanted: str) -> list[str]:
    return [column for column in columns if column != unwanted]


def _is_integer(column: pd.Series) -> bool:
    return types.is_integer_dtype(column) or types.is_bool_dtype(column)


def _is_whole(column: pd.Series) -> bool:
    if types.is_float_dtype(column):
        return bool((column.dropna() % 1 == 0).all())
    return _is_integer(column)
