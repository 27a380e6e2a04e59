"""Which groups of rows share their rates: nested groupings from clustering, ranked by AIC."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from scipy.cluster import hierarchy

from ecoabm._support import checks
from ecoabm.analysis.fitting.comparison import CRITERIA, compare_fits
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.occupancy.colonization import fit_colonization
from ecoabm.analysis.occupancy.row_groups import group_name
from ecoabm.analysis.occupancy.survey_fitting import combine_fits, fitted_rows
from ecoabm.surveys import Surveys

#: The fit of each group, by the attribute's values in it, in order of those values.
_Grouping = dict[tuple[str, ...], Fit]


def compare_groupings(
    surveys: Surveys | Sequence[Surveys],
    by: str,
    *,
    fit: Callable[..., Fit] = fit_colonization,
    criterion: str = "aic",
    **options: Any,
) -> pd.DataFrame:
    """Rank the groupings of an attribute's values, from each apart to all together.

    Each value is fitted alone. The two closest groups are then joined and fitted, until one group
    is left. Closeness is by average linkage (UPGMA) on the Euclidean distances between the first
    estimates.

    Args:
        surveys: One data set, or a list that shares its parameters.
        by: An attribute of the rows, such as a guild.
        fit: `fit_colonization` or `fit_occupancy`.
        criterion: What to rank by: ``"aic"`` or ``"aicc"``.
        **options: Passed on to ``fit``, such as ``min_rows`` or ``fixed``.

    Returns:
        The table of `compare_fits`, best first, with ``n_groups`` and ``grouping``. For a row's
        estimates, call ``fit`` with the same ``by`` and its ``grouping`` as ``merge``.

    Raises:
        TypeError: ``by`` is not a string, ``merge`` is among the options, or ``fit`` refuses the
            type of an argument.
        ValueError: ``criterion`` is unknown, or ``fit`` refuses the data or an option.

    >>> slow = [0] * 6 + [1] * 6 + [0]
    >>> fast = [0, 0, 0, 1, 1, 1] * 2 + [0]
    >>> guilds = {"guild": ["a", "b", "c"] * 20}
    >>> surveys = Surveys([slow, slow, fast] * 20, range(13), attributes=guilds)
    >>> compare_groupings(surveys, "guild").loc[0, "model"]
    'a + b | c'
    """
    checks.choice("criterion", criterion, CRITERIA)
    checks.instance("by", by, str, "'guild'")
    if "merge" in options:
        raise TypeError("compare_groupings chooses what to merge; use compare_fits for your own")
    separate_fits = dict(fit(surveys, by=by, **options).groups)
    # The later fits get only rows that have passed min_rows, and have no ``by`` to apply it to.
    options.pop("min_rows", None)

    fits = {}
    merges = {}
    for grouping in _nested_groupings(separate_fits, partial(fit, **options)):
        group_fits = {group_name(values): group_fit for values, group_fit in grouping.items()}
        model = " | ".join(group_fits)
        fits[model] = combine_fits(group_fits, by, dropped={})
        merges[model] = tuple(grouping)

    table = compare_fits(fits, criterion=criterion)
    ranked_merges = [merges[model] for model in table["model"]]
    table.insert(1, "n_groups", [len(merge) for merge in ranked_merges])
    return table.assign(grouping=ranked_merges)


def _nested_groupings(
    separate_fits: dict[str, Fit], fit_together: Callable[[list[Surveys]], Fit]
) -> list[_Grouping]:
    """Every level of the clustering, from each value apart to all together."""
    fits: _Grouping = {(value,): fit for value, fit in separate_fits.items()}
    # Clusters are numbered as in SciPy: first the single values, and then each one as it is made.
    clusters = list(fits)
    groupings = [dict(sorted(fits.items()))]
    if len(clusters) == 1:
        return groupings

    estimates = [list(fitted_rows(fit)[0].params.values()) for fit in separate_fits.values()]
    linkage = hierarchy.linkage(estimates, method="average")
    for left, right in linkage[:, :2].astype(int):
        values = tuple(sorted(clusters[left] + clusters[right]))
        clusters.append(values)
        rows = [part.surveys for value in values for part in fitted_rows(separate_fits[value])]
        del fits[clusters[left]]
        del fits[clusters[right]]
        fits[values] = fit_together(rows)
        groupings.append(dict(sorted(fits.items())))
    return groupings
