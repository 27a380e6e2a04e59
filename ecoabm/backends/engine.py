"""What the forward engines share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from ecoabm.dynamics import SiteDynamics
from ecoabm.lattices import Lattice
from ecoabm.lattices.links import Links
from ecoabm.lattices.nearby import links_within

_CHUNK_SECONDS = 0.02
_LARGEST_CHUNK = 1 << 21

BAD_LABEL = "a rule called become() with a label outside the valid range, 0 to below 2**62"
NO_RADIUS = "site.nearby() needs the rule to have a field or property interaction_radius"


def nearby_links(lattice: Lattice, dynamics: SiteDynamics) -> Links | None:
    """The links behind `Site.nearby`, if the rule has a use for them."""
    return None if dynamics._reach is None else links_within(lattice, dynamics._reach)


class Engine(ABC):
    """The state of a lattice, and a way to take it forward."""

    #: The name by which a model asks for this engine.
    name: str

    @property
    @abstractmethod
    def time(self) -> float:
        """How far it has got."""

    @abstractmethod
    def read(self) -> np.ndarray:
        """The flat array of labels or counts, which may change as it goes on."""

    @abstractmethod
    def write(self, labels: np.ndarray) -> None:
        """Take over a flat array. New species stay above all labels ever used."""

    @abstractmethod
    def adopt(self, dynamics: Any) -> None:
        """Go on under the same class of rule with other values. On an error, keep the old one."""

    @abstractmethod
    def export(self) -> dict[str, Any]:
        """All but the array of `read`, in a form that the other backend can restore too."""

    @abstractmethod
    def restore(self, stored: dict[str, Any]) -> None:
        """Go on from what `export` gave, after a `write` of the array."""

    @abstractmethod
    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        """Go on until ``time``, in chunks of bounded work that have no effect on the result."""


class SiteEngine(Engine):
    """Random sequential updates, as many in a unit of time as there are individuals."""

    def __init__(self, lattice: Lattice, dynamics: SiteDynamics) -> None:
        self._individuals = lattice._n_habitat * dynamics._per_site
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
