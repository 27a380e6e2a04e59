"""Several plots in one census: which columns name them, and whether they share an origin."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ecoabm._support.account import doubt
from ecoabm._support.options import option
from ecoabm.io.stems.rows import StemRows, distinct_rows
from ecoabm.surveys import list_values

_PLOTS = ("plot", "site", "stand", "transect", "parcela", "parcelle", "placette")
_PARTS_OF_PLOTS = ("quadrat", "quad", "subplot", "block")
_SUFFIXES = ("", "s", "id", "no", "num", "number", "name", "code")
#: The most stems that are looked at to tell whether groups lie on top of each other.
_SAMPLE_SIZE = 500


def plot_columns(stems: StemRows, *, with_parts: bool = False) -> list[int]:
    """Return the columns that name more than one plot, or also more than one part of a plot."""
    stems_of_names = (*_PLOTS, *_PARTS_OF_PLOTS) if with_parts else _PLOTS
    columns = stems.columns_called(name + end for name in stems_of_names for end in _SUFFIXES)
    free = stems.free_columns()
    return [
        column
        for column in columns
        if (column in free or stems.roles[column] == "plot") and stems.values(column).nunique() > 1
    ]


def doubt_superimposed_plots(stems: StemRows) -> bool:
    """Warn if plots lie on top of each other and ``where`` did not ask for it; return whether."""
    for column in plot_columns(stems, with_parts=True):
        if column not in stems.chosen and are_superimposed(stems.points, stems.groups([column])):
            name = stems.table.names[column]
            plots = stems.values(column)
            doubt(
                f"{stems.table.path}: the plots in {name!r} ({list_values(plots)}) lie on top of "
                "each other, as if each had its own origin, so distances and areas are wrong. "
                f"Choose one, as in {option('where', {name: plots.iloc[0]})}, or name coordinates "
                f"that they share with {option('x')} and {option('y')}"
            )
            return True
    return False


def are_superimposed(points: np.ndarray, groups: np.ndarray) -> bool:
    """Return whether groups of points, numbered from 0, are mingled on the same ground."""
    shares = np.bincount(groups) / len(groups)
    # Half the chance that two points are of different groups, if groups say nothing of place.
    threshold = (1 - shares @ shares) / 2
    by_group = pd.DataFrame(points).groupby(groups)
    lows = by_group.min().to_numpy()
    highs = by_group.max().to_numpy()
    sample = _spread_sample(points)
    n_boxes = [((lows <= point) & (point <= highs)).all(axis=1).sum() for point in sample]
    if np.mean(np.greater(n_boxes, 1)) <= threshold:
        return False

    # The boxes around slanting plots overlap too, but there a stem's neighbour is of its own plot.
    places = distinct_rows(np.column_stack([points, groups]))
    _, nearest = KDTree(places[:, :2]).query(_spread_sample(places)[:, :2], k=2)
    own, neighbours = places[nearest.T, 2]
    return bool(np.mean(own != neighbours) > threshold)


def _spread_sample(rows: np.ndarray) -> np.ndarray:
    return rows[:: 1 + len(rows) // _SAMPLE_SIZE]
