"""The Janzen-Connell rule of section 3.7 of Zillio's thesis, simulated at three strengths.

It draws maps and F(r), and fits the thesis's curve, Eq. 3.55, where the true radius is known.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, plots, theory
from ecoabm.plots.style import PALETTE

NU, RADIUS, STRENGTHS = 0.005, 4, (0, 0.01, 0.02)
DISTANCES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 19, 22])
#: A narrow bin around each distance, so that no bin mixes distances.
BINS = np.add.outer(DISTANCES, [-0.01, 0.01]).ravel()


def forests(
    lattice: eco.Lattice, strength: float, count: int, steps: int
) -> Iterator[eco.Community]:
    """The ends of independent runs. A run forgets its start after a few times 1/ν."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        model = eco.EcoModel(lattice, eco.JanzenConnell(NU, RADIUS, strength), rng=rng)
        model.run(steps)
        yield model.snapshot()


def curve(forest: eco.Community) -> pd.DataFrame:
    return analysis.conspecific_probability(forest, BINS)[::2].assign(r=DISTANCES)


def main(out: Path, quick: bool = False) -> None:
    side, count, steps = (46, 6, 200) if quick else (128, 16, 800)
    lattice = eco.SquareLattice(side, neighborhood="moore")
    voter = theory.conspecific_probability(lattice, eco.Voter(NU))[DISTANCES, 0]
    figure = Figure(figsize=(10, 7.2), layout="constrained")
    upper, lower = figure.subfigures(2)
    maps, (left, right) = upper.subplots(1, 3), lower.subplots(1, 2)
    left.semilogy(DISTANCES, voter, color="black", label="voter model, exact")
    tables, summary, fits = [], [], []
    for strength, color, ax in zip(STRENGTHS, PALETTE, maps, strict=False):
        runs, label = list(forests(lattice, strength, count, steps)), f"strength {strength}"
        plots.species_map(runs[0], ax=ax).set_title(label)
        richness = pd.Series([analysis.richness(forest) for forest in runs])
        summary.append({"strength": strength, "richness": richness.mean(), "error": richness.sem()})
        table = pd.concat(curve(forest).assign(replicate=k) for k, forest in enumerate(runs))
        tables.append(table.assign(strength=strength))
        mean, error = table.groupby("r").F.mean(), table.groupby("r").F.sem()
        left.errorbar(DISTANCES, mean, error, fmt="o", ms=4, color=color, label=label)
        right.errorbar(DISTANCES, mean / voter, error / voter, fmt="o-", ms=4, color=color)
        if strength:
            fit = analysis.fit_janzen_connell(table)
            fits.append(fit.to_frame().assign(group=label))
            left.plot(DISTANCES, fit.predict(DISTANCES).F, "--", color=color)
    left.plot([], "--", color="0.4", label="Eq. 3.55, fitted")
    right.axvline(RADIUS, color="0.6", linestyle=":", label="radius")
    left.set(xlabel="distance r (cells)", ylabel="F(r), chance of the same species")
    right.set(xlabel="distance r (cells)", ylabel="F(r) over the voter model's", ylim=(0, None))
    left.legend()
    right.legend(loc="center right")
    pd.concat(tables).to_csv(out / "janzen_connell_effect.csv", index=False)
    pd.DataFrame(summary).to_csv(out / "janzen_connell_richness.csv", index=False)
    pd.concat(fits).to_csv(out / "janzen_connell_fits.csv", index=False)
    figure.savefig(out / "janzen_connell_effect.png", dpi=95)


if __name__ == "__main__":
    run(main)
