"""Figures 3.12 to 3.14 of Zillio's thesis: ⟨n²⟩/⟨n⟩ against ν in 1, 2 and 3 dimensions.

⟨n²⟩/⟨n⟩ is the mean abundance of a random individual's species. The thesis fits it by
prefactor·ν⁻ᵃ. It is also the sum of F over the lattice (Eq. 3.42), which is known exactly.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from _command import run
from _voter import RATES, SIDES, estimates, panels, sample, save, write

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.plots.style import PALETTE

PRINTED = {
    1: {"a": 0.52, "prefactor": 1.25},
    2: {"a": 0.87, "prefactor": 0.975},
    3: {"a": 0.93, "prefactor": 1.22},
}
#: The side and the replicates, by dimension.
FULL = {1: (SIDES[1], 1000), 2: (SIDES[2], 100), 3: (SIDES[3], 6)}
QUICK = {1: (SIDES[1], 60), 2: (100, 8), 3: (24, 8)}


def exact_ratios(lattice: eco.Lattice, rates: Sequence[float]) -> np.ndarray:
    return np.array([theory.conspecific_abundance(lattice, eco.Voter(nu)) for nu in rates])


def exact_fit(lattice: eco.Lattice, rates: Sequence[float]) -> list[float]:
    """The a and the prefactor that infinitely many replicates would give."""
    a, intercept = np.polyfit(-np.log(rates), np.log(exact_ratios(lattice, rates)), 1)
    return [a, np.exp(intercept)]


def main(out: Path, quick: bool = False) -> None:
    rng, fits, points = np.random.default_rng(2), [], []
    figure, axes = panels(2, 3)
    for d, (side, replicates) in (QUICK if quick else FULL).items():
        lattice, rates = eco.SquareLattice((side,) * d), RATES[d]
        abundances = sample(lattice, eco.Abundances, rates, replicates, rng)
        fit = analysis.fit_moment_ratio(abundances)
        fits.append(
            estimates(fit).assign(
                d=d,
                printed=list(PRINTED[d].values()),
                exact=exact_fit(lattice, rates),
                exact_moore=exact_fit(eco.SquareLattice((side,) * d, neighborhood="moore"), rates),
            )
        )
        squares = (abundances.abundance**2).groupby([abundances.nu, abundances.replicate]).sum()
        ratios = (squares / lattice.n_sites).groupby("nu").agg(ratio="mean", error="sem")
        points.append(ratios.assign(d=d, exact=exact_ratios(lattice, ratios.index)).reset_index())

        above, below = axes[:, d - 1]
        nu = np.geomspace(min(rates) / 10, 0.2, 8 if quick else 40)
        exact, printed = exact_ratios(lattice, nu), PRINTED[d]
        above.loglog(nu, exact, color=PALETTE[0], label="exact")
        law = printed["prefactor"] * nu ** -printed["a"]
        above.loglog(nu, law, "--", color=PALETTE[1], label="printed line")
        above.errorbar(ratios.index, ratios.ratio, ratios.error, fmt="ko", ms=4, label="samples")
        above.set(title=f"d = {d}", xlabel="speciation rate ν", ylabel="⟨n²⟩/⟨n⟩ (individuals)")
        slope = -np.gradient(np.log(exact), np.log(nu))
        below.semilogx(nu, slope, color=PALETTE[0], label="exact")
        below.axhline(printed["a"], linestyle="--", color=PALETTE[1], label="printed line")
        below.plot([min(rates), max(rates)], [fit.params["a"]] * 2, "k|-", label="fit to samples")
        below.set(xlabel="speciation rate ν", ylabel="local exponent a")
    axes[0, 0].legend()
    axes[1, 0].legend()
    save(figure, out / "voter_moments.png")
    write(pd.concat(fits), out / "voter_moments_fits.csv")
    write(pd.concat(points), out / "voter_moments.csv")


if __name__ == "__main__":
    run(main)
