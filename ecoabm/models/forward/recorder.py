"""Runs the observers of a forward model when they are due, and feeds Mesa's DataCollector."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import mesa

from ecoabm.community import Community
from ecoabm.observers import recording
from ecoabm.observers.base import Observer, unique_name

_BEFORE_THE_START = -1.0


class Recorder:
    """Shows the state to each observer when it is due, and copies its numbers to a DataCollector.

    Attributes:
        collector: Has a row per step, as Mesa's ``batch_run`` expects, with NaN in the columns of
            the observers that were not due.
        next_time: When an observer is next due.
    """

    def __init__(self, observers: tuple[Observer, ...], step_size: float) -> None:
        self._observers = observers
        self._step_size = step_size
        self._due_times = [self._first_due(observer) for observer in observers]
        self.next_time = min(self._due_times, default=math.inf)
        #: The collector's column, by an observer's position and the key of one of its numbers.
        self._columns: dict[tuple[int, str], str] = {}
        #: The time and the value of the latest record, by column.
        self._latest: dict[str, tuple[float, Any]] = {}
        self.collector = mesa.DataCollector(model_reporters={"time": "elapsed"})
        self._own_reporters = dict(self.collector.model_reporters)
        # Later versions of Mesa keep a list of times beside the table, which is theirs to fill.
        self._is_plain_table = not hasattr(self.collector, "_collection_steps")

    def record_due(self, community: Community) -> None:
        """Show ``community`` to the observers that are due at its time."""
        time = community.time
        for position, due_time in enumerate(self._due_times):
            if due_time == time:
                self._record(position, community, due_time)

    def collect(self, model: mesa.Model, time: float) -> None:
        """Add the row of a step to the collector."""
        collector = self.collector
        is_only_ours = collector.model_reporters == self._own_reporters and not (
            collector.agent_reporters or collector.agenttype_reporters
        )
        if not (is_only_ours and self._is_plain_table):
            collector.collect(model)
            return
        # Mesa would call a reporter for each number and copy it, in a sixth of a small step's time.
        table = collector.model_vars
        table["time"].append(time)
        for column, (recorded_at, value) in self._latest.items():
            table[column].append(value if recorded_at == time else math.nan)

    def record_last(self, time: float, snapshot: Callable[[], Community]) -> None:
        """Show the last state of a run to every observer that has not seen it."""
        pending = [
            position
            for position, observer in enumerate(self._observers)
            if recording.last_recorded(observer) != time
        ]
        if not pending:
            return
        community = snapshot()
        for position in pending:
            self._record(position, community, time)

        # If the collector already has a row for this time, fill in the new numbers.
        table = self.collector.model_vars
        if table["time"][-1] == time:
            for column, (recorded_at, value) in self._latest.items():
                if recorded_at == time:
                    table[column][-1] = value

    def export(self) -> dict[str, Any]:
        """Return the collector's table and the source of each column, for a checkpoint.

        Raises:
            TypeError: The user has added a reporter to the collector.
        """
        table = self.collector.model_vars
        sources = {column: list(source) for source, column in self._columns.items()}
        added = set(table) - {"time", *sources}
        if added:
            raise TypeError(f"a checkpoint cannot hold the collector's reporter {added.pop()!r}")
        return {"table": table, "sources": sources, "latest": self._latest}

    def restore(self, stored: dict[str, Any]) -> None:
        """Go on from what `export` returned."""
        for position, key in stored["sources"].values():
            self._column(position, key)
        self.collector.model_vars.update(stored["table"])
        self._latest.update(stored["latest"])

    def _first_due(self, observer: Observer) -> float:
        last_time = recording.last_recorded(observer)
        if last_time is None:
            last_time = _BEFORE_THE_START
        return recording.timing_of(observer).after(last_time, self._step_size)

    def _record(self, position: int, community: Community, time: float) -> None:
        observer = self._observers[position]
        value = recording.measure(observer, community)
        recording.keep(observer, time, value)
        self._due_times[position] = recording.timing_of(observer).after(time, self._step_size)
        self.next_time = min(self._due_times)
        for key, number in recording.scalars(observer, value).items():
            column = self._column(position, key)
            self._latest[column] = (time, number)

    def _column(self, position: int, key: str) -> str:
        """Return the collector's column for one number of one observer, adding it if it is new."""
        column = self._columns.get((position, key))
        if column is None:
            table = self.collector.model_vars
            column = unique_name(key, table)
            self._columns[position, key] = column
            reporter = partial(_current_value, self._latest, column)
            self.collector.model_reporters[column] = reporter
            self._own_reporters[column] = reporter
            table[column] = [math.nan] * len(table["time"])
        return column


def _current_value(
    latest: dict[str, tuple[float, Any]], column: str, model: mesa.Model | None = None
) -> float:
    """Report a column to Mesa: its latest value if that was recorded just now, and else NaN."""
    if model is None:  # Mesa 3.4.2 first tries the reporter with no argument.
        return math.nan
    time, value = latest[column]
    return value if time == model.elapsed else math.nan
