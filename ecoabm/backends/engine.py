"""What the forward engines share: a count of updates, done in chunks of bounded duration."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable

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
    """Random sequential updates of the individuals on a lattice."""

    #: The name by which a model asks for this engine.
    name: str
    _chunk = 16

    @property
    @abstractmethod
    def updates(self) -> int:
        """How many updates have been made."""

    @abstractmethod
    def read(self) -> np.ndarray:
        """The flat array of labels, which may change with the next update."""

    @abstractmethod
    def write(self, labels: np.ndarray) -> None:
        """Take over a flat array of labels. New species stay above all labels ever used."""

    @abstractmethod
    def _update(self, count: int) -> None:
        """Make ``count`` updates."""

    def advance_to(self, updates: int, between_chunks: Callable[[], None]) -> None:
        """Go on until ``updates`` are made. The chunks have no effect on the result."""
        while (count := min(updates - self.updates, self._chunk)) > 0:
            between_chunks()
            began = time.perf_counter()
            self._update(count)
            took = time.perf_counter() - began
            if took > 2 * _CHUNK_SECONDS:
                self._chunk = max(1, int(count * _CHUNK_SECONDS / took))
            elif took < _CHUNK_SECONDS and count == self._chunk:
                self._chunk = min(2 * count, _LARGEST_CHUNK)
