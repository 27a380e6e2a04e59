"""Observers of head counts, as `BirthDeath` makes them. Their timing is that of `Observer`."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm import analysis, plots
from ecoabm._support import checks, streams
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.dynamics.counts.events import EVENTS, LOGGED, MIGRATION
from ecoabm.lattices import structure
from ecoabm.observers.base import Observer
from ecoabm.surveys import Surveys


def _head_counts(observer: Observer, community: Community) -> tuple[np.ndarray, np.ndarray]:
    """The habitat sites and their counts."""
    counts = layout_of(community).head_counts_for(type(observer).__name__, community.state)
    sites = structure.habitat_sites(community.lattice)
    return sites, counts[sites]


class Population(Observer):
    """Totals over the lattice. Columns: ``individuals``, and the ``occupied`` sites."""

    def observe(self, community: Community) -> dict[str, int]:
        _head_counts(self, community)
        return {"individuals": community.individuals, "occupied": analysis.richness(community)}

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.time_series(table, "individuals", ax=ax, label=label)


class Counts(Observer):
    """The head count of every habitat site. Columns: ``site`` and ``count``."""

    def observe(self, community: Community) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(("site", "count"), _head_counts(self, community), strict=True))
        )

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        plots.time_series(table, "count", ax=ax, label=label)
        ax.set_ylabel("individuals per site (mean and range)")


class Survey(Observer):
    """Presence as a surveyor finds it. Columns: ``site``, ``visit`` and ``present`` (0 or 1).

    A site with n individuals is found occupied with probability 1 − (1 − d)ⁿ on each visit. The
    chance comes from the model's seed, and does not affect the run.

    Args:
        detectability: The probability d of seeing one individual.
        visits: Independent visits at each time.
    """

    def __init__(self, detectability: float = 1.0, visits: int = 1, **timing: Any) -> None:
        super().__init__(**timing)
        self.detectability = checks.probability("detectability", detectability)
        self.visits = checks.whole("visits", visits, minimum=1)

    def observe(self, community: Community) -> pd.DataFrame:
        sites, counts = _head_counts(self, community)
        moment = np.float64(community.time or 0).view(np.uint64).item()
        seed, ordinal = self._seed
        rng = np.random.Generator(streams.stream(seed, streams.Purpose.OBSERVER, ordinal, moment))
        seen = rng.random((self.visits, sites.size)) >= (1 - self.detectability) ** counts
        visit, position = np.indices(seen.shape).reshape(2, -1)
        return pd.DataFrame(
            {"site": sites[position], "visit": visit, "present": seen.ravel().astype(int)}
        )

    def to_surveys(self) -> Surveys:
        """The records with a row per site and a column per time and visit."""
        if not self._records:
            raise ValueError("this Survey has no records; run a model first")
        wide = self.to_frame().pivot(index="site", columns=["time", "visit"], values="present")
        return Surveys(wide.to_numpy(), wide.columns.get_level_values("time").to_numpy())

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        visits = [column for column in ("replicate", "time", "visit") if column in table]
        plots.time_series(
            table.groupby(visits)["present"].mean().reset_index(), "present", ax=ax, label=label
        )
        ax.set_ylabel("fraction of sites found occupied")


class Events(Observer):
    """Every event, at its own time. It takes no timing, and needs 48 bytes an event.

    Columns: ``site``, ``event`` and the site's ``count`` afterwards. An event is an
    ``immigration``, a ``birth`` or a ``death``; a move is a ``departure`` and an ``arrival``.
    """

    def __init__(self, *, name: str | None = None) -> None:
        super().__init__(at=[0], name=name)

    def observe(self, community: Community) -> None:
        _head_counts(self, community)

    def to_frame(self) -> pd.DataFrame:
        log = np.concatenate([np.empty(0, LOGGED), *self._batches])
        rows = np.repeat(log, 1 + (log["event"] == MIGRATION))
        arrivals = np.flatnonzero(rows["event"] == MIGRATION)[1::2]
        rows["event"][arrivals] += 1
        rows["site"][arrivals], rows["count"][arrivals] = (
            rows["to"][arrivals],
            rows["to_count"][arrivals],
        )
        table = pd.DataFrame({name: rows[name] for name in ("time", "site", "event", "count")})
        names = [*EVENTS[:MIGRATION], "departure", "arrival"]
        return table.assign(event=pd.Categorical.from_codes(table["event"], names))

    @cached_property
    def _batches(self) -> list[np.ndarray]:
        return []

    def _extent(self) -> str:
        return f"{sum(map(len, self._batches))} events"

    def _small_enough(self, most: int) -> bool:
        return sum(map(len, self._batches)) <= most

    def _hear(self, events: np.ndarray) -> None:
        self._batches.append(events)

    def _draw(self, table: pd.DataFrame, ax: Axes, label: str | None) -> None:
        first = table[table["site"] == table["site"].min()]
        if "replicate" in first:
            first = first[first["replicate"] == first["replicate"].min()]
        plots.time_series(first, "count", ax=ax, label=label)
        ax.lines[-1].set_drawstyle("steps-post")
        ax.set_ylabel("individuals on the first site")
