"""Pair counts on regular lattices, at a cost well below the square of the sites.

The pairs within a large set of individuals come from the autocorrelation of its map, by Fourier
transform. Those within a small set, such as a rare species, are listed one by one. A *lag* is the
displacement between two cells of the mesh. Every mesh is given three axes, with sides of 1 added.
"""

import math
from itertools import combinations, pairwise

import numpy as np
from scipy import fft

from ecoabm._jit.caching import kernel
from ecoabm._support import memory, threads
from ecoabm.analysis.pairs import autocorrelation
from ecoabm.lattices.grid import Grid

_N_AXES = 3
#: How many pairs can be listed in the time that a transform spends on one cell.
_PAIRS_PER_CELL = 12
#: Pairs listed in one compiled call, roughly, so that Ctrl-C gets its turn.
_WORK = 30_000_000
#: Small groups are listed in lots of about this many individuals, which bounds the memory.
_INDIVIDUALS_PER_LOT = 2**16


class GridCounter:
    """A `PairCounter` by Euclidean distance on a rectangular mesh, the short way round a torus.

    Args:
        grid: The mesh that the sites lie on.
        limits: The limits of the bins, each of which is (low, high].

    Raises:
        MemoryError: The transforms would need more memory than is available.
    """

    def __init__(self, grid: Grid, limits: np.ndarray) -> None:
        self._grid = grid
        n_added_axes = _N_AXES - len(grid.sides)
        sides = grid.sides + (1,) * n_added_axes
        spacings = grid.spacing + (1.0,) * n_added_axes

        max_lags = []
        for side, spacing in zip(sides, spacings, strict=True):
            longest_on_mesh = side // 2 if grid.periodic else side - 1
            max_lags.append(int(min(limits[-1] / spacing, longest_on_mesh)))

        if grid.periodic:
            self._padded_shape = sides
            self._periods = np.array(sides)
        else:
            # Zeros beyond a closed edge keep the transform from wrapping round it.
            self._padded_shape = tuple(
                fft.next_fast_len(side + max_lag, real=True)
                for side, max_lag in zip(sides, max_lags, strict=True)
            )
            # On a torus twice as large, the way round is never the shorter.
            self._periods = 2 * np.array(sides)
        self._sides = sides
        n_lags = tuple(max_lag + 1 for max_lag in max_lags)
        n_bytes = autocorrelation.bytes_needed(sides, self._padded_shape, n_lags)
        memory.require(n_bytes, "F(r)", "use shorter distances")
        # The pairs of a larger group are counted faster by transform.
        self._max_listed = math.sqrt(2 * _PAIRS_PER_CELL * math.prod(self._padded_shape))

        lags = np.indices(n_lags, sparse=True)
        squares = [(lag * spacing) ** 2 for lag, spacing in zip(lags, spacings, strict=True)]
        # Indexed by the absolute lag along each axis. The first slot takes what is too near, and
        # the last what is too far.
        self._slot_of_lag = limits.searchsorted(np.sqrt(sum(squares))).astype(np.int32)
        self._n_slots = limits.size + 1

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return, for each bin, the unordered pairs of individuals that are of one group."""
        _, sizes = np.unique(groups, return_counts=True)
        is_large = sizes > self._max_listed
        sites = sites[np.argsort(groups, kind="stable")]
        starts = np.append(0, np.cumsum(sizes))

        # A large group is a lot by itself.
        begins_lot = np.diff(starts[:-1] // _INDIVIDUALS_PER_LOT, prepend=-1) > 0
        begins_lot |= is_large
        begins_lot[1:] |= is_large[:-1]
        counts = np.zeros(self._n_slots, np.int64)
        for first, end in pairwise([*np.flatnonzero(begins_lot), sizes.size]):
            counts += self._count_lot(sites[starts[first] : starts[end]], sizes[first:end])
        return counts[1:-1]

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        """Return the ordered pairs of individuals, as [kind of the first, of the second, bin].

        The pairs between two kinds are those of their union, less those within each. So one
        transform at a time is in memory, however many kinds there are.
        """

        def count_union(first: int, second: int) -> np.ndarray:
            members = sites[(kinds == first) | (kinds == second)]
            return self._count_lot(members, np.array([members.size]))

        present = np.flatnonzero(np.bincount(kinds)).tolist()
        within = {kind: count_union(kind, kind) for kind in present}
        counts = np.zeros((n_kinds, n_kinds, self._n_slots), np.int64)
        for kind in present:
            counts[kind, kind] = 2 * within[kind]
        for first, second in combinations(present, 2):
            mixed_pairs = count_union(first, second) - within[first] - within[second]
            counts[first, second] = mixed_pairs
            counts[second, first] = mixed_pairs
        return counts[..., 1:-1]

    def _count_lot(self, sites: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return the pairs in each slot, for one large group or consecutive small ones."""
        if sizes[0] > self._max_listed:
            return self._count_by_transform(sites)
        n_added_axes = _N_AXES - len(self._grid.sides)
        cells = np.pad(self._grid.cells(sites), ((0, 0), (0, n_added_axes)))
        group_ends = np.repeat(np.cumsum(sizes), sizes)
        cells = cells[np.lexsort((cells[:, 0], group_ends))]
        return self._count_by_listing(cells, group_ends)

    def _count_by_transform(self, sites: np.ndarray) -> np.ndarray:
        """Return the unordered pairs in each slot, among all the individuals on these sites."""
        individuals = self._grid.tally(sites).reshape(self._sides)
        n_lags = self._slot_of_lag.shape
        ordered_pairs = autocorrelation.pairs_by_lag(individuals, self._padded_shape, n_lags)
        counts = np.zeros(self._n_slots, np.int64)
        np.add.at(counts, self._slot_of_lag.ravel(), ordered_pairs.ravel())
        return counts // 2

    def _count_by_listing(self, cells: np.ndarray, partner_ends: np.ndarray) -> np.ndarray:
        """Return the pairs (i, j) with i < j < ``partner_ends[i]`` in each slot."""
        total = np.zeros(self._n_slots, np.int64)
        n_individuals = partner_ends.size
        # Cut the individuals into batches of about equal work.
        cumulative_work = (partner_ends - np.arange(n_individuals)).cumsum()
        batch_starts = cumulative_work.searchsorted(np.arange(0, cumulative_work[-1], _WORK))
        batches = list(pairwise([*batch_starts, n_individuals]))

        def count_batch(batch: tuple[int, int]) -> np.ndarray:
            start, stop = batch
            counts = np.zeros_like(total)
            _list_pairs(cells, partner_ends, start, stop, self._periods, self._slot_of_lag, counts)
            return counts

        for counts in threads.in_order(count_batch, batches):
            total += counts
        return total


@kernel
def _list_pairs(
    cells: np.ndarray,
    partner_ends: np.ndarray,
    start: int,
    stop: int,
    periods: np.ndarray,
    slot_of_lag: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Add to ``counts`` the pairs (i, j) with start ≤ i < stop and i < j < partner_ends[i].

    Args:
        cells: The mesh coordinates of the individuals, sorted by group and then by x.
        partner_ends: For each individual, one past the last of its partners.
        start: The first individual whose pairs are listed.
        stop: One past the last.
        periods: The sides of the torus, in cells.
        slot_of_lag: The slot of each absolute lag that is within reach.
        counts: The pairs in each slot.
    """
    n_lags_x, n_lags_y, n_lags_z = slot_of_lag.shape
    period_x = periods[0]
    period_y = periods[1]
    period_z = periods[2]
    for i in range(start, stop):
        j = i + 1
        while j < partner_ends[i]:
            dx = cells[j, 0] - cells[i, 0]
            if n_lags_x <= dx <= period_x - n_lags_x:
                # Too far along x either way: skip to those that are near the other way round.
                first_near_x = cells[i, 0] + period_x - n_lags_x + 1
                j += np.searchsorted(cells[j : partner_ends[i], 0], first_near_x)
                continue
            dy = abs(cells[j, 1] - cells[i, 1])
            dz = abs(cells[j, 2] - cells[i, 2])
            dx = min(dx, period_x - dx)
            dy = min(dy, period_y - dy)
            dz = min(dz, period_z - dz)
            if dy < n_lags_y and dz < n_lags_z:
                counts[slot_of_lag[dx, dy, dz]] += 1
            j += 1
