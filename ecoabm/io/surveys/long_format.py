"""Reading a long survey table, which has a line for each species or site at each visit.

A line of the file is called a record here. A row is a row of the resulting `Surveys`: one species
or site, with all its visits.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm.io.surveys import layout
from ecoabm.io.surveys.cells import NO_ATTRIBUTE, parse_cell, read_attributes, read_presence
from ecoabm.io.tables.column_names import SPECIES, header_key, header_keys
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.table import FieldTable, collapse_spaces
from ecoabm.surveys import Surveys

_PLACES = ("row", "site", "site_id", "island", "islet", "atoll", "plot", "quad", "quadrat", "patch")
#: The columns that tell rows apart, unless the user names others.
_USUAL_KEYS = header_keys((*SPECIES, "taxa", *_PLACES))
_SIMILAR_LABELS_LISTED = 10


def read_long(
    table: FieldTable,
    records: pd.DataFrame,
    *,
    time: str | None,
    presence: str | None,
    visit: str | None,
    rows: Sequence[str] | None,
    missing: object,
    unlisted: str | None,
    decimal: str | None,
    dropped: dict[str, int],
) -> Surveys:
    """Pivot ``records``, the chosen lines of ``table``, into rows and visits.

    ``dropped`` counts what has been left out so far. The other keywords are the options of
    `read_surveys`.
    """
    time_column = _find_time_column(table, time)
    presence_column = table.require_column("presence", presence, layout.PRESENCE)
    visit_column = table.column_named(visit) if visit else table.find_column(layout.VISIT)

    seen = read_presence(table, records[[presence_column]], missing)[:, 0]
    if unlisted is None and not (seen == 0).any():
        raise ValueError(
            f"{table.path} lists no absence; set unlisted to 'absent' if a row without a record "
            "was looked for and not seen, or else to 'missing'"
        )
    times = read_numbers(table, records[[time_column]], decimal)[time_column]
    if times.isna().any():
        raise ValueError(f"{table.path}, line {times.isna().idxmax()}: the record has no time")

    # The remaining columns describe the rows, and some of them tell the rows apart.
    descriptions = records.drop(columns=[time_column, presence_column])
    if visit_column is not None:
        descriptions = descriptions.drop(columns=visit_column, errors="ignore")
    descriptions = descriptions.apply(collapse_spaces)
    key_columns = _find_key_columns(table, descriptions, rows)
    for column in key_columns:
        _check_labels(table, records, column)
    if key_columns:
        row_of_record = descriptions.groupby(key_columns, sort=False).ngroup()
    else:
        row_of_record = pd.Series(0, index=records.index)

    # Each distinct pair of a time and a replicate is a visit, and a column of the result.
    if visit_column is None:
        replicates = [0] * len(records)
    else:
        _check_labels(table, records, visit_column)
        replicates = _rank_labels(records[visit_column])
    visit_of_record, visits = pd.MultiIndex.from_arrays([times, replicates]).factorize(sort=True)
    cell_of_record = row_of_record * len(visits) + visit_of_record
    _require_one_record_per_cell(table, cell_of_record, key_columns)

    fill_value = 0.0 if unlisted == "absent" else np.nan
    matrix = np.full((row_of_record.max() + 1, len(visits)), fill_value)
    matrix[row_of_record, visit_of_record] = seen
    attributes = read_attributes(table, _constant_within_rows(descriptions, row_of_record))
    return Surveys(matrix, visits.get_level_values(0), attributes=attributes, dropped=dropped)


def _find_time_column(table: FieldTable, name: str | None) -> int:
    """Return the column of times, and refuse to choose between such columns as year and month."""
    column = table.require_column("time", name, layout.TIME)
    if name or header_key(table.names[column]) == "time":
        return column
    candidates = [header for header in table.names if header_key(header) in layout.TIME]
    if len(candidates) > 1:
        raise ValueError(
            f"{table.path}: the time may be in any of {candidates}; name one with time"
        )
    return column


def _find_key_columns(
    table: FieldTable, descriptions: pd.DataFrame, names: Sequence[str] | None
) -> list[int]:
    """Return the columns that tell rows apart: those named, the usual ones, or the only one."""
    if names is not None:
        columns = [table.column_named(name) for name in names]
        if not set(columns) <= set(descriptions):
            raise ValueError("rows must not name the column of time, presence or visit")
        return columns
    usual = [column for column in descriptions if header_key(table.names[column]) in _USUAL_KEYS]
    if usual:
        return usual
    headed = [column for column in descriptions if table.names[column]]
    if len(headed) > 1:
        raise ValueError(
            f"{table.path}: name the columns that tell rows apart with rows; the choices are "
            f"{[table.names[column] for column in headed]}"
        )
    return headed


def _check_labels(table: FieldTable, records: pd.DataFrame, column: int) -> None:
    """Refuse blank labels and warn of similar ones, which would split a row's history in two."""
    name = table.names[column]
    labels = collapse_spaces(records[column])
    blank = labels.isin(NO_ATTRIBUTE)
    if blank.any() and not blank.all():
        raise ValueError(f"{table.path}, line {blank.idxmax()}: the record has no {name}")

    distinct = labels.drop_duplicates()
    keys = distinct.str.normalize("NFKC").str.casefold()
    # A point before a digit is kept, since 1.1 is not 11.
    keys = keys.str.replace(r"[ _]|\.(?!\d)", "", regex=True)
    similar = distinct[keys.duplicated(keep=False)]
    if similar.size:
        examples = ", ".join(repr(label) for label in similar[:_SIMILAR_LABELS_LISTED])
        warnings.warn(
            f"{table.path}: these values of {name} differ only in case, spacing or full stops, "
            f"and count as different: {examples}",
            stacklevel=4,
        )


def _rank_labels(labels: pd.Series) -> list[int]:
    """Return the rank of each label: numbers first, by size, and then words, by alphabet."""
    value_of = {label: parse_cell(label) for label in labels.unique()}
    in_order = sorted(set(value_of.values()), key=lambda value: (isinstance(value, str), value))
    rank_of = {value: rank for rank, value in enumerate(in_order)}
    return [rank_of[value_of[label]] for label in labels]


def _require_one_record_per_cell(
    table: FieldTable, cell_of_record: pd.Series, key_columns: list[int]
) -> None:
    repeated = cell_of_record.duplicated()
    if repeated.any():
        second_line = repeated.idxmax()
        first_line = (cell_of_record == cell_of_record[second_line]).idxmax()
        key_names = [table.names[column] for column in key_columns]
        raise ValueError(
            f"{table.path}, lines {first_line} and {second_line} are records of the "
            "same row and visit; name the column of replicates with visit, or all the columns "
            f"that tell rows apart with rows (now {key_names})"
        )


def _constant_within_rows(descriptions: pd.DataFrame, row_of_record: pd.Series) -> pd.DataFrame:
    """Return the first record of each row, without the columns that change between visits."""
    constant = []
    for column in descriptions:
        n_values = descriptions[column].groupby(row_of_record).nunique()
        if (n_values == 1).all():
            constant.append(column)
    return descriptions.loc[~row_of_record.duplicated(), constant]
