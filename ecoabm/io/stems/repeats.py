"""Rows that are the same plant again: in another census, or as a further stem of one tree."""

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt, note, record
from ecoabm._support.options import option
from ecoabm.io.stems.plots import are_superimposed, plot_columns
from ecoabm.io.stems.rows import StemRows
from ecoabm.io.tables import column_names
from ecoabm.io.tables.table import is_missing
from ecoabm.surveys import list_values

_TREE_ID = ("tree_id",)
_TAG = (
    *("tag", "tree_tag", "tag_id", "tag_no", "tag_number", "tree", "tree_no", "tree_num"),
    *("tree_number", "id_tree", "individual_id", "plant_id"),
)
_CENSUS_WORDS = {"year", "yr", "census", "survey", "visit", "campaign", "inventory", "season"}
#: The only other words of a header that names the census: ``year_planted`` does not.
_FILLER_WORDS = {"id", "no", "num", "number", "plot", "of", "sample", "sampling", "measurement"}
_DATE_WORDS = {"date", "time", "month", "period"}
#: A few rows are repeated or misidentified in any census. More than this share has a cause.
_MAX_ACCIDENTS = 0.1
#: The stems of one tree stand within this many mean spacings of each other.
_MAX_SPREAD = 2


def check_one_census(stems: StemRows) -> bool:
    """Record when the census was taken, and see that the rows are not those of several.

    Returns:
        False if there was a warning that they may be.

    Raises:
        ValueError: The same plants occur in several years, and ``where`` did not ask for that.
    """
    table = stems.table
    censuses = _census_columns(stems)
    dates = [column for column in stems.free_columns() if stems.words(column) & _DATE_WORDS]
    for column in censuses:
        stems.roles[column] = "census"
    if censuses:
        record(times=sorted(stems.values(censuses[0]).unique()))

    pooled = _pooled_columns(stems)
    for column in [*censuses, *dates]:
        times = stems.values(column)
        if column in stems.chosen or times.nunique() < 2:
            continue
        name = table.names[column]
        stacks = f"several censuses ({name} = {list_values(times)})"
        advice = (
            f"Choose one, as in {option('where', {name: times.iloc[-1]})}; a list of values pools "
            "them"
        )
        if _share_seen_again(stems, column, pooled) > _MAX_ACCIDENTS:
            if column in censuses:
                raise ValueError(f"{table.path} stacks {stacks}. {advice}")
            doubt(f"{table.path}: the same plants recur, so it seems to stack {stacks}. {advice}")
            return False
        if column in censuses and not pooled:
            if are_superimposed(stems.points, stems.groups([column])):
                doubt(f"{table.path} may stack {stacks} of the same ground, here pooled. {advice}")
                return False
            note(f"No plant recurs under another {name}, so the rows are one census.")
    return True


def drop_further_stems(stems: StemRows) -> None:
    """Keep only the first stem of each tree in each census, if the table numbers its trees.

    Raises:
        ValueError: Many rows share a ``treeID`` but not a species.
    """
    table = stems.table
    column = find_tree(stems)
    if column is None:
        return
    stems.roles[column] = "tree"
    first = _first_row_of_tree(stems, column)
    is_further = first != np.arange(len(first))
    has_other_species = stems.species != stems.species[first]
    if table.find_column(_TREE_ID) is None:
        is_further = _further_stems_by_tag(stems, table.names[column], first)
    elif has_other_species.sum() > _MAX_ACCIDENTS * is_further.sum():
        raise ValueError(
            f"{table.path}: many rows share a {table.names[column]} but not a species, so it does "
            f"not identify trees; give {option('all_stems', True)} to count every row"
        )
    stems.drop("further stems of one tree", is_further)


def _further_stems_by_tag(stems: StemRows, header: str, first: np.ndarray) -> np.ndarray:
    """Return which rows are further stems, given the first row that has each row's tag.

    Tags are lost, used again and mistyped. So one tag on two species marks two trees, and where
    many stems of one tag stand far apart, it is believed only within a clump.
    """
    rows = _identities(stems).assign(tag=first)
    is_further = rows.duplicated(["tag", "species"]).to_numpy()
    distances = np.hypot(*(stems.points - stems.points[first]).T)
    is_far = distances > _MAX_SPREAD * _mean_spacing(stems.points)
    if (is_further & is_far).sum() > _MAX_ACCIDENTS * is_further.sum():
        is_further = (is_further & ~is_far) | rows.duplicated().to_numpy()

    n_other_trees = (rows.duplicated("tag") & ~is_further).sum()
    finding = (
        f"{n_other_trees:,} rows share a {header} with a stem of another species or place, and "
        "count as trees of their own"
    )
    if n_other_trees > _MAX_ACCIDENTS * len(rows):
        doubt(f"{stems.table.path}: {finding}; {option('all_stems', True)} counts every row")
    elif n_other_trees:
        note(f"{finding}.")
    return is_further


def doubt_repeated_rows(stems: StemRows) -> None:
    """Warn if many rows repeat the species and the place of another, and nothing says why."""
    if _pooled_columns(stems):
        return
    identities = _identities(stems)
    n_repeats = identities.duplicated().sum()
    # Where different species share places just as often, the coordinates are merely coarse.
    n_sharing = identities.drop_duplicates().duplicated(["x", "y"]).sum()
    if n_repeats > max(_MAX_ACCIDENTS * len(identities), 2 * n_sharing) and not _is_coarse(stems):
        doubt(
            f"{stems.table.path}: {n_repeats:,} of {len(identities):,} rows repeat the species and "
            "the place of another, and each counts as an individual. If they are of other "
            f"censuses, choose one with {option('where')}; if they are stems of one tree, number "
            f"the trees in a column treeID; if all should count, give {option('all_stems', True)}"
        )


def _is_coarse(stems: StemRows) -> bool:
    """Return whether the places are so few that they fill most of a grid."""
    places = pd.DataFrame(stems.points).drop_duplicates()
    return bool(len(places) > places.nunique().prod() / 2)


def _census_columns(stems: StemRows) -> list[int]:
    usual = stems.columns_called(column_names.CENSUS)
    columns = []
    for column in range(len(stems.table.names)):
        telling = stems.words(column) - _FILLER_WORDS
        is_free = stems.roles.get(column) in (None, "selection", "census")
        if is_free and (column in usual or (telling and telling <= _CENSUS_WORDS)):
            columns.append(column)
    return columns


def _pooled_columns(stems: StemRows) -> list[int]:
    """Return the columns of time of which ``where`` asks for several values."""
    censuses = _census_columns(stems)
    return [
        column
        for column in stems.chosen
        if column in censuses and stems.values(column).nunique() > 1
    ]


def find_tree(stems: StemRows) -> int | None:
    """Return the column that numbers the trees, unless it is in use as something else."""
    free = stems.free_columns()
    for name in (*_TREE_ID, *_TAG):
        for column in stems.columns_called([name]):
            # A column called "tree" may as well say what kind of tree it is.
            is_numbered = name != "tree" or stems.values(column).str.contains("[0-9]").all()
            if column in free and is_numbered:
                return column
    return None


def _identities(stems: StemRows) -> pd.DataFrame:
    x, y = stems.points.T
    return pd.DataFrame({"species": stems.species, "x": x, "y": y})


def _share_seen_again(stems: StemRows, time_column: int, pooled: list[int]) -> float:
    """Return the share of the records of plants that are of a plant known from another time."""
    plants = _identities(stems)
    tree_column = find_tree(stems)
    if tree_column is not None:
        # A numbered tree is the same tree even if its place was measured anew.
        is_numbered = ~is_missing(stems.cells[tree_column]).to_numpy()
        plants.loc[is_numbered, ["x", "y"]] = 0.0
        plants["tree"], _ = pd.factorize(stems.cells[tree_column])
    plants["within"] = stems.groups([*pooled, *plot_columns(stems, with_parts=True)])
    records = plants.assign(time=stems.groups([time_column])).drop_duplicates()
    return float(records.duplicated(list(plants.columns)).mean())


def _first_row_of_tree(stems: StemRows, column: int) -> np.ndarray:
    """Return the position of the first row of each row's tree. Numbers may restart in each plot."""
    rows = np.arange(len(stems.cells))
    is_numbered = ~is_missing(stems.cells[column]).to_numpy()
    numbers, _ = pd.factorize(stems.cells[column])

    def first_rows(within: list[int]) -> np.ndarray:
        first = pd.Series(rows).groupby([numbers, stems.groups(within)]).transform("first")
        return np.where(is_numbered, first, rows)

    pooled = _pooled_columns(stems)
    plots = plot_columns(stems, with_parts=True)
    overall = first_rows(pooled)
    if not plots or (overall == rows).all():
        return overall
    by_plot = first_rows([*pooled, *plots])
    # The stems of a few trees straddle the edge of a quadrat.
    if (by_plot != overall).sum() > _MAX_ACCIDENTS * (overall != rows).sum():
        stems.roles.update(dict.fromkeys(plots, "plot"))
        return by_plot
    return overall


def _mean_spacing(points: np.ndarray) -> float:
    sides = np.ptp(points, axis=0)
    return float(max(np.sqrt(sides.prod() / len(points)), sides.max() / len(points)))
