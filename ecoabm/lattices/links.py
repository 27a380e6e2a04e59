"""The compact forms in which a lattice hands its links to an engine.

Every form numbers the *slots* around a site. A slot holds a source of offspring, or -1 where it
falls off the lattice or on non-habitat. All engines draw a random neighbour in the same way,
which is why they agree draw for draw: one random number picks a slot, and if that slot is void a
second picks among those that are not. Each neighbour is then equally likely, with no loop.

The forms are named tuples of numbers and arrays, so compiled code takes them as they are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ecoabm._support import memory
from ecoabm.lattices.slots import VOID, Random, any_of, flat_habitat, landing
from ecoabm.lattices.spread import Spread


class Stencil(NamedTuple):
    """The same offsets around every site of a box, so nothing is stored per site."""

    sides: tuple[int, int, int]  # padded in front with ones
    reach: tuple[int, int, int]  # the longest offset along each axis
    periodic: bool
    offsets: np.ndarray  # [parity of the last coordinate, slot, axis]
    shifts: np.ndarray  # [parity, slot]: the same as differences of flat indices
    habitat: np.ndarray  # flat; empty where every site is habitat

    @classmethod
    def of(
        cls, shape: tuple[int, ...], offsets: np.ndarray, periodic: bool, habitat: np.ndarray | None
    ) -> "Stencil":
        """From offsets along the axes of ``shape``. On a torus none is longer than its side."""
        padding = 3 - len(shape)
        n0, n1, n2 = (1,) * padding + shape
        offsets = np.ascontiguousarray(np.pad(offsets, ((0, 0), (0, 0), (padding, 0))))
        r0, r1, r2 = np.abs(offsets).max(axis=(0, 1), initial=0).tolist()
        shifts = offsets @ np.array([n1 * n2, n2, 1])
        return cls((n0, n1, n2), (r0, r1, r2), periodic, offsets, shifts, flat_habitat(habitat))

    def slots(self, sites: np.ndarray, slot: np.ndarray | int) -> np.ndarray:
        """What the given slots of the given sites hold; the two arguments broadcast."""
        offsets = self.offsets[sites % self.sides[2] % 2, slot]
        return landing(sites, offsets, self.sides, self.periodic, self.habitat)

    def width(self, site: int) -> int:
        """The number of slots around a site."""
        return self.shifts.shape[1]

    def row(self, site: int) -> np.ndarray:
        """What the slots of a site hold."""
        return self.slots(np.array(site), np.arange(self.width(site)))

    def is_even(self) -> bool:
        """Whether all the neighbours of a site are equally likely to be drawn."""
        return True

    def weights(self, site: int) -> np.ndarray:
        """The relative chance of each slot that is not void."""
        return np.ones(np.count_nonzero(self.row(site) != VOID))

    def draw(self, site: int, random: Random) -> int:
        """A random neighbour, or VOID if there is none."""
        found = int(self.slots(np.array(site), int(random() * self.width(site))))
        if found != VOID:
            return found
        row = self.row(site)
        return any_of(row[row != VOID], random)

    def n_slots(self) -> int:
        """The number of slots of all sites together."""
        return int(np.prod(self.sides, dtype=object)) * self.shifts.shape[1]

    def closed_classes(self) -> np.ndarray:
        """Number the sets of sites that a lineage cannot leave; -1 for a site in none."""
        sites = np.arange(np.prod(self.sides))
        if not self.habitat.size:
            return np.zeros_like(sites)
        # Merging one slot at a time keeps the memory linear in the sites at any radius.
        classes = sites
        for slot in range(self.shifts.shape[1]):
            found = self.slots(sites, slot)
            ends = classes[found != VOID], classes[found[found != VOID]]
            joins = sparse.coo_array((np.ones(ends[0].size, bool), ends), shape=(sites.size,) * 2)
            classes = csgraph.connected_components(joins, directed=False)[1][classes]
        return classes


class Table(NamedTuple):
    """The sources of each site, listed one site after another."""

    start: np.ndarray  # where each site's run begins, and the end of the last
    sources: np.ndarray
    cumulative: np.ndarray  # within each run, ending in 1; empty where weights are equal

    @classmethod
    def from_links(
        cls, n_sites: int, targets: np.ndarray, sources: np.ndarray, weights: np.ndarray
    ) -> "Table":
        """Sum the weights of parallel links, and drop links of weight zero."""
        matrix = sparse.csr_array((weights, (targets, sources)), shape=(n_sites, n_sites))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        start = matrix.indptr.astype(np.int64)
        cumulative = np.empty(0)
        if matrix.nnz and matrix.data.min() != matrix.data.max():
            cumulative = np.empty(matrix.nnz)
            degrees = np.diff(start)
            # Sums within each site, so that heavy links elsewhere cost it no precision.
            for degree in np.unique(degrees[degrees > 0]):
                runs = start[:-1][degrees == degree, None] + np.arange(degree)
                scaled = matrix.data[runs] / matrix.data[runs].max(axis=1, keepdims=True)
                sums = scaled.cumsum(axis=1)
                cumulative[runs] = sums / sums[:, -1:]
        return cls(start, matrix.indices.astype(np.int64), cumulative)

    def width(self, site: int) -> int:
        return int(self.start[site + 1] - self.start[site])

    def row(self, site: int) -> np.ndarray:
        return self.sources[self.start[site] : self.start[site + 1]]

    def is_even(self) -> bool:
        return not self.cumulative.size

    def weights(self, site: int) -> np.ndarray:
        if self.is_even():
            return np.ones(self.width(site))
        return np.diff(self.cumulative[self.start[site] : self.start[site + 1]], prepend=0.0)

    def draw(self, site: int, random: Random) -> int:
        low, end = self.start[site], self.start[site + 1]
        if self.is_even() or low == end:
            return any_of(self.row(site), random)
        return int(self.sources[low + self.cumulative[low:end].searchsorted(random(), "right")])

    def n_slots(self) -> int:
        return self.sources.size

    def adjacency(self) -> sparse.csr_array:
        """A matrix with a one in each site's row for each of its sources."""
        shape = (self.start.size - 1,) * 2
        return sparse.csr_array((np.ones(self.sources.size), self.sources, self.start), shape=shape)

    def closed_classes(self) -> np.ndarray:
        classes = csgraph.connected_components(self.adjacency(), connection="strong")[1]
        origins = np.repeat(classes, np.diff(self.start))
        leaky = origins[origins != classes[self.sources]]
        return np.where(np.isin(classes, leaky), -1, classes)


class Complete(NamedTuple):
    """Every site is linked to every other."""

    n_sites: int

    def width(self, site: int) -> int:
        return self.n_sites - 1

    def row(self, site: int) -> np.ndarray:
        return np.delete(np.arange(self.n_sites), site)

    def is_even(self) -> bool:
        return True

    def weights(self, site: int) -> np.ndarray:
        return np.ones(self.n_sites - 1)

    def draw(self, site: int, random: Random) -> int:
        other = any_of(range(self.n_sites - 1), random)
        return other + (other >= site)

    def n_slots(self) -> int:
        return self.n_sites * (self.n_sites - 1)

    def closed_classes(self) -> np.ndarray:
        return np.zeros(self.n_sites, np.int64)


Links = Stencil | Spread | Table | Complete


def adjacency(links: Links, n_sites: int) -> sparse.csr_array:
    """Any form of links as a matrix with a one in each site's row for each of its sources."""
    if isinstance(links, Table):
        return links.adjacency()
    memory.require(48 * links.n_slots(), "a table of this lattice's links")
    rows = np.array([links.row(site) for site in range(n_sites)]).reshape(n_sites, -1)
    targets, slots = np.nonzero(rows != VOID)
    ones = np.ones(targets.size)
    return Table.from_links(n_sites, targets, rows[targets, slots], ones).adjacency()
