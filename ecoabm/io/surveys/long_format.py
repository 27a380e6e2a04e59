"""Reading a long survey table, which has a line for each species or site at each visit.

A line of the file is called a record here. A row is a row of the resulting `Surveys`: one species
or site, with all its visits. A table that stacks years, with a column for each replicate visit, is
read here too, since its lines are joined into rows in the same way.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm._support.account import current_account, doubt, record
from ecoabm._support.options import option
from ecoabm.io.surveys import layout
from ecoabm.io.surveys.cells import (
    NO_ATTRIBUTE,
    has_no_attribute,
    parse_cell,
    read_attributes,
    read_presence,
)
from ecoabm.io.surveys.time_columns import find_time_columns, read_time_columns
from ecoabm.io.tables.column_names import SPECIES, header_key, header_keys
from ecoabm.io.tables.labels import is_row_numbers
from ecoabm.io.tables.table import FieldTable, collapse_spaces
from ecoabm.surveys import Surveys

_PLACES = ("row", "site", "site_id", "island", "islet", "atoll", "plot", "quad", "quadrat", "patch")
#: The columns that tell rows apart, unless the user names others.
_USUAL_KEYS = header_keys((*SPECIES, "species_id", "taxa", *_PLACES))
_SIMILAR_LABELS_LISTED = 10


def read_long(
    table: FieldTable,
    records: pd.DataFrame,
    *,
    time: str | None,
    presence_columns: list[int],
    visit: str | None,
    rows: Sequence[str] | None,
    missing: object,
    unlisted: str | None,
    decimal: str | None,
    date_format: str | None,
    dropped: dict[str, int],
) -> Surveys:
    """Pivot ``records``, the chosen lines of ``table``, into rows and visits.

    Several ``presence_columns`` are replicate visits. ``dropped`` counts what has been left out so
    far. The other keywords are the options of `read_surveys`.
    """
    time_columns = find_time_columns(table, time)
    visit_column = None
    if visit:
        visit_column = table.column_named(visit)
    elif len(presence_columns) == 1:
        visit_column = table.find_column(layout.VISIT)

    seen = read_presence(table, records[presence_columns], missing)
    if unlisted is None and not (seen == 0).any():
        raise ValueError(
            f"{table.path} lists no absence; give {option('unlisted', 'absent')} if a row without "
            f"a record was looked for and not seen, or else {option('unlisted', 'missing')}"
        )
    times = read_time_columns(table, records[time_columns], decimal, date_format)

    # The remaining columns describe the rows, and some of them tell the rows apart.
    roles = dict.fromkeys(time_columns, "time") | dict.fromkeys(presence_columns, "presence")
    if visit_column is not None:
        roles.setdefault(visit_column, "visit")
    descriptions = records.drop(columns=list(roles))
    descriptions = descriptions.apply(collapse_spaces)
    key_columns = _find_key_columns(table, descriptions, rows)
    for column in key_columns:
        _check_labels(table, records, column)
    if key_columns:
        row_of_record = descriptions.groupby(key_columns, sort=False).ngroup()
    else:
        row_of_record = pd.Series(0, index=records.index)

    # Each distinct pair of a time and a replicate is a visit.
    if visit_column is None:
        replicates = [0] * len(records)
    else:
        _check_labels(table, records, visit_column)
        replicates = _rank_labels(records[visit_column])
    visit_of_record, visits = pd.MultiIndex.from_arrays([times, replicates]).factorize(sort=True)
    cell_of_record = row_of_record * len(visits) + visit_of_record
    _require_one_record_per_cell(table, cell_of_record, key_columns)

    fill_value = 0.0 if unlisted == "absent" else np.nan
    n_rows = row_of_record.max() + 1
    matrix = np.full((n_rows, len(visits), len(presence_columns)), fill_value)
    matrix[row_of_record, visit_of_record] = seen
    visit_times = visits.get_level_values(0).repeat(len(presence_columns))
    constant = _constant_within_rows(descriptions, row_of_record)

    roles |= dict.fromkeys(constant, "attribute") | dict.fromkeys(key_columns, "row")
    record(
        columns={table.names[column]: role for column, role in sorted(roles.items())},
        ignored=[name for column, name in enumerate(table.names) if column not in roles],
        times=np.unique(times),
    )
    return Surveys(
        matrix.reshape(n_rows, -1),
        visit_times,
        attributes=read_attributes(table, constant),
        dropped=dropped,
        account=current_account(),
    )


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
        # An epithet alone would join Alnus rubra to Morus rubra.
        genus = table.find_column(("genus",))
        has_genus = genus in descriptions and not descriptions[genus].isin(NO_ATTRIBUTE).any()
        return [genus, *usual] if genus is not None and has_genus else usual
    headed = [
        column
        for column, cells in descriptions.items()
        if table.names[column] and not is_row_numbers(table.names[column], cells)
    ]
    if len(headed) > 1:
        raise ValueError(
            f"{table.path}: name the columns that tell rows apart with {option('rows')}; the "
            f"choices are {[table.names[column] for column in headed]}"
        )
    return headed


def _check_labels(table: FieldTable, records: pd.DataFrame, column: int) -> None:
    """Refuse blank labels and warn of similar ones, which would split a row's history in two."""
    name = table.names[column]
    labels = collapse_spaces(records[column])
    blank = has_no_attribute(table, column, labels)
    if blank.any() and not blank.all():
        raise ValueError(f"{table.path}, line {blank.idxmax()}: the record has no {name}")

    distinct = labels.drop_duplicates()
    keys = distinct.str.normalize("NFKC").str.casefold()
    # A point before a digit is kept, since 1.1 is not 11.
    keys = keys.str.replace(r"[ _]|\.(?!\d)", "", regex=True)
    similar = distinct[keys.duplicated(keep=False)]
    if similar.size:
        examples = ", ".join(repr(label) for label in similar[:_SIMILAR_LABELS_LISTED])
        doubt(
            f"{table.path}: these values of {name} differ only in case, spacing or full stops, "
            f"and count as different: {examples}"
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
            f"same row and visit; name the column of replicates with {option('visit')}, or all the "
            f"columns that tell rows apart with {option('rows')} (now {key_names})"
        )


def _constant_within_rows(descriptions: pd.DataFrame, row_of_record: pd.Series) -> pd.DataFrame:
    """Return the first record of each row, without the columns that change between visits."""
    constant = []
    for column in descriptions:
        n_values = descriptions[column].groupby(row_of_record).nunique()
        if (n_values == 1).all():
            constant.append(column)
    return descriptions.loc[~row_of_record.duplicated(), constant]
