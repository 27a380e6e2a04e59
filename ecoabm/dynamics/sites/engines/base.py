"""What the two engines of site rules share."""

from abc import abstractmethod
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from ecoabm.core.dynamics import individuals_per_site
from ecoabm.core.engine import Engine
from ecoabm.dynamics.sites.base import SiteDynamics, interaction_radius
from ecoabm.lattices import Lattice, structure
from ecoabm.lattices.links import Links
from ecoabm.lattices.nearby import links_within

_CHUNK_SECONDS = 0.02
_LARGEST_CHUNK = 1 << 21

BAD_LABEL = "a rule called become() with a label outside the valid range, 0 to below 2**62"
NO_RADIUS = "site.nearby() needs the rule to have a field or property interaction_radius"


def nearby_links(lattice: Lattice, dynamics: SiteDynamics) -> Links | None:
    """The links behind `Site.nearby`, if the rule has a use for them."""
    radius = interaction_radius(dynamics)
    return None if radius is None else links_within(lattice, radius)


class SiteEngine(Engine):
    """Random sequential updates, as many in a unit of time as there are individuals."""

    def __init__(self, lattice: Lattice, dynamics: SiteDynamics) -> None:
        self._individuals = structure.n_habitat(lattice) * individuals_per_site(dynamics)
        self._chunk = 16
        # The last time asked for, which need not be a whole number of updates.
        self._landmark = 0, 0.0

    @property
    @abstractmethod
    def updates(self) -> int:
        """How many updates have been made."""

    @abstractmethod
    def _update(self, count: int) -> None:
        """Make ``count`` updates."""

    @abstractmethod
    def _registers(self) -> tuple[int, np.ndarray]:
        """The next new label, and the words of the schedule's generator and of the rule's."""

    @abstractmethod
    def _set_registers(self, updates: int, next_label: int, generators: np.ndarray) -> None:
        """Undo `_registers`."""

    def export(self) -> dict[str, Any]:
        next_label, generators = self._registers()
        return {
            "time": self.time,
            "updates": self.updates,
            "next_label": next_label,
            "generators": generators,
        }

    def restore(self, stored: dict[str, Any]) -> None:
        generators = np.array(stored["generators"], np.uint64).reshape(2, 4)
        self._set_registers(stored["updates"], stored["next_label"], generators)
        self._landmark = stored["updates"], stored["time"]

    @property
    def time(self) -> float:
        updates, time = self._landmark
        return time if updates == self.updates else self.updates / self._individuals

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        updates = round(time * self._individuals)
        while (count := min(updates - self.updates, self._chunk)) > 0:
            between_chunks()
            began = perf_counter()
            self._update(count)
            took = perf_counter() - began
            if took > 2 * _CHUNK_SECONDS:
                self._chunk = max(1, int(count * _CHUNK_SECONDS / took))
            elif took < _CHUNK_SECONDS and count == self._chunk:
                self._chunk = min(2 * count, _LARGEST_CHUNK)
        self._landmark = self.updates, time
