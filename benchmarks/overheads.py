"""What a small model mostly pays for: the fixed cost of a step, and the time to its first one."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import mesa
import numpy as np

import ecoabm as eco
from benchmarks.timing import in_turns, ratio

STEPS = 3000


class OnlyCounting(mesa.Model):
    """The yardstick: a Mesa model that simulates nothing, and collects a richness at each step."""

    def __init__(self):
        super().__init__(rng=1)
        self.labels = self.rng.integers(10, size=100)
        self.datacollector = mesa.DataCollector({"richness": self.richness})

    def richness(self):
        species, _ = np.unique(self.labels, return_counts=True)
        return species.size

    def step(self):
        self.datacollector.collect(self)


def take_steps(model):
    for _ in range(STEPS):
        model.step()
    return STEPS


def cost_of_a_step():
    lattice = eco.SquareLattice(10)
    models = {
        "no observer": eco.EcoModel(lattice, eco.Voter(0.002), rng=1),
        "Richness": eco.EcoModel(lattice, eco.Voter(0.002), [eco.Richness()], rng=1),
        "yardstick": OnlyCounting(),
    }
    cost = in_turns({name: partial(take_steps, model) for name, model in models.items()}, rounds=11)
    for name in ("no observer", "Richness"):
        print(f"a step on 10 × 10 with {name}: {1e6 * np.median(cost[name]):.1f} µs")
        ratio("  times a Mesa step that only counts species", cost[name], cost["yardstick"])


def run_python(*arguments):
    subprocess.run([sys.executable, *arguments], check=True)


def time_to_first_step():
    script = Path(__file__).with_name("first_step.py")
    # The round that is not counted compiles both rules, and leaves them on disk.
    cost = in_turns(
        {
            "built-in": partial(run_python, script, "built-in"),
            "own": partial(run_python, script, "own"),
            "imports": partial(run_python, "-c", "import mesa, numba"),
        }
    )
    print(f"a new process that takes one step: {np.median(cost['built-in']):.2f} s")
    ratio("  times importing Mesa and Numba alone", cost["built-in"], cost["imports"])
    ratio("  an unchanged user's rule, times the built-in", cost["own"], cost["built-in"], "1.25")


def main():
    cost_of_a_step()
    time_to_first_step()
