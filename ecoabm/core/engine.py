"""The base class of engines, which hold the state of a forward run and advance it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from ecoabm.core.states import Arrays


class Engine(ABC):
    """The state of a lattice, and a way to take it forward. Each family has one per backend."""

    #: The backend that this engine serves: "fast" or "agents".
    name: str
    #: The Mesa space that holds its agents, if it has any.
    space: Any = None
    #: Whether it warns of a rule that draws random numbers which the seed does not fix.
    warns_of_foreign_randomness = True
    #: The classes of its Mesa agents, each with the attributes that a checkpoint restores.
    agent_attributes: Mapping[type, tuple[str, ...]] = MappingProxyType({})

    @property
    @abstractmethod
    def time(self) -> float:
        """Elapsed model time."""

    @abstractmethod
    def read(self) -> Arrays:
        """Return the state and any variables. They may be the engine's own: copy them to keep."""

    @abstractmethod
    def write(self, arrays: Arrays) -> None:
        """Replace the state with arrays from `Family.arrays_for`, which the engine may keep."""

    @abstractmethod
    def adopt(self, dynamics: Any) -> None:
        """Go on under the same class of rule with other values. On an error, keep the old one."""

    @abstractmethod
    def export(self) -> dict[str, Any]:
        """Return all but the arrays of `read`, as plain data that either backend can restore."""

    @abstractmethod
    def restore(self, stored: dict[str, Any]) -> None:
        """Go on from what `export` gave. It is called after the arrays have been written."""

    @abstractmethod
    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        """Run until ``time``, in chunks of bounded work that have no effect on the result.

        Args:
            time: The model time to reach.
            between_chunks: Called wherever the run could stop cleanly. It may raise.
        """

    def listen(self, listener: Callable[[np.ndarray], None]) -> None:  # noqa: B027 - optional
        """Pass every event from now on to ``listener``, in batches. By default there are none."""
