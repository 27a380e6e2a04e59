"""The forward voter model, beside the same model in plain Mesa."""

import gc
import time
from dataclasses import dataclass

import mesa
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalVonNeumannGrid

import ecoabm as eco
from benchmarks.timing import in_turns, ratio, stepping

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

    def __init__(self, side):
        super().__init__(rng=1)
        self.grid = OrthogonalVonNeumannGrid((side, side), torus=True, random=self.random)
        for label, cell in enumerate(self.grid.all_cells, 1):
            tree = Tree(self)
            tree.cell, tree.species, self.labels = cell, label, label
        self.trees = list(self.agents)

    def step(self):
        for tree in self.random.choices(self.trees, k=len(self.trees)):
            tree.step()


@dataclass(frozen=True)
class MyVoter(eco.SiteDynamics):
    nu: float

    def update(self, site):
        if site.random() < self.nu:
            site.become(site.new_species())
        else:
            site.become(site.random_neighbor().species)


def build(side, rule, **options):
    began = time.perf_counter()
    model = eco.EcoModel(eco.SquareLattice(side), rule, rng=1, **options)
    return model, time.perf_counter() - began


def main():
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
    ratio("fast backend, times plain Mesa's speed", cost["mesa"], cost["fast"], "150")
    ratio("agents backend, times plain Mesa's speed", cost["mesa"], cost["agents"])
    ratio("a user's copy of the rule, times the built-in cost", cost["own"], cost["fast"], "1.3")
    gc.collect()
    objects = len(gc.get_objects())
    large, seconds = build(1000, eco.Voter(NU))
    gc.collect()
    print(f"building 1000 × 1000: {seconds:.3f} s, {len(gc.get_objects()) - objects} new objects")
    print(f"compiling: {cold:.1f} s for the first rule in a process, {compiling:.1f} s for another")
    each = np.median(in_turns({"large": stepping(large, 10)})["large"])
    print(f"ns per update at 1000 × 1000: {1e9 * each:.1f}")
