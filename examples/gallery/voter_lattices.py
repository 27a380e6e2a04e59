"""Square against triangular: sections 3.2 and 3.6 of Zillio's thesis say that it hardly matters.

Compares four, six and eight neighbours by richness and F(r) at the rates of Table 3.1, and by the
exponents of Table 3.2.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from _voter import (
    RATES,
    TABLE_3_1,
    conspecific,
    estimates,
    even_sides,
    exact_conspecific,
    panels,
    sample,
    sample_areas,
    save,
    write,
)

import ecoabm as eco
from ecoabm import analysis
from ecoabm.plots.style import PALETTE

LATTICES = {
    "square, 4": eco.SquareLattice,
    "triangular, 6": eco.TriangularLattice,
    "square, 8": partial(eco.SquareLattice, neighborhood="moore"),
}
#: The rate at which F(r) is compared.
NU = 0.002


def patterns(
    lattice: eco.Lattice, replicates: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The mean richness at each rate of Table 3.1, and the mean F(r) at one of them."""
    coalescent = eco.Coalescent(lattice, eco.Voter(TABLE_3_1.index.min()), rng=rng)
    counts, curves = [], []
    for _ in range(replicates):
        genealogy = coalescent.genealogy()
        counts.append([analysis.richness(genealogy.community(nu)) for nu in TABLE_3_1.index])
        curves.append(conspecific(genealogy.community(NU)))
    richness = pd.DataFrame(counts, columns=TABLE_3_1.index).agg(["mean", "sem", "std"]).T
    curve = pd.concat(curves).groupby("r").F.agg(F="mean", error="sem").reset_index()
    return (
        richness.assign(printed=TABLE_3_1.richness).reset_index(),
        curve.assign(exact=exact_conspecific(lattice, NU).F),
    )


def main(out: Path, quick: bool = False) -> None:
    largest, replicates, resamples = (16, 3, 5) if quick else (200, 50, 100)
    rng, tables = np.random.default_rng(3), {"richness": [], "curves": [], "exponents": []}
    figure, (left, middle, right) = panels(1, 3)
    for k, (name, make) in enumerate(LATTICES.items()):
        richness, curve = patterns(make(200), 4 if quick else 100, rng)
        abundances = sample(make(200), eco.Abundances, RATES[2], replicates, rng)
        areas = sample_areas([make(n) for n in even_sides(largest)], RATES[2], replicates, rng)
        exponents = estimates(
            analysis.fit_abundance_collapse(abundances, resamples=resamples),
            analysis.fit_area_collapse(areas, resamples=resamples),
        )
        for parts, table in zip(tables.values(), (richness, curve, exponents), strict=True):
            parts.append(table.assign(lattice=name))

        style = {"color": PALETTE[k], "marker": "s^o"[k], "markersize": 4, "linestyle": ""}
        left.errorbar(curve.r, curve.F, curve.error, label=f"{name} neighbours", **style)
        left.plot(curve.r, curve.exact, color=PALETTE[k], linewidth=1)
        ratio, error = (richness[column] / richness.printed for column in ("mean", "sem"))
        middle.errorbar(richness.nu, ratio, error, **style | {"linestyle": "-"})
        margin = exponents.high - exponents.estimate
        right.errorbar(np.arange(3) + 0.15 * (k - 1), exponents.estimate, margin, **style)
    left.set(xscale="log", xlabel="distance r (sites)", ylabel=f"F(r) at ν = {NU}")
    left.legend(fontsize="small")
    middle.axhline(1, color="0.4", linestyle="--", linewidth=1)
    middle.set(xscale="log", xlabel="speciation rate ν", ylabel="richness / that of Table 3.1")
    right.set(xticks=range(3), xticklabels=["a", "b", "z"], xlabel="exponent", ylabel="estimate")
    save(figure, out / "voter_lattices.png")
    for name, parts in tables.items():
        write(pd.concat(parts), out / f"voter_lattices_{name}.csv")


if __name__ == "__main__":
    run(main)
