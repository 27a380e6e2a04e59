"""Reading a long table of counts, which has a row for each species in each plot."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt, note, record
from ecoabm._support.options import option
from ecoabm.io.plot_tables import layout, row_names
from ecoabm.io.plot_tables.counts import CountOptions, PlotCounts, read_counts
from ecoabm.io.plot_tables.vocabulary import OCCASIONS, names_covariate
from ecoabm.io.tables.column_names import CENSUS, header_key, header_keys
from ecoabm.io.tables.labels import is_row_numbers
from ecoabm.io.tables.numbers import read_numbers
from ecoabm.io.tables.selection import label_keys
from ecoabm.io.tables.table import FieldTable, is_missing, lacks_name
from ecoabm.surveys import list_values

#: What people write for the species of a plot in which they found nothing.
_NOTHING = ("none", "empty", "nothing", "nil", "nospecies", "noindividuals", "nocatch")
#: What may stand before the species of a single plot.
_NOT_PLOTS = ("", "x", "id", "genus", "family", "guild")


class LongColumns(NamedTuple):
    """The columns of a long table."""

    plot: int
    species: int
    #: None if each row is one individual.
    abundance: int | None


def find_long_columns(
    table: FieldTable,
    rows: pd.DataFrame,
    *,
    id_column: str | None,
    species: str | None,
    count: str | Literal[False] | None,
) -> LongColumns | None:
    """Return the columns of a long table, or None if the table is wide.

    The keywords are the options of `read_plots`.

    Raises:
        ValueError: If it is long, but one of the three columns cannot be found.
    """
    plot_column = table.column_named(id_column) if id_column else table.find_column(layout.PLOT)
    if species is None and count is None:
        usual = table.find_column(layout.SPECIES_NAMES)
        if plot_column == usual:
            plot_column = table.find_column(layout.PLOT)
        if usual is None or not _is_long(table, rows, usual, has_plots=plot_column is not None):
            return None
    species_column = table.require_column("species", species, layout.SPECIES_NAMES)
    if count is None and table.find_column(layout.COUNT) is None:
        raise ValueError(
            f"{table.path} has columns of plots and of species, but none of counts "
            f"({', '.join(layout.COUNT)}); name it with {option('count')}, or give "
            f"{option('count', False)} if each row is one individual. A table of mapped stems is "
            "a census, for read_stems"
        )
    count_column = None if count is False else table.require_column("count", count, layout.COUNT)
    if plot_column is None:
        plot_column = _only_other_column(table, rows, (species_column, count_column))
    return LongColumns(plot_column, species_column, count_column)


def read_long(
    table: FieldTable, rows: pd.DataFrame, columns: LongColumns, options: CountOptions
) -> PlotCounts:
    """Return the counts as plots by species, with 0 for a pair that the table does not list.

    Raises:
        ValueError: If a count has no plot or no species, is repeated, or is not a count.
    """
    roles = {columns.plot: "plot", columns.species: "species"}
    if columns.abundance is not None:
        roles[columns.abundance] = "count"
    record(layout="long", columns={table.names[column]: role for column, role in roles.items()})
    plots = row_names.plot_names(table, rows, columns.plot)
    species = row_names.species_names(table, rows, columns.species)
    is_unnamed = lacks_name(table, species)
    # A row with neither a name nor an individual only says that its plot was surveyed.
    words_for_nothing = [name for name in species.unique() if header_key(name) in _NOTHING]
    is_empty = is_unnamed | species.isin(words_for_nothing)
    if columns.abundance is not None:
        written = rows.loc[is_empty, [columns.abundance]]
        is_positive = read_numbers(table, written, options.decimal)[columns.abundance] > 0
        is_empty[is_positive.index[is_positive]] = False
    is_counted = ~is_empty

    incomplete = (rows[columns.plot] == "") | (is_counted & (species == ""))
    if incomplete.any():
        raise ValueError(
            f"{table.path}, line {incomplete.idxmax()}: the count has no plot or no species"
        )
    if not is_counted.any():
        raise ValueError(f"{table.path} lists no species")
    if (is_counted & is_unnamed).any():
        line = (is_counted & is_unnamed).idxmax()
        doubt(
            f"{table.path}, line {line}: {species[line]!r} was counted as one species, but may "
            "stand for individuals that were not identified; give them a name, or delete the rows"
        )
    if not options.pool:
        settled = [*roles, *options.chosen, *map(table.column_named, options.ignore)]
        if columns.abundance is not None:
            _require_one_count(table, rows[is_counted], roles, [plots, species], options.chosen)
        row_names.require_one_occasion(table, rows, plots, settled)

    plot_of_row, plot_index = pd.factorize(plots)
    species_of_row, species_index = pd.factorize(species[is_counted])
    listed = np.ones(len(species_of_row))
    if columns.abundance is not None:
        cells = rows.loc[is_counted, [columns.abundance]]
        listed = read_counts(table, cells, options).to_numpy()[:, 0]
        is_blank = is_missing(cells[columns.abundance])
        if options.missing is None and is_blank.any():
            doubt(
                f"{table.path}, line {is_blank.idxmax()}: a species is listed without a count, "
                f"which was read as 0; confirm it with {option('missing', 'absent')}, or leave "
                f"out its plot with {option('missing', 'dropped')}"
            )
    counts = np.zeros((len(plot_index), len(species_index)))
    np.add.at(counts, (plot_of_row[is_counted], species_of_row), listed)
    return PlotCounts(
        pd.DataFrame(counts, index=plot_index, columns=species_index),
        plot_of_line=plots,
        plot_header=table.names[columns.plot],
        dropped={"no species": int(is_empty.sum())} if columns.abundance is None else {},
    )


def find_empty_plots(
    table: FieldTable,
    plot_column: int,
    counts: pd.DataFrame,
    points: pd.DataFrame,
    options: CountOptions,
    unlisted: str | None,
) -> pd.DataFrame:
    """Return those of the plots with a position and no row that were surveyed and found empty.

    Args:
        table: The long table.
        plot_column: Its column of plots.
        counts: The counts read from it.
        points: The x and y of each plot that is not among ``counts``.
        options: How it was read.
        unlisted: The option of `read_plots`.
    """
    occasions = header_keys((*OCCASIONS, *CENSUS, *layout.SPECIES_NAMES))
    if not all(header_key(table.names[column]) in occasions for column in options.chosen):
        # A choice of sites or treatments has left out their plots on purpose.
        in_file = label_keys(table.cells[plot_column])
        points = points[~label_keys(points.index.to_series()).isin(in_file)]
    none = points.iloc[:0]
    if unlisted is not None or points.empty:
        return points if unlisted == "absent" else none

    names = list_values(points.index)
    if not counts.any(axis=1).all():
        note(f"The table lists its empty plots, so {names} were taken as not surveyed.")
        return none
    are_empty = not options.chosen and len(points) <= len(counts)
    doubt(
        f"{table.path} has no count for the plots {names}, which have positions, and they were "
        f"{'taken as empty' if are_empty else 'left out'}; give {option('unlisted', 'absent')} if "
        f"they were surveyed and empty, or else {option('unlisted', 'missing')}"
    )
    return points if are_empty else none


def _is_long(table: FieldTable, rows: pd.DataFrame, species_column: int, has_plots: bool) -> bool:
    """Return whether a table with a column headed as species has a row for each count."""
    has_counts = table.find_column(layout.COUNT) is not None
    has_names = layout.is_text(rows[species_column])
    if has_plots:
        return has_counts or has_names
    if not has_counts or not has_names or len(table.names) < 3:
        return False
    # A wide table, in which N may be a plot, has each species once, and no column before them.
    if row_names.species_names(table, rows, species_column).duplicated().any():
        return True
    is_after_plots = species_column == 1 and header_key(table.names[0]) not in _NOT_PLOTS
    return len(table.names) == 3 and is_after_plots


def _only_other_column(table: FieldTable, rows: pd.DataFrame, used: tuple[int, int | None]) -> int:
    """Return the one column that is left to name the plots."""
    others = [
        column
        for column, name in enumerate(table.names)
        if name and column not in used and not is_row_numbers(name, rows[column])
    ]
    names = [table.names[column] for column in others]
    if len(others) != 1 or (names_covariate(names[0]) and header_key(names[0]) != "id"):
        raise ValueError(
            f"{table.path} has columns of species and of counts, but none of plots under a usual "
            f"name; name it with {option('id_column')}. The other columns are {names}"
        )
    note(f"{names[0]!r} is the only column left to name the plots.")
    return others[0]


def _require_one_count(
    table: FieldTable,
    rows: pd.DataFrame,
    used: Collection[int],
    names: list[pd.Series],
    chosen: list[int],
) -> None:
    """Refuse two rows with the same ``names`` of plot and species, and the same chosen values."""
    keys = pd.concat([*names, rows[chosen]], axis=1, join="inner", ignore_index=True)
    repeated = keys.duplicated()
    if repeated.any():
        line = repeated.idxmax()
        repeats = rows[(keys == keys.loc[line]).all(axis=1)]
        raise ValueError(
            f"{table.path}, line {line}: a second count of one species in one plot; "
            f"{row_names.remedy_for_repeats(table, repeats, used)}"
        )
