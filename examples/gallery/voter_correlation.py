"""Figure 3.1 and Table 3.1 of Zillio's thesis: F(r) of the voter model, and its fit by K₀.

F(r) is the chance that two individuals a distance r apart are of one species. The lattice is a
200 × 200 torus with eight neighbours, and each genealogy serves all five speciation rates.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from _voter import TABLE_3_1, colors, conspecific, exact_conspecific, panels, save, write

import ecoabm as eco
from ecoabm import analysis, theory

LATTICE = eco.SquareLattice(200, neighborhood="moore")
RATES = list(TABLE_3_1.index)


def sample_curves(replicates: int) -> pd.DataFrame:
    coalescent = eco.Coalescent(LATTICE, eco.Voter(min(RATES)), rng=1)
    curves = []
    for replicate in range(replicates):
        genealogy = coalescent.genealogy()
        for nu in RATES:
            community = genealogy.community(nu)
            labels = {"nu": nu, "replicate": replicate, "richness": analysis.richness(community)}
            curves.append(conspecific(community).assign(**labels))
    return pd.concat(curves)


def fit(curves: pd.DataFrame) -> analysis.Fit:
    # Far out, F is 0 at the higher rates and has no logarithm.
    return analysis.fit_conspecific(curves, residuals="plain")


def compare(nu: float, curves: pd.DataFrame) -> pd.DataFrame:
    """A row of Table 3.1 beside ours, and the range that holds 95% of single communities."""
    singles = pd.DataFrame(
        {"richness": curve.richness.iloc[0], **fit(curve).params}
        for _, curve in curves.groupby("replicate")
    )
    mean, margin = singles.richness.mean(), 1.96 * singles.richness.sem()
    table = fit(curves).to_frame().set_index("parameter")[["estimate", "low", "high"]]
    table.loc["richness"] = mean, mean - margin, mean + margin
    exact = exact_conspecific(LATTICE, nu)
    return table.assign(
        nu=nu,
        printed=TABLE_3_1.loc[nu],
        exact=pd.Series(dict(fit(exact).params)),
        exact_log=pd.Series(dict(analysis.fit_conspecific(exact[exact.F > 1e-3]).params)),
        single_low=singles.quantile(0.025),
        single_high=singles.quantile(0.975),
    ).reset_index()


def main(out: Path, quick: bool = False) -> None:
    curves = sample_curves(4 if quick else 300)
    table = pd.concat(compare(nu, rows) for nu, rows in curves.groupby("nu"))
    means = curves.groupby(["nu", "r"]).F.agg(F="mean", error="sem").reset_index()
    write(table, out / "voter_correlation_fits.csv")
    write(means, out / "voter_correlation.csv")

    figure, (linear, logarithmic) = panels(1, 2)
    figure.set_size_inches(10, 4)
    r = np.geomspace(1, 39, 100)
    for nu, color in colors(RATES).items():
        points, fitted = means[means.nu == nu], table[table.nu == nu].set_index("parameter")
        for ax in (linear, logarithmic):
            ax.errorbar(
                points.r, points.F, points.error, fmt="o", ms=3, color=color, label=f"ν = {nu:g}"
            )
            for values, line in ((fitted.estimate, "-"), (fitted.printed, "--")):
                curve = theory.conspecific_continuum(r, values["length"], values["amplitude"])
                ax.plot(r, curve, line, color=color, linewidth=1)
            ax.set(xlabel="distance r (sites)", ylabel="F(r), chance of the same species")
    logarithmic.set(xscale="log", yscale="log", ylim=(1e-4, 1))
    keys = linear.get_legend_handles_labels()[0]
    keys += linear.plot([], "k-", linewidth=1, label="our fit")
    keys += linear.plot([], "k--", linewidth=1, label="Table 3.1")
    figure.legend(handles=keys, loc="outside right center")
    save(figure, out / "voter_correlation.png")


if __name__ == "__main__":
    run(main)
