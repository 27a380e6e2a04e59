"""Pair counts on lattices without positions, where distance is a number of links."""

import numpy as np
from numba import njit

from ecoabm.analysis.diversity import abundances
from ecoabm.community import Community
from ecoabm.lattices import links

#: Links followed in one compiled call at the most, so that Ctrl-C gets its turn.
_WORK = 20_000_000


def count(community: Community, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Conspecific pairs and all pairs in each (low, high] of ``limits``."""
    lattice = community.lattice
    demes = community.state.reshape(lattice.n_sites, -1)
    complete = isinstance(lattice._links, links.Complete)
    depth = 1 if complete else int(min(limits[-1], lattice.n_sites))
    by_hops = np.zeros((2, depth + 1), np.int64)
    if complete:
        nowhere = np.zeros(lattice.n_sites + 1, np.int64)
        _search(nowhere, nowhere[:0], demes, 0, lattice.n_sites, by_hops)
        sizes = abundances(community).to_numpy()
        everyone = np.array([sizes @ (sizes - 1), sizes.sum() * (sizes.sum() - 1)]) // 2
        by_hops[:, 1] = everyone - by_hops[:, 0]
    else:
        directed = links.adjacency(lattice._links, lattice.n_sites)
        both = (directed + directed.T).tocsr()
        start, linked = both.indptr.astype(np.int64), both.indices.astype(np.int64)
        batch = max(16, _WORK // (both.nnz + demes.size * demes.shape[1]))
        for first in range(0, lattice.n_sites, batch):
            _search(start, linked, demes, first, min(first + batch, lattice.n_sites), by_hops)
    within = np.pad(by_hops.cumsum(axis=1), ((0, 0), (1, 0)))
    same, pairs = np.diff(within[:, np.arange(depth + 1).searchsorted(limits, side="right")])
    return same, pairs


@njit(nogil=True)
def _search(
    start: np.ndarray,
    linked: np.ndarray,
    demes: np.ndarray,
    first: int,
    end: int,
    by_hops: np.ndarray,
) -> None:
    """Search breadth first from each site in a range, adding up the pairs at each depth."""
    hops, queue = np.full(len(demes), -1), np.empty(len(demes), np.int64)
    for origin in range(first, end):
        queue[0], hops[origin], head, tail = origin, 0, 0, 1
        while head < tail:
            site = queue[head]
            head += 1
            if site >= origin:
                for a in range(demes.shape[1]):
                    for b in range(a + 1 if site == origin else 0, demes.shape[1]):
                        if demes[origin, a] and demes[site, b]:
                            by_hops[0, hops[site]] += demes[origin, a] == demes[site, b]
                            by_hops[1, hops[site]] += 1
            if hops[site] + 1 < by_hops.shape[1]:
                for k in range(start[site], start[site + 1]):
                    if hops[linked[k]] < 0:
                        hops[linked[k]], queue[tail] = hops[site] + 1, linked[k]
                        tail += 1
        for k in range(tail):
            hops[queue[k]] = -1
