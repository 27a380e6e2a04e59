"""A user's own classes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

import ecoabm as eco


@dataclass(frozen=True)
class Hunt(eco.SiteDynamics):
    """Predators eat <b>prey</b>.

    This paragraph is not shown.
    """

    death: float
    reach: int = 1
    births: tuple = (0.9, 0.5)
    hungry: bool = True
    mode: Literal["sit", "chase"] = "sit"

    def __post_init__(self):
        if not 0 <= self.death <= 0.8:
            raise ValueError("death must be at most 0.8")

    def update(self, site):
        other = site.random_neighbor()
        if site.species == 1 and other.species == 0 and site.random() < self.births[0]:
            other.become(1)
        elif site.species == 2:
            if other.species == 1 and site.random() < self.births[1]:
                other.become(2)
            if site.random() < self.death / self.reach:
                site.become(0)

    def highest_label(self):
        return 2


@dataclass(frozen=True)
class Graded(eco.SiteDynamics):
    quality: np.ndarray

    def update(self, site):
        if site.random() < self.quality[site.index]:
            site.become(site.random_neighbor().species)


class Chain(eco.Lattice):
    def __init__(self, length, skip=1):
        super().__init__(length)
        self.skip = skip

    def neighbors(self, index):
        return [(index - self.skip) % self.n_sites]
