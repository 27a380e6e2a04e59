"""Neighbours in compiled code, for each form of links in `ecoabm.lattices.links`.

`slot_count`, `slot_site` and `random_source` take any form; the one to use is chosen when the
caller is compiled.
"""

from collections.abc import Callable
from typing import Any

from numba import int64, uint64
from numba.extending import overload

from ecoabm._jit.draws import randint, uniform
from ecoabm._jit.primitives import INLINE, inline, prefetch
from ecoabm.lattices.links import Complete, Stencil, Table
from ecoabm.lattices.slots import VOID
from ecoabm.lattices.spread import Spread

#: The places to be updated some way ahead, and half as far.
Ahead = tuple[int, int]


def _by_form(position: int) -> Callable[..., Any]:
    """A function for compiled code that is the version for the class of its first argument."""

    def generic(*arguments: Any) -> Any:
        raise TypeError("only compiled code can call this")

    @overload(generic, jit_options=INLINE, strict=False)
    def choose(links: Any, *arguments: Any) -> Callable[..., Any]:
        return _VERSIONS[links.instance_class][position]

    return generic


@inline
def split(number: int, base: int) -> tuple[int, int]:
    """``divmod`` for numbers that are not negative."""
    quotient = int64(uint64(number) // uint64(base))
    return quotient, number - quotient * base


@inline
def _wrap(coordinate: int, side: int) -> int:
    return coordinate + side * (int64(coordinate < 0) - int64(coordinate >= side))


@inline
def _landing(links: Any, x: int, y: int, z: int) -> int:
    """The flat index of a cell at most one side outside the box, or VOID past a closed edge."""
    n0, n1, n2 = links.sides
    if links.periodic:
        x, y, z = _wrap(x, n0), _wrap(y, n1), _wrap(z, n2)
    elif (x < 0) | (x >= n0) | (y < 0) | (y >= n1) | (z < 0) | (z >= n2):
        return VOID
    return (x * n1 + y) * n2 + z


@inline
def _if_habitat(links: Any, site: int) -> int:
    return VOID if links.habitat.size and site != VOID and not links.habitat[uint64(site)] else site


@inline
def first_above(cumulative: Any, chance: float, low: int, high: int) -> int:
    """The first position from ``low`` at which ``cumulative`` exceeds ``chance``, or ``high``."""
    while low < high:
        middle = (low + high) >> 1
        if cumulative[uint64(middle)] > chance:
            high = middle
        else:
            low = middle + 1
    return low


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
        return _if_habitat(links, site + links.shifts[parity, k])
    offsets = links.offsets
    x, y, z = x + offsets[parity, k, 0], y + offsets[parity, k, 1], z + offsets[parity, k, 2]
    return _if_habitat(links, _landing(links, x, y, z))


def _stencil_source(links: Stencil, site: int, words: Any) -> int:
    found = slot_site(links, site, randint(words, links.shifts.shape[1]))
    if found != VOID:
        return found
    count = degree(links, site)
    return nth_neighbor(links, site, randint(words, count)) if count else VOID


def _spread_count(links: Spread, site: int) -> int:
    return links.cumulative.size


def _spread_site(links: Spread, site: int, slot: int) -> int:
    (_, n1, n2), (l0, l1, l2), (_, w1, w2) = links.sides, links.low, links.widths
    (y, z), (dy, dz) = split(site, n2), split(slot, w2)
    x = dx = 0
    if links.sides[0] > 1:
        (x, y), (dx, dy) = split(y, n1), split(dy, w1)
    return _if_habitat(links, _landing(links, x + l0 + dx, y + l1 + dy, z + l2 + dz))


def _spread_weight(links: Spread, site: int, slot: int) -> float:
    return links.cumulative[slot] - (links.cumulative[slot - 1] if slot else 0.0)


def _spread_source(links: Spread, site: int, words: Any) -> int:
    found = VOID
    while found == VOID:
        chance = uniform(words)
        k = int64(chance * (links.guide.size - 1))
        slot = first_above(links.cumulative, chance, links.guide[k], links.guide[k + 1])
        found = slot_site(links, site, slot)
    return found


def _table_count(links: Table, site: int) -> int:
    return links.start[uint64(site + 1)] - links.start[uint64(site)]


def _table_site(links: Table, site: int, slot: int) -> int:
    return links.sources[uint64(links.start[uint64(site)] + slot)]


def _table_source(links: Table, site: int, words: Any) -> int:
    low, end = links.start[uint64(site)], links.start[uint64(site + 1)]
    if low == end:
        return VOID
    if not links.cumulative.size:
        return links.sources[uint64(low + randint(words, end - low))]
    return links.sources[uint64(first_above(links.cumulative, uniform(words), low, end - 1))]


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
    return slot_site(links, site, randint(words, links.n_sites - 1))


def _stencil_fetch(links: Stencil, labels: Any, ahead: Ahead, deme: int) -> None:
    # The neighbours along the last axis share a line of the cache with the site itself.
    row = links.sides[2] * deme
    prefetch(labels, ahead[0] - row)
    prefetch(labels, ahead[0] + row)


def _table_fetch(links: Table, labels: Any, ahead: Ahead, deme: int) -> None:
    # Each stage reads what the one before has fetched.
    far, middle = split(ahead[0], deme)[0], split(ahead[1], deme)[0]
    prefetch(links.start, far)
    first, end = links.start[uint64(middle)], links.start[uint64(middle + 1)]
    prefetch(links.sources, first)
    prefetch(links.sources, end - 1)
    if links.cumulative.size:
        prefetch(links.cumulative, (first + end) >> 1)


def _no_fetch(links: Any, labels: Any, ahead: Ahead, deme: int) -> None:
    pass


_VERSIONS: dict[type, tuple[Callable[..., Any], ...]] = {
    Stencil: (_stencil_count, _stencil_site, _equal_weight, _stencil_source, _stencil_fetch),
    Spread: (_spread_count, _spread_site, _spread_weight, _spread_source, _no_fetch),
    Table: (_table_count, _table_site, _table_weight, _table_source, _table_fetch),
    Complete: (_complete_count, _complete_site, _equal_weight, _complete_source, _no_fetch),
}
#: (links, site): the number of slots around a site.
slot_count = _by_form(0)
#: (links, site, slot): the neighbour in a slot, or VOID.
slot_site = _by_form(1)
#: (links, site, slot): the relative chance of a slot to be drawn.
slot_weight = _by_form(2)
#: (links, site, words): a random neighbour, or VOID if there is none.
random_source = _by_form(3)
#: (links, labels, ahead, deme size): start loading what the neighbours of coming places need.
fetch_around = _by_form(4)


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
