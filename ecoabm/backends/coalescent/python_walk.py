"""Lineages walked back one event at a time in plain Python, so that every move can be watched."""

import math
from collections.abc import Callable

import numpy as np

from ecoabm.backends.coalescent.forest import Forest
from ecoabm.backends.coalescent.isolation import closed_classes
from ecoabm.core.dual import Dual
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID


class PythonWalk:
    """The ancestors of everyone on a finite lattice, simulated by Gillespie's method.

    A place is a site and a compartment in one number. A lineage has the number of one of its
    descendants: when two merge, the one with more descendants keeps its number.

    Attributes:
        time: How far back the walk has gone, in the model's units of time.
        sites: The site of each individual of the present.
        places: Where each lineage is, or was when it merged or ended.
        walking: The lineages that have neither merged nor ended.
        mergers: The time, the absorbed lineage and the surviving one, in order of time.
        endings: The time at which each ended lineage met its founder.
    """

    def __init__(
        self, lattice: Lattice, dual: Dual, deme_size: int, rng: np.random.Generator
    ) -> None:
        self._links = structure.links(lattice)
        self._dual = dual
        self._deme_size = deme_size
        self._rng = rng
        self._end_chance = dual.nu / (dual.nu + dual.moving)
        classes = closed_classes(lattice, self._end_chance)
        self._closed_classes = np.zeros(lattice.n_sites, int) if classes is None else classes

        self.time = 0.0
        self.sites = np.repeat(structure.habitat_sites(lattice), deme_size)
        n_individuals = self.sites.size
        self.places = self.sites * deme_size + np.arange(n_individuals) % deme_size
        self.walking = list(range(n_individuals))
        self.mergers: list[tuple[float, int, int]] = []
        self.endings: dict[int, float] = {}

        self._lineage_at = dict(zip(self.places.tolist(), self.walking, strict=True))
        self._index_in_walking = list(range(n_individuals))
        self._n_descendants = [1] * n_individuals
        #: The lineage that each has merged into, or itself.
        self._merged_into = np.arange(n_individuals)
        self._next_event_time = self._draw_wait()

    def advance(self, until: float, between_events: Callable[[], None]) -> None:
        """Go back to the time ``until``. ``between_events`` may raise, to interrupt the walk."""
        while self._next_event_time <= until:
            lineage = self.walking[self._draw_index(len(self.walking))]
            if self._rng.random() < self._end_chance:
                self.endings[lineage] = self._next_event_time
                self._remove(lineage)
            else:
                self._move(lineage)
            self._next_event_time += self._draw_wait()
            between_events()
        self.time = until

    def is_settled(self) -> bool:
        """Return whether no two lineages can meet any more."""
        places = self.places[self.walking]
        if places.size < 2 or not self._dual.moving:
            return True

        # Two lineages can meet if they are in the same group, or if one is in none (-1).
        sites = places // self._deme_size
        groups = self._closed_classes[sites] if self._dual.mu else sites
        if self._dual.mu == 1 and self._deme_size > 1:
            # Every move is a migration, so those who share a site without sources never meet.
            is_stuck = [(self._links.row(site) == VOID).all() for site in sites.tolist()]
            own_groups = self._closed_classes.size + places
            groups = np.where(is_stuck, own_groups, groups)
        return groups.min() >= 0 and np.unique(groups).size == groups.size

    def ancestors(self) -> np.ndarray:
        """Return the lineage that each individual of the present belongs to at this time."""
        # Each round halves the chains of mergers, until all point to their last lineage.
        while True:
            further = self._merged_into[self._merged_into]
            if np.array_equal(further, self._merged_into):
                return further
            self._merged_into = further

    def forest(self, rng: np.random.Generator) -> Forest:
        """Return the whole ancestry, in which any lineage that is still walking ends unmerged."""
        n_individuals = self.sites.size
        forest = Forest.empty(n_individuals)
        latest_node = np.arange(n_individuals)
        for ancestor, (time, absorbed, survivor) in enumerate(self.mergers):
            node = n_individuals + ancestor
            forest.parents[latest_node[[absorbed, survivor]]] = node
            forest.times[ancestor] = time
            latest_node[survivor] = node
        forest.n_ancestors[0] = len(self.mergers)

        mean_lifetime = 1 / self._dual.nu if self._dual.nu else math.inf
        future_endings = self.time + rng.exponential(mean_lifetime, len(self.walking))
        end_times = np.concatenate([list(self.endings.values()), future_endings])
        forest.end_lineages(latest_node[[*self.endings, *self.walking]], end_times)
        return forest

    def _draw_index(self, count: int) -> int:
        return int(self._rng.random() * count)

    def _draw_wait(self) -> float:
        total_rate = len(self.walking) * (self._dual.nu + self._dual.moving)
        if total_rate == 0:
            return math.inf
        return self._rng.exponential(1 / total_rate)

    def _draw_parent(self, place: int) -> int:
        """Draw the place of the parent of the individual at ``place``; itself if there is none."""
        site, compartment = divmod(place, self._deme_size)
        if self._rng.random() < self._dual.mu:
            site = self._links.draw(site, self._rng.random)
            if site == VOID:
                return place
            compartment = self._draw_index(self._deme_size)
        else:
            shift = 1 + self._draw_index(self._deme_size - 1)
            compartment = (compartment + shift) % self._deme_size
        return site * self._deme_size + compartment

    def _move(self, lineage: int) -> None:
        """Move a lineage to its parent's place, and merge it with any that is there."""
        place = int(self.places[lineage])
        target = self._draw_parent(place)
        if target == place:
            return
        occupant = self._lineage_at.get(target)
        if occupant is not None:
            if self._n_descendants[lineage] <= self._n_descendants[occupant]:
                self._merge(absorbed=lineage, survivor=occupant)
                self.places[lineage] = target
                return
            self._merge(absorbed=occupant, survivor=lineage)
        del self._lineage_at[place]
        self._lineage_at[target] = lineage
        self.places[lineage] = target

    def _merge(self, absorbed: int, survivor: int) -> None:
        self._remove(absorbed)
        self._merged_into[absorbed] = survivor
        self._n_descendants[survivor] += self._n_descendants[absorbed]
        self.mergers.append((self._next_event_time, absorbed, survivor))

    def _remove(self, lineage: int) -> None:
        """Take a lineage off the lattice. The last one in `walking` fills its gap."""
        del self._lineage_at[int(self.places[lineage])]
        last = self.walking.pop()
        if last != lineage:
            index = self._index_in_walking[lineage]
            self.walking[index] = last
            self._index_in_walking[last] = index
