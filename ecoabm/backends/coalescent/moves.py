"""One step of a lineage, whose place is three 64-bit coordinates.

On a finite lattice the first is the flat site index and the others are 0. On an infinite one they
are true coordinates. They are never packed, so no walk that could ever finish makes them wrap.
"""

from typing import Any, NamedTuple

from numba import int64, uint64

from ecoabm.backends.compiled.chance import below
from ecoabm.backends.compiled.links import by_form, random_source
from ecoabm.backends.compiled.primitives import inline
from ecoabm.lattices.links import VOID, Complete, Stencil, Table

Place = tuple[int, int, int]


class Plane(NamedTuple):
    """A stencil on an endless lattice, over which its habitat mask repeats."""

    stencil: Stencil


@inline
def _shifted(stencil: Stencil, place: Place, slot: int) -> Place:
    x, y, z = place
    parity, k, offsets = uint64(z & 1), uint64(slot), stencil.offsets
    return x + offsets[parity, k, 0], y + offsets[parity, k, 1], z + offsets[parity, k, 2]


@inline
def _is_habitat(stencil: Stencil, place: Place) -> bool:
    (x, y, z), (n0, n1, n2) = place, stencil.sides
    return stencil.habitat[((x % n0) * n1 + y % n1) * n2 + z % n2]


def _move_on_plane(plane: Plane, place: Place, words: Any) -> Place:
    stencil = plane.stencil
    slots = stencil.shifts.shape[1]
    there = _shifted(stencil, place, below(words, slots))
    if not stencil.habitat.size or _is_habitat(stencil, there):
        return there
    count = 0
    for slot in range(slots):
        count += int64(_is_habitat(stencil, _shifted(stencil, place, slot)))
    chosen = below(words, count)
    for slot in range(slots):
        there = _shifted(stencil, place, slot)
        if _is_habitat(stencil, there):
            if chosen == 0:
                return there
            chosen -= 1
    return place


def _move_within(links: Any, place: Place, words: Any) -> Place:
    source = random_source(links, place[0], words)
    return place if source == VOID else (source, 0, 0)


#: (links, place, words): the place of the parent.
move = by_form({Plane: _move_on_plane} | dict.fromkeys((Stencil, Table, Complete), _move_within))
