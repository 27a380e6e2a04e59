"""Species-area curves of the stepping stone model, and their exponent z against ν/μ.

This is the use that "Appendix S2: Dual algorithm for the Stepping Stone Model" describes. Each
genealogy is drawn once, at the lowest speciation rate, and pruned for the others.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib import colormaps
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis
from ecoabm.plots.style import PALETTE

#: The genealogies to draw for each M and μ. M = μ = 1 is the voter model.
CASES = {(1, 1.0): 200, (1, 0.1): 200, (10, 0.1): 50, (100, 0.1): 12}
RATIOS = 10.0 ** np.arange(-10, -1, 2)
KEYS = ["deme_size", "mu", "ratio"]


def curves(deme_size: int, mu: float, side: int, count: int, seed: int) -> Iterator[pd.DataFrame]:
    plane = eco.SquareLattice(side, boundary="infinite")
    coalescent = eco.Coalescent(plane, eco.SteppingStone(mu * RATIOS[0], mu, deme_size), rng=seed)
    for replicate in range(count):
        genealogy = coalescent.genealogy()
        for ratio in RATIOS:
            curve = analysis.species_area(genealogy.community(mu * ratio))
            yield curve.assign(deme_size=deme_size, mu=mu, ratio=ratio, replicate=replicate)


def exponent(samples: pd.DataFrame) -> pd.Series:
    """The slope of the mean curve on logarithmic axes, from 4 sites to a species' range, μ/ν."""
    richness = samples.pivot(index="area", columns="replicate", values="richness")
    richness = richness.loc[4 : 1 / samples.name[-1]]
    areas, count = np.log(richness.index), richness.shape[1]
    z = np.polyfit(areas, np.log(richness.mean(axis=1)), 1)[0]
    # The jackknife's standard error, from the means without each genealogy in turn.
    others = richness.rsub(richness.sum(axis=1), axis=0) / (count - 1)
    slopes = np.polyfit(areas, np.log(others), 1)[0]
    return pd.Series({"z": z, "error": np.sqrt((count - 1) * slopes.var())})


def main(out: Path, quick: bool = False) -> None:
    side, fewer = (16, 16) if quick else (64, 1)
    samples = pd.concat(
        curve
        for seed, (case, count) in enumerate(CASES.items())
        for curve in curves(*case, side, max(count // fewer, 3), seed)
    )
    by_area = samples.groupby([*KEYS, "area"], as_index=False).richness
    table = by_area.agg(richness="mean", error="sem")
    slopes = samples.groupby(KEYS).apply(exponent, include_groups=False).reset_index()
    table.to_csv(out / "species_area.csv", index=False)
    slopes.to_csv(out / "exponents.csv", index=False)

    figure = Figure(figsize=(10, 7.4), layout="constrained")
    *panels, last = figure.subplots(2, 2).flat
    panel = dict(zip(sorted({size for size, _ in CASES}), panels, strict=True))
    shade = dict(zip(RATIOS, colormaps["viridis"](np.linspace(0, 0.85, RATIOS.size)), strict=True))
    for (size, mu, ratio), curve in table.groupby(KEYS):
        ax, look = panel[size], {"fmt": ".-", "label": f"ν/μ = {ratio:.0e}"}
        if mu == 1:
            look = {"fmt": "o", "fillstyle": "none"}
        ax.errorbar(curve.area, curve.richness, curve.error, color=shade[ratio], **look)
        ax.set(xscale="log", yscale="log", xlabel="area (sites)", ylabel="richness (species)")
        ax.set_title(f"M = {size}" + "; rings are the voter model" * (size == 1))
    for ((size, mu), own), color in zip(slopes.groupby(KEYS[:2]), PALETTE, strict=False):
        label = "voter model" if mu == 1 else f"M = {size}, μ = {mu}"
        last.errorbar(own.ratio, own.z, own.error, fmt="o-", ms=4, color=color, label=label)
    last.set(xscale="log", xlabel="ν/μ", ylabel="exponent z")
    panels[0].legend()
    last.legend()
    figure.savefig(out / "stepping_stone_areas.png", dpi=90)


if __name__ == "__main__":
    run(main)
