"""Colonization and extinction rates as effective rates of births, deaths and immigration.

The experiments of the R package island's vignette on birth-death models: populations of the
Alonso-McKane model are surveyed for presence only, and rates are fitted to what was seen.

    python examples/effective_rates.py [--out DIR] [--replicates N]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, theory

CAPACITIES = range(10, 101, 10)
COLOURS = {"c": "#009E73", "e": "#CC79A7", "d": "#0072B2", "p0": "#D55E00"}
NAMES = {"c": "colonization", "e": "extinction", "d": "detectability", "p0": "initial occupancy"}


def perfect_surveys(capacity, replicates, rng):
    """Rates from empty islands that are surveyed without error at every unit of time."""
    survey, rule = eco.Survey(), eco.AlonsoMcKane(beta=0.2, delta=0.3, mu=0.004, K=capacity)
    eco.EcoModel(eco.Islands(replicates), rule, [survey], rng=rng).run(100)
    return dict(analysis.fit_colonization(survey.to_surveys()).params)


def imperfect_surveys(capacity, replicates, rng):
    """Rates from three visits a week, on which each individual is seen with probability 0.7."""
    survey = eco.Survey(detectability=0.7, visits=3)
    rule = eco.AlonsoMcKane(beta=0.24, delta=0.3, mu=0.004, K=capacity)
    initial = rng.integers(2, size=replicates)
    eco.EcoModel(
        eco.Islands(replicates), rule, [survey], initial=initial, step_size=7, rng=rng
    ).run(7)
    return dict(analysis.fit_occupancy(survey.to_surveys()).params)


def one_trajectory(ax):
    rule, events = eco.AlonsoMcKane(beta=0.3, delta=0.3, mu=0.01, K=300), eco.Events()
    eco.EcoModel(eco.Islands(1), rule, [events], initial=50, rng=1).run(50)
    events.plot(ax=ax, label="one island")
    times = np.arange(51)
    cumulative = theory.transient_counts(rule, 50, times).cumsum(axis=1)
    low, high = ((cumulative < level).sum(axis=1) for level in (0.025, 0.975))
    ax.fill_between(times, low, high, color="0.85", zorder=0, label="middle 95%, master equation")
    ax.set(ylabel="individuals", title="A mainland-island population")
    ax.legend()


def main(out, replicates):
    out.mkdir(parents=True, exist_ok=True)
    figure, rng = Figure(figsize=(14, 4.2), layout="constrained"), np.random.default_rng(1)
    first, *others = figure.subplots(1, 3)
    one_trajectory(first)
    for ax, experiment in zip(others, (perfect_surveys, imperfect_surveys), strict=True):
        table = pd.DataFrame([{"K": K, **experiment(K, replicates, rng)} for K in CAPACITIES])
        table.to_csv(out / f"{experiment.__name__}.csv", index=False)
        for name in table.columns[1:]:
            ax.plot(table.K, table[name], "o-", color=COLOURS[name], label=NAMES[name])
        title = experiment.__name__.replace("_", " ").capitalize()
        ax.set(
            xlabel="carrying capacity K",
            ylabel="rate per unit of time, or probability",
            title=title,
        )
        ax.legend(loc="center right", bbox_to_anchor=(1, 0.66 if "d" in table else 0.5))
    figure.savefig(out / "effective_rates.png", dpi=130)
    print(f"Tables and the figure are in {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("results/effective-rates"))
    parser.add_argument("--replicates", type=int, default=2000)
    main(**vars(parser.parse_args()))
