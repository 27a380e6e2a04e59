"""The coalescent beside pycoalescence, and its cost against ν and size.

Set PYCOALESCENCE_PYTHON to a Python that has pycoalescence; docs/performance.md says how.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import ecoabm as eco
from benchmarks.timing import in_new_process, in_turns, ratio

HERE = Path(__file__).parent
#: Table 4.2 of Zillio's thesis.
MARSH = eco.Marsh(gamma=[3.77e-5, 3.22e-7, 1.48e-6], zeta=[2.58e-5, 3.82e-6, 1.52e-6])


def sampling(lattice, rule):
    coalescent = eco.Coalescent(lattice, rule, rng=1)
    return lambda: coalescent.run(1)


def beside_pycoalescence(work, target):
    """One sample each, since pycoalescence takes minutes; ecoabm's run before and after it."""
    ours = [in_new_process(HERE / "coalescent_run.py", *work, 1)]
    python = os.environ.get("PYCOALESCENCE_PYTHON")
    theirs = python and in_new_process(HERE / "pycoalescence_run.py", *work, 1, python=python)
    ours = pd.DataFrame(
        [*ours, *(in_new_process(HERE / "coalescent_run.py", *work, k) for k in (2, 3))]
    )
    print(f"side, σ, ν = {work}: ecoabm", ours.median().round(2).to_dict())
    if not theirs:
        print("pycoalescence is missing: PYCOALESCENCE_PYTHON is not set")
        return
    print("pycoalescence", {key: round(value, 2) for key, value in theirs.items()})
    ratio("times pycoalescence's speed", theirs["seconds"], ours.seconds, target)
    ratio("share of its memory above the imports", ours.megabytes, theirs["megabytes"])
    # The variance of richness is at most its mean.
    apart = abs(theirs["richness"] - ours.richness.mean()) / np.sqrt(ours.richness.mean() * 4 / 3)
    print(f"richness: about {apart:.1f} standard errors apart")
    if apart > 4:
        sys.exit("The results disagree, so the ratio above compares different work.")


def main():
    in_new_process(HERE / "coalescent_run.py", 20, 2, 1e-8, 1)  # Compiles, once per installation.
    beside_pycoalescence((1000, 2, 1e-4), "40")
    beside_pycoalescence((256, 2, 1e-6), "100")
    large = in_new_process(HERE / "coalescent_run.py", 4000, 2, 1e-4, 1)
    print(f"4000 × 4000: {large['seconds']:.0f} s, {large['peak']:.0f} MB in all; target 1500 MB")

    def plane(shape, **options):
        return eco.SquareLattice(shape, boundary="infinite", **options)

    cases = {
        "1000 × 1000, four neighbours": (plane(1000), eco.Voter, "4"),
        "1000 × 1000, σ = 2": (plane(1000, kernel=eco.GaussianKernel(2)), eco.Voter, ""),
        "100 × 100, demes of 100": (plane(100), lambda nu: eco.SteppingStone(nu, 0.1, 100), ""),
        "a line of 100,000": (plane((100_000,)), eco.Voter, ""),
        "30 × 30 × 30": (plane((30, 30, 30)), eco.Voter, ""),
    }
    for name, (lattice, rule, target) in cases.items():
        cost = in_turns({nu: sampling(lattice, rule(nu)) for nu in (1e-4, 1e-12)}, rounds=3)
        label = f"{name} ({np.median(cost[1e-4]):.2f} s at ν = 1e-4): cost at 1e-12, times that"
        ratio(label, cost[1e-12], cost[1e-4], target)
    marsh = in_turns({0: sampling(eco.SquareLattice(500), MARSH)}, rounds=3)[0]
    print(f"a stationary 500 × 500 marsh: {np.median(marsh):.1f} s")
