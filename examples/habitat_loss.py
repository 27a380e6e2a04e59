"""The species that a landscape loses with its habitat: at once, and in the long run.

Clearing removes the species that lived only on the cleared land. The fragments then drift to a
poorer equilibrium, and the difference is the extinction debt. The landscape's edge is closed, so
nothing arrives from outside.

    python examples/habitat_loss.py [RASTER] [--out DIR] [--sigma CELLS] [--replicates N]

RASTER is a GeoTIFF or ESRI ASCII grid in which 0 is cleared. Without one, a landscape is generated.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import ndimage

import ecoabm as eco
from ecoabm import analysis, plots

RATES = np.geomspace(1e-5, 1e-2, 7)
STAGES = {"intact": "#009E73", "just after clearing": "#E69F00", "in the long run": "#D55E00"}


def generated_landscape(side=200, cover=0.2):
    """Smoothed noise, cut at the level that leaves the wanted cover."""
    height = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(side, side)), 4)
    return height > np.quantile(height, 1 - cover)


def main(raster, out, sigma, replicates):
    habitat = generated_landscape() if raster is None else eco.read_landscape(raster) > 0
    geometry = {"kernel": eco.GaussianKernel(sigma), "boundary": "closed"}
    intact = eco.SquareLattice(habitat.shape, **geometry)
    cleared = eco.SquareLattice(habitat.shape, habitat=habitat, **geometry)
    models = [
        eco.Coalescent(lattice, eco.Voter(RATES[0]), rng=k)
        for k, lattice in enumerate((intact, cleared))
    ]
    rows = []
    for _ in range(replicates):
        past, future = (model.genealogy() for model in models)
        for nu in RATES:
            before = past.community(nu)
            stages = before, eco.Community(cleared, before.state * habitat), future.community(nu)
            rows.append([nu, *map(analysis.richness, stages)])
    table = pd.DataFrame(rows, columns=["nu", *STAGES]).groupby("nu").mean()
    out.mkdir(parents=True, exist_ok=True)
    table.to_csv(out / "habitat_loss.csv")

    figure = Figure(figsize=(14, 4.4), layout="constrained")
    *maps, ax = figure.subplots(1, 3)
    for panel, genealogy, title in zip(
        maps, (past, future), ("Intact", f"{habitat.mean():.0%} left"), strict=True
    ):
        plots.species_map(genealogy.community(1e-4), ax=panel).set_title(f"{title}, ν = 0.0001")
    for stage, colour in STAGES.items():
        ax.loglog(table.index, table[stage], "o-", color=colour, label=stage)
    ax.set(xlabel="speciation rate ν", ylabel="richness (species)")
    ax.legend()
    figure.savefig(out / "habitat_loss.png", dpi=130)
    print(table.round(1).to_string(), f"\nThe table and the figure are in {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("raster", nargs="?", type=Path)
    parser.add_argument("--out", type=Path, default=Path("results/habitat-loss"))
    parser.add_argument("--sigma", type=float, default=8.0)
    parser.add_argument("--replicates", type=int, default=5)
    main(**vars(parser.parse_args()))
