"""The base class of observers: a subclass says what to measure, and gets tables and figures.

An observer holds a list of records. A record is what one call of ``observe`` returned, together
with its time or, under a coalescent, the number of its sample.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ecoabm import plots
from ecoabm.community import Community
from ecoabm.lattices import Lattice
from ecoabm.observers.columns import RECORD_COLUMNS
from ecoabm.observers.timing import Times, Timing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Observation: TypeAlias = float | Mapping[str, Any] | pd.DataFrame | pd.Series | None

#: Where a word of a class's name begins: "Species|Area", and "DNA|Diversity".
_WORD_BOUNDARY = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
#: Types that are known to be numbers without the slow test against `Real`.
_PLAIN_NUMBERS = (int, float)


class Observer(ABC):
    """Measures a community at chosen times, and keeps the results.

    By default it runs at time 0 and after every step. The last state of a run is always recorded,
    once. A coalescent has no clock, and shows every sample to every observer.

    Args:
        every: The interval between observations, in units of time. It need not be whole.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: The name of its column and its files. By default the class's name in snake case.

    Attributes:
        key_columns: The columns that tell the rows of one record apart, such as
            ``("site", "species")``, or ``()`` if a record is one row. `Results.summary` averages
            the rows that agree in them. With None, the default, it infers them from the table.

    Raises:
        TypeError: A time is not a number.
        ValueError: A time is negative or not finite, ``every`` is 0, ``at`` comes with ``every``
            or ``start``, or ``name`` is not text, is empty, or is "time" or "replicate".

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

    key_columns: Sequence[str] | None = None

    #: Columns of numbers that only name something, and so have no mean.
    _label_columns: tuple[str, ...] = ()
    #: Columns whose value is 0 for a key that a record does not list.
    _zero_if_absent: tuple[str, ...] = ()
    #: Whether the figures of several runs can share axes.
    _shares_axes = True

    # Defaults on the class let a subclass have a constructor that does not call this one.
    _timing = Timing()
    #: The column that orders the records: "time" or "replicate".
    _clock = "time"
    #: The sites that are observed; None until the observer serves a model.
    _lattice: Lattice | None = None
    #: The model's seed, and this observer's number among those of its class.
    _seed = (0, 0)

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
            if not isinstance(name, str) or name in ("", *RECORD_COLUMNS):
                raise ValueError(f"name must be text other than 'time' or 'replicate': {name!r}")
            self.name = name

    @cached_property
    def name(self) -> str:
        """The name of the observer's column and files."""
        return _WORD_BOUNDARY.sub("_", type(self).__name__).lower()

    @abstractmethod
    def observe(self, community: Community) -> Observation:
        """Measure a community. This is the one method that a subclass must write.

        Args:
            community: The state at the time of observation. It is read-only.

        Returns:
            A number, a mapping of column names to values, a pandas table or series, or None for
            no row. It must have no column ``time`` or ``replicate``, which `to_frame` adds.
        """

    def to_frame(self) -> pd.DataFrame:
        """Return all records as one tidy table.

        Returns:
            A table whose first column is ``time`` or, for a coalescent, ``replicate``. The other
            columns are those that `observe` returned.
        """
        times = []
        values = []
        for time, stored in self._records:
            value = self._tabulate(stored)
            if value is not None:
                times.append(time)
                values.append(value)
        if not values:
            return pd.DataFrame({self._clock: []})

        # One table from many rows is far quicker than joining many tables of one row.
        if all(isinstance(value, dict) for value in values):
            rows = [{self._clock: time, **row} for time, row in zip(times, values, strict=True)]
            return pd.DataFrame(rows)

        tables = [pd.DataFrame([value]) if isinstance(value, dict) else value for value in values]
        row_counts = [len(table) for table in tables]
        frame = pd.concat(tables, ignore_index=True)
        frame.insert(0, self._clock, np.repeat(times, row_counts))
        return frame

    def plot(self, *, ax: Axes | None = None, label: str | None = None) -> Axes:
        """Draw the records. By default, each column of numbers is a curve against time.

        Args:
            ax: Where to draw. By default, in a new figure.
            label: The text for the legend.

        Returns:
            The axes.

        Raises:
            ValueError: There are no records yet.
        """
        from ecoabm.plots import style  # Matplotlib takes long to import.

        table = self._table_to_plot()
        ax = style.axes(ax)
        self._draw(table, ax, label)
        return ax

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._describe_records()})"

    def _repr_html_(self) -> str:
        from ecoabm.notebook.observers import MOST_DRAWN, observer_card

        with_table = self._holds_at_most(MOST_DRAWN)
        return observer_card(self, self._describe_records(), with_table=with_table)

    # Recording

    @cached_property
    def _records(self) -> list[tuple[float, Any]]:
        """Pairs of a time or replicate, and what `_measure` returned then."""
        return []

    def _measure(self, community: Community) -> Any:
        """Observe, and return what is to be stored: a row as a dict, a table, or None."""
        observation = self.observe(community)
        if observation is None:
            return None
        # The commonest case comes first, since on a small lattice this is much of a step's cost.
        if type(observation) in _PLAIN_NUMBERS and self.name != self._clock:
            return {self.name: observation}
        value = self._as_row_or_table(observation)
        if isinstance(value, pd.DataFrame):
            has_named_index = any(value.index.names)
            value = value.reset_index(drop=not has_named_index)
            # The copy keeps later changes to the user's table out of the record.
            value = value.rename(columns=str).copy()
        if self._clock in value:
            raise ValueError(
                f"{type(self).__name__}.observe returns a column {self._clock!r}, which "
                "to_frame() adds itself; give it another name"
            )
        return value

    def _as_row_or_table(self, observation: Any) -> dict[str, Any] | pd.DataFrame:
        if isinstance(observation, pd.DataFrame):
            return observation
        if isinstance(observation, pd.Series):
            column = self.name if observation.name is None else observation.name
            return observation.to_frame(column).reset_index()
        if isinstance(observation, Mapping):
            row = {str(column): value for column, value in observation.items()}
            has_arrays = any(np.ndim(value) > 0 for value in row.values())
            return pd.DataFrame(row) if has_arrays else row
        if _is_number(observation):
            return {self.name: observation}
        raise TypeError(
            f"{type(self).__name__}.observe must return a number, a mapping, a pandas table "
            f"or None; got {type(observation).__name__}"
        )

    def _scalars(self, stored: Any) -> dict[str, Any]:
        """Return the single numbers in what `_measure` returned, for Mesa's collector."""
        if not isinstance(stored, dict):
            return {}
        return {column: value for column, value in stored.items() if _is_number(value)}

    def _tabulate(self, stored: Any) -> Any:
        """Return what `_measure` returned as a row in a dict, a table, or None."""
        return stored

    # Displaying

    def _table_to_plot(self) -> pd.DataFrame:
        if not self._records:
            raise ValueError(f"{type(self).__name__} has no records to plot; run a model first")
        return self.to_frame()

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        """Draw a table like that of `to_frame`, which may hold several replicates."""
        from ecoabm.plots import style  # Matplotlib takes long to import.

        numeric = table.select_dtypes(["number", "bool"]).columns
        columns = [column for column in numeric if column not in RECORD_COLUMNS]
        has_several_curves = len(columns) > 1
        for column in columns:
            legend_parts = [column, label] if has_several_curves else [label]
            legend = ", ".join(part for part in legend_parts if part)
            plots.time_series(table, column, ax=ax, label=legend or None)
        if has_several_curves:
            ax.set_ylabel(style.escape_text(self.name))

    def _describe_records(self) -> str:
        if not self._records:
            return "no records"
        first, _ = self._records[0]
        last, _ = self._records[-1]
        if len(self._records) == 1:
            return f"1 record, at {self._clock} {first:g}"
        return f"{len(self._records)} records, {self._clock} {first:g} to {last:g}"

    def _holds_at_most(self, limit: int) -> bool:
        """Return whether `to_frame` would hold about ``limit`` values or fewer, without it."""
        size = 0
        for _, stored in self._records[: limit + 1]:
            if isinstance(stored, Community):
                size += stored.state.size
            else:
                size += np.size(stored)
        return size <= limit


def _is_number(value: Any) -> bool:
    return type(value) in _PLAIN_NUMBERS or isinstance(value, Real | np.bool_)


def unique_name(name: str, taken: Iterable[str]) -> str:
    """Return ``name`` or, if that is taken, the first free one of name_2, name_3 and so on.

    Case is ignored, because some file systems ignore it.
    """
    taken_in_lower_case = {other.lower() for other in taken}
    candidate = name
    suffix = 1
    while candidate.lower() in taken_in_lower_case:
        suffix += 1
        candidate = f"{name}_{suffix}"
    return candidate
