"""Telling the counts of a wide table from the other whole numbers in it.

What a name or an exact sum shows to be no count is left out. What only looks unlike a count is
kept, with a warning.
"""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from ecoabm._support.account import doubt, note
from ecoabm._support.options import option
from ecoabm.io.plot_tables import layout
from ecoabm.io.plot_tables.vocabulary import mentions_total, names_covariate, names_total, style_of
from ecoabm.io.tables.column_names import header_key
from ecoabm.io.tables.labels import is_row_numbers
from ecoabm.io.tables.table import FieldTable
from ecoabm.surveys import list_values

#: With fewer values than this, a pattern in them may well be chance.
_MIN_VALUES = 3
#: Sums that come to this many individuals do not match by chance.
_MIN_SURE_TOTAL = 20
_FIRST_YEAR = 1900
_LAST_YEAR = 2099
_FRACTION = "[-0-9]*[.,][0-9]*[1-9][0-9]*"
_ZERO = "0?(?:[.,]0*)?"
_NEVER_PLOTS = ("id", "year", "date", "census")
#: What is counted beside species, without a name like theirs.
_HIGHER_TAXON = re.compile(r"(?i)(?:ae|ptera|poda|chaeta)$|^(?:other|unid|unk|indet)")


def find_count_columns(
    table: FieldTable, rows: pd.DataFrame, candidates: list[int], species_in: str
) -> list[int]:
    """Return those of the columns of numbers whose names do not show them to hold no counts."""
    names = pd.Series([table.names[column] for column in candidates], index=candidates, dtype=str)
    covariates = _find_covariates(table.path, names, rows, may_be_plots=species_in == "rows")
    return [column for column in candidates if column not in covariates]


def find_covariate_rows(table: FieldTable, rows: pd.DataFrame, id_column: int) -> list[int]:
    """Return the lines of a table of species by plots that describe the plots, as "year" does."""
    return _find_covariates(table.path, rows[id_column], rows.T, may_be_plots=False)


def holds_numbers(table: FieldTable, rows: pd.DataFrame, column: int) -> bool:
    """Return whether a column holds numbers that are neither row names nor named as totals."""
    name = table.names[column]
    cells = rows[column]
    # An unnamed column after the first is an unnamed species, unless it counts the rows.
    is_row_names = is_row_numbers(name, cells) and (column == 0 or layout.counts_rows(cells))
    if is_row_names or (column == 0 and not name):
        return False
    return not names_total(name) and not layout.is_text(cells)


def find_total(path: str, counts: pd.DataFrame, kind: str) -> str | None:
    """Return a column that sums up the others, or None. Warn of one that may do so.

    Args:
        path: What messages call the table.
        counts: The table, or its transpose to look at its rows.
        kind: What the columns of ``counts`` are in the file: ``"column"`` or ``"row"``.
    """
    values = counts.fillna(0)
    called_totals = [name for name in values.columns if mentions_total(name)]
    suspects = list(called_totals)
    if min(values.shape) >= _MIN_VALUES:
        ends = (values.columns[-1], values.columns[0])
        suspects += [name for name in ends if style_of(name) != "binomial"]

    for name in suspects:
        meaning = _summary_meaning(values[name], values.drop(columns=name))
        is_labelled = name in called_totals or name.startswith("unnamed ")
        if meaning and (is_labelled or values[name].sum() >= _MIN_SURE_TOTAL):
            note(f"The {kind} {name!r} is the {meaning} of the others, and was left out.")
            return name
        if meaning and style_of(name) != "numbered":
            problem = f"equals the {meaning} of the others"
        elif len(called_totals) == 1 and name in called_totals:
            problem = "is named like a total"
        else:
            continue
        doubt(
            f"{path}: the {kind} {name!r} was read as counts, but {problem}; if it is a total, "
            f"give {option('ignore', [name])}"
        )
        return None
    return None


def doubt_unlike_counts(path: str, counts: pd.DataFrame, before_labels: Collection[str]) -> None:
    """Warn of columns whose numbers, or whose names and numbers, are unlike those of counts.

    Args:
        path: What messages call the table.
        counts: The counts, with the file's columns as columns.
        before_labels: The columns that stand among those that describe the rows.
    """
    if len(counts) < _MIN_VALUES:
        return
    style = _usual_style(list(counts.columns))
    reasons = {}
    # A rare species has zeros, and so every suspect is among the columns without any.
    for name, values in counts.loc[:, (counts > 0).all()].items():
        if style_of(name) == style and style in ("binomial", "numbered"):
            continue
        if reason := _unlike_counts(values.to_numpy()):
            reasons[name] = reason
        elif name in before_labels:
            reasons[name] = "stands among the labels"
        elif len(counts.columns) >= _MIN_VALUES and _is_named_unlike(name, style):
            reasons[name] = "is named unlike the rest, and has no 0"
    if reasons:
        suspects = "; ".join(f"{name!r} {reason}" for name, reason in reasons.items())
        doubt(
            f"{path}: some columns were read as counts but may be covariates ({suspects}); leave "
            f"them out with {option('ignore', list(reasons))}, or list the columns of counts with "
            f"{option('columns')}"
        )


def doubt_years_as_names(path: str, names: pd.Index, meaning: str) -> None:
    """Warn if what were taken for the species, or for the plots, are all years."""
    years = pd.to_numeric(names.str.removeprefix("X"), errors="coerce")
    if len(names) > 1 and _are_years(np.asarray(years)):
        doubt(
            f"{path}: each of {list_values(names)} was read as a {meaning}, but they seem to be "
            f"years; if the table holds presences by year, read it as surveys, or else give "
            f"{option('species_in')} to confirm its layout"
        )


def _summary_meaning(values: pd.Series, others: pd.DataFrame) -> str | None:
    """Return which summary of the other columns a column is, or None."""
    if others.any().sum() < 2:
        return None
    if (values == others.sum(axis=1)).all():
        return "sum"
    if values.nunique() > 1 and (values == (others > 0).sum(axis=1)).all():
        return "richness"
    return None


def _usual_style(names: list[str]) -> str | None:
    """Return the `style_of` most of the names, leaving aside those of covariates."""
    styles = Counter(style_of(name) for name in names if not names_covariate(name))
    for style, count in styles.items():
        if count > styles.total() / 2:
            return style
    return None


def _find_covariates(
    path: str, names: pd.Series, cells: pd.DataFrame, *, may_be_plots: bool
) -> list[int]:
    """Return the columns with a covariate's name, except a code such as PH or a plot such as Slope.

    Args:
        path: What messages call the table.
        names: The name of each column of ``cells`` that holds numbers.
        cells: The table, or its transpose.
        may_be_plots: Whether the other columns are plots, and not species.
    """
    style = _usual_style(list(names))
    is_known = names.map(names_covariate).astype(bool)
    others = names.index[~is_known]
    if may_be_plots and others.empty:
        return []
    covariates = []
    for column, name in names[is_known].items():
        text = cells[column]
        is_like_others = style_of(name) == style and not text.str.fullmatch(_FRACTION).any()
        is_code = is_like_others and "capitals" in style_of(name)
        may_be_plot = is_like_others and may_be_plots and header_key(name) not in _NEVER_PLOTS
        is_among_counts = is_like_others and others.min() < column < others.max()
        if (is_code or may_be_plot) and is_among_counts:
            note(f"{name!r} stands among counts and is named like them, so it was read as counts.")
        elif may_be_plot or ((is_code or is_among_counts) and text.str.fullmatch(_ZERO).any()):
            doubt(
                f"{path}: {name!r} was read as counts, but is also the name of a covariate; if it "
                f"is one, give {option('ignore', [name])}, or else list the counts with "
                f"{option('columns')}"
            )
        else:
            covariates.append(column)
    return covariates


def _is_named_unlike(name: str, style: str | None) -> bool:
    """Return whether a name is a plain word among Latin names, codes or numbered plots."""
    if style is None or style == "word" or _HIGHER_TAXON.search(name):
        return False
    return style_of(name) == "word" or (style_of(name) != style and "capitals" not in style)


def _unlike_counts(values: np.ndarray) -> str | None:
    """Return what a column of numbers has that counts seldom have, or None."""
    if _are_years(values):
        return "may hold years"
    if len(values) <= _MIN_VALUES:
        return None
    steps = np.diff(values)
    if values[0] > 1 and not steps.any():
        return "is the same in every row"
    if len(values) > _MIN_VALUES + 1 and (steps == 1).all():
        return "rises by 1 from row to row"
    return None


def _are_years(values: np.ndarray) -> bool:
    return bool(((values >= _FIRST_YEAR) & (values <= _LAST_YEAR)).all())
