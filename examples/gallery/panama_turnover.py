"""F(r) from 1 m to 100 km in Panama, refitted as in Fig. 3.15 and Table 3.3 of Zillio's thesis.

--stems names the census of Barro Colorado Island (Condit, Lao, Pérez, Dolins, Foster & Hubbell
2012), and --census picks one if the file stacks several. --plots names the plots of Condit et al.
2002, Science 295:666. Neither comes with the package. Without them the points are made up: Table
3.3's curve with 5% noise.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from janzen_connell_curves import PRINTED
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.plots.style import PALETTE

#: Five bins to a power of ten.
BINS = np.geomspace(1, 100_000, 26)


def made_up() -> pd.DataFrame:
    r = (BINS[:-1] + BINS[1:]) / 2
    curve = theory.conspecific_two_zone(r, **PRINTED["Panama"])
    error = 0.05 * curve
    return pd.DataFrame(
        {"r": r, "F": np.random.default_rng(1).normal(curve, error), "error": error}
    )


def main(
    out: Path,
    quick: bool = False,
    *,
    stems: Path | None = None,
    plots: Path | None = None,
    census: int | None = None,
) -> dict[str, float]:
    """Return each curve's RMS residual in standard errors. It is quick at any setting."""
    if stems and plots:
        forest = eco.read_stems(stems, where=None if census is None else {"census": census})
        table = analysis.conspecific_curve(forest, eco.read_plots(plots), bins=BINS)
        table, title = table.dropna(subset="F"), "Panama"
    elif stems or plots:
        raise SystemExit("give both --stems and --plots, or neither")
    else:
        table, title = made_up(), "Made-up points: Table 3.3 with 5% noise"
    # Weighted, as in the thesis: some far bins rest on a few plots, and are very uncertain.
    plain = analysis.fit_conspecific(table, residuals="weighted")
    zoned = analysis.fit_janzen_connell(table, residuals="weighted")
    curves = {
        "K₀ alone": lambda r: plain.predict(r).F.to_numpy(),
        "Janzen-Connell curve": lambda r: zoned.predict(r).F.to_numpy(),
        "Table 3.3": lambda r: theory.conspecific_two_zone(r, **PRINTED["Panama"]),
    }

    figure = Figure(figsize=(7, 4.6), layout="constrained")
    ax = figure.add_subplot(xscale="log", title=title)
    ax.errorbar(table.r, table.F, table.error, fmt="ko", ms=4, lw=0.8, label="F ± standard error")
    r, misfits = np.geomspace(table.r.min(), table.r.max(), 300), {}
    for (name, curve), color, dashes in zip(
        curves.items(), PALETTE, (":", "-", "--"), strict=False
    ):
        table[name] = curve(table.r)
        misfits[name] = float(np.sqrt(np.mean(((table[name] - table.F) / table.error) ** 2)))
        label = f"{name}: RMS residual {misfits[name]:.2f} errors"
        ax.plot(r, curve(r), dashes, color=color, label=label)
    ax.set(xlabel="distance r (m)", ylabel="F(r), chance of the same species", ylim=(0, None))
    ax.legend()
    table.to_csv(out / "panama_turnover.csv", index=False)
    fits = pd.concat(fit.to_frame().assign(group=fit.model) for fit in (plain, zoned))
    fits.to_csv(out / "panama_fits.csv", index=False)
    figure.savefig(out / "panama_turnover.png", dpi=110)
    return misfits


if __name__ == "__main__":
    run(main)
