"""Figures 3.2 to 3.11, Table 3.2 and Eq. 3.48 of Zillio's thesis: scaling in 1, 2 and 3 dimensions.

The share φ of species with n individuals should be n⁻ᵇ·g(n·νᵃ), and the richness of a lattice of A
sites Aᶻ·h(A·ν^(d/2)). The exponents that collapse the curves should obey a(2 − b) = d(1 − z)/2.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from _voter import (
    RATES,
    SIDES,
    colors,
    estimates,
    even_sides,
    panels,
    sample,
    sample_areas,
    save,
    write,
)
from matplotlib.axes import Axes
from numpy.lib.stride_tricks import sliding_window_view

import ecoabm as eco
from ecoabm import analysis

TABLE_3_2 = {
    1: {"a": 0.5, "b": 1.05, "z": 0.03},
    2: {"a": 0.87, "b": 1.2, "z": 0.3},
    3: {"a": 0.95, "b": 1.21, "z": 0.5},
}
#: By dimension: the side and replicates for abundances; the largest side and replicates for areas.
FULL = {1: (SIDES[1], 500, 100, 200), 2: (SIDES[2], 50, 200, 50), 3: (SIDES[3], 5, 48, 25)}
QUICK = {1: (SIDES[1], 40, 100, 6), 2: (SIDES[2], 4, 32, 3), 3: (32, 4, 20, 3)}


def shares(abundances: pd.DataFrame) -> pd.DataFrame:
    """φ(n) in classes that double in width, where a class holds 20 or more species."""
    low = 2 ** np.floor(np.log2(abundances.abundance)).rename("low")
    table = abundances.groupby(["nu", low]).size().rename("species").reset_index()
    table["n"] = np.sqrt(table.low * (2 * table.low - 1))
    table["phi"] = table.species / table.low / table.groupby("nu").species.transform("sum")
    return table[table.species >= 20]


def relation(d: int, a: float, b: float, z: float) -> dict[str, float]:
    """The two sides of Eq. 3.48."""
    return {"a(2-b)": a * (2 - b), "d(1-z)/2": d * (1 - z) / 2}


def table_row(d: int, *fits: analysis.Fit) -> pd.DataFrame:
    """The exponents and both sides of Eq. 3.48, beside the printed ones."""
    table = estimates(*fits).set_index("parameter")
    a, b, z = table.estimate
    da, db, dz = table.high - table.estimate
    # The errors of a and b are correlated; their sum is wide enough for any correlation.
    margins = abs(2 - b) * da + a * db, d * dz / 2
    for (name, value), margin in zip(relation(d, a, b, z).items(), margins, strict=True):
        table.loc[name] = value, value - margin, value + margin, ""
    printed = pd.Series(TABLE_3_2[d] | relation(d, **TABLE_3_2[d]))
    return table.assign(d=d, printed=printed).reset_index()


def drift(d: int, abundances: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """The exponents from each three successive rates: how much the choice of rates matters."""
    tables = []
    for rates in sliding_window_view(np.unique(areas.nu), 3):
        table = estimates(
            analysis.fit_abundance_collapse(abundances[abundances.nu.isin(rates)]),
            analysis.fit_area_collapse(areas[areas.nu.isin(rates)], dimensions=d),
        )
        tables.append(table.assign(d=d, lowest_nu=rates[0], highest_nu=rates[-1]))
    return pd.concat(tables)


def draw(axes: list[Axes], d: int, curves: pd.DataFrame, x: str, y: str, fit: analysis.Fit) -> None:
    """The curves on the first axes, and their collapse on the second."""
    scaled = fit.predict()
    for nu, color in colors(RATES[d]).items():
        style = {"marker": "o", "markersize": 3, "color": color}
        axes[0].loglog(x, y, data=curves[curves.nu == nu], label=f"ν = {nu:g}", **style)
        axes[1].loglog("x", "observed", data=scaled[scaled.nu == nu], linestyle="", **style)
    axes[0].set_title(f"d = {d}")
    axes[0].legend(fontsize="small")
    axes[1].set_title(", ".join(f"{name} = {value:.2f}" for name, value in fit.params.items()))


def main(out: Path, quick: bool = False) -> None:
    rng, resamples = np.random.default_rng(1), 10 if quick else 100
    (abundance_figure, abundance_axes), (area_figure, area_axes) = panels(2, 3), panels(2, 3)
    tables = defaultdict(list)
    for d, (side, replicates, largest, area_replicates) in (QUICK if quick else FULL).items():
        # The two highest rates serve only to show the drift.
        rates = RATES[d] if quick else sorted({*RATES[d], 0.03, 0.1})
        lattices = [eco.SquareLattice((n,) * d) for n in even_sides(largest)]
        abundances = sample(eco.SquareLattice((side,) * d), eco.Abundances, rates, replicates, rng)
        areas = sample_areas(lattices, rates, area_replicates, rng)
        if not quick:
            tables["drift"].append(drift(d, abundances, areas))
        abundances, areas = (table[table.nu.isin(RATES[d])] for table in (abundances, areas))

        abundance_fit = analysis.fit_abundance_collapse(abundances, resamples=resamples)
        area_fit = analysis.fit_area_collapse(areas, dimensions=d, resamples=resamples)
        phi = shares(abundances)
        means = areas.groupby(["nu", "area"]).richness.agg(S="mean", error="sem").reset_index()
        draw(abundance_axes[:, d - 1], d, phi, "n", "phi", abundance_fit)
        draw(area_axes[:, d - 1], d, means, "area", "S", area_fit)
        tables["exponents"].append(table_row(d, abundance_fit, area_fit))
        tables["abundances"].append(phi.assign(d=d))
        tables["areas"].append(means.assign(d=d))

    for name, parts in tables.items():
        write(pd.concat(parts), out / f"voter_scaling_{name}.csv")
    for column in range(3):
        abundance_axes[0, column].set(xlabel="n (individuals)", ylabel="φ(n), share of species")
        abundance_axes[1, column].set(xlabel=r"$n\,\nu^a$", ylabel=r"$n^b\,\phi(n)$")
        area_axes[0, column].set(xlabel="area A (sites)", ylabel="richness S (species)")
        area_axes[1, column].set(xlabel=r"$A\,\nu^{d/2}$", ylabel=r"$S/A^z$")
    save(abundance_figure, out / "voter_scaling_abundances.png")
    save(area_figure, out / "voter_scaling_areas.png")


if __name__ == "__main__":
    run(main)
