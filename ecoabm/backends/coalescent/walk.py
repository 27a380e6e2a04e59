"""The compiled walk of coalescing lineages, one step at a time.

Living lineages are the first rows of one array. A hash table with chaining tells at once whether a
place is taken: each bucket holds the first of the rows whose places hash to it, and each row names
the ``next``. Indices are made unsigned to spare Numba's test for negative ones.
"""

from typing import Any

import numpy as np
from numba import int64, uint64

from ecoabm._jit.caching import kernel
from ecoabm._jit.draws import copy_rng_state, randint, uniform
from ecoabm._jit.primitives import borrow, inline, prefetch, stack_words
from ecoabm.backends.coalescent.dispersal import (
    ESCAPED,
    Normals,
    draw_normals,
    draw_parent,
    likely_parent,
)
from ecoabm.backends.coalescent.forest import NONE, Forest, add_parent, merge, place_of, set_place
from ecoabm.backends.coalescent.landscape import Landscape, Place

#: How many steps are drawn before their turn. A power of two, so that a mask wraps the queue.
_QUEUE_SIZE = 16
_QUEUE_MASK = _QUEUE_SIZE - 1
#: How many steps before its turn a lineage's bucket is prefetched, and the row in that bucket.
_BUCKET_LEAD = 8
_ROW_LEAD = 3
#: More lineages than this no longer fit the processor's cache, and it pays to prefetch.
_PREFETCH_ABOVE = 16384
_MIN_BUCKETS = 1024
#: Up to this size a table is cheap, and is kept nearly empty.
_CHEAP_BUCKETS = 1 << 17


def empty_table(n_lineages: int) -> np.ndarray:
    """Return a hash table for so many lineages. Its size is a power of two."""
    n_buckets = max(2 * n_lineages, min(8 * n_lineages, _CHEAP_BUCKETS), _MIN_BUCKETS)
    return np.full(1 << (n_buckets - 1).bit_length(), NONE, np.int32)


@kernel
def fill_table(lineages: np.ndarray, table: np.ndarray, start: int, end: int) -> None:
    """Put the lineages from row ``start`` up to ``end`` in the table."""
    for row in range(start, end):
        if row + _QUEUE_SIZE < end:
            prefetch(table, _bucket(table, place_of(lineages[row + _QUEUE_SIZE])))
        _insert(lineages, table, row, place_of(lineages[row]))


@kernel
def walk(
    arrays: tuple[Landscape, Forest, np.ndarray, np.ndarray],
    saved_rng_state: np.ndarray,
    rng: Any,
    end_chance: float,
    count: int,
    time: float,
    min_count: int,
    until: float,
    max_steps: int,
) -> tuple[int, float]:
    """Step random lineages, merging those that meet, until one of three limits is reached.

    Args:
        arrays: The landscape, the forest, the lineages and their hash table.
        saved_rng_state: The state of our own generator, which is updated.
        rng: A NumPy Generator.
        end_chance: The probability that a step ends its lineage instead of moving it.
        count: The number of living lineages.
        time: The time so far.
        min_count: Stop when only so many lineages are left.
        until: Stop at about this time.
        max_steps: Stop after so many steps.

    Returns:
        The number of lineages left, and the time.
    """
    landscape, forest, lineages, table = borrow(arrays)
    # On the stack, the generator's state can stay in registers.
    rng_state = stack_words(4)
    copy_rng_state(saved_rng_state, rng_state)

    # Who moves and how far is drawn some steps early, to prefetch the memory. The count only falls,
    # so a row that is still among the living when its turn comes is a uniform choice of them.
    queued_rows = stack_words(_QUEUE_SIZE)
    queued_normals = np.empty((_QUEUE_SIZE, 3))
    for slot in range(_QUEUE_SIZE):
        queued_rows[slot] = uint64(randint(rng_state, count))
        _set_normals(queued_normals, slot, draw_normals(landscape, rng))

    # The waits between steps are exponential, and only their sum matters. So steps are counted,
    # and one gamma variate adds their waits to the time when it is needed.
    untimed_steps = 0
    steps_left = max_steps
    while (
        steps_left > 0
        and count > min_count
        and untimed_steps < count * (until - time) + _QUEUE_SIZE
    ):
        # Take the next step from the queue, and draw another in its place.
        steps_left -= 1
        slot = steps_left & _QUEUE_MASK
        row = int64(queued_rows[slot])
        queued_rows[slot] = uint64(randint(rng_state, count))
        normals = _get_normals(queued_normals, slot)
        _set_normals(queued_normals, slot, draw_normals(landscape, rng))
        if count > _PREFETCH_ABOVE:
            _prefetch_queued(landscape, forest, lineages, table, queued_rows, queued_normals, slot)
            _prefetch_last_rows(lineages, table, count)
        if row >= count:
            continue

        # Most steps only move the lineage to a free place.
        untimed_steps += 1
        _remove(lineages, table, row)
        lineage = lineages[uint64(row)]
        occupant = NONE
        escaped = False
        if uniform(rng_state) >= end_chance:
            place = draw_parent(landscape, place_of(lineage), normals, rng_state, rng)
            escaped = place[3] == ESCAPED
            occupant = _find(lineages, table, place)
            if occupant == NONE and not escaped:
                _insert(lineages, table, row, place)
                continue

        # Otherwise it merges, or ends. One that has escaped lives out its time alone.
        time += rng.standard_gamma(float(untimed_steps)) / count
        untimed_steps = 0
        if occupant != NONE:
            merge(forest, lineage, lineages[uint64(occupant)], time)
        elif escaped:
            add_parent(forest, lineage.node, time + rng.exponential(1 / end_chance))
        else:
            add_parent(forest, lineage.node, time)

        # The last living lineage takes over its row.
        count -= 1
        if row != count:
            _remove(lineages, table, count)
            lineage.node = lineages[count].node
            _insert(lineages, table, row, place_of(lineages[count]))

    copy_rng_state(rng_state, saved_rng_state)
    if untimed_steps:
        time += rng.standard_gamma(float(untimed_steps)) / count
    return count, time


@inline
def _get_normals(queued_normals: np.ndarray, slot: int) -> Normals:
    return queued_normals[slot, 0], queued_normals[slot, 1], queued_normals[slot, 2]


@inline
def _set_normals(queued_normals: np.ndarray, slot: int, normals: Normals) -> None:
    queued_normals[slot, 0], queued_normals[slot, 1], queued_normals[slot, 2] = normals


@inline
def _bucket(table: np.ndarray, place: Place) -> int:
    """Hash a place, by odd multipliers. A collision only lengthens a chain."""
    mixed = (
        uint64(place[0]) * uint64(0x9E3779B97F4A7C15)
        + uint64(place[1]) * uint64(0xC2B2AE3D27D4EB4F)
        + uint64(place[2]) * uint64(0x165667B19E3779F9)
        + uint64(place[3]) * uint64(0xD6E8FEB86659FD93)
    )
    return (mixed >> uint64(32)) & uint64(table.size - 1)


@inline
def _find(lineages: np.ndarray, table: np.ndarray, place: Place) -> int:
    """Return the row of the lineage at ``place``, or NONE."""
    row = int64(table[_bucket(table, place)])
    while row != NONE and place_of(lineages[uint64(row)]) != place:
        row = int64(lineages[uint64(row)].next)
    return row


@inline
def _insert(lineages: np.ndarray, table: np.ndarray, row: int, place: Place) -> None:
    """Move a lineage that is not in the table to ``place``, and put it in the table."""
    bucket = _bucket(table, place)
    lineage = lineages[uint64(row)]
    set_place(lineage, place)
    lineage.next = table[bucket]
    table[bucket] = row


@inline
def _remove(lineages: np.ndarray, table: np.ndarray, row: int) -> None:
    """Take a lineage out of the table."""
    lineage = lineages[uint64(row)]
    bucket = _bucket(table, place_of(lineage))
    previous = table[bucket]
    if previous == row:
        table[bucket] = lineage.next
        return
    while lineages[uint64(previous)].next != row:
        previous = lineages[uint64(previous)].next
    lineages[uint64(previous)].next = lineage.next


@inline
def _prefetch_queued(
    landscape: Landscape,
    forest: Forest,
    lineages: np.ndarray,
    table: np.ndarray,
    queued_rows: Any,
    queued_normals: np.ndarray,
    slot: int,
) -> None:
    """Start loading what the queued steps will read. This has no effect on the result.

    Each stage needs what the one before has loaded: first a lineage's row, then its bucket, and
    then the first row in that bucket. The queue is taken in order of falling slots.
    """
    far_slot = (slot - _BUCKET_LEAD) & _QUEUE_MASK
    near_slot = (slot - _ROW_LEAD) & _QUEUE_MASK
    far = place_of(lineages[queued_rows[far_slot]])
    near = place_of(lineages[queued_rows[near_slot]])
    _prefetch_row(lineages, int64(queued_rows[slot]))
    prefetch(forest.parents, int64(lineages[queued_rows[far_slot]].node))
    _prefetch_buckets(lineages, table, far, near)
    if landscape.sigma:
        far_parent = likely_parent(landscape, far, _get_normals(queued_normals, far_slot))
        near_parent = likely_parent(landscape, near, _get_normals(queued_normals, near_slot))
        _prefetch_buckets(lineages, table, far_parent, near_parent)


@inline
def _prefetch_last_rows(lineages: np.ndarray, table: np.ndarray, count: int) -> None:
    """Start loading the buckets of the last rows, which are next to take over a vacated row."""
    far = place_of(lineages[count - 2 * _ROW_LEAD])
    near = place_of(lineages[count - _ROW_LEAD])
    _prefetch_buckets(lineages, table, far, near)


@inline
def _prefetch_buckets(lineages: np.ndarray, table: np.ndarray, far: Place, near: Place) -> None:
    """Start loading the bucket of ``far``, and the first row in that of ``near``, due sooner."""
    prefetch(table, _bucket(table, far))
    _prefetch_row(lineages, int64(table[_bucket(table, near)]))


@inline
def _prefetch_row(lineages: np.ndarray, row: int) -> None:
    # Half of the rows end in the next cache line.
    prefetch(lineages, row)
    prefetch(lineages, row + 1)
