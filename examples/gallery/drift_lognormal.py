"""Hubbell's drift model against Preston's lognormal, as in Fig. 2.3 of Zillio's thesis.

Both curves are fitted to one forest, and then to many that are drawn from the drift model. --plots
names a table of counts, such as the 50 plots of Barro Colorado Island, for the one forest. Without
it, that forest is simulated too.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.plots.style import PALETTE

#: Barro Colorado Island: Volkov and others 2003, as given in the manual of the R package untb.
TREES, THETA, M = 21_457, 47.226, 0.1
ABUNDANCES, OCTAVES = np.arange(1, 2**12 + 1), np.arange(13)


def simulated(seed: int) -> eco.Community:
    """A stationary forest with a metacommunity of its own, since Eq. 2.5 averages over them."""
    rule = eco.HubbellDrift(M, eco.LogSeries(THETA, seed=2 * seed))
    return eco.Coalescent(eco.WellMixed(TREES), rule, rng=2 * seed + 1).sample()


def seen_by_octave(forest: eco.Community | eco.PlotTable) -> pd.Series:
    species = analysis.preston_octaves(forest).set_index("octave").species
    return species.reindex(OCTAVES, fill_value=0)


def expected_by_octave(species: np.ndarray) -> np.ndarray:
    """Sums over octaves, in which an abundance on an edge counts half on each side."""
    below = np.cumsum(species) - species / 2
    return np.diff(below[2**OCTAVES - 1], prepend=0)


def fits_of(forest: eco.Community | eco.PlotTable) -> list[analysis.Fit]:
    return [analysis.fit_drift_curve(forest), analysis.fit_lognormal(forest)]


def main(out: Path, quick: bool = False, *, plots: Path | None = None) -> None:
    count, fitted = (40, 2) if quick else (500, 100)
    forests = [simulated(seed) for seed in range(count)]
    forest = eco.read_plots(plots) if plots else forests[0]
    figure = Figure(figsize=(13, 3.9), layout="constrained")
    one, many, verdicts = figure.subplots(1, 3)

    table, fits = pd.DataFrame({"observed": seen_by_octave(forest)}), fits_of(forest)
    one.bar(OCTAVES, table.observed, yerr=np.sqrt(table.observed), color="0.85", ecolor="0.6")
    for fit, color, dashes in zip(fits, PALETTE, ("o-", "s--"), strict=False):
        table[fit.model] = expected_by_octave(fit.predict(ABUNDANCES).species.to_numpy())
        one.plot(table[fit.model], dashes, ms=4, color=color, label=fit.model)
    one.set_title("The census" if plots else "One simulated forest")

    samples = pd.DataFrame([seen_by_octave(each) for each in forests])
    table["simulated"], table["error"] = samples.mean(), samples.sem()
    table["exact"] = expected_by_octave(theory.drift_curve(ABUNDANCES, TREES, THETA, M))
    many.plot(table.exact, color=PALETTE[0], label="Eq. 2.5")
    many.errorbar(OCTAVES, table.simulated, table.error, fmt="ko", ms=4, label="simulated")
    many.set_title(f"Mean of {count} simulated forests")
    for ax in (one, many):
        ax.set(xlabel="octave (log₂ individuals)", ylabel="species", ylim=(0, 48))
        ax.legend(loc="upper right")

    gaps = [lognormal.aic - drift.aic for drift, lognormal in map(fits_of, forests[:fitted])]
    verdicts.hist(gaps, bins=20, color=PALETTE[0])
    verdicts.axvline(fits[1].aic - fits[0].aic, color="black", label="the forest at the left")
    verdicts.set(xlabel="AIC of the lognormal − AIC of the drift curve", ylabel="forests")
    verdicts.set_title(f"Fits to {fitted} simulated forests")
    verdicts.legend()

    table.to_csv(out / "drift_octaves.csv")
    estimates = pd.concat(fit.to_frame().assign(group=fit.model, aic=fit.aic) for fit in fits)
    estimates.to_csv(out / "drift_fits.csv", index=False)
    runs = {"richness": pd.Series(map(analysis.richness, forests)), "aic_gap": pd.Series(gaps)}
    pd.DataFrame(runs).to_csv(out / "drift_forests.csv", index=False)
    figure.savefig(out / "drift_lognormal.png", dpi=100)


if __name__ == "__main__":
    run(main)
