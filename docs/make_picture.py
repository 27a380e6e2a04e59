"""Draw the README's picture: python docs/make_picture.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ecoabm as eco


def main(path: Path) -> None:
    figure = Figure((11, 3.2), layout="constrained")
    forward, backward, exact = figure.subplots(1, 3, width_ratios=(1, 1.25, 1.25))
    lattice, rule = eco.SquareLattice(150), eco.Voter(nu=0.001)

    bins = np.arange(0.5, 41, 2)
    measured = eco.ConspecificProbability(bins, start=4000, every=500)
    model = eco.EcoModel(lattice, rule, [measured], rng=1)
    model.run(20_000)
    eco.plots.species_map(model.snapshot(), ax=forward).set_title("Forward in time")

    past = eco.Lineages(eco.SquareLattice((100,), boundary="closed"), eco.Voter(0.003), rng=1)
    past.run(150)
    past.plot(ax=backward).set(title="Backward: lineages merge", ylabel="time back (model units)")

    mean = measured.to_frame().groupby("r")["F"].mean()
    exact.plot(mean, "o", color="#0072B2", label="the run")
    r = np.arange(1, 41)
    exact.plot(r, eco.theory.conspecific_probability(lattice, rule)[r, 0], "k--", label="exact")
    exact.set(xlabel="distance r (lattice units)", ylabel="chance of the same species")
    exact.set(title="Beside theory", ylim=(0, None))
    exact.legend()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(Path(__file__).with_name("picture.png"))
