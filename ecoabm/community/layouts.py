"""What the numbers in a state mean.

A state is an array of whole numbers: species labels under a site rule, and head counts under a
birth-death rule. Each meaning is a `StateLayout`. Statistics, observers and figures ask the layout
for what they need, so a new meaning is a new subclass here, and no new branch there.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

#: Counting species sorts the state, which beyond this size would keep a ``repr`` waiting.
MOST_COUNTED = 2**22


@dataclass(frozen=True)
class StateLayout(ABC):
    """One meaning of a state. Every ``state`` below may have any shape, in row-major order."""

    #: What the numbers are, for messages.
    name: ClassVar[str]
    #: The key of the state among an engine's arrays, and its column in a table of sites.
    array_name: ClassVar[str]
    #: Whether the state may have a last axis for the individuals of a deme.
    allows_demes: ClassVar[bool]
    #: The keywords with which the constructor of `Community` takes a state of this layout.
    community_options: ClassVar[dict[str, Any]]

    @abstractmethod
    def count_individuals(self, state: np.ndarray) -> int:
        """Return the number of individuals."""

    @abstractmethod
    def species_labels(self, state: np.ndarray) -> np.ndarray:
        """Return a flat array that holds a different positive number for each species, or 0."""

    @abstractmethod
    def abundances(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the species that are present, in increasing order, and the individuals of each."""

    @abstractmethod
    def site_table(self, state: np.ndarray, n_sites: int) -> dict[str, np.ndarray]:
        """Return the columns ``site`` and `array_name` of a table that holds the whole state."""

    @abstractmethod
    def describe(self, state: np.ndarray) -> str:
        """Return a few words on what lives there, at a cost that suits a ``repr``."""

    @abstractmethod
    def scale_top(self, state: np.ndarray) -> int | None:
        """Return the top of a map's colour scale, or None if each number has its own colour."""

    def require_labels(self) -> None:
        """Raise ValueError unless each number is the species of one individual."""
        raise ValueError(
            f"this needs species labels, and the community holds {self.name}; of those there "
            "are richness and abundances, and the observers Counts, Population and Survey"
        )

    def head_counts_for(self, observer: str, state: np.ndarray) -> np.ndarray:
        """Return the individuals on each site, or raise ValueError naming the ``observer``."""
        raise ValueError(
            f"{observer} observes the head counts of a BirthDeath rule, and this "
            f"community holds {self.name}; use Abundances or Snapshots"
        )


class _Labels(StateLayout):
    """Each number is the species of one individual, and 0 is an empty place."""

    name = "species labels"
    array_name = "species"
    allows_demes = True
    community_options: ClassVar[dict[str, Any]] = {"head_counts": False}

    def count_individuals(self, state: np.ndarray) -> int:
        return int(np.count_nonzero(state))

    def species_labels(self, state: np.ndarray) -> np.ndarray:
        return state.ravel()

    def abundances(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        labels, counts = np.unique(state, return_counts=True)
        return labels[labels != 0], counts[labels != 0]

    def site_table(self, state: np.ndarray, n_sites: int) -> dict[str, np.ndarray]:
        labels = state.ravel()
        occupied = np.flatnonzero(labels)
        deme_size = labels.size // n_sites
        return {"site": occupied // deme_size, "species": labels[occupied]}

    def describe(self, state: np.ndarray) -> str:
        individuals = f"{self.count_individuals(state)} individuals"
        if state.size > MOST_COUNTED:
            return individuals
        species, _ = self.abundances(state)
        return f"{individuals} of {species.size} species"

    def scale_top(self, state: np.ndarray) -> None:
        return None

    def require_labels(self) -> None:
        pass


class _HeadCounts(StateLayout):
    """Each number is the individuals on a site. For statistics, each site is a species."""

    name = "head counts"
    array_name = "count"
    allows_demes = False
    community_options: ClassVar[dict[str, Any]] = {"head_counts": True}

    def count_individuals(self, state: np.ndarray) -> int:
        return int(state.sum())

    def species_labels(self, state: np.ndarray) -> np.ndarray:
        return np.flatnonzero(state) + 1

    def abundances(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sites = np.flatnonzero(state)
        return sites, state.ravel()[sites]

    def site_table(self, state: np.ndarray, n_sites: int) -> dict[str, np.ndarray]:
        return {"site": np.arange(n_sites), "count": state.ravel()}

    def describe(self, state: np.ndarray) -> str:
        return f"{self.count_individuals(state)} individuals"

    def scale_top(self, state: np.ndarray) -> int:
        return max(1, int(state.max()))

    def head_counts_for(self, observer: str, state: np.ndarray) -> np.ndarray:
        return state.ravel()


LABELS: StateLayout = _Labels()
HEAD_COUNTS: StateLayout = _HeadCounts()
#: Every layout, for telling from a stored table of sites which one it has.
LAYOUTS = (LABELS, HEAD_COUNTS)
