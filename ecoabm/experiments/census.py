"""From a census to a folder of its patterns, with the envelopes of a null model behind them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

from ecoabm import analysis, plots
from ecoabm.analysis.pairs import default_bins
from ecoabm.community import Community
from ecoabm.experiments.voter_null import SEARCH_SAMPLES, VoterNull
from ecoabm.io.results import ResultFolder
from ecoabm.observers import Abundances
from ecoabm.plots import curves, units

#: The horizontal and the vertical column of each pattern.
_PATTERNS = {
    "abundances": ("rank", "abundance"),
    "species_area": ("area", "richness"),
    "conspecific_probability": ("r", "F"),
}
STEMS = [*_PATTERNS, "species_map"]
_QUANTILES = {"null_low": 0.025, "null_median": 0.5, "null_high": 0.975}

Tables = dict[str, pd.DataFrame]


def analyze_census(
    census: Community,
    folder: ResultFolder,
    source: dict[str, Any],
    *,
    null: str | None,
    simulations: int,
    seed: int,
    progress: bool,
) -> tuple[dict[str, Any], list[Path]]:
    """Write the patterns of ``census``, and return its summary and the files."""
    summary: dict[str, Any] = {
        "source": source,
        "individuals": census.individuals,
        "richness": analysis.richness(census),
        "window": np.asarray(census.lattice.window).tolist(),
        "unit": census.lattice.unit,
        "dropped": dict(census.dropped),
        "fits": {},
    }
    if null is None:
        tables, legend = _patterns(census, None, default_bins(census)), None
    else:
        with tqdm(total=SEARCH_SAMPLES + simulations, unit="sample", disable=not progress) as bar:
            tables, fit = _compare(census, VoterNull(census, seed, bar.update), simulations)
        summary["fits"][null] = fit | {"seed": seed}
        flag = " (a bound, not a match)" if fit["on_bound"] else ""
        legend = f"voter model, ν = {fit['nu']:.2g}{flag}:\nmiddle 95% of {simulations} samples"
    return summary, folder.write(tables, _figures(census, tables, legend), summary)


def _patterns(community: Community, areas: np.ndarray | None, bins: np.ndarray) -> Tables:
    return {
        "abundances": Abundances().observe(community),
        "species_area": analysis.species_area(community, areas),
        "conspecific_probability": analysis.conspecific_probability(community, bins),
    }


def _compare(census: Community, null: VoterNull, simulations: int) -> tuple[Tables, dict[str, Any]]:
    match = null.match_richness(analysis.richness(census))
    window = np.asarray(census.lattice.window)
    extent = np.ptp(window, axis=1)
    # Quadrats and bins are whole numbers of sites, so that they mean the same on both sides.
    widest = min(*null.lattice.shape, extent.min() / null.spacing)
    areas = 4.0 ** np.arange(np.floor(np.log2(widest)) + 1)
    areas = areas[areas < 0.99 * census.individuals]
    bins = default_bins(census)
    tables = _patterns(census, np.append(areas * null.spacing**2, extent.prod()), bins)
    areas = np.append(areas, null.lattice.n_sites)
    simulated = [
        _patterns(null.sample(match.nu), areas, bins / null.spacing) for _ in range(simulations)
    ]
    for name, (_, column) in _PATTERNS.items():
        values = pd.concat([sample[name][column] for sample in simulated], axis=1)
        if name == "abundances":
            # A rank that a community does not reach has no individuals.
            ranks = np.arange(max(len(values), len(tables[name])))
            values = values.reindex(ranks).fillna(0)
            tables[name] = tables[name].reindex(ranks).assign(rank=ranks + 1)
            tables[name][column] = tables[name][column].fillna(0).astype(int)
        for key, level in _QUANTILES.items():
            tables[name][key] = values.quantile(level, axis=1)
    richness = np.array([len(sample["abundances"]) for sample in simulated])
    return tables, asdict(match) | {
        "fitted_to": "richness",
        "shape": list(null.lattice.shape),
        "spacing": null.spacing,
        "boundary": null.lattice.boundary,
        "neighborhood": null.lattice.neighborhood,
        "simulations": simulations,
        "mean_richness": richness.mean(),
        "sd_richness": richness.std(ddof=1),
    }


def _figures(census: Community, tables: Tables, legend: str | None) -> dict[str, Figure]:
    figures = {name: Figure(figsize=(6.4, 4.4), layout="constrained") for name in STEMS}
    axes = {name: figure.add_subplot() for name, figure in figures.items()}
    label, lattice = "observed" if legend else None, census.lattice
    plots.species_map(census, ax=axes["species_map"])
    plots.rank_abundance(analysis.abundances(census), ax=axes["abundances"], label=label)
    name = "species_area"
    plots.species_area(tables[name], ax=axes[name], label=label, unit=units.area(lattice))
    name = "conspecific_probability"
    plots.conspecific_probability(tables[name], ax=axes[name], label=label, unit=lattice.unit)
    if legend:
        for name, (x, _) in _PATTERNS.items():
            low, middle, high = (tables[name][key] for key in _QUANTILES)
            curves.envelope(axes[name], tables[name][x], low, middle, high, legend)
    return figures
