"""Pair counts among individuals at arbitrary positions.

Points are packed into small boxes. All pairs between two boxes usually fall in one bin, and are
then counted at once; only boxes that straddle an edge have their distances computed.
"""

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._support import threads

_BOX, _BOXES_PER_THREAD = 32, 100
#: Distances and pairs of boxes looked at in one compiled call, so that Ctrl-C gets its turn.
_WORK = 30_000_000


class SpaceCounter:
    """Counts pairs in each (low, high] of ``limits``."""

    def __init__(self, points: np.ndarray, period: np.ndarray | None, limits: np.ndarray) -> None:
        self._points, self._squares = points, np.copysign(limits**2, limits)
        self._period = np.full(points.shape[1], np.inf) if period is None else period.astype(float)

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        return self._by_kind(sites, groups, np.zeros(sites.size, np.int64), 1)[0, 0]

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        return self.ordered(sites, np.zeros(sites.size, np.int64), kinds, n_kinds)

    def ordered(
        self, sites: np.ndarray, groups: np.ndarray, kinds: np.ndarray, n_kinds: int
    ) -> np.ndarray:
        """The ordered pairs within groups: [kind of the first, kind of the second, bin]."""
        tallies = self._by_kind(sites, groups, kinds, n_kinds)
        return tallies + tallies.transpose(1, 0, 2)

    def _by_kind(
        self, sites: np.ndarray, groups: np.ndarray, kinds: np.ndarray, n_kinds: int
    ) -> np.ndarray:
        # The first and the last tally take what is too near and too far.
        tallies = np.zeros((n_kinds, n_kinds, self._squares.size + 1), np.int64)
        if sites.size > 1:
            groups = np.unique(groups, return_inverse=True)[1]
            points = self._points[sites]
            order, starts = _pack(points, groups * n_kinds + kinds)
            points, first = points[order], order[starts]
            low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
            # Widened, so that rounding cannot put a point outside its box.
            half = (high - low) / 2 + 1e-14 * np.abs(points).max()
            ends = groups[first].searchsorted(groups[first], side="right")
            boxes = (np.append(starts, sites.size), (low + high) / 2, half, kinds[first], ends)
            axes = np.ascontiguousarray(points.T)
            stride = min(threads.count(), 1 + starts.size // _BOXES_PER_THREAD)

            def count(done: int) -> np.ndarray:
                own = np.zeros_like(tallies)
                while done < starts.size:
                    threads.check()
                    done = _count(axes, boxes, done, stride, self._period, self._squares, own)
                return own

            tallies += sum(threads.in_order(count, range(stride)))
        return tallies[..., 1:-1]


def _pack(points: np.ndarray, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order of the points, and where each box starts: each set in strips, cut across."""
    order = np.lexsort((points[:, 0], sets))
    sizes = np.unique(sets, return_counts=True)[1]
    rank = np.arange(sets.size) - np.repeat(sizes.cumsum() - sizes, sizes)
    per_strip = np.repeat(np.ceil(np.sqrt(sizes / _BOX)).astype(np.int64) * _BOX, sizes)
    strips = np.cumsum(rank % per_strip == 0)
    across = points[order, min(1, points.shape[1] - 1)]
    return order[np.lexsort((across, strips))], np.flatnonzero(rank % _BOX == 0)


@kernel
def _count(
    axes: np.ndarray,
    boxes: tuple[np.ndarray, ...],
    first: int,
    stride: int,
    period: np.ndarray,
    squares: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Pair some boxes from ``first`` on with the later ones of their group; say where to go on."""
    starts, centre, half, kind, ends = boxes
    distances, work = np.empty(_BOX * _BOX), 0
    for a in range(first, ends.size, stride):
        if work > _WORK:
            return a
        work += 8 * (ends[a] - a)
        for b in range(a, ends[a]):
            near = far = 0.0
            for axis in range(period.size):
                gap, slack = abs(centre[a, axis] - centre[b, axis]), half[a, axis] + half[b, axis]
                gap = min(gap, period[axis] - gap)
                near += max(gap - slack, 0.0) ** 2
                far += (gap + slack) ** 2
            if near > squares[-1]:
                continue
            k = np.searchsorted(squares, near)
            n, m = starts[a + 1] - starts[a], starts[b + 1] - starts[b]
            counted = 0
            if squares[k] < far:
                work += n * m
                distances[: n * m] = 0.0
                for axis in range(period.size):
                    others, length = axes[axis, starts[b] : starts[b + 1]], period[axis]
                    for i in range(n):
                        own, row = axes[axis, starts[a] + i], distances[i * m : (i + 1) * m]
                        for j in range(m):
                            step = abs(others[j] - own)
                            row[j] += min(step, length - step) ** 2
                while k < squares.size and squares[k] < far:
                    below, edge = 0, squares[k]
                    for j in range(n * m):
                        below += distances[j] <= edge
                    if a == b and edge >= 0:
                        below = (below - n) // 2
                    tallies[kind[a], kind[b], k] += below - counted
                    counted, k = below, k + 1
            tallies[kind[a], kind[b], k] += (n * (n - 1) // 2 if a == b else n * m) - counted
    return ends.size
