"""What each row of a table counts: which species, in which plot, and on which occasion."""

from collections.abc import Collection

import pandas as pd

from ecoabm._support.account import doubt, note, record
from ecoabm._support.options import option
from ecoabm.io.plot_tables.vocabulary import OCCASIONS
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.table import FieldTable, collapse_spaces, is_missing
from ecoabm.surveys import list_values

#: Places within which plots may be numbered afresh.
_PLACES = ("site", "site_id", "site_name", "locality", "location", "region", "island", "block")
#: Columns whose values make rows of one plot different samples.
_STRATA = (*OCCASIONS, "status", "condition")
_MAX_COLUMNS_SUGGESTED = 3


def species_names(table: FieldTable, rows: pd.DataFrame, column: int) -> pd.Series:
    """Return the species of each row, after its genus if the column holds only epithets."""
    names = collapse_spaces(rows[column])
    genus_column = table.find_column(("genus", "genus_name"))
    if genus_column is None or genus_column == column:
        return names
    genera = collapse_spaces(rows[genus_column])
    has_genus = ~is_missing(genera)
    is_epithet = names.str.fullmatch(r"[a-z][a-z-]+\.?(?: .*)?") & has_genus
    # A code such as acru starts as its genus does.
    is_epithet &= names.str[:2] != genera.str[:2].str.casefold()
    is_shared = genera[has_genus].groupby(names[has_genus]).nunique() > 1
    if is_epithet.sum() <= has_genus.sum() / 2 and not is_shared.any():
        return names

    record(columns={table.names[genus_column]: "genus"})
    note(f"Species were named by {table.names[genus_column]} and {table.names[column]} together.")
    pairs = zip(genera, names, strict=True)
    lacks_genus = pd.Series([not name.startswith(f"{g} ") for g, name in pairs], index=rows.index)
    full_names = genera + " " + names.mask(is_missing(names), "sp.")
    return names.mask(has_genus & lacks_genus, full_names)


def plot_names(table: FieldTable, rows: pd.DataFrame, column: int) -> pd.Series:
    """Return the plot of each row, with its site before it if plots of two sites share a name."""
    names = collapse_spaces(rows[column])
    places = {header_key(place) for place in _PLACES}
    for place_column in reversed(range(len(table.names))):
        header = table.names[place_column]
        if place_column == column or header_key(header) not in places:
            continue
        place = collapse_spaces(rows[place_column])
        if not is_missing(place).any() and place.groupby(names).nunique().max() > 1:
            record(columns={header: "plot"})
            note(f"Plots were named by {header} and {table.names[column]} together.")
            names = place + " " + names
    return names


def require_one_occasion(
    table: FieldTable, rows: pd.DataFrame, plots: pd.Series, settled: Collection[int]
) -> None:
    """Refuse to add up several years of one plot, and warn of its several visits or statuses.

    Args:
        table: The table.
        rows: The rows to be read.
        plots: The plot of each of them.
        settled: The columns that have a use, or on which the user has decided.
    """
    for column, name in enumerate(table.names):
        if column in settled or header_key(name) not in _STRATA:
            continue
        values = rows[column][~is_missing(rows[column])]
        if values.nunique() < 2:
            continue
        if values.groupby(plots).nunique().max() < 2:
            note(f"The plots differ in {name}: {list_values(values)}.")
            continue
        problem = f"{table.path} stacks several values of {name} ({list_values(values)}) in a plot"
        remedy = (
            f"choose with {option('where', {name: values.iloc[-1]})}, or add them up with "
            f"{option('pool', True)}"
        )
        if header_key(name) in ("year", "yr"):
            raise ValueError(f"{problem}; {remedy}")
        doubt(f"{problem}, and all were counted; {remedy}")


def remedy_for_repeats(table: FieldTable, repeats: pd.DataFrame, used: Collection[int]) -> str:
    """Return what to do about rows that count the same thing, from how the first two differ."""
    first, second = repeats.iloc[0], repeats.iloc[1]
    choices = [
        option("where", {name: first[column]})
        for column, name in enumerate(table.names)
        if name and column not in used and first[column] != second[column]
    ]
    adding = f"add them up with {option('pool', True)}"
    if not choices:
        return f"rename them, or {adding}"
    return (
        f"choose among them, as with {' or '.join(choices[:_MAX_COLUMNS_SUGGESTED])}, or {adding}"
    )
