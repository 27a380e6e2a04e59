"""What an experiment costs beyond its runs, and what a second worker gains."""

import tempfile
import threading
import time

import numpy as np
import psutil
from numba.core import event

import ecoabm as eco
from benchmarks.timing import in_turns, ratio

LONG_RUNS = 100


def timed(experiment, workers):
    """Seconds for a whole experiment into a folder, and the most memory that this process held."""
    done, held = threading.Event(), [0]

    def watch():
        while not done.wait(0.05):
            held[0] = max(held[0], psutil.Process().memory_info().rss)

    threading.Thread(target=watch).start()
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        experiment.run(folder, workers=workers, progress=False)
        done.set()
        return time.perf_counter() - began, held[0] / 1e6


def tiny(runs):
    sweep = {"dynamics.nu": np.linspace(0.01, 0.5, 10)}
    return eco.Experiment(
        eco.SquareLattice(4), eco.Voter, sweep=sweep, replicates=runs // 10, steps=1, seed=1
    )


def main():
    timed(tiny(10), 1)
    with event.install_recorder("numba:compile") as compiled:
        for runs in (2500, 10_000):
            seconds, megabytes = timed(tiny(runs), 1)
            print(f"{runs} runs: {1e3 * seconds / runs:.2f} ms each; target 5. {megabytes:.0f} MB")
    print(f"compilations during them, over 10 values of ν: {len(compiled.buffer) // 2}")

    lattice, rule = eco.SquareLattice(100), eco.Voter(0.01)
    model = eco.EcoModel(lattice, rule, step_size=1000, rng=1)
    second = 1000 / np.median(in_turns({"step": model.step})["step"])
    experiment = eco.Experiment(
        lattice, rule, replicates=LONG_RUNS, steps=1, step_size=round(second)
    )
    one, two = (timed(experiment, workers)[0] for workers in (1, 2))
    ratio(
        f"{LONG_RUNS} runs of {one / LONG_RUNS:.2f} s: two workers, times one, start-up included",
        one,
        two,
        "1.7",
    )
