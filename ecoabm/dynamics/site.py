"""What a rule can see and do. Each forward backend supplies its own kind of Site."""

from abc import ABC, abstractmethod
from collections.abc import Sequence


class Site(ABC):
    """The place of one individual, as `SiteDynamics.update` meets it.

    A neighbour is a Site too, so a rule can read it, write to it and walk on from it. Two Sites
    are equal when they are the same place.
    """

    __slots__ = ()

    @property
    @abstractmethod
    def species(self) -> int:
        """The label of the species here; 0 is empty."""

    @property
    @abstractmethod
    def index(self) -> int:
        """The flat number of the site, for looking into array parameters."""

    @abstractmethod
    def become(self, label: int) -> None:
        """Put species ``label`` here, or empty the site with 0."""

    @abstractmethod
    def random(self) -> float:
        """A uniform number in [0, 1) from the model's seed. A rule draws no other."""

    @abstractmethod
    def new_species(self) -> int:
        """A label above every label that this run has used."""

    @abstractmethod
    def random_neighbor(self) -> "Site":
        """A neighbour, drawn by the weights of the links; the site itself if it has none."""

    @abstractmethod
    def neighbors(self) -> Sequence["Site"]:
        """Every neighbour, once each, whatever the weights."""
