"""From surveys to a folder of their rates, with the richness that those rates predict."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecoabm import analysis, plots
from ecoabm.analysis import Fit
from ecoabm.experiments.fit_facts import fit_facts
from ecoabm.io.storage.results import ResultFolder
from ecoabm.plots.survey_figures import estimates
from ecoabm.surveys import Surveys

STEMS = [
    f"{model}_{result}"
    for model in ("colonization", "occupancy")
    for result in ("rates", "richness", "groupings")
]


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
    """Write the fits of ``surveys``, and return lines to print and the files."""
    pooled = surveys.pool_visits()
    unvisited = int(np.isnan(surveys.presence).sum())
    lines = [f"{surveys!r}, with {unvisited:,} cells not surveyed"]
    lines += [f"Dropped {count:,}: {reason}" for reason, count in surveys.dropped.items()]
    models: dict[str, tuple[Surveys, Callable[..., Fit]]] = {
        "colonization": (pooled, partial(analysis.fit_colonization, empty_at=empty_at))
    }
    if pooled.times.size < surveys.times.size:
        models["occupancy"] = (surveys, analysis.fit_occupancy)
        lines.append("The first fit counts a sighting in any visit at one time as presence")
        if empty_at is not None:
            lines.append("Only the first fit starts from an empty island")
    tables, figures, fits = {}, {}, {}
    for name, (data, function) in models.items():
        fit = function(data, by=by, min_rows=min_rows)
        lines.append(fit.summary())
        fits[name] = fit_facts(fit)
        tables[f"{name}_rates"] = fit.to_frame()
        figures[f"{name}_rates"] = estimates(fit.to_frame())
        figures[f"{name}_rates"].suptitle(
            f"Estimates with {fit.level:.0%} intervals", size="medium"
        )
        envelope = analysis.richness_envelope(fit, simulations=simulations, rng=seed)
        tables[f"{name}_richness"] = envelope.drop(columns="dataset")
        figure = figures[f"{name}_richness"] = Figure(figsize=(6.4, 4.4), layout="constrained")
        title = f"{fit.model}\nmiddle 95% of {simulations} simulations"
        title += "; some estimates are flagged" * bool(fit.flags)
        plots.richness_envelope(envelope, ax=figure.add_subplot(), label=title)
        if by is not None:
            ranking = analysis.compare_groupings(data, by, fit=function, min_rows=min_rows)
            tables[f"{name}_groupings"] = ranking.drop(columns="grouping")
            fits[name]["best_grouping"] = ranking.loc[0, "grouping"]
            lines.append(f"  Best grouping by AIC: {ranking.loc[0, 'model']}")
    summary = {
        "source": source,
        "rows": len(surveys.presence),
        "visits": surveys.times.size,
        "times": pooled.times.tolist(),
        "not_surveyed": unvisited,
        "dropped": dict(surveys.dropped),
        "simulations": simulations,
        "seed": seed,
        "fits": fits,
    }
    return lines, folder.write(tables, figures, summary)
