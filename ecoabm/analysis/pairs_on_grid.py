"""Pair counts on regular lattices, at a cost well below the square of the sites.

The pairs within a large set of individuals come from the autocorrelation of its map, by Fourier
transform. Those within a small set, such as a rare species, are listed one by one.
"""

import math

import numpy as np
from scipy import fft

from ecoabm import _memory
from ecoabm.backends.compiled.primitives import kernel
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
        _memory.require(112 * math.prod(self._padded), "F(r)", "use shorter distances")
        self._periods = np.array(sides) if grid.periodic else 2 * np.array(sides)
        axes = np.indices([far + 1 for far in reach], sparse=True)
        distance = np.sqrt(sum((k * step) ** 2 for k, step in zip(axes, spacing, strict=True)))
        # The first and the last tally take what is too near and too far.
        self._tally_of = limits.searchsorted(distance)
        self._tallies = limits.size + 1

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        cells = np.pad(self._grid.cells(sites), ((0, 0), (0, 3 - len(self._grid.sides))))
        cells = cells[np.lexsort((cells[:, 0], groups))]
        sizes = np.unique(groups, return_counts=True)[1]
        tallies = np.zeros(self._tallies, np.int64)
        ends = np.cumsum(sizes)
        large = sizes.astype(float) ** 2 / 2 > _PAIRS_PER_CELL * math.prod(self._padded)
        for size, end in zip(sizes[large], ends[large], strict=True):
            tallies += self._by_transform(cells[end - size : end])
        listed = np.repeat(np.where(large, 0, ends), sizes)
        work = np.maximum(listed - np.arange(listed.size), 0).cumsum()
        cuts = work.searchsorted(np.arange(0, work[-1] if work.size else 0, _WORK))
        for first, end in zip(cuts, [*cuts[1:], listed.size], strict=False):
            _list_pairs(cells, listed, first, end, self._periods, self._tally_of, tallies)
        return tallies[1:-1]

    def _by_transform(self, cells: np.ndarray) -> np.ndarray:
        flat = np.ravel_multi_index(tuple(cells.T), self._padded)
        density = np.bincount(flat, minlength=math.prod(self._padded)).reshape(self._padded)
        # A real transform halves its last axis, which should therefore be a long one.
        axes = np.argsort(self._padded).tolist()
        power = np.abs(fft.rfftn(density, axes=axes)) ** 2
        ordered = np.rint(fft.irfftn(power, [self._padded[axis] for axis in axes], axes=axes))
        ordered[0, 0, 0] -= len(cells)
        lags = [np.minimum(np.arange(side), side - np.arange(side)) for side in self._padded]
        near = [lag < far for lag, far in zip(lags, self._tally_of.shape, strict=True)]
        tally = self._tally_of[np.ix_(*(lag[keep] for lag, keep in zip(lags, near, strict=True)))]
        totals = np.zeros(self._tallies, np.int64)
        np.add.at(totals, tally.ravel(), ordered[np.ix_(*near)].astype(np.int64).ravel())
        return totals // 2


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
