"""A long survey table, with a line for each record of one row in one visit."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm.io.stems.reader import USUAL_NAMES as STEM_NAMES
from ecoabm.io.surveys.cells import NO_ATTRIBUTE, attributes, meaning, read_presence
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.table import Table, header_key
from ecoabm.surveys import Surveys

#: In order of preference. Case, spaces and punctuation do not matter.
USUAL_NAMES = {
    "time": ("time", "year", "day", "days", "week", "month", "date", "census", "survey", "t"),
    "presence": ("presence", "present", "detected", "detection", "seen", "observed", "occurrence"),
    "visit": ("visit", "replicate", "rep", "transect"),
}
_PLACES = ("row", "site", "site_id", "island", "islet", "atoll", "plot", "quad", "quadrat", "patch")


def read_long(
    table: Table,
    records: pd.DataFrame,
    given: dict[str, str | None],
    rows: Sequence[str] | None,
    *,
    missing: object,
    unlisted: str | None,
    decimal: str | None,
    dropped: dict[str, int],
) -> Surveys:
    """Spread ``records`` into rows and visits. ``given`` names columns by their role."""
    time, presence, visit = (_column(table, role, name) for role, name in given.items())
    values = read_presence(table, records[[presence]], missing)[:, 0]
    if unlisted is None and not (values == 0).any():
        raise ValueError(
            f"{table.path} lists no absence; set unlisted to 'absent' if a row without a record "
            "was looked for and not seen, or else to 'missing'"
        )
    times = read_numbers(table, records[[time]], decimal)[time]
    if times.isna().any():
        raise ValueError(f"{table.path}, line {times.isna().idxmax()}: the record has no time")
    others = records.drop(columns=[k for k in (time, presence, visit) if k is not None])
    others = others.apply(lambda column: column.str.split().str.join(" "))
    keys = _identity(table, others, rows)
    for k in keys if visit is None else [*keys, visit]:
        _check_labels(table, records[k].str.split().str.join(" "), table.names[k])
    row = others.groupby(keys, sort=False).ngroup() if keys else pd.Series(0, records.index)
    visits = [0] * len(row) if visit is None else _ranks(records[visit])
    column, occasions = pd.MultiIndex.from_arrays([times, visits]).factorize(sort=True)
    cell = row * len(occasions) + column
    if cell.duplicated().any():
        line = cell.duplicated().idxmax()
        raise ValueError(
            f"{table.path}, lines {(cell == cell[line]).idxmax()} and {line} are records of the "
            "same row and visit; name the column of replicates with visit, or all the columns "
            f"that tell rows apart with rows (now {[table.names[k] for k in keys]})"
        )
    spread = np.full((row.max() + 1, len(occasions)), 0 if unlisted == "absent" else np.nan, float)
    spread[row, column] = values
    steady = [k for k in others if (others[k].groupby(row).nunique() == 1).all()]
    return Surveys(
        spread,
        occasions.get_level_values(0),
        attributes=attributes(table, others.loc[~row.duplicated(), steady]),
        dropped=dropped,
    )


def _column(table: Table, role: str, name: str | None) -> int | None:
    if name:
        return table.named(name)
    found = table.find(USUAL_NAMES[role])
    if found is None and role != "visit":
        raise ValueError(
            f"{table.path} has no column for {role} under a usual name "
            f"({', '.join(USUAL_NAMES[role])}). Name it with the option {role}; the columns are "
            f"{', '.join(map(repr, table.names))}"
        )
    rivals = [name for name in table.names if header_key(name) in USUAL_NAMES[role]]
    if role == "time" and len(rivals) > 1 and header_key(table.names[found or 0]) != "time":
        raise ValueError(f"{table.path}: the time may be in any of {rivals}; name one with time")
    return found


def _identity(table: Table, others: pd.DataFrame, rows: Sequence[str] | None) -> list[int]:
    """The columns that tell rows apart."""
    if rows is not None:
        keys = [table.named(name) for name in rows]
        if not set(keys) <= set(others):
            raise ValueError("rows must not name the column of time, presence or visit")
        return keys
    usual = set(map(header_key, (*STEM_NAMES["species"], "taxa", *_PLACES)))
    if keys := [k for k in others if header_key(table.names[k]) in usual]:
        return keys
    named = [k for k in others if table.names[k]]
    if len(named) > 1:
        raise ValueError(
            f"{table.path}: name the columns that tell rows apart with rows; the choices are "
            f"{[table.names[k] for k in named]}"
        )
    return named


def _check_labels(table: Table, labels: pd.Series, name: str) -> None:
    """A slip in a label would split one row's history in two."""
    blank = labels.isin(NO_ATTRIBUTE)
    if blank.any() and not blank.all():
        raise ValueError(f"{table.path}, line {blank.idxmax()}: the record has no {name}")
    distinct = labels.drop_duplicates()
    plain = (
        distinct.str.normalize("NFKC").str.casefold().str.replace(r"[ _]|\.(?!\d)", "", regex=True)
    )
    if (alike := distinct[plain.duplicated(keep=False)]).size:
        warnings.warn(
            f"{table.path}: these values of {name} differ only in case, spacing or full stops, "
            f"and count as different: {', '.join(map(repr, alike[:10]))}",
            stacklevel=4,
        )


def _ranks(labels: pd.Series) -> list[int]:
    """The order of visits: numbers by size, then words by alphabet."""
    meanings = {label: meaning(label) for label in labels.unique()}
    order = sorted(set(meanings.values()), key=lambda value: (isinstance(value, str), value))
    rank = {value: k for k, value in enumerate(order)}
    return [rank[meanings[label]] for label in labels]
