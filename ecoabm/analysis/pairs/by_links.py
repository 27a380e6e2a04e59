"""Pair counts on lattices without positions, where distance is a number of links."""

from itertools import combinations

import numpy as np
from scipy import sparse

from ecoabm._jit.caching import kernel
from ecoabm._support import threads
from ecoabm.lattices import Lattice, links, structure

#: Links followed in one compiled call at the most, so that Ctrl-C gets its turn.
_WORK = 50_000_000

Runs = tuple[np.ndarray, np.ndarray, np.ndarray]


class LinkCounter:
    """Counts pairs in each (low, high] of ``limits``."""

    def __init__(self, lattice: Lattice, limits: np.ndarray) -> None:
        self._n_sites, self._limits = lattice.n_sites, limits
        self._links = None
        if not isinstance(structure.links(lattice), links.Complete):
            directed = links.adjacency(structure.links(lattice), lattice.n_sites)
            self._links = _runs(directed + directed.T)

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        n = self._n_sites
        kinds, codes, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        members = _runs(
            sparse.coo_array((np.ones(sites.size), (sites, codes)), (n, kinds.size + 1))
        )
        at_home = members[2] @ (members[2] - 1) // 2
        if self._links is None:
            by_hops = np.array([at_home, sizes @ (sizes - 1) // 2 - at_home])
        else:
            by_hops = np.zeros(int(min(self._limits[-1], n)) + 1, np.int64)
            batch = max(16, _WORK // (self._links[1].size + members[1].size + n))

            def count(first: int) -> np.ndarray:
                own = np.zeros_like(by_hops)
                _search(self._links, members, kinds.size, first, min(first + batch, n), own)
                return own

            by_hops += sum(threads.in_order(count, range(0, n, batch)))
            by_hops[0] = at_home
        reached = np.arange(by_hops.size).searchsorted(self._limits, side="right")
        return np.diff(np.append(0, by_hops.cumsum())[reached])

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        def among(*some: int) -> np.ndarray:
            chosen = sites[np.isin(kinds, some)]
            return self.within(chosen, np.zeros_like(chosen))

        own = [among(i) for i in range(n_kinds)]
        counts = np.empty((n_kinds, n_kinds, self._limits.size - 1), np.int64)
        counts[np.diag_indices(n_kinds)] = 2 * np.array(own)
        for i, j in combinations(range(n_kinds), 2):
            counts[i, j] = counts[j, i] = among(i, j) - own[i] - own[j]
        return counts


def _runs(matrix: sparse.sparray) -> Runs:
    """Where each row starts, and the columns and values of all rows."""
    rows = matrix.tocsr()
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data.astype(np.int64)


@kernel
def _search(
    graph: Runs, members: Runs, n_groups: int, first: int, end: int, by_hops: np.ndarray
) -> None:
    """Search breadth first from each site in a range, adding the pairs it forms with later ones."""
    (start, linked, _), (member_start, group, count) = graph, members
    hops, queue = np.full(start.size - 1, -1), np.empty(start.size - 1, np.int64)
    here = np.zeros(n_groups, np.int64)
    for origin in range(first, end):
        own = range(member_start[origin], member_start[origin + 1])
        for k in own:
            here[group[k]] = count[k]
        queue[0], hops[origin], head, tail = origin, 0, 0, 1
        while head < tail and len(own):
            site = queue[head]
            head += 1
            if site > origin:
                for k in range(member_start[site], member_start[site + 1]):
                    by_hops[hops[site]] += here[group[k]] * count[k]
            if hops[site] + 1 < by_hops.size:
                for k in range(start[site], start[site + 1]):
                    if hops[linked[k]] < 0:
                        hops[linked[k]], queue[tail] = hops[site] + 1, linked[k]
                        tail += 1
        for k in range(tail):
            hops[queue[k]] = -1
        for k in own:
            here[group[k]] = 0
