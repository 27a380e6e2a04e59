"""Pair counts on lattices without positions, where distance is a number of links.

A breadth-first search from each site finds its distance to the others. On a complete graph no
search is needed, since any two sites are one link apart.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ecoabm._jit.caching import kernel
from ecoabm._support import threads
from ecoabm.lattices import Lattice, links, structure

#: Links followed in one compiled call at the most, so that Ctrl-C gets its turn.
_WORK = 50_000_000
#: However large the graph, a call searches from this many sites, to repay its set-up.
_MIN_BATCH = 16
#: In place of the distance of a site that a search has not reached.
_UNREACHED = -1


class _SparseRows(NamedTuple):
    """A matrix in compressed sparse row (CSR) form, as compiled code can take it.

    The entries of row i are ``columns[k]`` and ``values[k]``, for starts[i] ≤ k < starts[i + 1].
    """

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class LinkCounter:
    """A `PairCounter` by the least number of links, taken in either direction.

    Args:
        lattice: The sites and their links.
        limits: The limits of the bins, each of which is (low, high].
    """

    def __init__(self, lattice: Lattice, limits: np.ndarray) -> None:
        self._n_sites = lattice.n_sites
        self._limits = limits
        self._graph = None  # It stays None for a complete graph.
        lattice_links = structure.links(lattice)
        if not isinstance(lattice_links, links.Complete):
            directed = links.adjacency(lattice_links, lattice.n_sites)
            self._graph = _sparse_rows(directed + directed.T)

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return, for each bin, the unordered pairs of individuals that are of one group."""
        _, group_index, group_sizes = np.unique(groups, return_inverse=True, return_counts=True)
        n_groups = max(group_sizes.size, 1)
        # The individuals as [site, group]. Converting the matrix adds up repeated entries.
        ones = np.ones(sites.size)
        members = _sparse_rows(
            sparse.coo_array((ones, (sites, group_index)), shape=(self._n_sites, n_groups))
        )

        same_site = _pairs_within(members.values)
        if self._graph is None:
            by_distance = np.array([same_site, _pairs_within(group_sizes) - same_site])
        else:
            by_distance = self._search_from_every_site(self._graph, members, n_groups)
            by_distance[0] = same_site

        # The pairs in a bin are those up to its high limit, less those up to its low limit.
        cumulative = np.append(0, by_distance.cumsum())
        distances_up_to_limit = np.arange(by_distance.size).searchsorted(self._limits, side="right")
        return np.diff(cumulative[distances_up_to_limit])

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        """Return the ordered pairs of individuals, as [kind of the first, of the second, bin]."""

        def pairs_among(*chosen_kinds: int) -> np.ndarray:
            chosen_sites = sites[np.isin(kinds, chosen_kinds)]
            return self.within(chosen_sites, np.zeros_like(chosen_sites))

        same_kind = [pairs_among(kind) for kind in range(n_kinds)]
        counts = np.empty((n_kinds, n_kinds, self._limits.size - 1), np.int64)
        for kind in range(n_kinds):
            counts[kind, kind] = 2 * same_kind[kind]
        for first, second in combinations(range(n_kinds), 2):
            mixed = pairs_among(first, second) - same_kind[first] - same_kind[second]
            counts[first, second] = mixed
            counts[second, first] = mixed
        return counts

    def _search_from_every_site(
        self, graph: _SparseRows, members: _SparseRows, n_groups: int
    ) -> np.ndarray:
        """Return the pairs of one group on different sites, by their distance in links."""
        n_sites = self._n_sites
        max_distance = int(min(self._limits[-1], n_sites))
        work_per_search = graph.columns.size + members.columns.size + n_sites
        batch_size = max(_MIN_BATCH, _WORK // work_per_search)

        def count_batch(start: int) -> np.ndarray:
            by_distance = np.zeros(max_distance + 1, np.int64)
            stop = min(start + batch_size, n_sites)
            _count_breadth_first(graph, members, n_groups, start, stop, by_distance)
            return by_distance

        total = np.zeros(max_distance + 1, np.int64)
        for by_distance in threads.in_order(count_batch, range(0, n_sites, batch_size)):
            total += by_distance
        return total


def _pairs_within(sizes: np.ndarray) -> np.ndarray:
    """Return the total number of unordered pairs inside sets of these sizes: Σ n(n − 1)/2."""
    return sizes @ (sizes - 1) // 2


def _sparse_rows(matrix: sparse.sparray) -> _SparseRows:
    csr = matrix.tocsr()
    return _SparseRows(
        starts=csr.indptr.astype(np.int64),
        columns=csr.indices.astype(np.int64),
        values=csr.data.astype(np.int64),
    )


@kernel
def _count_breadth_first(
    graph: _SparseRows,
    members: _SparseRows,
    n_groups: int,
    start: int,
    stop: int,
    by_distance: np.ndarray,
) -> None:
    """Add to ``by_distance`` the pairs that sites ``start`` to ``stop`` form with later sites.

    Args:
        graph: The neighbours of each site.
        members: The number of individuals, as [site, group].
        n_groups: The number of groups.
        start: The first site to search from.
        stop: One past the last.
        by_distance: The pairs at each distance. Its length bounds the depth of the search.
    """
    n_sites = graph.starts.size - 1
    max_distance = by_distance.size - 1
    distances = np.full(n_sites, _UNREACHED)
    queue = np.empty(n_sites, np.int64)
    at_origin = np.zeros(n_groups, np.int64)
    for origin in range(start, stop):
        origin_entries = range(members.starts[origin], members.starts[origin + 1])
        if len(origin_entries) == 0:
            continue
        for k in origin_entries:
            at_origin[members.columns[k]] = members.values[k]

        distances[origin] = 0
        queue[0] = origin
        head = 0
        tail = 1
        while head < tail:
            site = queue[head]
            head += 1
            distance = distances[site]
            # Only later sites count, so that each pair is counted once.
            if site > origin:
                for k in range(members.starts[site], members.starts[site + 1]):
                    by_distance[distance] += at_origin[members.columns[k]] * members.values[k]
            if distance < max_distance:
                for k in range(graph.starts[site], graph.starts[site + 1]):
                    neighbor = graph.columns[k]
                    if distances[neighbor] == _UNREACHED:
                        distances[neighbor] = distance + 1
                        queue[tail] = neighbor
                        tail += 1

        # Reset only what this search touched, which may be a small part of the graph.
        for k in range(tail):
            distances[queue[k]] = _UNREACHED
        for k in origin_entries:
            at_origin[members.columns[k]] = 0
