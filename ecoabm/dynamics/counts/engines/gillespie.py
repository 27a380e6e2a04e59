"""Runs the event loops in slices of bounded work, and turns their faults into errors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecoabm._support import streams, threads
from ecoabm.backends.compiler.loop import CompiledLoop
from ecoabm.core.engine import Engine
from ecoabm.core.states import Arrays
from ecoabm.dynamics.counts.base import BirthDeath, checked_rates
from ecoabm.dynamics.counts.engines import loops
from ecoabm.dynamics.counts.engines.tools import COMPILED_LOOPS
from ecoabm.dynamics.counts.events import LOGGED, MIGRATION
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.slots import VOID

RATES = {"immigration", "birth", "death"}
#: Events in a slice from which threads gain more than they cost.
_WORTH_THREADS = 100_000


class GillespieEngine(Engine):
    """Head counts in one array, and a compiled loop."""

    name = "fast"
    #: Events in one slice at the most, unless there are over twice as many sites.
    _events_per_slice = 1 << 20

    def __init__(self, lattice: Lattice, dynamics: BirthDeath, seed: int) -> None:
        self._dynamics, self._migrates = dynamics, dynamics.migration > 0
        self._sites = structure.habitat_sites(lattice)
        self._where = structure.reversed_links(lattice) if self._migrates else self._sites
        clocks = 1 if self._migrates else lattice.n_sites
        self._state = loops.Populations(
            counts=np.zeros(lattice.n_sites, np.int64),
            upcoming=np.full(clocks, np.nan),
            generators=streams.stream(seed, streams.Purpose.RULE).random_raw((clocks, 4)),
            totals=np.zeros(2 << (lattice.n_sites - 1).bit_length() if self._migrates else 0),
        )
        self._time, self._slice, self._last_events = 0.0, math.inf, 0
        self._budget = max(self._events_per_slice, 0 if self._migrates else self._sites.size // 2)
        self._log = np.empty(0, LOGGED)
        self._listeners: list[Callable[[np.ndarray], None]] = []
        self._loop: Callable[..., loops.Outcome] | None = self._make_loop(self._dynamics)

    @property
    def time(self) -> float:
        return self._time

    def listen(self, listener: Callable[[np.ndarray], None]) -> None:
        """Pass every event from now on to ``listener``, in batches in the order of time."""
        self._listeners.append(listener)
        self._log = np.empty(self._budget, LOGGED)

    def read(self) -> Arrays:
        return {"count": self._state.counts}

    def write(self, arrays: Arrays) -> None:
        labels = arrays["count"]
        distinct, kinds = np.unique(labels[self._sites], return_inverse=True)
        rates = np.array([checked_rates(self._dynamics, n) for n in distinct.tolist()])
        counts, upcoming, _, totals = self._state
        changed = labels != counts
        counts[:] = labels
        # Waiting times have no memory, so those of changed sites can be drawn afresh.
        upcoming[changed.any(keepdims=True) if self._migrates else changed] = np.nan
        if self._migrates:
            own = rates[:, 0] + rates[:, 1] + rates[:, 2] + self._dynamics.migration * distinct
            width = totals.size // 2
            totals[width + self._sites] = own[kinds]
            while width := width // 2:
                totals[width : 2 * width] = totals[2 * width : 4 * width].reshape(-1, 2).sum(axis=1)

    def adopt(self, dynamics: BirthDeath) -> None:
        self._loop, self._dynamics = self._make_loop(dynamics), dynamics
        self._state.upcoming[:] = np.nan  # These times were drawn at the old rates.
        self.write(self.read())

    def export(self) -> dict[str, Any]:
        return {
            "time": self._time,
            "upcoming": self._state.upcoming,
            "generators": self._state.generators,
        }

    def restore(self, stored: dict[str, Any]) -> None:
        self._time = float(stored["time"])
        self._state.upcoming[:], self._state.generators[:] = (
            stored["upcoming"],
            stored["generators"],
        )

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        fault = None
        while self._time < time:
            between_chunks()
            outcome = self._together(time) if self._migrates else self._apart(time)
            if outcome.faulty_site != VOID:
                # Another site may fail sooner, so go on to just before this fault.
                fault, time = outcome, math.nextafter(outcome.time, 0)
        if fault is not None:
            self._raise(fault)

    def _make_loop(self, dynamics: BirthDeath) -> Callable[..., loops.Outcome]:
        arguments = self._state, self._where, self._limits(0.0), self._log
        return CompiledLoop(COMPILED_LOOPS[self._migrates], dynamics, RATES, arguments)

    def _limits(self, until: float) -> loops.Limits:
        rule, full = self._dynamics, self._dynamics.highest_count()
        most = int(rule.cap), 2**62 if full is None else int(full)
        return loops.Limits(self._time, until, self._budget, *most, float(rule.migration))

    def _run(self, state: loops.Populations, until: float) -> loops.Outcome:
        self._loop = self._loop or self._make_loop(self._dynamics)
        return self._loop(state, self._where, self._limits(until), self._log)

    def _run_shared(self, state: loops.Populations, until: float) -> loops.Outcome:
        """`_run` for independent sites, on all cores if there is enough to do and no log."""
        if self._listeners or self._last_events < _WORTH_THREADS or self._sites.size == 1:
            return self._run(state, until)
        loop = self._loop = self._loop or self._make_loop(self._dynamics)
        limits, shares = self._limits(until), np.array_split(self._sites, threads.count())
        outcomes = list(
            threads.in_order(lambda sites: loop(state, sites, limits, self._log), shares)
        )
        faults = [outcome for outcome in outcomes if outcome.faulty_site != VOID]
        earliest = min(faults or outcomes, key=lambda outcome: outcome.time)
        return earliest._replace(events=sum(outcome.events for outcome in outcomes))

    def _together(self, time: float) -> loops.Outcome:
        outcome = self._run(self._state, time)
        if outcome.faulty_site != VOID:
            self._commit(outcome._replace(time=max(self._time, math.nextafter(outcome.time, 0))))
        elif outcome.time == self._time and outcome.events:
            raise self._too_fast()
        else:
            self._commit(outcome)
        return outcome

    def _apart(self, time: float) -> loops.Outcome:
        """One slice. Sites run one after another, so a slice that stops short is discarded."""
        until = min(time, self._time + self._slice)
        if until == self._time:
            raise self._too_fast()
        trial = loops.Populations(*(array.copy() for array in self._state))
        outcome = self._run_shared(trial, until)
        self._last_events = outcome.events
        if outcome.faulty_site == VOID:
            span = until - self._time
            if outcome.time < until:
                self._slice = span / 8
            else:
                self._slice = span * min(8, self._budget / 2 / max(outcome.events, 1))
                self._state = trial
                self._commit(outcome)
        return outcome

    def _commit(self, outcome: loops.Outcome) -> None:
        self._time = outcome.time
        if self._listeners and outcome.events:
            events = self._log[: outcome.events]
            events = events[(events["event"] != MIGRATION) | (events["to"] != VOID)]
            events = events[np.argsort(events["time"], kind="stable")]
            for listener in self._listeners:
                listener(events)

    def _too_fast(self) -> ValueError:
        return ValueError(
            f"at time {self._time:g} the rates of {self._dynamics!r} are so high that the clock "
            "cannot tell events apart"
        )

    def _raise(self, fault: loops.Outcome) -> None:
        rule, where = self._dynamics, f"at time {fault.time:.6g}, on site {fault.faulty_site}"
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
        return vars(self) | {"_log": self._log.size, "_loop": None}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _log=np.empty(attributes["_log"], LOGGED))
