"""Advancing sparse lineages in leaps, at a cost that grows only with the logarithm of time.

Time goes on in spans that double; a span's *level* is its exponent. For a span, the lineages are
split into groups that cannot meet within it. A lineage alone leaps to the end of the span in one
draw. Any other group is advanced by half the span twice, and goes step by step once the span is
short.

The recursion is kept on a stack in arrays, so that it can pause for Ctrl-C.
"""

from typing import Any, NamedTuple

import numpy as np

from ecoabm._jit.caching import kernel
from ecoabm._jit.draws import copy_rng_state, randint
from ecoabm._jit.primitives import borrow, inline, stack_words
from ecoabm.backends.coalescent.dispersal import draw_normals, draw_parent
from ecoabm.backends.coalescent.displacements import DisplacementLaw, draw_displacement
from ecoabm.backends.coalescent.forest import NONE, Forest, add_parent, merge, place_of, set_place
from ecoabm.backends.coalescent.groups import find_groups, sort_by_group
from ecoabm.backends.coalescent.landscape import CLOSED, Landscape, apply_boundary

#: The level of the shortest span. Within it a lineage forgets its compartment, but for e⁻³².
MIN_LEVEL = 5
#: A closed edge pushes lineages along, so there they are kept this many reaches apart.
EDGE_MARGIN = 3.0
#: A bound on the total variation between the law of one leap and that of its steps.
LEAP_ERROR = 1e-13
#: The work that a task counts as, beyond one unit for each of its lineages.
_TASK_OVERHEAD = 8
#: The stack has room for two tasks per lineage, and this many for the levels of the recursion.
_EXTRA_TASKS = 512

#: Advance the lineages ``order[start:end]`` from ``time`` by a span of ``level``.
_TASK = np.dtype([("start", "i8"), ("end", "i8"), ("level", "i8"), ("time", "f8")])
#: The height of the stack, the next span for all lineages, and the error bound so far.
_STATUS = np.dtype([("n_tasks", "i8"), ("level", "i8"), ("time", "f8"), ("error_bound", "f8")])


class LeapState(NamedTuple):
    """All that `leap` keeps between calls.

    Attributes:
        lineages: They keep their rows. One that has merged or ended has NONE as its node.
        end_times: When each lineage will end, unless it merges first.
        order: The rows of the lineages, arranged so that each task's group is a slice.
        scratch: Three working arrays as long as ``order``.
        tasks: The stack of tasks.
        status: One record of the type _STATUS.
    """

    lineages: np.ndarray
    end_times: np.ndarray
    order: np.ndarray
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray]
    tasks: np.ndarray
    status: np.ndarray

    @classmethod
    def initial(cls, lineages: np.ndarray, end_times: np.ndarray, time: float) -> "LeapState":
        """Return the state of lineages that start to leap at ``time``."""
        count = len(lineages)
        return cls(
            lineages=lineages,
            end_times=end_times,
            order=np.arange(count),
            scratch=(np.arange(count), np.arange(count), np.arange(count)),
            tasks=np.zeros(2 * count + _EXTRA_TASKS, _TASK),
            status=np.array([(0, MIN_LEVEL, time, 0.0)], _STATUS),
        )


@kernel
def leap(
    arrays: tuple[Landscape, DisplacementLaw, Forest, LeapState],
    saved_rng_state: np.ndarray,
    rng: Any,
    move_rate: float,
    work: int,
) -> None:
    """Advance the lineages until one is left, or a budget of work is spent.

    Args:
        arrays: The landscape, the law of displacements on it, the forest and the state.
        saved_rng_state: The state of our own generator, which is updated.
        rng: A NumPy Generator.
        move_rate: The moves of a lineage per unit of time.
        work: The budget, in which handling one lineage counts as about 1.
    """
    landscape, law, forest, state = borrow(arrays)
    lineages = state.lineages
    order = state.order
    status = state.status[0]
    roots, group_ends, scratch = state.scratch
    margin = EDGE_MARGIN if landscape.boundary == CLOSED else 1.0
    # On the stack, the generator's state can stay in registers.
    rng_state = stack_words(4)
    copy_rng_state(saved_rng_state, rng_state)

    while work > 0 and forest.times.size - forest.n_ancestors[0] > 1:
        # Once all lineages have finished a span, start one that is twice as long.
        if status.n_tasks == 0:
            _push_task(state, 0, order.size, status.level, status.time)
            status.time += 2.0**status.level
            status.level = min(status.level + 1, len(law.reach) - 1)

        # Pop a task. Its fields are copied, since the next push overwrites it.
        status.n_tasks -= 1
        task = state.tasks[status.n_tasks]
        start = task.start
        level = task.level
        time = task.time
        end = _drop_dead(state, forest, start, task.end, time)
        work -= _TASK_OVERHEAD + end - start

        # Split its lineages into groups that cannot meet within the span.
        span = 2.0**level
        reach = (law.reach[level, 0], law.reach[level, 1], law.reach[level, 2])
        separation = (margin * reach[0], margin * reach[1], margin * reach[2])
        status.error_bound += find_groups(landscape, lineages, order, start, end, separation, roots)
        sort_by_group(order, start, end, roots, group_ends, scratch)

        group_start = start
        for position in range(start, end):
            if roots[position] != position:
                continue
            group_end = group_ends[position]
            size = group_end - group_start
            first = lineages[order[group_start]]
            if size == 1 and _is_clear_of_edges(landscape, first, reach):
                _leap_alone(landscape, law, first, span, rng_state, rng)
                status.error_bound += LEAP_ERROR
            elif level == MIN_LEVEL:
                group = (group_start, group_end)
                _step_group(landscape, forest, state, group, time, move_rate, rng_state, rng)
                work -= size * (size + 4)  # Each step is compared with the whole group.
            else:
                # The second half goes on the stack first, so that it is done last.
                _push_task(state, group_start, group_end, level - 1, time + span / 2)
                _push_task(state, group_start, group_end, level - 1, time)
            group_start = group_end

    copy_rng_state(rng_state, saved_rng_state)


@inline
def _push_task(state: LeapState, start: int, end: int, level: int, time: float) -> None:
    task = state.tasks[state.status[0].n_tasks]
    task.start = start
    task.end = end
    task.level = level
    task.time = time
    state.status[0].n_tasks += 1


@inline
def _check_alive(state: LeapState, forest: Forest, row: int, time: float) -> bool:
    """Return whether a lineage is still there at ``time``, and record its ending if that is new."""
    lineage = state.lineages[row]
    if lineage.node != NONE and state.end_times[row] <= time:
        add_parent(forest, lineage.node, state.end_times[row])
        lineage.node = NONE
    return lineage.node != NONE


@inline
def _drop_dead(state: LeapState, forest: Forest, start: int, end: int, time: float) -> int:
    """Move the living to the front of ``order[start:end]``, and return where they end."""
    order = state.order
    living_end = start
    for position in range(start, end):
        row = order[position]
        if _check_alive(state, forest, row, time):
            order[position] = order[living_end]
            order[living_end] = row
            living_end += 1
    return living_end


@inline
def _is_clear_of_edges(
    landscape: Landscape, lineage: Any, reach: tuple[float, float, float]
) -> bool:
    """Return whether no closed edge is within ``reach`` of a lineage."""
    if landscape.boundary != CLOSED:
        return True
    place = place_of(lineage)
    for axis in range(landscape.n_axes):
        distance_to_edge = min(place[axis], landscape.sides[axis] - 1 - place[axis])
        if distance_to_edge < reach[axis]:
            return False
    return True


@inline
def _leap_alone(
    landscape: Landscape, law: DisplacementLaw, lineage: Any, span: float, rng_state: Any, rng: Any
) -> None:
    """Move a lineage that meets nothing to where it is after ``span``."""
    dx, dy, dz = draw_displacement(law, landscape.n_axes, span, rng_state, rng)
    _, cell = apply_boundary(landscape, lineage.x + dx, lineage.y + dy, lineage.z + dz)
    compartment = randint(rng_state, landscape.deme_size)
    set_place(lineage, (cell[0], cell[1], cell[2], compartment))


@inline
def _step_group(
    landscape: Landscape,
    forest: Forest,
    state: LeapState,
    group: tuple[int, int],
    start_time: float,
    move_rate: float,
    rng_state: Any,
    rng: Any,
) -> None:
    """Take the slice ``group`` of the order through the shortest span, one step at a time."""
    start, end = group
    lineages = state.lineages
    order = state.order
    span_end = start_time + 2.0**MIN_LEVEL
    # The span is counted down: late in a long history, the time is too coarse to add a wait to.
    time_left = 2.0**MIN_LEVEL
    while end > start:
        time_left -= rng.standard_exponential() / (move_rate * (end - start))
        if time_left <= 0:
            break
        row = order[start + randint(rng_state, end - start)]
        normals = draw_normals(landscape, rng)
        place = draw_parent(landscape, place_of(lineages[row]), normals, rng_state, rng)
        set_place(lineages[row], place)

        for position in range(start, end):
            other = order[position]
            if other != row and place_of(lineages[other]) == place:
                # Either may have ended unnoticed, earlier in the span.
                time = span_end - time_left
                mover_is_alive = _check_alive(state, forest, row, time)
                other_is_alive = _check_alive(state, forest, other, time)
                if mover_is_alive and other_is_alive:
                    merge(forest, lineages[row], lineages[other], time)
                    lineages[row].node = NONE
                end = _drop_dead(state, forest, start, end, time)
                break
