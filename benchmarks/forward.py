"""The forward voter model, beside the same model in plain Mesa and in C, and its overheads."""

import gc
import time
from pathlib import Path

import mesa
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalVonNeumannGrid

import ecoabm as eco
from benchmarks import c_loop, overheads
from benchmarks.first_step import MyVoter
from benchmarks.timing import agreement, in_new_process, in_turns, ratio, stepping

NU = 0.002


class Tree(FixedAgent):
    def step(self):
        if self.random.random() < NU:
            self.model.labels += 1
            self.species = self.model.labels
        else:
            self.species = self.cell.neighborhood.select_random_cell().agents[0].species


class PlainMesa(mesa.Model):
    """One agent a cell, as Mesa's examples are written."""

    def __init__(self, side, seed=1):
        super().__init__(rng=seed)
        self.grid = OrthogonalVonNeumannGrid((side, side), torus=True, random=self.random)
        for label, cell in enumerate(self.grid.all_cells, 1):
            tree = Tree(self)
            tree.cell, tree.species, self.labels = cell, label, label
        self.trees = list(self.agents)

    def step(self):
        for tree in self.random.choices(self.trees, k=len(self.trees)):
            tree.step()


def build(side, rule, **options):
    began = time.perf_counter()
    model = eco.EcoModel(eco.SquareLattice(side), rule, rng=1, **options)
    return model, time.perf_counter() - began


def richness_of_both(runs):
    ours, theirs = [], []
    for seed in range(runs):
        model, plain = eco.VoterModel(20, NU, rng=seed), PlainMesa(20, seed)
        for _ in range(30):
            model.step()
            plain.step()
        ours.append(eco.analysis.richness(model.snapshot()))
        theirs.append(len({tree.species for tree in plain.trees}))
    return ours, theirs


def beside_mesa():
    in_new_process(Path(__file__).with_name("scale.py"), "fast, 2 sweeps", 100)  # Fills the cache.
    fast, cold = build(100, eco.Voter(NU))
    own, compiling = build(100, MyVoter(NU))
    plain = PlainMesa(100)
    cost = in_turns(
        {
            "mesa": lambda: [plain.step() for _ in range(20)] and 20 * 100**2,
            "agents": stepping(build(100, eco.Voter(NU), backend="agents")[0], 20),
            "fast": stepping(fast, 3000),
            "own": stepping(own, 3000),
        }
    )
    print(
        "ns per update at 100 × 100:",
        {k: round(1e9 * np.median(v), 1).item() for k, v in cost.items()},
    )
    ratio("fast backend, times plain Mesa's speed", cost["mesa"], cost["fast"], "200")
    ratio("agents backend, times plain Mesa's speed", cost["mesa"], cost["agents"], "1")
    ratio("a user's copy of the rule, times the built-in cost", cost["own"], cost["fast"], "1.1")
    agreement("richness of 20 × 20 after 30 sweeps, ecoabm and Mesa", *richness_of_both(100))
    gc.collect()
    objects = len(gc.get_objects())
    large, seconds = build(1000, eco.Voter(NU))
    gc.collect()
    print(f"building 1000 × 1000: {seconds:.3f} s, {len(gc.get_objects()) - objects} new objects")
    print(f"the first model in a process: {cold:.1f} s; then a user's rule: {compiling:.1f} s")
    watched = build(1000, eco.Voter(NU), observers=[eco.Richness()])[0]
    cost = in_turns({"plain": stepping(large, 20), "watched": stepping(watched, 20)})
    ratio(
        "1000 × 1000, richness at every step, times the cost", cost["watched"], cost["plain"], "1.3"
    )


def main():
    beside_mesa()
    c_loop.main()
    overheads.main()
