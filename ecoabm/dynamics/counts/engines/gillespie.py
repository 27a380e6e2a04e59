"""Runs the event loops in slices of bounded work, and turns their faults into errors."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ecoabm._support import streams, threads
from ecoabm.backends.rule_inputs.plain_numbers import with_plain_numbers
from ecoabm.backends.rule_inputs.watching import FieldWatch, Reach
from ecoabm.core.engine import Engine
from ecoabm.core.states import Arrays
from ecoabm.dynamics.counts.base import BirthDeath, checked_rates
from ecoabm.dynamics.counts.engines import variants
from ecoabm.dynamics.counts.engines.loops import (
    RNG_STATE_SIZE,
    GillespieState,
    LoopResult,
    LoopSettings,
)
from ecoabm.dynamics.counts.events import LOGGED, MIGRATION
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID

RATE_METHODS = {"immigration", "birth", "death"}
#: Events in a slice from which threads gain more than they cost.
_MIN_EVENTS_FOR_THREADS = 100_000
#: The factor by which the duration of a slice shrinks when it was too long, or grows at the most.
_SLICE_FACTOR = 8
#: Stands for the highest count of a rule whose sites never fill up.
_NEVER_FULL = 2**62


class GillespieEngine(Engine):
    """Keeps the head counts in one array, and advances them with a compiled loop."""

    name = "fast"
    #: Events in one slice at the most, unless there are over twice as many sites.
    _events_per_slice = 1 << 20

    def __init__(self, lattice: Lattice, dynamics: BirthDeath, seed: int) -> None:
        self._dynamics = dynamics
        self._migrates = dynamics.migration > 0
        self._sites = structure.habitat_sites(lattice)
        self._sites_or_links: Any
        if self._migrates:
            # A site's links lead to its sources, and a migrant goes the other way.
            self._sites_or_links = structure.reversed_links(lattice)
            self._max_events = self._events_per_slice
            n_clocks = 1
            n_leaves = 2 ** (lattice.n_sites - 1).bit_length()  # The next power of 2.
        else:
            self._sites_or_links = self._sites
            self._max_events = max(self._events_per_slice, self._sites.size // 2)
            n_clocks = lattice.n_sites
            n_leaves = 0

        stream = streams.stream(seed, streams.Purpose.RULE)
        self._state = GillespieState(
            counts=np.zeros(lattice.n_sites, np.int64),
            next_times=np.full(n_clocks, np.nan),
            rng_states=stream.random_raw((n_clocks, RNG_STATE_SIZE)),
            rate_tree=np.zeros(2 * n_leaves),
        )
        self._time = 0.0
        self._slice_duration = math.inf
        self._events_in_last_slice = 0
        self._log = np.empty(0, LOGGED)
        self._listeners: list[Callable[[np.ndarray], None]] = []
        self._loop: Any = self._make_loop(dynamics)
        self._watch_inputs()

    @property
    def time(self) -> float:
        return self._time

    def listen(self, listener: Callable[[np.ndarray], None]) -> None:
        """Pass every event from now on to ``listener``, in batches in the order of time."""
        self._listeners.append(listener)
        self._log = np.empty(self._max_events, LOGGED)

    def read(self) -> Arrays:
        return {"count": self._state.counts}

    def write(self, arrays: Arrays) -> None:
        counts = arrays["count"]
        # The rates are checked before anything changes, once for each distinct count.
        distinct, index_of_site = np.unique(counts[self._sites], return_inverse=True)
        rule = with_plain_numbers(self._dynamics)
        rates = np.array([checked_rates(rule, n) for n in distinct.tolist()])
        changed = counts != self._state.counts
        self._state.counts[:] = counts

        # Waiting times have no memory, so those of changed sites can be drawn afresh.
        if self._migrates:
            if changed.any():
                self._state.next_times[0] = np.nan
            immigration, birth, death = rates.T
            totals = immigration + birth + death + self._dynamics.migration * distinct
            _fill_rate_tree(self._state.rate_tree, self._sites, totals[index_of_site])
        else:
            self._state.next_times[changed] = np.nan

    def adopt(self, dynamics: BirthDeath) -> None:
        self._loop = self._make_loop(dynamics)
        self._dynamics = dynamics
        self._forget_old_rates()

    def export(self) -> dict[str, Any]:
        self._follow_inputs()
        # These keys are part of the checkpoint format.
        return {
            "time": self._time,
            "upcoming": self._state.next_times,
            "generators": self._state.rng_states,
        }

    def restore(self, stored: dict[str, Any]) -> None:
        self._time = float(stored["time"])
        self._state.next_times[:] = stored["upcoming"]
        self._state.rng_states[:] = stored["generators"]

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        self._follow_inputs()
        with self._up_to_date():
            self._advance(time, between_chunks)

    def _up_to_date(self) -> AbstractContextManager[None]:
        """Return the context in which the loop runs with the rule's present values."""
        return self._current_loop()

    def _watch_inputs(self) -> None:
        self._fields = FieldWatch(self._dynamics)
        self._inputs = Reach.of_methods(self._dynamics, RATE_METHODS).watch(with_elements=True)

    def _follow_inputs(self) -> None:
        """Notice that the rates have changed, as when a model's step assigns a parameter."""
        if self._fields.changed() or self._inputs.changed():
            if (self._dynamics.migration > 0) != self._migrates:
                raise ValueError("whether there is migration cannot change during a run")
            self._forget_old_rates()

    def _forget_old_rates(self) -> None:
        self._state.next_times[:] = np.nan  # These times were drawn at the old rates.
        self.write(self.read())
        self._watch_inputs()

    def _advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        until = time
        fault = None
        while self._time < until:
            between_chunks()
            if self._migrates:
                result = self._advance_coupled_sites(until)
            else:
                result = self._advance_independent_sites(until)
            if result.faulty_site != VOID:
                # Another site may fail sooner, so go on to just before this fault.
                fault = result
                until = math.nextafter(result.time, 0)
        if fault is not None:
            self._raise_fault(fault)

    def _make_loop(self, dynamics: BirthDeath) -> Callable[..., LoopResult]:
        """Return the event loop with the rule bound as its first argument."""
        if self._migrates:
            loop = variants.compiled_coupled_loop
        else:
            loop = variants.compiled_independent_loop
        # Imported here, since the engine on agents must run whether or not the compiler can.
        from ecoabm.backends.compiler.loop import CompiledLoop

        example_arguments = (self._state, self._sites_or_links, self._settings(0.0), self._log)
        return CompiledLoop(loop, dynamics, RATE_METHODS, example_arguments)

    def _current_loop(self) -> Any:
        if self._loop is None:  # Pickling leaves it out.
            self._loop = self._make_loop(self._dynamics)
        return self._loop

    def _settings(self, until: float) -> LoopSettings:
        highest_count = self._dynamics.highest_count()
        return LoopSettings(
            start=self._time,
            until=until,
            max_events=self._max_events,
            cap=int(self._dynamics.cap),
            full_count=_NEVER_FULL if highest_count is None else int(highest_count),
            migration=float(self._dynamics.migration),
        )

    def _advance_coupled_sites(self, until: float) -> LoopResult:
        """Run one slice with migration. The state is valid wherever the loop stops."""
        loop = self._current_loop()
        result = loop(self._state, self._sites_or_links, self._settings(until), self._log)
        if result.faulty_site != VOID:
            before_fault = max(self._time, math.nextafter(result.time, 0))
            self._commit(before_fault, result.n_events)
        elif result.time == self._time and result.n_events:
            raise self._too_fast_error()
        else:
            self._commit(result.time, result.n_events)
        return result

    def _advance_independent_sites(self, until: float) -> LoopResult:
        """Try one slice without migration, and adapt the duration of the next.

        Sites run one after another, so a slice that stops short leaves them at different times.
        It therefore runs on a copy of the state, which is kept only if the slice is complete.
        """
        slice_end = min(until, self._time + self._slice_duration)
        if slice_end == self._time:
            raise self._too_fast_error()
        state = GillespieState(*(array.copy() for array in self._state))
        result = self._run_independent_sites(state, slice_end)
        self._events_in_last_slice = result.n_events
        if result.faulty_site != VOID:
            return result

        duration = slice_end - self._time
        if result.time < slice_end:
            self._slice_duration = duration / _SLICE_FACTOR
        else:
            # Aim at half of the events allowed, so that the next slice is likely to be complete.
            growth = self._max_events / 2 / max(result.n_events, 1)
            self._slice_duration = duration * min(_SLICE_FACTOR, growth)
            self._state = state
            self._commit(result.time, result.n_events)
        return result

    def _run_independent_sites(self, state: GillespieState, until: float) -> LoopResult:
        """Call the loop, on all cores if there is enough to do and no log to keep."""
        loop = self._current_loop()
        settings = self._settings(until)

        def run(sites: np.ndarray) -> LoopResult:
            return loop(state, sites, settings, self._log)

        little_work = self._events_in_last_slice < _MIN_EVENTS_FOR_THREADS
        if self._listeners or little_work or self._sites.size == 1:
            return run(self._sites)

        results = list(threads.in_order(run, np.array_split(self._sites, threads.count())))
        faults = [result for result in results if result.faulty_site != VOID]
        earliest = min(faults or results, key=lambda result: result.time)
        return earliest._replace(n_events=sum(result.n_events for result in results))

    def _commit(self, time: float, n_events: int) -> None:
        """Move the clock to ``time``, and pass the logged events to the listeners."""
        self._time = time
        if self._listeners and n_events:
            events = self._log[:n_events]
            migrant_stayed = (events["event"] == MIGRATION) & (events["to"] == VOID)
            events = events[~migrant_stayed]
            events = events[np.argsort(events["time"], kind="stable")]
            for listener in self._listeners:
                listener(events)

    def _too_fast_error(self) -> ValueError:
        return ValueError(
            f"at time {self._time:g} the rates of {self._dynamics!r} are so high that the clock "
            "cannot tell events apart"
        )

    def _raise_fault(self, fault: LoopResult) -> None:
        """Find out what was wrong with the count at which a loop stopped, and raise ValueError."""
        rule = self._dynamics
        where = f"at time {fault.time:.6g}, on site {fault.faulty_site}"
        if fault.faulty_count > rule.cap:
            raise ValueError(
                f"{where}, the population passed its cap of {rule.cap:,}; if it is meant to grow "
                f"so large, give {type(rule).__name__} a higher cap"
            )
        try:
            checked_rates(rule, fault.faulty_count)
        except ValueError as error:
            raise ValueError(f"{where}, {error}") from None
        raise ValueError(f"{where}, the rates at n={fault.faulty_count} have no finite sum")

    def __getstate__(self) -> dict[str, Any]:
        # The log is scratch space, so only its size is kept.
        return vars(self) | {
            "_log": self._log.size,
            "_loop": None,
            "_fields": None,
            "_inputs": None,
        }

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._log = np.empty(attributes["_log"], LOGGED)
        self._watch_inputs()


def _fill_rate_tree(rate_tree: np.ndarray, sites: np.ndarray, rates: np.ndarray) -> None:
    """Store the total rates of ``sites`` in the leaves, and sum them level by level."""
    n_leaves = rate_tree.size // 2
    rate_tree[n_leaves + sites] = rates
    # A level with `width` nodes starts at the index `width`.
    width = n_leaves // 2
    while width:
        children = rate_tree[2 * width : 4 * width]
        rate_tree[width : 2 * width] = children.reshape(-1, 2).sum(axis=1)
        width //= 2
