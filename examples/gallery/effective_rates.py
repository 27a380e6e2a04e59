"""The three figures of the R package island's vignette on birth-death models.

The first is one population of the Alonso-McKane model. In the other two, such populations are
surveyed for presence only, and rates of colonization and extinction are fitted to what was seen.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.plots.style import PALETTE

COLORS = {"c": PALETTE[2], "e": PALETTE[4], "d": PALETTE[0], "p0": PALETTE[1]}
NAMES = {"c": "colonization", "e": "extinction", "d": "detectability", "p0": "initial occupancy"}
#: The populations in one of the vignette's experiments.
ISLANDS = 100


def perfect_surveys(capacity: int, islands: int, rng: np.random.Generator) -> dict[str, float]:
    """Rates from empty islands that are surveyed without error at every unit of time."""
    survey, rule = eco.Survey(), eco.AlonsoMcKane(beta=0.2, delta=0.3, mu=0.004, K=capacity)
    eco.EcoModel(eco.Islands(islands), rule, [survey], rng=rng).run(100)
    return dict(analysis.fit_colonization(survey.to_surveys()).params)


def imperfect_surveys(capacity: int, islands: int, rng: np.random.Generator) -> dict[str, float]:
    """Rates from three visits a week, on which each individual is seen with probability 0.7."""
    survey = eco.Survey(detectability=0.7, visits=3)
    rule = eco.AlonsoMcKane(beta=0.24, delta=0.3, mu=0.004, K=capacity)
    initial = rng.integers(2, size=islands)
    eco.EcoModel(eco.Islands(islands), rule, [survey], initial=initial, step_size=7, rng=rng).run(7)
    return dict(analysis.fit_occupancy(survey.to_surveys()).params)


def trajectory(ax: Axes, islands: int) -> pd.DataFrame:
    """Draw one population, and return the mean of many beside that of the master equation."""
    rule = eco.AlonsoMcKane(beta=0.3, delta=0.3, mu=0.01, K=300)
    counts, times = eco.Counts(), np.arange(51)
    eco.EcoModel(eco.Islands(islands), rule, [counts], initial=50, rng=1).run(50)
    paths = counts.to_frame().pivot(index="time", columns="site", values="count")
    law = theory.transient_counts(rule, 50, times)
    low, high = ((law.cumsum(axis=1) < level).sum(axis=1) for level in (0.025, 0.975))
    ax.fill_between(times, low, high, color="0.85", label="middle 95%, master equation")
    ax.plot(paths[0], color=PALETTE[0], label="one island")
    ax.set(xlabel="time", ylabel="individuals", title="A mainland-island population", ylim=(0, 80))
    ax.legend(loc="lower left")
    table = paths.T.agg(["mean", "std", "sem"]).T.set_axis(["mean", "sd", "error"], axis=1)
    return table.assign(exact=law @ np.arange(rule.K + 1))


def main(out: Path, quick: bool = False) -> None:
    capacities, repeats = ((10, 100), 4) if quick else (range(10, 101, 10), 25)
    figure, rng = Figure(figsize=(13, 4.2), layout="constrained"), np.random.default_rng(1)
    first, *others = figure.subplots(1, 3)
    trajectory(first, ISLANDS * repeats).to_csv(out / "trajectory.csv")
    for ax, experiment in zip(others, (perfect_surveys, imperfect_surveys), strict=True):
        fits = [{"K": K, **experiment(K, ISLANDS, rng)} for K in capacities for _ in range(repeats)]
        by_capacity = pd.DataFrame(fits).groupby("K")
        mean, sd, error = by_capacity.mean(), by_capacity.std(), by_capacity.sem()
        table = mean.join([sd.add_suffix("_sd"), error.add_suffix("_error")])
        table.to_csv(out / f"{experiment.__name__}.csv")
        for name in mean:
            color = COLORS[name]
            ax.errorbar(capacities, mean[name], sd[name], fmt="o-", color=color, label=NAMES[name])
        ax.set(xlabel="carrying capacity K (individuals)", ylabel="rate per unit of time")
        ax.set(title=experiment.__name__.replace("_", " ").capitalize(), ylim=(0, None))
    ax.set(ylabel="rate per unit of time, or probability", ylim=(0, 1))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower right", ncols=4)
    figure.savefig(out / "effective_rates.png", dpi=100)


if __name__ == "__main__":
    run(main)
