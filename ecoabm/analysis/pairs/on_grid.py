"""Pair counts on regular lattices, at a cost well below the square of the sites.

The pairs within a large set of individuals come from the autocorrelation of its map, by Fourier
transform. Those within a small set, such as a rare species, are listed one by one. A *lag* is the
displacement between two cells of the mesh. Every mesh is given three axes, with sides of 1 added.
"""

import math
from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from ecoabm._jit.caching import kernel
from ecoabm._support import memory, threads
from ecoabm.lattices.grid import Grid

_N_AXES = 3
#: How many pairs can be listed in the time that a transform spends on one cell.
_PAIRS_PER_CELL = 12
#: Pairs listed in one compiled call, roughly, so that Ctrl-C gets its turn.
_WORK = 30_000_000
#: A transform of no more cells than this is run on one thread.
_MAX_CELLS_FOR_ONE_THREAD = 2**16
#: The peak memory for each cell of the padded mesh. `GridCounter.between` keeps the spectrum of
#: each kind, and works in as much again as `_WORKING_SPECTRA` of those take.
_BYTES_PER_CELL = 112
_SPECTRUM_BYTES_PER_CELL = 8
_WORKING_SPECTRA = 8


class _LagTable(NamedTuple):
    """The entries of a correlation that are within reach of the bins.

    Attributes:
        flat_indices: Where each lies in the flattened correlation. The first is the lag 0.
        slots: The slot of its distance.
        multiplicities: How many lags it stands for: 2 if its mirror image is not computed, or 1.
    """

    flat_indices: np.ndarray
    slots: np.ndarray
    multiplicities: np.ndarray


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
        self._n_cells = math.prod(self._padded_shape)
        memory.require(_BYTES_PER_CELL * self._n_cells, "F(r)", "use shorter distances")

        lags = np.indices([max_lag + 1 for max_lag in max_lags], sparse=True)
        squares = [(lag * spacing) ** 2 for lag, spacing in zip(lags, spacings, strict=True)]
        # Indexed by the absolute lag along each axis. The first slot takes what is too near, and
        # the last what is too far.
        self._slot_of_lag = limits.searchsorted(np.sqrt(sum(squares)))
        self._n_slots = limits.size + 1
        self._axes_by_length = np.argsort(self._padded_shape).tolist()

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return, for each bin, the unordered pairs of individuals that are of one group."""
        cells = self._cells(sites)
        cells = cells[np.lexsort((cells[:, 0], groups))]
        _, sizes = np.unique(groups, return_counts=True)
        ends = np.cumsum(sizes)
        is_large = sizes.astype(float) ** 2 / 2 > _PAIRS_PER_CELL * self._n_cells

        counts = np.zeros(self._n_slots, np.int64)
        for size, end in zip(sizes[is_large], ends[is_large], strict=True):
            spectrum = self._spectrum(cells[end - size : end])
            ordered_pairs = self._count_by_transform(spectrum, spectrum, n_shared=size)
            counts += ordered_pairs // 2
        # An end of 0 leaves the members of a large group without partners to list.
        partner_ends = np.repeat(np.where(is_large, 0, ends), sizes)
        counts += self._count_by_listing(cells, partner_ends)
        return counts[1:-1]

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        """Return the ordered pairs of individuals, as [kind of the first, of the second, bin]."""
        n_bytes = _SPECTRUM_BYTES_PER_CELL * (n_kinds + _WORKING_SPECTRA) * self._n_cells
        memory.require(n_bytes, "F_ij(r)", "use fewer species or shorter distances")
        cells = self._cells(sites)
        sizes = np.bincount(kinds, minlength=n_kinds)
        spectra = {kind: self._spectrum(cells[kinds == kind]) for kind in np.flatnonzero(sizes)}

        counts = np.zeros((n_kinds, n_kinds, self._n_slots), np.int64)
        for first, second in combinations_with_replacement(spectra, 2):
            n_shared = sizes[first] if first == second else 0
            ordered_pairs = self._count_by_transform(spectra[first], spectra[second], n_shared)
            counts[first, second] = ordered_pairs
            counts[second, first] = ordered_pairs
        return counts[..., 1:-1]

    def _cells(self, sites: np.ndarray) -> np.ndarray:
        """Return the three mesh coordinates of each site."""
        n_added_axes = _N_AXES - len(self._grid.sides)
        return np.pad(self._grid.cells(sites), ((0, 0), (0, n_added_axes)))

    def _count_by_listing(self, cells: np.ndarray, partner_ends: np.ndarray) -> np.ndarray:
        """Return the pairs (i, j) with i < j < ``partner_ends[i]`` in each slot."""
        total = np.zeros(self._n_slots, np.int64)
        n_individuals = partner_ends.size
        if n_individuals == 0:
            return total
        # Cut the individuals into batches of about equal work.
        cumulative_work = np.maximum(partner_ends - np.arange(n_individuals), 0).cumsum()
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

    @property
    def _fft_workers(self) -> int:
        if self._n_cells > _MAX_CELLS_FOR_ONE_THREAD:
            return threads.count()
        return 1

    def _spectrum(self, cells: np.ndarray) -> np.ndarray:
        """Return the Fourier transform of the number of individuals in each cell."""
        flat_indices = np.ravel_multi_index(tuple(cells.T), self._padded_shape)
        individuals = np.bincount(flat_indices, minlength=self._n_cells)
        # A real transform halves its last axis, which should therefore be the longest.
        *shorter_axes, longest_axis = self._axes_by_length
        axes = [axis for axis in shorter_axes if self._padded_shape[axis] > 1]
        axes.append(longest_axis)
        return fft.rfftn(
            individuals.reshape(self._padded_shape), axes=axes, workers=self._fft_workers
        )

    def _count_by_transform(
        self, first: np.ndarray, second: np.ndarray, n_shared: int
    ) -> np.ndarray:
        """Return the ordered pairs in each slot, from one set of individuals to another.

        Args:
            first: The spectrum of one set.
            second: The spectrum of the other.
            n_shared: The individuals that are in both sets, which do not pair with themselves.
        """
        correlation = self._symmetric_correlation(first, second)
        lags = self._lags_within_reach
        # The mean of two counts is a multiple of 1/2, so twice it can be rounded to an integer.
        doubled = np.rint(2 * correlation.ravel()[lags.flat_indices]).astype(np.int64)
        doubled *= lags.multiplicities
        doubled[0] -= 2 * n_shared
        doubled_counts = np.zeros(self._n_slots, np.int64)
        np.add.at(doubled_counts, lags.slots, doubled)
        return doubled_counts // 2

    def _symmetric_correlation(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the cross-correlation of two maps, averaged over each lag and its opposite.

        Only distance matters, so the average loses nothing, and it halves the work: its transform
        is the real part of the cross-spectrum, and the lags of one sign along one axis give the
        rest. So along the axis of middle length, only the lags from 0 to the reach are returned.
        """
        short_axis, middle_axis, long_axis = self._axes_by_length
        workers = self._fft_workers
        real_cross_spectrum = first.real * second.real + first.imag * second.imag

        # Invert the transform one axis at a time, dropping the lags out of reach early.
        partly_inverted = fft.ihfft(real_cross_spectrum, axis=middle_axis, workers=workers)
        n_middle_lags = self._slot_of_lag.shape[middle_axis]
        partly_inverted = partly_inverted.take(np.arange(n_middle_lags), axis=middle_axis)
        if self._padded_shape[short_axis] > 1:
            partly_inverted = fft.ifft(partly_inverted, axis=short_axis)
        length = self._padded_shape[long_axis]
        return fft.irfft(partly_inverted, length, axis=long_axis, workers=workers)

    @cached_property
    def _lags_within_reach(self) -> _LagTable:
        """Which entries of `_symmetric_correlation` to add up, and into which slots."""
        middle_axis = self._axes_by_length[1]
        correlation_shape = list(self._padded_shape)
        correlation_shape[middle_axis] = self._slot_of_lag.shape[middle_axis]

        indices_by_axis = []
        lags_by_axis = []
        for axis in range(_N_AXES):
            # A transform keeps its negative lags at the far end of the axis.
            indices = np.arange(correlation_shape[axis])
            absolute_lags = indices
            if axis != middle_axis:
                absolute_lags = np.minimum(indices, self._padded_shape[axis] - indices)
            within_reach = absolute_lags < self._slot_of_lag.shape[axis]
            indices_by_axis.append(indices[within_reach])
            lags_by_axis.append(absolute_lags[within_reach])
        index_mesh = np.ix_(*indices_by_axis)
        slots = self._slot_of_lag[np.ix_(*lags_by_axis)]

        # A lag along the middle axis stands for its opposite too, unless the two are one and the
        # same: at 0, and halfway round.
        is_own_opposite = 2 * index_mesh[middle_axis] % self._padded_shape[middle_axis] == 0
        multiplicities = np.where(is_own_opposite, 1, 2)
        return _LagTable(
            flat_indices=np.ravel_multi_index(index_mesh, correlation_shape).ravel(),
            slots=slots.ravel(),
            multiplicities=np.broadcast_to(multiplicities, slots.shape).ravel(),
        )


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
