"""What the two engines of site rules share: the clock, and the work in chunks."""

from abc import abstractmethod
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ecoabm.core.dynamics import individuals_per_site
from ecoabm.core.engine import Engine
from ecoabm.dynamics.sites.base import SiteDynamics, interaction_radius
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.links import Links
from ecoabm.lattices.nearby import links_within

#: Ctrl-C is noticed between chunks of updates, whose size is tuned to take about this long.
_CHUNK_SECONDS = 0.02
_FIRST_CHUNK_SIZE = 16
_MAX_CHUNK_SIZE = 2**21

#: The rows of `Progress.rng_states`: the generator that picks who is updated, and the rule's own.
SCHEDULE_RNG = 0
RULE_RNG = 1

BAD_LABEL = "a rule called become() with a label outside the valid range, 0 to below 2**62"
NO_RADIUS = "site.nearby() needs the rule to have a field or property interaction_radius"


def nearby_links(lattice: Lattice, dynamics: SiteDynamics) -> Links | None:
    """Return the links behind `Site.nearby`, or None if the rule has no use for them."""
    radius = interaction_radius(dynamics)
    return None if radius is None else links_within(lattice, radius)


class Progress(NamedTuple):
    """All but the labels that either engine needs to go on with a run.

    Attributes:
        updates: How many updates have been made.
        next_label: The label of the next new species.
        rng_states: The state of a generator in each row.
    """

    updates: int
    next_label: int
    rng_states: np.ndarray


class SiteEngine(Engine):
    """Random sequential updates, as many in a unit of time as there are individuals."""

    def __init__(self, lattice: Lattice, dynamics: SiteDynamics) -> None:
        self._n_individuals = structure.n_habitat(lattice) * individuals_per_site(dynamics)
        self._chunk_size = _FIRST_CHUNK_SIZE
        # The last time that was asked for and reached need not be a whole number of updates.
        self._reached_time = 0.0
        self._reached_updates = 0

    @property
    @abstractmethod
    def updates(self) -> int:
        """How many updates have been made."""

    @abstractmethod
    def _update(self, count: int) -> None:
        """Make ``count`` updates."""

    @abstractmethod
    def _progress(self) -> Progress:
        """Return the counters and the generators of the run."""

    @abstractmethod
    def _set_progress(self, progress: Progress) -> None:
        """Go on from what `_progress` returned."""

    def export(self) -> dict[str, Any]:
        progress = self._progress()
        return {
            "time": self.time,
            "updates": progress.updates,
            "next_label": progress.next_label,
            "generators": progress.rng_states,
        }

    def restore(self, stored: dict[str, Any]) -> None:
        rng_states = np.array(stored["generators"], np.uint64).reshape(2, 4)
        self._set_progress(Progress(stored["updates"], stored["next_label"], rng_states))
        self._reached_time = stored["time"]
        self._reached_updates = stored["updates"]

    @property
    def time(self) -> float:
        updates = self.updates
        if updates == self._reached_updates:
            return self._reached_time
        return updates / self._n_individuals

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        target = round(time * self._n_individuals)
        done = self.updates
        while done < target:
            between_chunks()
            count = min(target - done, self._chunk_size)
            began = perf_counter()
            self._update(count)
            self._tune_chunk_size(count, perf_counter() - began)
            done += count
        self._reached_time = time
        self._reached_updates = done

    def _tune_chunk_size(self, count: int, seconds: float) -> None:
        """Shrink or grow the chunks, given how long one of ``count`` updates took."""
        if seconds > 2 * _CHUNK_SECONDS:
            self._chunk_size = max(1, int(count * _CHUNK_SECONDS / seconds))
        elif seconds < _CHUNK_SECONDS and count == self._chunk_size:
            self._chunk_size = min(2 * count, _MAX_CHUNK_SIZE)
