"""Runs the observers of a forward model when they are due, and feeds Mesa's DataCollector."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import mesa

from ecoabm.community import Community
from ecoabm.observers import recording
from ecoabm.observers.base import Observer, unused


class Recorder:
    """The collector has a row per step, as ``batch_run`` expects: NaN where none was due."""

    def __init__(self, observers: tuple[Observer, ...], step_size: float) -> None:
        self._observers, self._step_size = observers, step_size
        self._due = [self._next_due(observer) for observer in observers]
        self._columns: dict[tuple[int, str], str] = {}
        self._latest: dict[str, tuple[float, Any]] = {}
        self.collector = mesa.DataCollector(model_reporters={"time": "elapsed"})

    @property
    def next_time(self) -> float:
        """When an observer is next due."""
        return min(self._due, default=math.inf)

    def record_due(self, community: Community) -> None:
        """Show ``community`` to the observers that are due at its time."""
        for position, due in enumerate(self._due):
            if due == community.time:
                self._record(position, community, due)

    def record_last(self, time: float, snapshot: Callable[[], Community]) -> None:
        """Show the last state of a run to every observer that has not seen it."""
        behind = [
            position
            for position, observer in enumerate(self._observers)
            if recording.last_recorded(observer) != time
        ]
        if not behind:
            return
        community = snapshot()
        for position in behind:
            self._record(position, community, time)
        if self.collector.model_vars["time"][-1] == time:
            for column, (when, value) in self._latest.items():
                if when == time:
                    self.collector.model_vars[column][-1] = value

    def export(self) -> dict[str, Any]:
        """The collector's table, and which observer's number each column is."""
        sources = {column: list(source) for source, column in self._columns.items()}
        if foreign := set(self.collector.model_vars) - {"time", *sources}:
            raise TypeError(f"a checkpoint cannot hold the collector's reporter {foreign.pop()!r}")
        return {"table": self.collector.model_vars, "sources": sources, "latest": self._latest}

    def restore(self, stored: dict[str, Any]) -> None:
        """Undo `export`."""
        for position, key in stored["sources"].values():
            self._column(position, key)
        self.collector.model_vars.update(stored["table"])
        self._latest.update(stored["latest"])

    def _next_due(self, observer: Observer) -> float:
        last = recording.last_recorded(observer)
        return recording.timing_of(observer).after(-1.0 if last is None else last, self._step_size)

    def _record(self, position: int, community: Community, time: float) -> None:
        observer = self._observers[position]
        value = recording.measure(observer, community)
        recording.keep(observer, time, value)
        self._due[position] = self._next_due(observer)
        for key, number in recording.scalars(observer, value).items():
            self._latest[self._column(position, key)] = time, number

    def _column(self, position: int, key: str) -> str:
        """The collector's column for one number of one observer, made when it is first seen."""
        if (position, key) not in self._columns:
            table = self.collector.model_vars
            column = self._columns[position, key] = unused(key, table)
            self.collector.model_reporters[column] = partial(_current, self._latest, column)
            table[column] = [math.nan] * len(table["time"])
        return self._columns[position, key]


def _current(latest: dict[str, tuple[float, Any]], column: str, model: mesa.Model) -> float:
    time, value = latest[column]
    return value if time == model.elapsed else math.nan
