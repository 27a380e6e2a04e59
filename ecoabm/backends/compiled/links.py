"""Neighbours in compiled code, for each form of links in `ecoabm.lattices.links`.

`slot_count`, `slot_site` and `random_source` take any form; the one to use is chosen when the
caller is compiled.
"""

from collections.abc import Callable
from typing import Any

from numba import int64, uint64
from numba.extending import overload

from ecoabm.backends.compiled.chance import below, uniform
from ecoabm.backends.compiled.primitives import INLINE, inline
from ecoabm.lattices.links import VOID, Complete, Stencil, Table


def by_form(versions: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A function for compiled code that is the version for the class of its first argument."""

    def generic(*arguments: Any) -> Any:
        raise TypeError("only compiled code can call this")

    @overload(generic, jit_options=INLINE, strict=False)
    def choose(links: Any, *arguments: Any) -> Callable[..., Any]:
        return versions[links.instance_class]

    return generic


@inline
def split(number: int, base: int) -> tuple[int, int]:
    """``divmod`` for numbers that are not negative."""
    quotient = int64(uint64(number) // uint64(base))
    return quotient, number - quotient * base


@inline
def _wrap(coordinate: int, side: int) -> int:
    return coordinate + side * (int64(coordinate < 0) - int64(coordinate >= side))


def _stencil_count(links: Stencil, site: int) -> int:
    return links.shifts.shape[1]


def _stencil_site(links: Stencil, site: int, slot: int) -> int:
    (n0, n1, n2), (r0, r1, r2) = links.sides, links.reach
    x = 0
    y, z = split(site, n2)
    if n0 > 1:
        x, y = split(y, n1)
    parity, k = uint64(z & 1), uint64(slot)
    if (r2 <= z) & (z < n2 - r2) & (r1 <= y) & (y < n1 - r1) & (r0 <= x) & (x < n0 - r0):
        found = site + links.shifts[parity, k]
    else:
        x += links.offsets[parity, k, 0]
        y += links.offsets[parity, k, 1]
        z += links.offsets[parity, k, 2]
        if links.periodic:
            x, y, z = _wrap(x, n0), _wrap(y, n1), _wrap(z, n2)
        elif (x < 0) | (x >= n0) | (y < 0) | (y >= n1) | (z < 0) | (z >= n2):
            return VOID
        found = (x * n1 + y) * n2 + z
    if links.habitat.size and not links.habitat[uint64(found)]:
        return VOID
    return found


def _stencil_source(links: Stencil, site: int, words: Any) -> int:
    found = slot_site(links, site, below(words, links.shifts.shape[1]))
    if found != VOID:
        return found
    count = degree(links, site)
    return nth_neighbor(links, site, below(words, count)) if count else VOID


def _table_count(links: Table, site: int) -> int:
    return links.start[uint64(site + 1)] - links.start[uint64(site)]


def _table_site(links: Table, site: int, slot: int) -> int:
    return links.sources[uint64(links.start[uint64(site)] + slot)]


def _table_source(links: Table, site: int, words: Any) -> int:
    low, end = links.start[uint64(site)], links.start[uint64(site + 1)]
    if low == end:
        return VOID
    if not links.cumulative.size:
        return links.sources[uint64(low + below(words, end - low))]
    chance, high = uniform(words), end - 1
    while low < high:
        middle = (low + high) >> 1
        if links.cumulative[uint64(middle)] > chance:
            high = middle
        else:
            low = middle + 1
    return links.sources[uint64(low)]


def _table_weight(links: Table, site: int, slot: int) -> float:
    if not links.cumulative.size:
        return 1.0
    position = links.start[uint64(site)] + slot
    return links.cumulative[position] - (links.cumulative[position - 1] if slot else 0.0)


def _equal_weight(links: Any, site: int, slot: int) -> float:
    return 1.0


def _complete_count(links: Complete, site: int) -> int:
    return links.n_sites - 1


def _complete_site(links: Complete, site: int, slot: int) -> int:
    return slot + int64(slot >= site)


def _complete_source(links: Complete, site: int, words: Any) -> int:
    if links.n_sites == 1:
        return VOID
    return slot_site(links, site, below(words, links.n_sites - 1))


#: (links, site): the number of slots around a site.
slot_count = by_form({Stencil: _stencil_count, Table: _table_count, Complete: _complete_count})
#: (links, site, slot): the neighbour in a slot, or VOID.
slot_site = by_form({Stencil: _stencil_site, Table: _table_site, Complete: _complete_site})
#: (links, site, slot): the relative chance of a slot to be drawn.
slot_weight = by_form({Stencil: _equal_weight, Table: _table_weight, Complete: _equal_weight})
#: (links, site, words): a random neighbour, or VOID if there is none.
random_source = by_form(
    {Stencil: _stencil_source, Table: _table_source, Complete: _complete_source}
)


@inline
def degree(links: Any, site: int) -> int:
    """The number of neighbours of a site."""
    count = 0
    for slot in range(slot_count(links, site)):
        count += int64(slot_site(links, site, slot) != VOID)
    return count


@inline
def nth_neighbor(links: Any, site: int, position: int) -> int:
    """The neighbour at ``position`` among those of a site, or VOID if there are too few."""
    for slot in range(slot_count(links, site)):
        found = slot_site(links, site, slot)
        if found != VOID:
            if position == 0:
                return found
            position -= 1
    return VOID
