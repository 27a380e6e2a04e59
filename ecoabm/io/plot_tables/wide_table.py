"""Reading a wide table of counts: plots by species, or species by plots."""

from collections import Counter

import pandas as pd

from ecoabm._support.account import doubt, record
from ecoabm._support.options import option
from ecoabm.io.plot_tables import layout, row_names, screening
from ecoabm.io.plot_tables.counts import CountOptions, PlotCounts, read_counts
from ecoabm.io.plot_tables.vocabulary import names_covariate, names_total
from ecoabm.io.tables.column_names import header_key, header_keys
from ecoabm.io.tables.labels import LOGICAL, is_logical
from ecoabm.io.tables.table import FieldTable, collapse_spaces, lacks_name
from ecoabm.surveys import list_values


def read_wide(
    table: FieldTable,
    rows: pd.DataFrame,
    options: CountOptions,
    *,
    id_name: str | None,
    columns: list[str] | None,
    species_in: str | None,
    other_columns: list[int],
    has_header: bool,
) -> PlotCounts:
    """Return the counts in ``rows`` as plots by species.

    Args:
        table: The table.
        rows: The rows to be read.
        options: How to read counts.
        id_name: The column that names the rows, or None to find it.
        columns: The columns of counts, or None to find them.
        species_in: ``"rows"``, ``"columns"``, or None to infer it.
        other_columns: Columns known to hold no counts, such as those of x and y.
        has_header: False for an array, whose columns have only numbers.

    Raises:
        ValueError: If no column holds counts, a name is repeated, or a cell is not a count.
    """
    id_column = table.column_named(id_name) if id_name else layout.find_id_column(table, rows)
    rows, ignored_columns = _without_ignored(table, rows, id_column, options.ignore)
    excluded = {id_column, *ignored_columns, *options.chosen, *other_columns}
    others = [
        column
        for column in rows
        if column not in excluded and not layout.is_empty_column(table, rows, column)
    ]
    rows = _logical_as_numbers(table, rows, others)

    # Choose the columns and the rows that hold counts.
    if columns is None:
        numeric = [column for column in others if screening.holds_numbers(table, rows, column)]
    else:
        numeric = sorted({table.column_named(name) for name in columns} - excluded)
    orientation = species_in or layout.infer_species_in(table, rows, id_column, numeric)
    count_columns = numeric
    if columns is None:
        count_columns = screening.find_count_columns(table, rows, numeric, orientation)
    if not count_columns:
        raise ValueError(f"{table.path} has no column of counts; list any with {option('columns')}")
    labels = [column for column in others if column not in count_columns]
    dropped = Counter(_reason_for_column(table.names[column]) for column in labels)
    if orientation == "rows" and id_column is not None:
        lines = screening.find_covariate_rows(table, rows, id_column)
        names = rows.loc[lines, id_column]
        dropped.update(f"row {name!r}, which holds no counts" for name in names)
        rows = rows.drop(index=lines)

    # Name them, and read them.
    names = _name_rows(table, rows, id_column, orientation)
    headers = _name_columns(table, count_columns)
    if not options.pool:
        _require_distinct_rows(table, rows, names, count_columns, options.chosen)
        if orientation == "columns":
            settled = [*count_columns, *ignored_columns, *options.chosen]
            row_names.require_one_occasion(table, rows, names, settled)
    counts = read_counts(table, rows[count_columns], options).set_axis(list(headers), axis=1)
    counts = _add_up_rows(counts, names)

    # Look for what only the numbers give away.
    if columns is None and has_header:
        counts = _without_totals(table.path, counts, dropped)
        in_front = _among_labels(count_columns, [id_column or 0, *labels])
        screening.doubt_unlike_counts(table.path, counts, set(headers[in_front]))
    in_rows, in_columns = ("species", "plot") if orientation == "rows" else ("plot", "species")
    if species_in is None:
        screening.doubt_years_as_names(table.path, counts.columns, in_columns)

    record(layout=f"wide, with species in {orientation}")
    if id_column is not None:
        record(columns={table.names[id_column]: in_rows})
    kept = headers.index[headers.isin(counts.columns)]
    record(columns={table.names[column]: f"counts of a {in_columns}" for column in kept})
    if orientation == "rows":
        return PlotCounts(counts.T, None, plot_header="" if has_header else None, dropped=dropped)
    plot_header = None if id_column is None else table.names[id_column]
    return PlotCounts(counts, plot_of_line=names, plot_header=plot_header, dropped=dropped)


def _without_ignored(
    table: FieldTable, rows: pd.DataFrame, id_column: int | None, ignore: list[str]
) -> tuple[pd.DataFrame, list[int]]:
    """Return the rows that ``ignore`` does not name, and the columns that it does."""
    columns = []
    for name in ignore:
        is_column = header_key(name) in header_keys(table.names)
        if not is_column and id_column is not None and (rows[id_column] == name).any():
            rows = rows[rows[id_column] != name]
        else:
            columns.append(table.column_named(name))
    return rows, columns


def _logical_as_numbers(table: FieldTable, rows: pd.DataFrame, columns: list[int]) -> pd.DataFrame:
    """Write TRUE as 1 and FALSE as 0, unless the table has counts beside them."""
    logical = []
    for column in columns:
        name = table.names[column]
        if is_logical(rows[column]):
            logical.append(column)
        elif screening.holds_numbers(table, rows, column) and not names_covariate(name):
            return rows
    if not logical:
        return rows
    doubt(
        f"{table.path} holds TRUE and FALSE, which were read as 1 and 0; richness is then right, "
        "but abundances are numbers of plots, and not of individuals"
    )
    rows = rows.copy()
    rows[logical] = rows[logical].map(lambda cell: str(LOGICAL.get(cell.casefold(), cell)))
    return rows


def _reason_for_column(name: str) -> str:
    return "column of totals" if names_total(name) else f"column {name!r}, which holds no counts"


def _name_rows(
    table: FieldTable, rows: pd.DataFrame, id_column: int | None, species_in: str
) -> pd.Series:
    if id_column is None:
        return _fill_blank_names(table, pd.Series("", index=rows.index, dtype=str))
    if species_in == "rows":
        return _fill_blank_names(table, row_names.species_names(table, rows, id_column))
    return _fill_blank_names(table, row_names.plot_names(table, rows, id_column))


def _name_columns(table: FieldTable, columns: list[int]) -> pd.Series:
    """Return the name of each column, by its number, and refuse repeats."""
    written = pd.Series([table.names[column] for column in columns], index=columns, dtype=str)
    names = _fill_blank_names(table, collapse_spaces(written))
    if names.duplicated().any():
        repeated = list_values(names[names.duplicated()])
        raise ValueError(f"{table.path} lists {repeated} more than once; merge or rename them")
    return names


def _fill_blank_names(table: FieldTable, names: pd.Series) -> pd.Series:
    """Number the rows, or the columns, that have no name."""
    # One name cannot stand for several rows.
    is_repeated_na = (names == "NA") & names.duplicated(keep=False)
    blank = lacks_name(table, names.mask(is_repeated_na, ""))
    prefix = "" if blank.all() else "unnamed "
    return names.mask(blank, prefix + blank.cumsum().astype(str))


def _require_distinct_rows(
    table: FieldTable,
    rows: pd.DataFrame,
    names: pd.Series,
    count_columns: list[int],
    chosen: list[int],
) -> None:
    """Refuse rows of one name, unless they differ in a column whose values the user pooled."""
    repeated = pd.concat([names, rows[chosen]], axis=1, ignore_index=True).duplicated()
    if repeated.any():
        repeats = rows[names == names[repeated.idxmax()]]
        raise ValueError(
            f"{table.path} lists {list_values(names[repeated])} more than once; "
            f"{row_names.remedy_for_repeats(table, repeats, count_columns)}"
        )


def _add_up_rows(counts: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Return a row for each name. A sum is missing if any of its parts is."""
    if names.is_unique:
        return counts.set_axis(list(names))
    is_incomplete = counts.isna().groupby(names, sort=False).any()
    return counts.groupby(names, sort=False).sum().mask(is_incomplete)


def _without_totals(path: str, counts: pd.DataFrame, dropped: Counter[str]) -> pd.DataFrame:
    """Leave out what sums up the other columns or rows, and add it to ``dropped``."""
    while column := screening.find_total(path, counts, "column"):
        counts = counts.drop(columns=column)
        dropped["column of totals"] += 1
    while row := screening.find_total(path, counts.T, "row"):
        counts = counts.drop(index=row)
        dropped["row of totals"] += 1
    return counts


def _among_labels(count_columns: list[int], labels: list[int]) -> list[int]:
    """Return the few columns of counts that come before a label, if most come after it."""
    middle = count_columns[(len(count_columns) - 1) // 2]
    last_label = max((column for column in labels if column < middle), default=0)
    return [column for column in count_columns if column < last_label]
