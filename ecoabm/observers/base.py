"""The base class of observers: a subclass says what to measure, and gets tables and figures."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm import plots
from ecoabm.community import Community
from ecoabm.lattices import Lattice
from ecoabm.observers.timing import Times, Timing
from ecoabm.plots import style

Observation: TypeAlias = float | Mapping[str, Any] | pd.DataFrame | pd.Series | None


class Observer(ABC):
    """Measures a community at chosen times, and keeps the results.

    By default it runs at time 0 and after every step. The last state of a run is always recorded,
    once. A coalescent has no clock, and shows every sample to every observer.

    Args:
        every: The interval between observations, in units of time. It need not be whole.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: For its column and its files. By default the class's name in snake case.

    >>> import ecoabm as eco
    >>> class Occupied(Observer):
    ...     def observe(self, community):
    ...         return community.individuals
    >>> occupied = Occupied(every=2)
    >>> eco.EcoModel(eco.WellMixed(9), eco.Voter(0.1), [occupied], backend="agents").run(3)
    >>> occupied.to_frame()
       time  occupied
    0   0.0         9
    1   2.0         9
    2   3.0         9
    """

    # Defaults on the class let a subclass have a constructor that does not call this one.
    _timing = Timing()
    _clock = "time"
    _lattice: Lattice | None = None
    #: The model's seed, and this observer's number among those of its class.
    _seed = 0, 0
    #: Whether the figures of several runs can share axes.
    _overlays = True

    def __init__(
        self,
        *,
        every: float | None = None,
        start: float | None = None,
        at: Times | None = None,
        name: str | None = None,
    ) -> None:
        self._timing = Timing.checked(every, start, at)
        if name is not None:
            if not isinstance(name, str) or name in ("", "time", "replicate"):
                raise ValueError(f"name must be text other than 'time' or 'replicate': {name!r}")
            self.name = name

    @cached_property
    def name(self) -> str:
        """The name of its column and its files."""
        words = r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
        return re.sub(words, "_", type(self).__name__).lower()

    @abstractmethod
    def observe(self, community: Community) -> Observation:
        """Return a number, a mapping of column names to values, a table, or None for no row."""

    def to_frame(self) -> pd.DataFrame:
        """All records as one tidy table, led by ``time`` or, for a coalescent, ``replicate``."""
        records = [(when, self._tabulate(value)) for when, value in self._records]
        records = [(when, value) for when, value in records if value is not None]
        if not records:
            return pd.DataFrame({self._clock: []})
        if all(isinstance(value, dict) for _, value in records):
            return pd.DataFrame([{self._clock: when, **value} for when, value in records])
        tables = [pd.DataFrame([v]) if isinstance(v, dict) else v for _, v in records]
        frame = pd.concat(tables, ignore_index=True)
        whens = np.repeat([when for when, _ in records], [len(table) for table in tables])
        frame.insert(0, self._clock, whens)
        return frame

    def plot(self, *, ax: Axes | None = None, label: str | None = None) -> Axes:
        """Draw the records, and return the axes."""
        table, ax = self._table_to_plot(), style.axes(ax)
        self._draw(table, ax, label)
        return ax

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._extent()})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.observers import MOST_DRAWN, observer_card

        return observer_card(self, self._extent(), with_table=self._small_enough(MOST_DRAWN))

    def _table_to_plot(self) -> pd.DataFrame:
        if not self._records:
            raise ValueError(f"{type(self).__name__} has no records to plot; run a model first")
        return self.to_frame()

    def _extent(self) -> str:
        if not self._records:
            return "no records"
        count, first, last = len(self._records), self._records[0][0], self._records[-1][0]
        if count == 1:
            return f"1 record, at {self._clock} {first:g}"
        return f"{count} records, {self._clock} {first:g} to {last:g}"

    def _small_enough(self, most: int) -> bool:
        """Whether `to_frame` holds about ``most`` values or fewer, told without making it."""
        kept = (value for _, value in self._records[: most + 1])
        sizes = (v.state.size if isinstance(v, Community) else np.size(v) for v in kept)
        return sum(sizes) <= most

    @cached_property
    def _records(self) -> list[tuple[float, Any]]:
        return []

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        """Draw a table like that of `to_frame`, which may hold several replicates."""
        numbers = table.select_dtypes(["number", "bool"]).columns
        columns = [column for column in numbers if column not in ("time", "replicate")]
        for column in columns:
            parts = [part for part in (column if len(columns) > 1 else None, label) if part]
            plots.time_series(table, column, ax=ax, label=", ".join(parts) or None)
        if len(columns) > 1:
            ax.set_ylabel(style.literal(self.name))

    def _measure(self, community: Community) -> Any:
        """Observe, and return what is to be kept: a copy that later changes cannot reach."""
        value: Any = self.observe(community)
        if value is None:
            return None
        if isinstance(value, pd.Series):
            value = value.to_frame(self.name if value.name is None else value.name).reset_index()
        elif isinstance(value, Mapping):
            value = {str(key): item for key, item in value.items()}
            if any(np.ndim(item) for item in value.values()):
                value = pd.DataFrame(value)
        elif isinstance(value, Real | np.bool_):
            value = {self.name: value}
        elif not isinstance(value, pd.DataFrame):
            raise TypeError(
                f"{type(self).__name__}.observe must return a number, a mapping, a pandas table "
                f"or None; got {type(value).__name__}"
            )
        if isinstance(value, pd.DataFrame):
            value = value.reset_index(drop=not any(value.index.names)).rename(columns=str).copy()
        if self._clock in value:
            raise ValueError(
                f"{type(self).__name__}.observe returns a column {self._clock!r}, which "
                "to_frame() adds itself; give it another name"
            )
        return value

    def _scalars(self, kept: Any) -> dict[str, Any]:
        """The numbers in what `_measure` returned, for Mesa's collector."""
        row = kept if isinstance(kept, dict) else {}
        return {key: value for key, value in row.items() if isinstance(value, Real | np.bool_)}

    def _tabulate(self, kept: Any) -> Any:
        """What `_measure` returned, as one row in a dict, a table, or None."""
        return kept


def unused(name: str, taken: Iterable[str]) -> str:
    """``name``, or that with the first free suffix _2, _3 and so on."""
    used = {other.lower() for other in taken}
    candidates = (name if k == 1 else f"{name}_{k}" for k in range(1, len(used) + 2))
    return next(candidate for candidate in candidates if candidate.lower() not in used)
