"""Species-area curves of the stepping stone model, and their exponent z against ν/μ.

Each genealogy is drawn once, at the lowest speciation rate, and pruned for the others.

    python examples/stepping_stone_areas.py [--out DIR] [--side N] [--replicates N]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis

MU = 0.1
DEME_SIZES = (1, 10, 100)
RATIOS = 10.0 ** np.arange(-10, -1, 2)


def curves(deme_size, side, replicates):
    plane = eco.SquareLattice(side, boundary="infinite")
    coalescent = eco.Coalescent(plane, eco.SteppingStone(MU * RATIOS[0], MU, deme_size), rng=1)
    for _ in range(replicates):
        genealogy = coalescent.genealogy()
        for ratio in RATIOS:
            curve = analysis.species_area(genealogy.community(MU * ratio))
            yield curve.assign(deme_size=deme_size, ratio=ratio)


def exponent(curve):
    """The slope on logarithmic axes, from 4 sites up to the range of a species, μ/ν."""
    middle = curve[(curve.area >= 4) & (curve.area <= max(1 / curve.name[1], 16))]
    return np.polyfit(np.log(middle.area), np.log(middle.richness), 1)[0]


def main(out, side, replicates):
    out.mkdir(parents=True, exist_ok=True)
    samples = pd.concat(curve for size in DEME_SIZES for curve in curves(size, side, replicates))
    table = samples.groupby(["deme_size", "ratio", "area"], as_index=False).richness.mean()
    slopes = table.groupby(["deme_size", "ratio"]).apply(exponent).rename("z").reset_index()
    table.to_csv(out / "species_area.csv", index=False)
    slopes.to_csv(out / "exponents.csv", index=False)

    figure = Figure(figsize=(15, 4), layout="constrained")
    *panels, last = figure.subplots(1, len(DEME_SIZES) + 1)
    shades = colormaps["viridis"](np.linspace(0, 0.9, RATIOS.size))
    for ax, size, marker in zip(panels, DEME_SIZES, "os^", strict=True):
        for shade, (ratio, curve) in zip(
            shades, table[table.deme_size == size].groupby("ratio"), strict=True
        ):
            ax.loglog(curve.area, curve.richness, ".-", color=shade, label=f"ν/μ = {ratio:.0e}")
        ax.set(xlabel="area (sites)", ylabel="richness (species)", title=f"M = {size}, μ = {MU}")
        own = slopes[slopes.deme_size == size]
        last.semilogx(own.ratio, own.z, marker=marker, color="black", label=f"M = {size}")
    panels[0].legend()
    last.set(xlabel="ν/μ", ylabel="exponent z")
    last.legend()
    figure.savefig(out / "stepping_stone_areas.png", dpi=130)
    print(f"Tables and the figure are in {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("results/stepping-stone-areas"))
    parser.add_argument("--side", type=int, default=64)
    parser.add_argument("--replicates", type=int, default=10)
    main(**vars(parser.parse_args()))
