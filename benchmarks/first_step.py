"""A whole program that takes one step, with the "built-in" voter rule or a user's "own" copy."""

import sys
from dataclasses import dataclass

import ecoabm as eco


@dataclass(frozen=True)
class MyVoter(eco.SiteDynamics):
    nu: float

    def update(self, site):
        if site.random() < self.nu:
            site.become(site.new_species())
        else:
            site.become(site.random_neighbor().species)


if __name__ == "__main__":
    rule_class = {"built-in": eco.Voter, "own": MyVoter}[sys.argv[1]]
    eco.EcoModel(eco.SquareLattice(10), rule_class(0.002), [eco.Richness()], rng=1).step()
