"""The compiled walk of coalescing lineages, one step at a time.

Living lineages are the first rows of one array. A look-up table tells at once whether a place is
taken: each of its buckets starts a chain of the lineages whose places hash to it.
"""

from typing import Any

import numpy as np
from numba import int64, uint64

from ecoabm._jit.caching import kernel
from ecoabm._jit.draws import copy_words, randint, uniform
from ecoabm._jit.primitives import borrow, inline, prefetch, stack_words
from ecoabm.backends.coalescent.forest import NONE, Forest, add_parent, merge, place_of, put
from ecoabm.backends.coalescent.terrain import (
    ESCAPED,
    Place,
    Terrain,
    likely_parent,
    normals_for,
    step,
)

_AHEAD = 16
#: Lineages beyond which they no longer fit the processor's cache, and it pays to fetch ahead.
_MANY = 16384


def table_for(count: int) -> np.ndarray:
    """An empty look-up table: a power of two in size, and nearly empty if that costs little."""
    buckets = max(2 * count, min(8 * count, 1 << 17), 1024)
    return np.full(1 << (buckets - 1).bit_length(), NONE, np.int32)


@inline
def _bucket(table: np.ndarray, place: Place) -> int:
    # The coordinates are scrambled by odd multipliers; a clash only lengthens a chain.
    mixed = (
        uint64(place[0]) * uint64(0x9E3779B97F4A7C15)
        + uint64(place[1]) * uint64(0xC2B2AE3D27D4EB4F)
        + uint64(place[2]) * uint64(0x165667B19E3779F9)
        + uint64(place[3]) * uint64(0xD6E8FEB86659FD93)
    )
    return (mixed >> uint64(32)) & uint64(table.size - 1)


@inline
def _find(lineages: np.ndarray, table: np.ndarray, place: Place) -> int:
    row = int64(table[_bucket(table, place)])
    while row != NONE and place_of(lineages[uint64(row)]) != place:
        row = int64(lineages[uint64(row)].next)
    return row


@inline
def _link(lineages: np.ndarray, table: np.ndarray, row: int, place: Place) -> None:
    bucket, lineage = _bucket(table, place), lineages[uint64(row)]
    put(lineage, place)
    lineage.next = table[bucket]
    table[bucket] = row


@inline
def _unlink(lineages: np.ndarray, table: np.ndarray, row: int) -> None:
    lineage = lineages[uint64(row)]
    bucket = _bucket(table, place_of(lineage))
    before = table[bucket]
    if before == row:
        table[bucket] = lineage.next
        return
    while lineages[uint64(before)].next != row:
        before = lineages[uint64(before)].next
    lineages[uint64(before)].next = lineage.next


@inline
def _fetch_row(lineages: np.ndarray, row: int) -> None:
    # Half of the rows end in the next line of the cache.
    prefetch(lineages, row)
    prefetch(lineages, row + 1)


@inline
def _fetch_chain(lineages: np.ndarray, table: np.ndarray, soon: Place, sooner: Place) -> None:
    """Start loading one place's bucket, and the head of the chain of one that comes sooner."""
    prefetch(table, _bucket(table, soon))
    _fetch_row(lineages, int64(table[_bucket(table, sooner)]))


@kernel
def enter(lineages: np.ndarray, table: np.ndarray, first: int, end: int) -> None:
    """Put the lineages from row ``first`` up to ``end`` in the table."""
    for row in range(first, end):
        if row + _AHEAD < end:
            prefetch(table, _bucket(table, place_of(lineages[row + _AHEAD])))
        _link(lineages, table, row, place_of(lineages[row]))


@kernel
def walk(
    owned: tuple[Terrain, Forest, np.ndarray, np.ndarray],
    generator: np.ndarray,
    rng: Any,
    ending: float,
    count: int,
    limits: tuple[int, float, int],
    time: float,
) -> tuple[int, float]:
    """Step ``count`` lineages up to ``limits``: the fewest left, about a time, and the most steps.

    A step ends its lineage with the chance ``ending``. Returns the number left, and the time.
    """
    terrain, forest, lineages, table = borrow(owned)
    fewest, until, steps = limits
    words, coming = stack_words(4), stack_words(_AHEAD)
    copy_words(generator, words)
    ahead = np.empty((_AHEAD, 3))
    # Who moves and how far is drawn some steps early, to fetch the memory. The count only falls,
    # so a row that is still among the living when its turn comes is a uniform choice of them.
    for k in range(_AHEAD):
        coming[k] = uint64(randint(words, count))
        ahead[k, 0], ahead[k, 1], ahead[k, 2] = normals_for(terrain, rng)
    untimed = 0
    while steps > 0 and count > fewest and untimed < count * (until - time) + _AHEAD:
        steps -= 1
        turn = steps & (_AHEAD - 1)
        row, coming[turn] = int64(coming[turn]), uint64(randint(words, count))
        normals = ahead[turn, 0], ahead[turn, 1], ahead[turn, 2]
        ahead[turn, 0], ahead[turn, 1], ahead[turn, 2] = normals_for(terrain, rng)
        if count > _MANY:
            soon, sooner = (turn - 8) & (_AHEAD - 1), (turn - 3) & (_AHEAD - 1)
            first, second = place_of(lineages[coming[soon]]), place_of(lineages[coming[sooner]])
            _fetch_row(lineages, int64(coming[turn]))
            prefetch(forest.parents, int64(lineages[coming[soon]].node))
            _fetch_chain(lineages, table, first, second)
            if terrain.sigma:
                first = likely_parent(
                    terrain, first, (ahead[soon, 0], ahead[soon, 1], ahead[soon, 2])
                )
                second = likely_parent(
                    terrain, second, (ahead[sooner, 0], ahead[sooner, 1], ahead[sooner, 2])
                )
                _fetch_chain(lineages, table, first, second)
            # The last rows are next to be moved into the place of one that goes.
            _fetch_chain(
                lineages, table, place_of(lineages[count - 6]), place_of(lineages[count - 3])
            )
        if row >= count:
            continue
        untimed += 1
        _unlink(lineages, table, row)
        lineage, met, escaped = lineages[uint64(row)], NONE, False
        if uniform(words) >= ending:
            place = step(terrain, place_of(lineage), normals, words, rng)
            escaped = place[3] == ESCAPED
            met = _find(lineages, table, place)
            if met == NONE and not escaped:
                _link(lineages, table, row, place)
                continue
        # The waits between steps are exponential, and only their sum matters.
        time += rng.standard_gamma(float(untimed)) / count
        untimed = 0
        if met != NONE:
            merge(forest, lineage, lineages[uint64(met)], time)
        else:
            add_parent(forest, lineage.node, time + (rng.exponential(1 / ending) if escaped else 0))
        count -= 1
        if row != count:
            _unlink(lineages, table, count)
            lineage.node = lineages[count].node
            _link(lineages, table, row, place_of(lineages[count]))
    copy_words(words, generator)
    return count, time + (rng.standard_gamma(float(untimed)) / count if untimed else 0.0)
