"""Pair counts among individuals at arbitrary positions.

Nearby points are packed into small bounding boxes. All pairs between two boxes usually fall in one
bin, and are then counted at once. Only where the distances between two boxes straddle the limit of
a bin are they computed one by one. Boxes lie in strips, and a strip out of reach is passed over
whole. Distances stay squared throughout.
"""

from typing import NamedTuple

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._jit.primitives import inline
from ecoabm._support import threads

_POINTS_PER_BOX = 32
#: Another thread is worth starting for every so many boxes.
_BOXES_PER_THREAD = 100
#: Distances computed in one compiled call, roughly, so that Ctrl-C gets its turn.
_WORK = 30_000_000
#: Comparing two boxes takes about as long as computing this many distances.
_WORK_PER_BOX_PAIR = 8
#: Boxes are widened by this fraction of the largest coordinate, so that rounding cannot put a
#: point outside its box.
_BOX_MARGIN = 1e-14


class _Boxes(NamedTuple):
    """Points in bounding boxes, sorted by group. The points of a box have one group and one kind.

    Attributes:
        coordinates: The points as [axis, point], box after box.
        starts: The first point of each box, followed by the number of points.
        centres: The centre of each box, as [box, axis].
        half_widths: Half of its sides, as [box, axis].
        kinds: The kind of its points.
        group_ends: One past the last box of its group.
        strip_ends: One past the last box of its strip.
        strip_centres: The centre of its strip along the first axis.
        strip_half_widths: Half of the strip's width.
    """

    coordinates: np.ndarray
    starts: np.ndarray
    centres: np.ndarray
    half_widths: np.ndarray
    kinds: np.ndarray
    group_ends: np.ndarray
    strip_ends: np.ndarray
    strip_centres: np.ndarray
    strip_half_widths: np.ndarray


class SpaceCounter:
    """A `PairCounter` by Euclidean distance between arbitrary points.

    Args:
        points: The position of each site, as [site, axis].
        period: The sides of the torus that the points lie on, or None.
        limits: The limits of the bins, each of which is (low, high].
    """

    def __init__(self, points: np.ndarray, period: np.ndarray | None, limits: np.ndarray) -> None:
        self._points = points
        # A negative first limit stays negative, so that it still admits the distance 0.
        self._squared_limits = np.copysign(limits**2, limits)
        if period is None:
            self._period = np.full(points.shape[1], np.inf)
        else:
            self._period = period.astype(float)

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return, for each bin, the unordered pairs of individuals that are of one group."""
        one_kind = np.zeros(sites.size, np.int64)
        return self.ordered_pairs(sites, groups, one_kind, n_kinds=1)[0, 0] // 2

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        """Return the ordered pairs of individuals, as [kind of the first, of the second, bin]."""
        one_group = np.zeros(sites.size, np.int64)
        return self.ordered_pairs(sites, one_group, kinds, n_kinds)

    def ordered_pairs(
        self, sites: np.ndarray, groups: np.ndarray, kinds: np.ndarray, n_kinds: int
    ) -> np.ndarray:
        """Return the ordered pairs of one group, as [kind of the first, of the second, bin]."""
        counts = self._count_each_pair_once(sites, groups, kinds, n_kinds)
        return counts + counts.transpose(1, 0, 2)

    def _count_each_pair_once(
        self, sites: np.ndarray, groups: np.ndarray, kinds: np.ndarray, n_kinds: int
    ) -> np.ndarray:
        """Return the pairs of one group as [kind, kind, bin], each in one of its two orders."""
        # The first slot takes what is too near, and the last what is too far.
        total = np.zeros((n_kinds, n_kinds, self._squared_limits.size + 1), np.int64)
        has_bins = self._squared_limits.size > 1
        if sites.size < 2 or not has_bins:
            return total[..., 1:-1]
        boxes = _make_boxes(self._points[sites], groups, kinds, n_kinds)
        n_boxes = boxes.kinds.size
        n_threads = min(threads.count(), 1 + n_boxes // _BOXES_PER_THREAD)

        def count_share_of_thread(thread: int) -> np.ndarray:
            # Early boxes have the most partners, so the threads take the boxes in rotation.
            counts = np.zeros_like(total)
            next_box = thread
            while next_box < n_boxes:
                threads.check()
                next_box = _count_box_pairs(
                    boxes, next_box, n_threads, self._period, self._squared_limits, counts
                )
            return counts

        for counts in threads.in_order(count_share_of_thread, range(n_threads)):
            total += counts
        return total[..., 1:-1]


def _make_boxes(points: np.ndarray, groups: np.ndarray, kinds: np.ndarray, n_kinds: int) -> _Boxes:
    _, group_index = np.unique(groups, return_inverse=True)
    order, starts, strips = _sort_into_boxes(points, sets=group_index * n_kinds + kinds)
    points = points[order]
    low = np.minimum.reduceat(points, starts)
    high = np.maximum.reduceat(points, starts)
    first_in_box = order[starts]
    box_groups = group_index[first_in_box]
    margin = _BOX_MARGIN * np.abs(points).max()
    strip_starts = np.flatnonzero(np.diff(strips, prepend=-1))
    strip_low = np.minimum.reduceat(low[:, 0], strip_starts)[strips]
    strip_high = np.maximum.reduceat(high[:, 0], strip_starts)[strips]
    return _Boxes(
        coordinates=np.ascontiguousarray(points.T),
        starts=np.append(starts, len(points)),
        centres=(low + high) / 2,
        half_widths=(high - low) / 2 + margin,
        kinds=kinds[first_in_box],
        group_ends=box_groups.searchsorted(box_groups, side="right"),
        strip_ends=strips.searchsorted(strips, side="right"),
        strip_centres=(strip_low + strip_high) / 2,
        strip_half_widths=(strip_high - strip_low) / 2 + margin,
    )


def _sort_into_boxes(points: np.ndarray, sets: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return an order of the points, where each box starts in it, and the strip of each box.

    A set that fills B boxes is cut along the first axis into strips of √B boxes, and each strip is
    cut along the second axis, so that the boxes are roughly square. No strip mixes two sets.
    """
    order = np.lexsort((points[:, 0], sets))
    _, set_sizes = np.unique(sets, return_counts=True)
    set_starts = set_sizes.cumsum() - set_sizes
    rank_in_set = np.arange(sets.size) - np.repeat(set_starts, set_sizes)

    boxes_per_strip = np.ceil(np.sqrt(set_sizes / _POINTS_PER_BOX)).astype(np.int64)
    points_per_strip = np.repeat(boxes_per_strip * _POINTS_PER_BOX, set_sizes)
    strips = np.cumsum(rank_in_set % points_per_strip == 0) - 1

    second_axis = min(1, points.shape[1] - 1)  # A line has only its first.
    order = order[np.lexsort((points[order, second_axis], strips))]
    starts = np.flatnonzero(rank_in_set % _POINTS_PER_BOX == 0)
    return order, starts, strips[starts]


@kernel
def _count_box_pairs(
    boxes: _Boxes,
    first_box: int,
    stride: int,
    period: np.ndarray,
    squared_limits: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Add to ``counts`` the pairs that some boxes form with themselves and later boxes.

    Args:
        boxes: The points. Only boxes of one group are paired.
        first_box: The box to begin with.
        stride: The step from one box to the next that this call takes.
        period: The sides of the torus, which are infinite in open space.
        squared_limits: The squares of the limits of the bins.
        counts: The pairs, as [kind, kind, slot].

    Returns:
        The box at which to resume, or the number of boxes if the count is complete.
    """
    n_boxes = boxes.kinds.size
    squared_distances = np.empty(_POINTS_PER_BOX * _POINTS_PER_BOX)
    work = 0
    for a in range(first_box, n_boxes, stride):
        if work > _WORK:
            return a
        size_a = boxes.starts[a + 1] - boxes.starts[a]
        next_box = a
        while next_box < boxes.group_ends[a]:
            b = next_box
            next_box += 1
            work += _WORK_PER_BOX_PAIR
            nearest, farthest = _squared_distance_bounds(boxes, a, b, period)
            if nearest > squared_limits[-1]:
                if _squared_distance_to_strip(boxes, a, b, period) > squared_limits[-1]:
                    next_box = boxes.strip_ends[b]
                continue
            size_b = boxes.starts[b + 1] - boxes.starts[b]
            n_distances = size_a * size_b
            slot = np.searchsorted(squared_limits, nearest)

            # Fill each slot whose upper limit lies between the nearest and the farthest pair.
            n_counted = 0
            if squared_limits[slot] < farthest:
                work += n_distances
                _fill_squared_distances(boxes, a, b, period, squared_distances)
                while slot < squared_limits.size and squared_limits[slot] < farthest:
                    limit = squared_limits[slot]
                    n_within = _count_at_most(squared_distances, n_distances, limit)
                    if a == b and limit >= 0:
                        # Within one box, each point met itself, and each pair came up twice.
                        n_within = (n_within - size_a) // 2
                    counts[boxes.kinds[a], boxes.kinds[b], slot] += n_within - n_counted
                    n_counted = n_within
                    slot += 1

            # All the remaining pairs fall in one slot.
            n_pairs = size_a * (size_a - 1) // 2 if a == b else n_distances
            counts[boxes.kinds[a], boxes.kinds[b], slot] += n_pairs - n_counted
    return n_boxes


@inline
def _squared_distance_bounds(
    boxes: _Boxes, a: int, b: int, period: np.ndarray
) -> tuple[float, float]:
    """Return a lower and an upper bound on the squared distance from a point of a to one of b."""
    nearest = 0.0
    farthest = 0.0
    for axis in range(period.size):
        separation = abs(boxes.centres[a, axis] - boxes.centres[b, axis])
        separation = min(separation, period[axis] - separation)
        half_widths = boxes.half_widths[a, axis] + boxes.half_widths[b, axis]
        nearest += max(separation - half_widths, 0.0) ** 2
        farthest += (separation + half_widths) ** 2
    return nearest, farthest


@inline
def _squared_distance_to_strip(boxes: _Boxes, a: int, b: int, period: np.ndarray) -> float:
    """Return a lower bound on the squared distance from box a to the strip that holds box b."""
    separation = abs(boxes.centres[a, 0] - boxes.strip_centres[b])
    separation = min(separation, period[0] - separation)
    half_widths = boxes.half_widths[a, 0] + boxes.strip_half_widths[b]
    return max(separation - half_widths, 0.0) ** 2


@inline
def _fill_squared_distances(
    boxes: _Boxes, a: int, b: int, period: np.ndarray, squared_distances: np.ndarray
) -> None:
    """Write the squared distance from each point of box a to each point of box b, row by row."""
    size_a = boxes.starts[a + 1] - boxes.starts[a]
    size_b = boxes.starts[b + 1] - boxes.starts[b]
    squared_distances[: size_a * size_b] = 0.0
    # With the axes outermost, the inner loop runs over adjacent numbers and can be vectorized.
    for axis in range(period.size):
        side = period[axis]
        coordinates_b = boxes.coordinates[axis, boxes.starts[b] : boxes.starts[b + 1]]
        for i in range(size_a):
            coordinate = boxes.coordinates[axis, boxes.starts[a] + i]
            row = squared_distances[i * size_b : (i + 1) * size_b]
            for j in range(size_b):
                separation = abs(coordinates_b[j] - coordinate)
                row[j] += min(separation, side - separation) ** 2


@inline
def _count_at_most(values: np.ndarray, n_values: int, limit: float) -> int:
    """Return how many of the first ``n_values`` values are at most ``limit``."""
    count = 0
    for k in range(n_values):
        # Adding the comparison leaves no branch, so that the loop can be vectorized.
        count += values[k] <= limit
    return count
