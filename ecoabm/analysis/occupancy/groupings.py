"""Which groups of rows share their rates: a ladder of groupings, ranked by AIC."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from scipy.cluster import hierarchy

from ecoabm._support import checks
from ecoabm.analysis.fitting.comparison import compare_fits
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.occupancy.colonization import fit_colonization
from ecoabm.analysis.occupancy.survey_fitting import joined, parts
from ecoabm.surveys import Surveys


def compare_groupings(
    surveys: Surveys | Sequence[Surveys],
    by: str,
    *,
    fit: Callable[..., Fit] = fit_colonization,
    criterion: str = "aic",
    **options: Any,
) -> pd.DataFrame:
    """Rank the groupings of an attribute's values, from each apart to all together.

    Each value is fitted alone. The two closest groups are then joined and fitted, again and
    again, by average linkage (UPGMA) on the Euclidean distances between the first estimates.

    Args:
        surveys: One data set or a list.
        by: An attribute of the rows, such as a guild.
        fit: `fit_colonization` or `fit_occupancy`.
        criterion: ``"aic"`` or ``"aicc"``.
        options: Passed on to ``fit``, such as ``min_rows`` or ``fixed``.

    Returns:
        The table of `compare_fits`, best first, with ``n_groups`` and ``grouping``. For a row's
        estimates, call ``fit`` with the same ``by`` and its ``grouping`` as ``merge``.

    >>> slow, fast = [0] * 6 + [1] * 6 + [0], [0, 0, 0, 1, 1, 1] * 2 + [0]
    >>> guilds = {"guild": ["a", "b", "c"] * 20}
    >>> surveys = Surveys([slow, slow, fast] * 20, range(13), attributes=guilds)
    >>> compare_groupings(surveys, "guild").loc[0, "model"]
    'a + b | c'
    """
    checks.choice("criterion", criterion, ("aic", "aicc"))
    checks.instance("by", by, str, "'guild'")
    if "merge" in options:
        raise TypeError("compare_groupings chooses what to merge; use compare_fits for your own")
    apart = fit(surveys, by=by, **options)
    options.pop("min_rows", None)
    groups: dict[int, tuple[tuple[str, ...], Fit]] = {
        k: ((name,), alone) for k, (name, alone) in enumerate(apart.groups.items())
    }
    ladder = [sorted(groups.values())]
    points = [list(parts(alone)[0].params.values()) for alone in apart.groups.values()]
    links = hierarchy.linkage(points, "average") if len(points) > 1 else []
    for new, (left, right, *_) in enumerate(links, len(points)):
        values = tuple(sorted(groups.pop(int(left))[0] + groups.pop(int(right))[0]))
        rows = [part.surveys for value in values for part in parts(apart.groups[value])]
        groups[new] = values, fit(rows, **options)
        ladder.append(sorted(groups.values()))
    fits, merges = {}, {}
    for rung in ladder:
        named = {" + ".join(values): one for values, one in rung}
        fits[name := " | ".join(named)] = joined(named, by, {})
        merges[name] = tuple(values for values, _ in rung)
    table = compare_fits(fits, criterion=criterion)
    table.insert(1, "n_groups", [len(merges[name]) for name in table["model"]])
    return table.assign(grouping=[merges[name] for name in table["model"]])
