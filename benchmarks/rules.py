"""Each site rule on the fast backend, beside agents and beside the voter model."""

import ecoabm as eco
from benchmarks.timing import in_turns, ratio, stepping

SQUARE = eco.SquareLattice(100)
MATRIX = [[0.5, 0.1, 0.3], [0.5, 0.2, 0.0], [0.0, 0.7, 0.7]]
#: Each has 10,000 individuals.
CASES = {
    "Voter": (SQUARE, eco.Voter(0.002)),
    "SteppingStone": (eco.SquareLattice(10), eco.SteppingStone(0.002, 0.1, 100)),
    "JanzenConnell": (SQUARE, eco.JanzenConnell(0.002, 2, 0.05)),
    "Marsh": (SQUARE, eco.Marsh([0.002, 0.001, 0.003], [0.002, 0.004, 0.001])),
    "SiteTransitions": (SQUARE, eco.SiteTransitions(0.1, MATRIX, MATRIX)),
    "HubbellDrift": (eco.WellMixed(10_000), eco.HubbellDrift(0.1, eco.LogSeries(50))),
}


def main():
    jobs = {
        (name, backend): stepping(eco.EcoModel(*case, backend=backend, step_size=size, rng=1), 5)
        for name, case in CASES.items()
        for backend, size in (("fast", 100), ("agents", 1))
    }
    cost = in_turns(jobs)
    for name in CASES:
        ratio(
            f"{name}: fast, times the speed of agents",
            cost[name, "agents"],
            cost[name, "fast"],
            "50",
        )
    for name in ("SteppingStone", "Marsh"):
        ratio(f"{name}: times the voter's cost", cost[name, "fast"], cost["Voter", "fast"], "2")
