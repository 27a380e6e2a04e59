"""The compiled walk of coalescing lineages.

Living lineages are the first rows of one array. A look-up table tells at once whether a place is
taken: each of its buckets starts a chain of the lineages whose places hash to it.
"""

from typing import Any

import numpy as np
from numba import int64, njit, uint64

from ecoabm.backends.coalescent.moves import Place, move
from ecoabm.backends.compiled.chance import below, copy_words, uniform
from ecoabm.backends.compiled.primitives import borrow, inline, stack_words

#: Columns of a lineage after its three coordinates: a sampled descendant, and the next in chain.
LEAF, NEXT = 3, 4
COLUMNS = 5
_END = -1


def table_for(count: int) -> np.ndarray:
    """An empty look-up table, a power of two in size and at most half full with ``count``."""
    return np.full(max(1024, 1 << (2 * count - 1).bit_length()), _END)


@inline
def _place(lineages: np.ndarray, row: int) -> Place:
    return lineages[row, 0], lineages[row, 1], lineages[row, 2]


@inline
def _bucket(table: np.ndarray, place: Place) -> int:
    # The coordinates are scrambled by odd multipliers; a clash only lengthens a chain.
    mixed = (
        uint64(place[0]) * uint64(0x9E3779B97F4A7C15)
        + uint64(place[1]) * uint64(0xC2B2AE3D27D4EB4F)
        + uint64(place[2]) * uint64(0x165667B19E3779F9)
    )
    return (mixed >> uint64(30)) & uint64(table.size - 1)


@inline
def _find(lineages: np.ndarray, table: np.ndarray, place: Place) -> int:
    row = table[_bucket(table, place)]
    while row != _END and _place(lineages, row) != place:
        row = lineages[row, NEXT]
    return row


@inline
def _link(lineages: np.ndarray, table: np.ndarray, row: int, place: Place) -> None:
    bucket = _bucket(table, place)
    lineages[row, 0], lineages[row, 1], lineages[row, 2] = place
    lineages[row, NEXT] = table[bucket]
    table[bucket] = row


@inline
def _unlink(lineages: np.ndarray, table: np.ndarray, row: int) -> None:
    bucket = _bucket(table, _place(lineages, row))
    before = table[bucket]
    if before == row:
        table[bucket] = lineages[row, NEXT]
        return
    while lineages[before, NEXT] != row:
        before = lineages[before, NEXT]
    lineages[before, NEXT] = lineages[row, NEXT]


@njit(no_cfunc_wrapper=True, nogil=True)
def enter(lineages: np.ndarray, table: np.ndarray, first: int, end: int) -> None:
    """Put the lineages from row ``first`` up to ``end`` in the table."""
    for row in range(first, end):
        _link(lineages, table, row, _place(lineages, row))


@njit(error_model="numpy", no_cfunc_wrapper=True, nogil=True)
def walk(
    owned: tuple[Any, np.ndarray, np.ndarray, np.ndarray],
    generator: np.ndarray,
    nu: float,
    count: int,
    until: int,
    steps: int,
) -> int:
    """Step until ``until`` of the ``count`` lineages are left or ``steps`` are used up.

    Returns the number left. ``parents`` gains, for the leaf of each lineage that merged, the leaf
    of the lineage that it joined.
    """
    links, lineages, table, parents = borrow(owned)
    words = stack_words(4)
    copy_words(generator, words)
    while steps > 0 and count > until:
        steps -= 1
        row = below(words, count)
        _unlink(lineages, table, row)
        if uniform(words) >= nu:
            place = move(links, _place(lineages, row), words)
            met = _find(lineages, table, place)
            if met == _END:
                _link(lineages, table, row, place)
                continue
            parents[lineages[row, LEAF]] = lineages[met, LEAF]
        count -= 1
        if row != count:
            _unlink(lineages, table, count)
            lineages[row, LEAF] = lineages[count, LEAF]
            _link(lineages, table, row, _place(lineages, count))
    copy_words(words, generator)
    return int64(count)
