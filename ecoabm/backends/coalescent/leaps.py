"""Advancing sparse lineages in leaps, at a cost that grows only with the logarithm of time.

Time goes on in spans that double. For a span, the lineages are split into groups that cannot meet
within it. A lineage alone leaps to the end of the span in one draw. Any other group is advanced
by half the span twice, and goes step by step once the span is short.

The recursion is kept on a stack in arrays, so that it can pause for Ctrl-C.
"""

from typing import Any, NamedTuple

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._jit.draws import copy_words, randint
from ecoabm._jit.primitives import borrow, inline, stack_words
from ecoabm.backends.coalescent.forest import NONE, Forest, add_parent, merge, place_of, put
from ecoabm.backends.coalescent.groups import gather, link
from ecoabm.backends.coalescent.strides import Strides, stride
from ecoabm.backends.coalescent.terrain import CLOSED, Terrain, confine, normals_for, step

#: The level of the shortest span. Within it a lineage forgets its compartment, but for e⁻³².
SHORTEST = 5
#: A closed edge pushes lineages along, so there they are kept this many reaches apart.
EDGE_MARGIN = 3.0
#: A bound on the total variation between the law of one leap and that of its steps.
LEAP_ERROR = 1e-13

_TASK = np.dtype([("low", "i8"), ("end", "i8"), ("level", "i8"), ("time", "f8")])
_STATUS = np.dtype([("tasks", "i8"), ("level", "i8"), ("time", "f8"), ("error", "f8")])


class Flight(NamedTuple):
    """Lineages that leap. One that is gone has no node."""

    lineages: np.ndarray
    endings: np.ndarray  # when each will end, unless it merges first
    order: np.ndarray  # a task's group is a run of these rows
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray]
    tasks: np.ndarray
    status: np.ndarray  # one record: the tasks waiting, the next span, and the error so far

    @classmethod
    def of(cls, lineages: np.ndarray, endings: np.ndarray, time: float) -> "Flight":
        order, a, b, c = (np.arange(len(lineages)) for _ in range(4))
        tasks = np.zeros(2 * len(lineages) + 512, _TASK)
        status = np.array([(0, SHORTEST, time, 0.0)], _STATUS)
        return cls(lineages, endings, order, (a, b, c), tasks, status)


@inline
def _push(flight: Flight, low: int, end: int, level: int, time: float) -> None:
    task = flight.tasks[flight.status[0].tasks]
    task.low, task.end, task.level, task.time = low, end, level, time
    flight.status[0].tasks += 1


@inline
def _is_alive(flight: Flight, forest: Forest, row: int, time: float) -> bool:
    """Whether a lineage is still there at ``time``. Its ending is recorded when first noticed."""
    lineage = flight.lineages[row]
    if lineage.node != NONE and flight.endings[row] <= time:
        add_parent(forest, lineage.node, flight.endings[row])
        lineage.node = NONE
    return lineage.node != NONE


@inline
def _living(flight: Flight, forest: Forest, low: int, end: int, time: float) -> int:
    """Move the living to the front of a run, and return where they end."""
    order = flight.order
    for k in range(low, end):
        if _is_alive(flight, forest, order[k], time):
            order[low], order[k] = order[k], order[low]
            low += 1
    return low


@inline
def _is_clear(terrain: Terrain, lineage: Any, reach: tuple[float, float, float]) -> bool:
    """Whether a lineage will not feel an edge."""
    if terrain.boundary != CLOSED:
        return True
    place = place_of(lineage)
    for axis in range(terrain.axes):
        if min(place[axis], terrain.sides[axis] - 1 - place[axis]) < reach[axis]:
            return False
    return True


@inline
def _step_through(
    terrain: Terrain,
    forest: Forest,
    flight: Flight,
    task: tuple[int, int, float],
    moving: float,
    words: Any,
    rng: Any,
) -> None:
    """Take a group through the shortest span, one step at a time."""
    (low, end, time), lineages, order = task, flight.lineages, flight.order
    stop = time + 2.0**SHORTEST
    # Late in a long history the clock is too coarse to add single waits to.
    left = 2.0**SHORTEST
    while end > low and (left := left - rng.standard_exponential() / (moving * (end - low))) > 0:
        row = order[low + randint(words, end - low)]
        place = step(terrain, place_of(lineages[row]), normals_for(terrain, rng), words, rng)
        put(lineages[row], place)
        for k in range(low, end):
            other = order[k]
            if other != row and place_of(lineages[other]) == place:
                time = stop - left
                if _is_alive(flight, forest, row, time) & _is_alive(flight, forest, other, time):
                    merge(forest, lineages[row], lineages[other], time)
                    lineages[row].node = NONE
                end = _living(flight, forest, low, end, time)
                break


@kernel
def leap(
    owned: tuple[Terrain, Strides, Forest, Flight],
    generator: np.ndarray,
    rng: Any,
    moving: float,
    work: int,
) -> None:
    """Go on until one lineage is left, or about ``work`` lineages have been handled."""
    terrain, strides, forest, flight = borrow(owned)
    lineages, order, status = flight.lineages, flight.order, flight.status[0]
    roots, ends, spare = flight.scratch
    margin = EDGE_MARGIN if terrain.boundary == CLOSED else 1.0
    words = stack_words(4)
    copy_words(generator, words)
    while work > 0 and forest.times.size - forest.made[0] > 1:
        if not status.tasks:
            _push(flight, 0, order.size, status.level, status.time)
            status.time += 2.0**status.level
            status.level = min(status.level + 1, len(strides.reach) - 1)
        status.tasks -= 1
        task = flight.tasks[status.tasks]
        low, level, time = task.low, task.level, task.time
        last = _living(flight, forest, low, task.end, time)
        work -= 8 + last - low
        span = 2.0**level
        reach = strides.reach[level, 0], strides.reach[level, 1], strides.reach[level, 2]
        apart = margin * reach[0], margin * reach[1], margin * reach[2]
        status.error += link(terrain, lineages, order, low, last, apart, roots)[1]
        gather(order, low, last, roots, ends, spare)
        for k in range(low, last):
            if roots[k] != k:
                continue
            end, first = ends[k], lineages[order[low]]
            if end - low == 1 and _is_clear(terrain, first, reach):
                dx, dy, dz = stride(strides, terrain.axes, span, words, rng)
                x, y, z = confine(terrain, first.x + dx, first.y + dy, first.z + dz)[1]
                put(first, (x, y, z, randint(words, terrain.deme_size)))
                status.error += LEAP_ERROR
            elif level == SHORTEST:
                _step_through(terrain, forest, flight, (low, end, time), moving, words, rng)
                work -= (end - low) * (end - low + 4)
            else:
                _push(flight, low, end, level - 1, time + span / 2)
                _push(flight, low, end, level - 1, time)
            low = end
    copy_words(words, generator)
