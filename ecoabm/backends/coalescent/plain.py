"""Lineages walked back one event at a time in plain Python, so that every move can be watched."""

import math
from collections.abc import Callable

import numpy as np

from ecoabm.backends.coalescent.forest import Forest
from ecoabm.backends.coalescent.isolation import closed_classes
from ecoabm.core.dual import Dual
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID


class PlainWalk:
    """The ancestors of everyone on a finite lattice.

    A place is a site and a compartment in one number. A lineage is named after one of its
    descendants: when two merge, the one with more descendants keeps its name.

    Attributes:
        sites: The site of each individual of the present.
        places: Where each lineage is, or was when it merged or ended.
        walking: The lineages that have neither merged nor ended.
        mergers: The time, the lineage that is gone and the one that is kept, in order of time.
        endings: The time at which each ended lineage met its founder.
    """

    def __init__(self, lattice: Lattice, dual: Dual, deme: int, rng: np.random.Generator) -> None:
        self._links, self._dual, self._deme, self._rng = structure.links(lattice), dual, deme, rng
        closed = closed_classes(lattice, dual.nu / (dual.nu + dual.moving))
        self._closed = np.zeros(lattice.n_sites, int) if closed is None else closed
        self.time = 0.0
        self.sites = np.repeat(structure.habitat_sites(lattice), deme)
        self.places = self.sites * deme + np.arange(self.sites.size) % deme
        self.walking = list(range(self.sites.size))
        self.mergers: list[tuple[float, int, int]] = []
        self.endings: dict[int, float] = {}
        self._at = dict(zip(self.places.tolist(), self.walking, strict=True))
        self._slot = list(self.walking)
        self._descendants = [1] * self.sites.size
        self._heirs = np.arange(self.sites.size)
        self._next = self._wait()

    def advance(self, until: float, pause: Callable[[], None]) -> None:
        """Go back to the time ``until``. ``pause`` is called between events, and may raise."""
        ending = self._dual.nu / (self._dual.nu + self._dual.moving)
        while self._next <= until:
            lineage = self.walking[int(self._rng.random() * len(self.walking))]
            if self._rng.random() < ending:
                self.endings[lineage] = self._next
                self._retire(lineage)
            else:
                self._move(lineage)
            self._next += self._wait()
            pause()
        self.time = until

    def is_settled(self) -> bool:
        """Whether no two lineages can meet any more."""
        mu, places = self._dual.mu, self.places[self.walking]
        if places.size < 2 or not self._dual.moving:
            return True
        sites = places // self._deme
        groups = self._closed[sites] if mu else sites
        if mu == 1 and self._deme > 1:
            # Every move is a migration, so those who share a site without sources never meet.
            stuck = [(self._links.row(site) == VOID).all() for site in sites.tolist()]
            groups = np.where(stuck, self._closed.size + places, groups)
        return groups.min() >= 0 and np.unique(groups).size == groups.size

    def ancestors(self) -> np.ndarray:
        """The lineage that each individual of the present now belongs to."""
        while not np.array_equal(further := self._heirs[self._heirs], self._heirs):
            self._heirs = further
        return self._heirs.copy()

    def forest(self, rng: np.random.Generator) -> Forest:
        """The whole ancestry, in which any lineage that is still walking ends unmerged."""
        count, nu = self.sites.size, self._dual.nu
        forest, nodes = Forest.of(count), np.arange(count)
        for new, (time, gone, kept) in enumerate(self.mergers):
            forest.parents[nodes[[gone, kept]]] = nodes[kept] = count + new
            forest.times[new] = time
        forest.made[0] = len(self.mergers)
        left = rng.exponential(1 / nu if nu else math.inf, len(self.walking))
        times = np.r_[list(self.endings.values()), self.time + left]
        forest.end_all(nodes[[*self.endings, *self.walking]], times)
        return forest

    def _wait(self) -> float:
        rate = len(self.walking) * (self._dual.nu + self._dual.moving)
        return self._rng.exponential(1 / rate) if rate else math.inf

    def _move(self, lineage: int) -> None:
        place, random = int(self.places[lineage]), self._rng.random
        site, compartment = divmod(place, self._deme)
        if random() < self._dual.mu:
            if (site := self._links.draw(site, random)) == VOID:
                return
            compartment = int(random() * self._deme)
        else:
            compartment = (compartment + 1 + int(random() * (self._deme - 1))) % self._deme
        if (target := site * self._deme + compartment) == place:
            return
        if (other := self._at.get(target)) is not None:
            larger = self._descendants[lineage] > self._descendants[other]
            gone, kept = (other, lineage) if larger else (lineage, other)
            self._retire(gone)
            self._heirs[gone] = kept
            self._descendants[kept] += self._descendants[gone]
            self.mergers.append((self._next, gone, kept))
            if not larger:
                self.places[gone] = target
                return
        del self._at[place]
        self._at[target], self.places[lineage] = lineage, target

    def _retire(self, lineage: int) -> None:
        del self._at[int(self.places[lineage])]
        last = self.walking.pop()
        if last != lineage:
            self.walking[self._slot[lineage]], self._slot[last] = last, self._slot[lineage]
