"""Pair counts on regular lattices, at a cost well below the square of the sites.

The pairs within a large set of individuals come from the autocorrelation of its map, by Fourier
transform. Those within a small set, such as a rare species, are listed one by one.
"""

import math
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy import fft

from ecoabm._jit.caching import kernel
from ecoabm._support import memory, threads
from ecoabm.lattices.grid import Grid

#: How many pairs can be listed in the time that a transform spends on one cell.
_PAIRS_PER_CELL = 12
#: Pairs listed in one compiled call, roughly, so that Ctrl-C gets its turn.
_WORK = 30_000_000


class GridCounter:
    """Counts pairs by bin on one mesh, which it takes to have three axes."""

    def __init__(self, grid: Grid, limits: np.ndarray) -> None:
        self._grid = grid
        padding = 3 - len(grid.sides)
        sides, spacing = grid.sides + (1,) * padding, grid.spacing + (1.0,) * padding
        reach = [
            int(min(limits[-1] / step, side // 2 if grid.periodic else side - 1))
            for side, step in zip(sides, spacing, strict=True)
        ]
        # Zeros beyond a closed edge keep the transform from wrapping round it.
        self._padded = tuple(
            side if grid.periodic else fft.next_fast_len(side + far, real=True)
            for side, far in zip(sides, reach, strict=True)
        )
        memory.require(112 * math.prod(self._padded), "F(r)", "use shorter distances")
        self._periods = np.array(sides) if grid.periodic else 2 * np.array(sides)
        axes = np.indices([far + 1 for far in reach], sparse=True)
        distance = np.sqrt(sum((k * step) ** 2 for k, step in zip(axes, spacing, strict=True)))
        # The first and the last tally take what is too near and too far.
        self._tally_of = limits.searchsorted(distance)
        self._tallies = limits.size + 1
        # A real transform halves its last axis, which should therefore be a long one.
        self._axes = np.argsort(self._padded).tolist()

    @property
    def _workers(self) -> int:
        return threads.count() if math.prod(self._padded) > 1 << 16 else 1

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        cells = self._cells(sites)
        cells = cells[np.lexsort((cells[:, 0], groups))]
        sizes = np.unique(groups, return_counts=True)[1]
        tallies = np.zeros(self._tallies, np.int64)
        ends = np.cumsum(sizes)
        large = sizes.astype(float) ** 2 / 2 > _PAIRS_PER_CELL * math.prod(self._padded)
        for size, end in zip(sizes[large], ends[large], strict=True):
            spectrum = self._spectrum(cells[end - size : end])
            tallies += self._by_transform(spectrum, spectrum, size) // 2
        listed = np.repeat(np.where(large, 0, ends), sizes)
        work = np.maximum(listed - np.arange(listed.size), 0).cumsum()
        cuts = work.searchsorted(np.arange(0, work[-1] if work.size else 0, _WORK))

        def count(span: tuple[int, int]) -> np.ndarray:
            own = np.zeros_like(tallies)
            _list_pairs(cells, listed, *span, self._periods, self._tally_of, own)
            return own

        tallies += sum(threads.in_order(count, list(pairwise([*cuts, listed.size]))))
        return tallies[1:-1]

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        size = 8 * (n_kinds + 8) * math.prod(self._padded)
        memory.require(size, "F_ij(r)", "use fewer species or shorter distances")
        cells, sizes = self._cells(sites), np.bincount(kinds, minlength=n_kinds)
        spectra = {k: self._spectrum(cells[kinds == k]) for k in np.flatnonzero(sizes)}
        counts = np.zeros((n_kinds, n_kinds, self._tallies), np.int64)
        for i, j in combinations_with_replacement(spectra, 2):
            counts[i, j] = counts[j, i] = self._by_transform(
                spectra[i], spectra[j], sizes[i] * (i == j)
            )
        return counts[..., 1:-1]

    def _cells(self, sites: np.ndarray) -> np.ndarray:
        return np.pad(self._grid.cells(sites), ((0, 0), (0, 3 - len(self._grid.sides))))

    def _spectrum(self, cells: np.ndarray) -> np.ndarray:
        flat = np.ravel_multi_index(tuple(cells.T), self._padded)
        density = np.bincount(flat, minlength=math.prod(self._padded)).reshape(self._padded)
        return fft.rfftn(
            density,
            axes=[k for k in self._axes[:2] if self._padded[k] > 1] + self._axes[2:],
            workers=self._workers,
        )

    def _by_transform(self, first: np.ndarray, second: np.ndarray, shared: int) -> np.ndarray:
        """The ordered pairs in each tally, of two sets that have ``shared`` individuals in common.

        Only distance matters, so the correlation is taken as the mean of its two directions. Its
        transform is then real, and lags of one sign along one axis tell the rest.
        """
        short, middle, long = self._axes
        reach = self._tally_of.shape
        lags = fft.ihfft(
            first.real * second.real + first.imag * second.imag, axis=middle, workers=self._workers
        )
        lags = lags.take(np.arange(reach[middle]), middle)
        if self._padded[short] > 1:
            lags = fft.ifft(lags, axis=short)
        lags = fft.irfft(lags, self._padded[long], axis=long, workers=self._workers)
        near, tally, weights = self._near
        halves = np.rint(2 * lags.ravel()[near]).astype(np.int64) * weights
        halves[0] -= 2 * shared
        totals = np.zeros(self._tallies, np.int64)
        np.add.at(totals, tally, halves)
        return totals // 2

    @cached_property
    def _near(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the lags within reach: the flat index, the tally, and how many each stands for."""
        middle, reach = self._axes[1], self._tally_of.shape
        lags = [np.minimum(np.arange(side), side - np.arange(side)) for side in self._padded]
        lags[middle] = np.arange(reach[middle])
        places = np.ix_(*(np.flatnonzero(lag < far) for lag, far in zip(lags, reach, strict=True)))
        tally = self._tally_of[tuple(lag[k] for lag, k in zip(lags, places, strict=True))]
        flat = np.ravel_multi_index(places, [lag.size for lag in lags])
        weights = np.where(2 * places[middle] % self._padded[middle], 2, 1)
        return flat.ravel(), tally.ravel(), np.broadcast_to(weights, tally.shape).ravel()


@kernel
def _list_pairs(
    cells: np.ndarray,
    ends: np.ndarray,
    first: int,
    end: int,
    periods: np.ndarray,
    tally_of: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Tally the pairs (i, j) for i from ``first`` to ``end`` and j from there to ``ends[i]``.

    Each group is sorted along the first axis.
    """
    nx, ny, nz = tally_of.shape
    px, py, pz = periods[0], periods[1], periods[2]
    for i in range(first, end):
        j = i + 1
        while j < ends[i]:
            dx = cells[j, 0] - cells[i, 0]
            if nx <= dx <= px - nx:
                # Too far along the first axis: skip to those that are near the other way round.
                j += np.searchsorted(cells[j : ends[i], 0], cells[i, 0] + px - nx + 1)
                continue
            dy, dz = abs(cells[j, 1] - cells[i, 1]), abs(cells[j, 2] - cells[i, 2])
            dx, dy, dz = min(dx, px - dx), min(dy, py - dy), min(dz, pz - dz)
            if dy < ny and dz < nz:
                tallies[tally_of[dx, dy, dz]] += 1
            j += 1
