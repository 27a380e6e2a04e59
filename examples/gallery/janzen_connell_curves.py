"""The two Janzen-Connell curves of Table 3.3 of Zillio's thesis, as in its Figs. 3.15 and 3.16.

They follow from the printed parameters by Eq. 3.55 and 3.56, so nothing is simulated.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from matplotlib.figure import Figure

from ecoabm import theory
from ecoabm.plots.style import PALETTE

#: Table 3.3, in metres.
PRINTED = {
    "Panama": {"radius": 46, "inner_length": 68, "outer_length": 210_000, "amplitude": 0.012},
    "Yasuni": {"radius": 86, "inner_length": 69, "outer_length": 23_500_000, "amplitude": 19},
}


def main(out: Path, quick: bool = False) -> None:
    r = np.geomspace(1, 1e6, 61 if quick else 601)
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    curves, rows = pd.DataFrame({"r": r}), []
    for ax, (forest, printed) in zip(figure.subplots(1, 2), PRINTED.items(), strict=True):
        curves[forest] = theory.conspecific_two_zone(r, **printed)
        c1, c2 = map(float, theory.two_zone_coefficients(**printed))
        near, far = theory.conspecific_two_zone([1, 1000], **printed)
        rows.append({"forest": forest, "c1": c1, "c2": c2, "F_1m": near, "F_1km": far})

        outer = theory.conspecific_continuum(r, printed["outer_length"], c2)
        ax.semilogx(r, curves[forest], color=PALETTE[0], label="Eq. 3.55")
        ax.plot(r, outer, "--", color=PALETTE[1], label="its outer zone alone")
        ax.axvline(printed["radius"], color="0.6", linestyle=":", label="radius R")
        if near > 1:
            ax.axhline(1, color="black", linewidth=0.8, label="F = 1, the most possible")
        ax.set(xlabel="distance r (m)", ylabel="F(r), chance of the same species", ylim=(0, None))
        ax.set_title(f"{forest}, c₀ = {printed['amplitude']} as printed")
        ax.legend()
    curves.to_csv(out / "janzen_connell_curves.csv", index=False)
    pd.DataFrame(rows).to_csv(out / "janzen_connell_coefficients.csv", index=False)
    figure.savefig(out / "janzen_connell_curves.png", dpi=110)


if __name__ == "__main__":
    run(main)
