"""From surveys to a folder of their rates, with the richness that those rates predict."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecoabm import analysis, plots
from ecoabm.analysis import Fit
from ecoabm.experiments.field.account_text import account_lines
from ecoabm.experiments.field.figures import FIGURE_SIZE
from ecoabm.experiments.field.fit_facts import fit_facts
from ecoabm.io.storage.results import ResultFolder
from ecoabm.plots.survey_figures import estimates
from ecoabm.surveys import Surveys

#: The names, without their endings, of all files that the analysis may write.
_FILE_STEMS = [
    f"{model}_{result}"
    for model in ("colonization", "occupancy")
    for result in ("rates", "richness", "groupings")
]
#: The whole names of those files.
SURVEY_FILES = [f"{stem}.{ending}" for stem in _FILE_STEMS for ending in ("csv", "png")]


def survey_folder(path: Path, overwrite: bool) -> ResultFolder:
    """Return the folder for `analyze_surveys`. Call this first, to fail before any work is done."""
    return ResultFolder(path, "summary.json", _FILE_STEMS, overwrite)


def analyze_surveys(
    surveys: Surveys,
    folder: ResultFolder,
    source: dict[str, Any],
    *,
    by: str | None,
    min_rows: int,
    empty_at: float | None,
    simulations: int,
    seed: int,
) -> tuple[list[str], list[Path]]:
    """Fit rates of colonization and extinction, and write their tables and figures.

    If some times have several visits, the occupancy model is fitted as well.

    Args:
        surveys: The data.
        folder: Where to write, from `survey_folder`.
        source: The file and the options, which the summary repeats.
        by: A column whose values are fitted separately, or None.
        min_rows: Groups with fewer rows are left out.
        empty_at: A time at which every row was absent, or None.
        simulations: The number of simulations in each envelope of richness.
        seed: The seed of those simulations.

    Returns:
        Lines of text for the user, and the files that were written.
    """
    pooled = surveys.pool_visits()
    not_surveyed = int(np.isnan(surveys.presence).sum())
    lines = [f"{surveys!r}, with {not_surveyed:,} cells not surveyed"]
    lines += [f"Dropped {count:,}: {reason}" for reason, count in surveys.dropped.items()]
    lines += account_lines(surveys.account)

    models: dict[str, tuple[Surveys, Callable[..., Fit]]] = {
        "colonization": (pooled, partial(analysis.fit_colonization, empty_at=empty_at))
    }
    has_repeated_visits = pooled.times.size < surveys.times.size
    if has_repeated_visits:
        models["occupancy"] = (surveys, analysis.fit_occupancy)
        lines.append("The first fit counts a sighting in any visit at one time as presence")
        if empty_at is not None:
            lines.append("Only the first fit starts from an empty island")

    tables = {}
    figures = {}
    fits = {}
    for name, (data, fit_function) in models.items():
        fit = fit_function(data, by=by, min_rows=min_rows)
        lines.append(fit.summary())
        fits[name] = fit_facts(fit)
        tables[f"{name}_rates"] = fit.to_frame()
        figures[f"{name}_rates"] = _rates_figure(fit)

        envelope = analysis.richness_envelope(fit, simulations=simulations, rng=seed)
        tables[f"{name}_richness"] = envelope.drop(columns="dataset")
        figures[f"{name}_richness"] = _richness_figure(fit, envelope, simulations)

        if by is not None:
            ranking = analysis.compare_groupings(data, by, fit=fit_function, min_rows=min_rows)
            tables[f"{name}_groupings"] = ranking.drop(columns="grouping")
            fits[name]["best_grouping"] = ranking.loc[0, "grouping"]
            lines.append(f"  Best grouping by AIC: {ranking.loc[0, 'model']}")

    summary = {
        "source": source,
        "rows": len(surveys.presence),
        "visits": surveys.times.size,
        "times": pooled.times.tolist(),
        "not_surveyed": not_surveyed,
        "dropped": dict(surveys.dropped),
        "account": dict(surveys.account),
        "simulations": simulations,
        "seed": seed,
        "fits": fits,
    }
    return lines, folder.write(tables, figures, summary)


def _rates_figure(fit: Fit) -> Figure:
    figure = estimates(fit.to_frame())
    figure.suptitle(f"Estimates with {fit.level:.0%} intervals", size="medium")
    return figure


def _richness_figure(fit: Fit, envelope: pd.DataFrame, simulations: int) -> Figure:
    title = f"{fit.model}\nmiddle 95% of {simulations} simulations"
    if fit.flags:
        title += "; some estimates are flagged"
    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    plots.richness_envelope(envelope, ax=figure.add_subplot(), label=title)
    return figure
