"""MacArthur and Wilson's equilibrium, as in Figs. 2.1 and 2.2 of Zillio's thesis, and simulated.

A near island is colonized faster than a far one, and a small one loses species faster than a large
one. Richness settles where the two rates cross, while the species go on changing.
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import theory
from ecoabm.plots.style import PALETTE

POOL = 100
#: Rates per species and year.
COLONIZATION = {"near": 0.09, "far": 0.03}
EXTINCTION = {"large": 0.04, "small": 0.08}
YEARS, LAST_YEARS = 150, 20


def islands(c: float, e: float, count: int, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Each island's richness in each year, and its extinctions a year at the end."""
    # A site is one species on one island.
    sites, rule = eco.Islands(count * POOL), eco.ColonizationExtinction(c, e)
    counts, events = eco.Counts(every=5), eco.Events()
    eco.EcoModel(sites, rule, [counts, events], rng=seed).run(YEARS)
    present, changes = counts.to_frame(), events.to_frame()
    richness = present.groupby([present.site // POOL, "time"])["count"].sum().unstack()
    lost = changes[(changes["count"] == 0) & (changes.time > YEARS - LAST_YEARS)]
    return richness, pd.Series(np.bincount(lost.site // POOL, minlength=count) / LAST_YEARS)


def main(out: Path, quick: bool = False) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    rates, approach = figure.subplots(1, 2)
    for name, c in COLONIZATION.items():
        rates.plot([0, POOL], [c * POOL, 0], color="0.3")
        rates.text(2, c * POOL + 0.1, f"colonization, {name}")
    for name, e in EXTINCTION.items():
        rates.plot([0, POOL], [0, e * POOL], "--", color="0.3")
        rates.text(POOL, e * POOL + 0.1, f"extinction, {name}", ha="right")

    rows, years = [], np.arange(YEARS + 1)
    for k, (distance, size) in enumerate(product(COLONIZATION, EXTINCTION)):
        c, e, name = COLONIZATION[distance], EXTINCTION[size], f"{distance}, {size}"
        richness, turnover = islands(c, e, 40 if quick else 400, seed=k)
        last, exact = richness[YEARS], float(theory.island_equilibrium(POOL, c, e))
        rows.append([name, last.mean(), last.sem(), exact, turnover.mean(), turnover.sem()])
        rates.plot(last.mean(), turnover.mean(), "o", ms=8, color=PALETTE[k])
        approach.plot(years, theory.island_richness(years, POOL, c, e), color=PALETTE[k])
        approach.plot(richness.mean(), "o", ms=4, color=PALETTE[k], label=name)
    rates.set(xlabel="richness (species)", ylabel="rate (species a year)", ylim=(0, 10))
    approach.set(xlabel="time (years)", ylabel="richness (species)")
    approach.legend(loc="lower right", ncols=2)
    columns = ["island", "richness", "error", "exact", "turnover", "turnover_error"]
    pd.DataFrame(rows, columns=columns).to_csv(out / "island_equilibrium.csv", index=False)
    figure.savefig(out / "island_equilibrium.png", dpi=100)


if __name__ == "__main__":
    run(main)
