"""Neighbours in compiled code, for each form of links in `ecoabm.lattices.links`.

Every form has the functions that `_Form` lists. `slot_site`, `random_source` and the like take any
form, and the function to use is chosen when their caller is compiled.

Arrays are indexed with ``uint64(...)``, which spares Numba's test for a negative index.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba import int64, uint64
from numba.extending import overload

from ecoabm._jit.draws import randint, uniform
from ecoabm._jit.primitives import INLINE, inline, likely, prefetch, unsigned_quotient
from ecoabm.lattices.links import Complete, Stencil, Table
from ecoabm.lattices.slots import VOID
from ecoabm.lattices.spread import Spread


class _Form(NamedTuple):
    """The functions of one form of links."""

    #: (links, site): the number of slots around a site.
    slot_count: Callable[..., int]
    #: (links, site, slot): the neighbour in a slot, or VOID.
    slot_site: Callable[..., int]
    #: (links, site, slot): the relative chance of a slot to be drawn.
    slot_weight: Callable[..., float]
    #: (links, site, rng_state): a random neighbour, or VOID if there is none.
    random_source: Callable[..., int]
    #: (links, labels, later, sooner, deme_size): start loading what the neighbours of two places
    #: need. ``later`` will be updated some way ahead, and ``sooner`` half as far ahead.
    prefetch_neighbors: Callable[..., None]


def _for_any_form(name: str) -> Callable[..., Any]:
    """Return a function for compiled code that calls ``name`` of its first argument's `_Form`."""

    def generic(*arguments: Any) -> Any:
        raise TypeError("only compiled code can call this")

    @overload(generic, jit_options=INLINE, strict=False)
    def choose(links: Any, *arguments: Any) -> Callable[..., Any]:
        return getattr(_FORMS[links.instance_class], name)

    return generic


slot_count = _for_any_form("slot_count")
slot_site = _for_any_form("slot_site")
slot_weight = _for_any_form("slot_weight")
random_source = _for_any_form("random_source")
prefetch_neighbors = _for_any_form("prefetch_neighbors")


@inline
def degree(links: Any, site: int) -> int:
    """Return the number of neighbours of a site."""
    count = 0
    for slot in range(slot_count(links, site)):
        count += int64(slot_site(links, site, slot) != VOID)
    return count


@inline
def nth_neighbor(links: Any, site: int, position: int) -> int:
    """Return the neighbour at ``position`` among those of a site, or VOID if there are too few."""
    for slot in range(slot_count(links, site)):
        neighbor = slot_site(links, site, slot)
        if neighbor != VOID:
            if position == 0:
                return neighbor
            position -= 1
    return VOID


@inline
def split(number: int, base: int) -> tuple[int, int]:
    """Return ``divmod`` of a number that is not negative and a base that is positive."""
    quotient = unsigned_quotient(number, base)
    return quotient, number - quotient * base


@inline
def first_above(cumulative: Any, chance: float, low: int, high: int) -> int:
    """Return where ``cumulative`` first exceeds ``chance`` from ``low`` on, or else ``high``."""
    while low < high:
        middle = (low + high) >> 1
        if cumulative[uint64(middle)] > chance:
            high = middle
        else:
            low = middle + 1
    return low


# What several forms share


@inline
def _coordinates(index: int, sides: tuple[int, int, int]) -> tuple[int, int, int]:
    """Return the cell of a box that has a flat index."""
    row, z = split(index, sides[2])
    if sides[0] == 1:
        return 0, row, z
    x, y = split(row, sides[1])
    return x, y, z


@inline
def _wrap(coordinate: int, side: int) -> int:
    return coordinate + side * (int64(coordinate < 0) - int64(coordinate >= side))


@inline
def _site_at(links: Stencil | Spread, x: int, y: int, z: int) -> int:
    """Return the flat index of a cell at most one side off the box, or VOID past a closed edge."""
    n_x, n_y, n_z = links.sides
    if links.periodic:
        x = _wrap(x, n_x)
        y = _wrap(y, n_y)
        z = _wrap(z, n_z)
    elif (x < 0) | (x >= n_x) | (y < 0) | (y >= n_y) | (z < 0) | (z >= n_z):
        return VOID
    return _if_habitat(links, (x * n_y + y) * n_z + z)


@inline
def _if_habitat(links: Stencil | Spread, site: int) -> int:
    if likely(links.habitat.size == 0) or links.habitat[uint64(site)]:
        return site
    return VOID


def _equal_weight(links: Any, site: int, slot: int) -> float:
    return 1.0


def _prefetch_nothing(links: Any, labels: Any, later: int, sooner: int, deme_size: int) -> None:
    pass


# Stencil


def _stencil_count(links: Stencil, site: int) -> int:
    return links.shifts.shape[1]


def _stencil_site(links: Stencil, site: int, slot: int) -> int:
    n_x, n_y, n_z = links.sides
    column = uint64(slot)

    # Most steps need no coordinates. One that cannot pass an end of its row leaves the plane only
    # if it leaves the range of flat indices.
    interior = links.interior
    if likely(uint64(site * interior.multiplier - interior.start) < uint64(interior.width)):
        neighbor = site + links.shifts[0, column]
        if likely(uint64(neighbor) < uint64(n_y * n_z)):
            return _if_habitat(links, neighbor)

    x, y, z = _coordinates(site, links.sides)
    parity = uint64(z & 1)
    reach_x, reach_y, reach_z = links.reach
    if _is_inside(x, n_x, reach_x) & _is_inside(y, n_y, reach_y) & _is_inside(z, n_z, reach_z):
        return _if_habitat(links, site + links.shifts[parity, column])

    x += links.offsets[parity, column, 0]
    y += links.offsets[parity, column, 1]
    z += links.offsets[parity, column, 2]
    return _site_at(links, x, y, z)


@inline
def _is_inside(coordinate: int, side: int, margin: int) -> bool:
    return (margin <= coordinate) & (coordinate < side - margin)


def _stencil_source(links: Stencil, site: int, rng_state: Any) -> int:
    source = slot_site(links, site, randint(rng_state, links.shifts.shape[1]))
    if likely(source != VOID):
        return source
    n_neighbors = degree(links, site)
    if n_neighbors == 0:
        return VOID
    return nth_neighbor(links, site, randint(rng_state, n_neighbors))


def _stencil_prefetch(links: Stencil, labels: Any, later: int, sooner: int, deme_size: int) -> None:
    # The neighbours along the last axis share a line of the cache with the site itself.
    row_length = links.sides[2] * deme_size
    prefetch(labels, later - row_length)
    prefetch(labels, later + row_length)


# Spread


def _spread_count(links: Spread, site: int) -> int:
    return links.cumulative.size


def _spread_site(links: Spread, site: int, slot: int) -> int:
    x, y, z = _coordinates(site, links.sides)
    dx, dy, dz = _coordinates(slot, links.widths)
    low_x, low_y, low_z = links.low
    return _site_at(links, x + low_x + dx, y + low_y + dy, z + low_z + dz)


def _spread_weight(links: Spread, site: int, slot: int) -> float:
    if slot == 0:
        return links.cumulative[0]
    return links.cumulative[slot] - links.cumulative[slot - 1]


def _spread_source(links: Spread, site: int, rng_state: Any) -> int:
    source = VOID
    while source == VOID:
        chance = uniform(rng_state)
        # The guide table narrows the search to a few slots.
        entry = int64(chance * (links.guide.size - 1))
        slot = first_above(links.cumulative, chance, links.guide[entry], links.guide[entry + 1])
        source = slot_site(links, site, slot)
    return source


# Table


def _table_count(links: Table, site: int) -> int:
    return links.start[uint64(site + 1)] - links.start[uint64(site)]


def _table_site(links: Table, site: int, slot: int) -> int:
    return links.sources[uint64(links.start[uint64(site)] + slot)]


def _table_weight(links: Table, site: int, slot: int) -> float:
    if not links.cumulative.size:
        return 1.0
    position = links.start[uint64(site)] + slot
    if slot == 0:
        return links.cumulative[position]
    return links.cumulative[position] - links.cumulative[position - 1]


def _table_source(links: Table, site: int, rng_state: Any) -> int:
    first = links.start[uint64(site)]
    end = links.start[uint64(site + 1)]
    if first == end:
        return VOID
    if links.cumulative.size:
        position = first_above(links.cumulative, uniform(rng_state), first, end - 1)
    else:
        position = first + randint(rng_state, end - first)
    return links.sources[uint64(position)]


def _table_prefetch(links: Table, labels: Any, later: int, sooner: int, deme_size: int) -> None:
    later_site, _ = split(later, deme_size)
    prefetch(links.start, later_site)
    # This site's entry of `start` was asked for when it was the later one, and has arrived by now.
    sooner_site, _ = split(sooner, deme_size)
    first = links.start[uint64(sooner_site)]
    end = links.start[uint64(sooner_site + 1)]
    prefetch(links.sources, first)
    prefetch(links.sources, end - 1)
    if links.cumulative.size:
        prefetch(links.cumulative, (first + end) >> 1)


# Complete


def _complete_count(links: Complete, site: int) -> int:
    return links.n_sites - 1


def _complete_site(links: Complete, site: int, slot: int) -> int:
    # The slots skip the site itself.
    return slot + int64(slot >= site)


def _complete_source(links: Complete, site: int, rng_state: Any) -> int:
    if links.n_sites == 1:
        return VOID
    return slot_site(links, site, randint(rng_state, links.n_sites - 1))


_FORMS: dict[type, _Form] = {
    Stencil: _Form(
        slot_count=_stencil_count,
        slot_site=_stencil_site,
        slot_weight=_equal_weight,
        random_source=_stencil_source,
        prefetch_neighbors=_stencil_prefetch,
    ),
    Spread: _Form(
        slot_count=_spread_count,
        slot_site=_spread_site,
        slot_weight=_spread_weight,
        random_source=_spread_source,
        prefetch_neighbors=_prefetch_nothing,
    ),
    Table: _Form(
        slot_count=_table_count,
        slot_site=_table_site,
        slot_weight=_table_weight,
        random_source=_table_source,
        prefetch_neighbors=_table_prefetch,
    ),
    Complete: _Form(
        slot_count=_complete_count,
        slot_site=_complete_site,
        slot_weight=_equal_weight,
        random_source=_complete_source,
        prefetch_neighbors=_prefetch_nothing,
    ),
}
