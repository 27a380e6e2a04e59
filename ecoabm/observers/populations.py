"""Observers of head counts, as a `BirthDeath` rule makes them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ecoabm import analysis, plots
from ecoabm._support import checks, streams
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.dynamics.counts.events import EVENTS, LOGGED, MIGRATION
from ecoabm.lattices import structure
from ecoabm.observers.base import Observer
from ecoabm.surveys import Surveys

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: In the table of `Events` a migration is a departure, which keeps its number, and an arrival.
_EVENT_NAMES = (*EVENTS[:MIGRATION], "departure", "arrival")
_ARRIVAL = _EVENT_NAMES.index("arrival")


def _require_head_counts(observer: Observer, community: Community) -> np.ndarray:
    """Return the individuals on every site, or raise ValueError if the state is of labels."""
    return layout_of(community).head_counts_for(type(observer).__name__, community.state)


def _habitat_counts(observer: Observer, community: Community) -> tuple[np.ndarray, np.ndarray]:
    """Return the habitat sites, and the individuals on each."""
    counts = _require_head_counts(observer, community)
    sites = structure.habitat_sites(community.lattice)
    return sites, counts[sites]


class Population(Observer):
    """Totals over the lattice. Columns: ``individuals``, and the ``occupied`` sites.

    Args:
        every: The interval between observations, in units of time. By default, every step.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: The name of its table. By default the class's name in snake case.

    Raises:
        TypeError: A time is not a number.
        ValueError: The timing or the name is not one that `Observer` takes.
    """

    key_columns = ()

    def observe(self, community: Community) -> dict[str, int]:
        """Count the individuals and the occupied sites.

        Args:
            community: The state to observe.

        Returns:
            The two counts, under ``individuals`` and ``occupied``.

        Raises:
            ValueError: The community holds species labels, not head counts.
        """
        _require_head_counts(self, community)
        return {"individuals": community.individuals, "occupied": analysis.richness(community)}

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.time_series(table, "individuals", ax=ax, label=label)


class Counts(Observer):
    """The head count of every habitat site. Columns: ``site`` and ``count``.

    Args:
        every: The interval between observations, in units of time. By default, every step.
        start: The time of the first observation.
        at: The times of observation, in place of ``every`` and ``start``.
        name: The name of its table. By default the class's name in snake case.

    Raises:
        TypeError: A time is not a number.
        ValueError: The timing or the name is not one that `Observer` takes.
    """

    key_columns = ("site",)

    def observe(self, community: Community) -> pd.DataFrame:
        """List the head counts.

        Args:
            community: The state to observe.

        Returns:
            A row per habitat ``site`` (its flat index), with its ``count`` of individuals.

        Raises:
            ValueError: The community holds species labels, not head counts.
        """
        sites, counts = _habitat_counts(self, community)
        return pd.DataFrame({"site": sites, "count": counts})

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.time_series(table, "count", ax=ax, label=label)
        ax.set_ylabel("individuals per site (mean and range)")


class Survey(Observer):
    """Presence as a surveyor finds it. Columns: ``site``, ``visit`` and ``present`` (0 or 1).

    A site with n individuals is found occupied with probability 1 − (1 − d)ⁿ on each visit. The
    random numbers come from the model's seed, and drawing them does not affect the run.

    Args:
        detectability: The probability d of seeing one individual.
        visits: The number of independent visits at each time.
        **timing: ``every``, ``start``, ``at`` and ``name``, as for `Observer`.

    Raises:
        TypeError: ``detectability`` or ``visits`` is not a number.
        ValueError: ``detectability`` is outside [0, 1], or ``visits`` is not a whole number of at
            least 1.
    """

    key_columns = ("site", "visit")

    def __init__(self, detectability: float = 1.0, visits: int = 1, **timing: Any) -> None:
        super().__init__(**timing)
        self.detectability = checks.probability("detectability", detectability)
        self.visits = checks.whole("visits", visits, minimum=1)

    def observe(self, community: Community) -> pd.DataFrame:
        """Visit every habitat site.

        Args:
            community: The state to observe.

        Returns:
            A row per ``site`` and ``visit`` (from 0). ``present`` is 1 if an individual was seen.

        Raises:
            ValueError: The community holds species labels, not head counts.
        """
        sites, counts = _habitat_counts(self, community)
        rng = self._generator_at(community.time or 0)
        chance_of_missing_all = (1 - self.detectability) ** counts
        seen = rng.random((self.visits, sites.size)) >= chance_of_missing_all
        return pd.DataFrame(
            {
                "site": np.tile(sites, self.visits),
                "visit": np.repeat(np.arange(self.visits), sites.size),
                "present": seen.ravel().astype(int),
            }
        )

    def to_surveys(self) -> Surveys:
        """Return the records in the form that the fits of occupancy take.

        Returns:
            Surveys with a row per site, and a column per time and visit.

        Raises:
            ValueError: There are no records yet.
        """
        if not self._records:
            raise ValueError("this Survey has no records; run a model first")
        wide = self.to_frame().pivot(index="site", columns=["time", "visit"], values="present")
        times = wide.columns.get_level_values("time")
        return Surveys(wide.to_numpy(), times.to_numpy())

    def _generator_at(self, time: float) -> np.random.Generator:
        """Return a generator for one time, so that no survey depends on the earlier ones."""
        model_seed, observer_number = self._seed
        time_bits = np.float64(time).view(np.uint64).item()
        stream = streams.stream(model_seed, streams.Purpose.OBSERVER, observer_number, time_bits)
        return np.random.Generator(stream)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        visit_columns = [column for column in ("replicate", "time", "visit") if column in table]
        occupancy = table.groupby(visit_columns)["present"].mean().reset_index()
        plots.time_series(occupancy, "present", ax=ax, label=label)
        ax.set_ylabel("fraction of sites found occupied")


class Events(Observer):
    """Every event, at its own time. It takes no timing, and needs 48 bytes an event.

    Columns: ``site``, ``event`` and the site's ``count`` afterwards. An event is an
    ``immigration``, a ``birth`` or a ``death``; a move is a ``departure`` and an ``arrival``.

    Args:
        name: The name of its files. By default "events".

    Raises:
        ValueError: ``name`` is not one that `Observer` takes.
    """

    key_columns = ("site", "event")

    def __init__(self, *, name: str | None = None) -> None:
        # The one observation refuses a model without head counts as soon as it is built.
        super().__init__(at=[0], name=name)

    def observe(self, community: Community) -> None:
        """Check the community, and record nothing: the events come from the model's engine.

        Args:
            community: The state to observe.

        Raises:
            ValueError: The community holds species labels, not head counts.
        """
        _require_head_counts(self, community)

    def to_frame(self) -> pd.DataFrame:
        """Return the events in the order in which they happened.

        Returns:
            A table with ``time``, ``site``, ``event`` and ``count``. A move has two rows.
        """
        log = np.concatenate([np.empty(0, LOGGED), *self._batches])

        # Write each migration twice, and turn the second copy into the arrival.
        copies = np.where(log["event"] == MIGRATION, 2, 1)
        rows = np.repeat(log, copies)
        arrivals = np.flatnonzero(rows["event"] == MIGRATION)[1::2]
        rows["event"][arrivals] = _ARRIVAL
        rows["site"][arrivals] = rows["to"][arrivals]
        rows["count"][arrivals] = rows["to_count"][arrivals]

        return pd.DataFrame(
            {
                "time": rows["time"],
                "site": rows["site"],
                "event": pd.Categorical.from_codes(rows["event"], list(_EVENT_NAMES)),
                "count": rows["count"],
            }
        )

    @cached_property
    def _batches(self) -> list[np.ndarray]:
        """The events as the engine handed them over, in arrays of the type `LOGGED`."""
        return []

    def _add_batch(self, events: np.ndarray) -> None:
        self._batches.append(events)

    def _count_events(self) -> int:
        return sum(len(batch) for batch in self._batches)

    def _describe_records(self) -> str:
        return f"{self._count_events()} events"

    def _holds_at_most(self, limit: int) -> bool:
        return self._count_events() <= limit

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        # One trajectory is drawn: that of the first site, in the first replicate.
        rows = table[table["site"] == table["site"].min()]
        if "replicate" in rows:
            rows = rows[rows["replicate"] == rows["replicate"].min()]
        plots.time_series(rows, "count", ax=ax, label=label)
        ax.lines[-1].set_drawstyle("steps-post")
        ax.set_ylabel("individuals on the first site")
