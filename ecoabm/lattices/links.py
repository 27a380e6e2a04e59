"""The compact forms in which a lattice hands its links to an engine.

| Form       | Used for                            | Stores                      |
|------------|-------------------------------------|-----------------------------|
| `Stencil`  | a regular lattice's neighbourhood   | one set of offsets          |
| `Spread`   | a regular lattice's kernel          | one probability per offset  |
| `Table`    | graphs, and lattices of users       | the sources of every site   |
| `Complete` | a well-mixed community              | only the number of sites    |

Every form numbers the *slots* around a site. A slot holds a source of offspring, or VOID where it
falls off the lattice or on non-habitat. The forms have the same methods, and are named tuples of
numbers and arrays, so compiled code takes them as they are.

The backends agree draw for draw because each `draw` uses its random numbers exactly as its compiled
counterpart in `ecoabm.backends.neighbors` does. Change the two together.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ecoabm._support import memory
from ecoabm.lattices.interior import NO_SITE, RowInterior
from ecoabm.lattices.slots import (
    VOID,
    Random,
    flat_habitat,
    pad_to_three_axes,
    random_choice,
    sites_at_offsets,
)
from ecoabm.lattices.spread import Spread

#: The peak memory, per slot, of turning a compact form into a matrix.
_BYTES_PER_SLOT = 48


class Stencil(NamedTuple):
    """The same offsets around every site of a box, so nothing is stored per site.

    On a triangular lattice the offsets of even and odd rows differ. So there are two sets, chosen
    by the parity of a site's last coordinate.

    Attributes:
        sides: The shape of the lattice, padded in front with ones.
        reach: The longest offset along each axis.
        interior: The sites whose neighbours compiled code finds from the first set of ``shifts``
            alone. There are none in a box of several planes, or if the two sets differ.
        periodic: Whether offsets wrap around the lattice.
        offsets: Steps of array indices, indexed by [parity, slot, axis].
        shifts: The same steps as differences of flat indices, indexed by [parity, slot].
        habitat: The flat mask; empty if every site is habitat.
    """

    sides: tuple[int, int, int]
    reach: tuple[int, int, int]
    interior: RowInterior
    periodic: bool
    offsets: np.ndarray
    shifts: np.ndarray
    habitat: np.ndarray

    @classmethod
    def of(
        cls, shape: tuple[int, ...], offsets: np.ndarray, periodic: bool, habitat: np.ndarray | None
    ) -> "Stencil":
        """Build it from offsets along the axes of ``shape``. On a torus none exceeds its side."""
        sides = pad_to_three_axes(shape, fill=1)
        missing_axes = 3 - len(shape)
        offsets = np.ascontiguousarray(np.pad(offsets, ((0, 0), (0, 0), (missing_axes, 0))))
        reach = np.abs(offsets).max(axis=(0, 1), initial=0)
        strides = np.array([sides[1] * sides[2], sides[2], 1])
        interior = NO_SITE
        if sides[0] == 1 and reach[0] == 0 and np.array_equal(offsets[0], offsets[1]):
            interior = RowInterior.of(math.prod(sides), sides[2], margin=int(reach[2]))
        return cls(
            sides=sides,
            reach=tuple(reach.tolist()),
            interior=interior,
            periodic=periodic,
            offsets=offsets,
            shifts=offsets @ strides,
            habitat=flat_habitat(habitat),
        )

    def slots(self, sites: np.ndarray, slot: np.ndarray | int) -> np.ndarray:
        """Return the source in the given slots of the given sites. The arguments broadcast."""
        last_coordinate = sites % self.sides[2]
        offsets = self.offsets[last_coordinate % 2, slot]
        return sites_at_offsets(sites, offsets, self.sides, self.periodic, self.habitat)

    def width(self, site: int) -> int:
        """Return the number of slots around a site."""
        return self.shifts.shape[1]

    def row(self, site: int) -> np.ndarray:
        """Return the source in each slot of a site, or VOID."""
        return self.slots(np.array(site), np.arange(self.width(site)))

    def has_equal_weights(self) -> bool:
        """Return whether all the neighbours of a site are equally likely to be drawn."""
        return True

    def weights(self, site: int) -> np.ndarray:
        """Return the relative probability of each slot that is not void."""
        return np.ones(np.count_nonzero(self.row(site) != VOID))

    def draw(self, site: int, random: Random) -> int:
        """Return a random neighbour, or VOID if there is none.

        One random number picks a slot. If that is void, a second picks among the slots that are
        not. Each neighbour is then equally likely, with no rejection loop.
        """
        slot = int(random() * self.width(site))
        source = int(self.slots(np.array(site), slot))
        if source != VOID:
            return source
        row = self.row(site)
        return random_choice(row[row != VOID], random)

    def n_slots(self) -> int:
        """Return the number of slots of all sites together."""
        return math.prod(self.sides) * self.shifts.shape[1]

    def closed_classes(self) -> np.ndarray:
        """Label each site with its closed class: a set of sites that a lineage cannot leave.

        The links are symmetric, so these are the connected components.
        """
        n_sites = math.prod(self.sides)
        sites = np.arange(n_sites)
        if not self.habitat.size:
            return np.zeros_like(sites)
        # Merging one slot at a time keeps the memory linear in the sites at any radius.
        classes = sites
        for slot in range(self.shifts.shape[1]):
            sources = self.slots(sites, slot)
            linked = sources != VOID
            class_pairs = (classes[linked], classes[sources[linked]])
            entries = np.ones(np.count_nonzero(linked), bool)
            graph = sparse.coo_array((entries, class_pairs), shape=(n_sites, n_sites))
            _, merged_class = csgraph.connected_components(graph, directed=False)
            classes = merged_class[classes]
        return classes


class Table(NamedTuple):
    """The sources of each site, in compressed sparse row (CSR) form. No slot is void.

    Attributes:
        start: Site i has the sources ``sources[start[i] : start[i + 1]]``.
        sources: The sources of all sites, one site after another.
        cumulative: The cumulative probability of each source within its row, ending in 1. It is
            empty if all weights are equal.
    """

    start: np.ndarray
    sources: np.ndarray
    cumulative: np.ndarray

    @classmethod
    def from_links(
        cls, n_sites: int, targets: np.ndarray, sources: np.ndarray, weights: np.ndarray
    ) -> "Table":
        """Build it from a list of links. Parallel links add up, and those of weight 0 drop out."""
        matrix = sparse.csr_array((weights, (targets, sources)), shape=(n_sites, n_sites))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        start = matrix.indptr.astype(np.int64)
        if matrix.nnz and matrix.data.min() != matrix.data.max():
            cumulative = _cumulative_by_row(start, matrix.data)
        else:
            cumulative = np.empty(0)
        return cls(start=start, sources=matrix.indices.astype(np.int64), cumulative=cumulative)

    def width(self, site: int) -> int:
        """Return the number of slots around a site."""
        return int(self.start[site + 1] - self.start[site])

    def row(self, site: int) -> np.ndarray:
        """Return the source in each slot of a site, as a view of ``sources``."""
        return self.sources[self.start[site] : self.start[site + 1]]

    def has_equal_weights(self) -> bool:
        """Return whether all the neighbours of a site are equally likely to be drawn."""
        return not self.cumulative.size

    def weights(self, site: int) -> np.ndarray:
        """Return the relative probability of each slot."""
        if self.has_equal_weights():
            return np.ones(self.width(site))
        return np.diff(self.cumulative[self.start[site] : self.start[site + 1]], prepend=0.0)

    def draw(self, site: int, random: Random) -> int:
        """Return a random neighbour, from one random number; VOID, from none, if there is none."""
        first = self.start[site]
        end = self.start[site + 1]
        if self.has_equal_weights() or first == end:
            return random_choice(self.row(site), random)
        slot = self.cumulative[first:end].searchsorted(random(), side="right")
        return int(self.sources[first + slot])

    def n_slots(self) -> int:
        """Return the number of slots of all sites together."""
        return self.sources.size

    def adjacency(self) -> sparse.csr_array:
        """Return a matrix with a one in each site's row for each of its sources."""
        n_sites = self.start.size - 1
        entries = np.ones(self.sources.size)
        return sparse.csr_array((entries, self.sources, self.start), shape=(n_sites, n_sites))

    def closed_classes(self) -> np.ndarray:
        """Label each site with its closed class: a set of sites that a lineage cannot leave.

        These are the strongly connected components with no source outside. Other sites get -1.
        """
        _, components = csgraph.connected_components(self.adjacency(), connection="strong")
        target_components = np.repeat(components, np.diff(self.start))
        source_components = components[self.sources]
        transient = target_components[target_components != source_components]
        return np.where(np.isin(components, transient), -1, components)


class Complete(NamedTuple):
    """The complete graph: every site is linked to every other."""

    n_sites: int

    def width(self, site: int) -> int:
        """Return the number of slots around a site."""
        return self.n_sites - 1

    def row(self, site: int) -> np.ndarray:
        """Return all the other sites."""
        return np.delete(np.arange(self.n_sites), site)

    def has_equal_weights(self) -> bool:
        """Return whether all the neighbours of a site are equally likely to be drawn."""
        return True

    def weights(self, site: int) -> np.ndarray:
        """Return the relative probability of each slot."""
        return np.ones(self.n_sites - 1)

    def draw(self, site: int, random: Random) -> int:
        """Return another site, from one random number; VOID, from none, if there is no other."""
        other = random_choice(range(self.n_sites - 1), random)
        if other >= site:
            other += 1  # Skip the site itself.
        return other

    def n_slots(self) -> int:
        """Return the number of slots of all sites together."""
        return self.n_sites * (self.n_sites - 1)

    def closed_classes(self) -> np.ndarray:
        """Label each site with its closed class, of which there is only one."""
        return np.zeros(self.n_sites, np.int64)


Links = Stencil | Spread | Table | Complete


def adjacency(links: Links, n_sites: int) -> sparse.csr_array:
    """Return any form of links as a matrix with a one in each site's row for each source."""
    if isinstance(links, Table):
        return links.adjacency()
    memory.require(_BYTES_PER_SLOT * links.n_slots(), "a table of this lattice's links")
    rows = np.array([links.row(site) for site in range(n_sites)]).reshape(n_sites, -1)
    targets, slots = np.nonzero(rows != VOID)
    sources = rows[targets, slots]
    return Table.from_links(n_sites, targets, sources, np.ones(targets.size)).adjacency()


def _cumulative_by_row(start: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Turn the weights of a CSR matrix into cumulative probabilities within each row."""
    cumulative = np.empty(weights.size)
    degrees = np.diff(start)
    # One running sum over all rows would let heavy links cost other rows their precision. So each
    # row is summed alone, and rows of one length are stacked to do that without a loop over sites.
    for degree in np.unique(degrees[degrees > 0]):
        indices = start[:-1][degrees == degree, None] + np.arange(degree)
        rows = weights[indices]
        sums = (rows / rows.max(axis=1, keepdims=True)).cumsum(axis=1)
        cumulative[indices] = sums / sums[:, -1:]
    return cumulative
