"""Table 3.1 of Zillio's thesis against runs that have not yet become stationary.

The table's last row has far more species than the stationary state. These forward runs start with
every individual a species of its own, and show richness and the length of F(r) on their way.
"""

from pathlib import Path

import pandas as pd
from _command import run
from _voter import TABLE_3_1, colors, conspecific, panels, save, write

import ecoabm as eco
from ecoabm import analysis

LATTICE = eco.SquareLattice(200, neighborhood="moore")


class TableRow(eco.Observer):
    """The three numbers of a row of Table 3.1, from one community."""

    def observe(self, community: eco.Community) -> dict[str, float]:
        fit = analysis.fit_conspecific(conspecific(community), residuals="plain")
        return {"richness": analysis.richness(community), **fit.params}


def main(out: Path, quick: bool = False) -> None:
    times = [200] if quick else [100, 300, 1000, 2000, 3000, 4000, 6000]
    runs = []
    for k, nu in enumerate(TABLE_3_1.index):
        for replicate in range(2 if quick else 5):
            observer = TableRow(at=times)
            model = eco.EcoModel(
                LATTICE, eco.Voter(nu), [observer], step_size=times[-1], rng=100 * k + replicate
            )
            model.run(1)
            runs.append(observer.to_frame().assign(nu=nu))
    records = pd.concat(runs).melt(["nu", "time"], var_name="parameter")
    table = records.groupby(["parameter", "nu", "time"]).value.agg(["mean", "sem", "std"])
    write(table.reset_index(), out / "voter_transient.csv")

    figure, axes = panels(1, 2)
    figure.set_size_inches(10, 4)
    labels = {"richness": "richness (species)", "length": "fitted length (sites)"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        for nu, color in colors(list(TABLE_3_1.index)).items():
            rows = table.loc[name, nu]
            ax.errorbar(
                times, rows["mean"], rows["std"], fmt="o-", ms=3, color=color, label=f"ν = {nu:g}"
            )
            ax.axhline(TABLE_3_1.loc[nu, name], linestyle="--", linewidth=1, color=color)
        ax.set(xscale="log", yscale="log", xlabel="time (updates per site)", ylabel=label)
    keys = ax.get_legend_handles_labels()[0] + ax.plot([], "k--", linewidth=1, label="Table 3.1")
    figure.legend(handles=keys, loc="outside right center")
    save(figure, out / "voter_transient.png")


if __name__ == "__main__":
    run(main)
