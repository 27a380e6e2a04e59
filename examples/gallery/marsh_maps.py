"""Salt marshes at the rates of Tables 4.2 to 4.4 of Zillio's thesis, with its Figs. 4.1 to 4.3.

The coalescent draws stationary maps. Their cover and their curves F_ii(r) are set beside the exact
ones, and the rates are then fitted back from the maps.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.plots.style import PALETTE

#: Each species' γ and ζ in Tables 4.2, 4.3 and 4.4.
PRINTED = {
    "San Felice": {
        "Spartina": (3.77e-5, 2.58e-5),
        "Sarcocornia": (3.22e-7, 3.82e-6),
        "Limonium": (1.48e-6, 1.52e-6),
    },
    "Zone A": {"Spartina": (1.00e-4, 6.63e-5), "Limonium": (3.93e-6, 9.04e-6)},
    "Zone C": {
        "Spartina": (9.07e-5, 5.91e-5),
        "Sarcocornia": (4.31e-7, 4.15e-6),
        "Limonium": (9.32e-7, 1.27e-6),
    },
}
COLORS = {"Soil": "0.7", "Spartina": PALETTE[2], "Sarcocornia": PALETTE[3], "Limonium": PALETTE[0]}
METRES_PER_CELL = 0.5


def marsh(site: str) -> eco.Marsh:
    gamma, zeta = zip(*PRINTED[site].values(), strict=True)
    return eco.Marsh(gamma, zeta)


def curves(maps: list[eco.Community], rule: eco.Marsh, distances: np.ndarray) -> pd.DataFrame:
    """F_ii at each distance: mean, spread and standard error over maps, and the exact value."""
    labels = range(rule.highest_label() + 1)
    # A narrow bin around each distance, so that no bin mixes distances.
    bins = np.add.outer(distances, [-0.01, 0.01]).ravel()
    pairs = pd.concat(analysis.pair_correlations(one, bins, labels) for one in maps).round({"r": 6})
    pairs = pairs[(pairs.i == pairs.j) & pairs.r.isin(distances)]
    # At distance 0, F_ii is the cover.
    covers = [pd.DataFrame({"i": labels, "r": 0, "F": analysis.cover(one, labels)}) for one in maps]
    samples = pd.concat([*covers, pairs]).astype({"r": int}).groupby(["i", "r"], as_index=False).F
    table = samples.agg(F="mean", sd="std", error="sem")
    exact = theory.pair_correlation(maps[0].lattice, rule)
    return table.assign(exact=exact[table.r, 0, table.i, table.i])


def fitted_back(maps: list[eco.Community], site: str, distances: np.ndarray) -> pd.DataFrame:
    """The rates that the maps give, beside the printed ones that made them."""
    rule, fit = marsh(site), analysis.fit_marsh(maps, bins=[0, *distances])
    return fit.to_frame().assign(group=site, printed=rule.gamma + rule.zeta)


def main(out: Path, quick: bool = False) -> None:
    side, count = (24, 60) if quick else (300, 80)
    plane = eco.SquareLattice(side, boundary="infinite")
    distances = 2 ** np.arange(int(np.log2(side)) + 1)
    figure = Figure(figsize=(11, 7.2), layout="constrained")
    tables, fits = [], []
    for seed, (site, (above, below)) in enumerate(
        zip(PRINTED, figure.subplots(2, 3).T, strict=True)
    ):
        rule, names = marsh(site), ["Soil", *PRINTED[site]]
        coalescent = eco.Coalescent(plane, rule, rng=seed)
        maps = [coalescent.sample() for _ in range(count)]
        table = curves(maps, rule, distances)
        tables.append(table.assign(site=site, state=[names[i] for i in table.i]))
        if not quick:
            fits.append(fitted_back(maps, site, distances))

        colors = [COLORS[name] for name in names]
        image = ListedColormap(colors)(maps[0].state.T)
        above.imshow(image, extent=(0, side * METRES_PER_CELL) * 2, interpolation="nearest")
        above.set(title=site, xlabel="x (m)", ylabel="y (m)")
        for i, rows in table[table.r > 0].groupby("i"):
            r = rows.r * METRES_PER_CELL
            below.semilogx(r, rows.exact, color=colors[i], label=names[i])
            below.errorbar(r, rows.F, rows.error, fmt="o", ms=4, color=colors[i])
        below.set(xlabel="distance r (m)", ylabel="$F_{ii}(r)$, chance of i at both", ylim=(0, 0.5))
    figure.legend(*below.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    pd.concat(tables).to_csv(out / "marsh_curves.csv", index=False)
    if fits:
        pd.concat(fits).to_csv(out / "marsh_fits.csv", index=False)
    figure.savefig(out / "marsh_maps.png", dpi=90)


if __name__ == "__main__":
    run(main)
