"""F(r) from 1 m to 100 km in Panama, with K₀, the Janzen-Connell curve and the published fit.

    python examples/panama_turnover.py bci.csv conditwebtable.xls --census 7

The stems are those of Barro Colorado Island (Condit, Lao, Pérez, Dolins, Foster & Hubbell 2012),
and the plots those of Condit et al. 2002, Science 295:666. Neither comes with the package.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm import analysis, theory

#: Table 3.3 of Zillio's thesis, in metres.
PUBLISHED = {"radius": 46, "inner_length": 68, "outer_length": 210_000, "amplitude": 0.012}
#: Five bins to a power of ten.
BINS = np.geomspace(1, 100_000, 26)


def main(stems: Path, plots: Path, out: Path, census: int | None = None) -> dict[str, float]:
    """Write the table and the figure, and return each curve's RMS residual in standard errors."""
    forest = eco.read_stems(stems, where=None if census is None else {"census": census})
    table = analysis.conspecific_curve(forest, eco.read_plots(plots), bins=BINS).dropna(subset="F")
    # Weighted, as in the thesis: some far bins rest on a few plots, and are very uncertain.
    plain = analysis.fit_conspecific(table, residuals="weighted")
    zoned = analysis.fit_janzen_connell(table, residuals="weighted")
    curves = {
        "K₀ alone": lambda r: plain.predict(r).F.to_numpy(),
        "Janzen-Connell curve": lambda r: zoned.predict(r).F.to_numpy(),
        "Table 3.3": lambda r: theory.conspecific_two_zone(r, **PUBLISHED),
    }

    figure = Figure(figsize=(7, 4.8), layout="constrained")
    ax = figure.add_subplot(xscale="log")
    ax.errorbar(table.r, table.F, table.error, fmt="ko", ms=4, lw=0.8, label="observed ± error")
    r, misfits = np.geomspace(table.r.min(), table.r.max(), 300), {}
    looks = [("#0072B2", "-"), ("#D55E00", "-"), ("#009E73", "--")]
    for (name, curve), (colour, dashes) in zip(curves.items(), looks, strict=True):
        table[name] = curve(table.r)
        misfits[name] = float(np.sqrt(np.mean(((table[name] - table.F) / table.error) ** 2)))
        label = f"{name}: RMS residual {misfits[name]:.2f} errors"
        ax.plot(r, curve(r), dashes, color=colour, label=label)
    ax.set(xlabel="distance r (m)", ylabel="F(r), chance of the same species", ylim=(0, None))
    ax.legend()
    out.mkdir(parents=True, exist_ok=True)
    table.to_csv(out / "panama_turnover.csv", index=False)
    figure.savefig(out / "panama_turnover.png", dpi=130)
    print(plain, zoned, f"The table and the figure are in {out}", sep="\n")
    return misfits


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stems", type=Path)
    parser.add_argument("plots", type=Path)
    parser.add_argument("--census", type=int, help="which census, if the file stacks several")
    parser.add_argument("--out", type=Path, default=Path("results/panama-turnover"))
    main(**vars(parser.parse_args()))
