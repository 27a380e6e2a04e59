"""What a rule can see and do. Each forward backend supplies its own kind of Site."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence


class Site(ABC):
    """The place of one individual, as `SiteDynamics.update` meets it.

    A neighbour is a Site too, so a rule can read it, write to it and walk on from it. Two Sites
    are equal when they are the same place. Where sites hold demes, a Site is one compartment of a
    deme, and its neighbours are all the compartments of the neighbouring sites.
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

    @property
    @abstractmethod
    def compartment(self) -> int:
        """Its number within the deme, from 0."""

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

    @abstractmethod
    def weighted_neighbors(self) -> Iterable[tuple["Site", float]]:
        """Every neighbour, with a weight in proportion to its chance in `random_neighbor`."""

    @abstractmethod
    def random_resident(self) -> "Site":
        """Another individual of the same deme; the site itself if there is no other."""

    @abstractmethod
    def residents(self) -> Sequence["Site"]:
        """The other individuals of the same deme."""

    @abstractmethod
    def nearby(self) -> Sequence["Site"]:
        """The individuals on other sites within the rule's ``interaction_radius``.

        Distance is Euclidean, or a number of links either way if the lattice has no positions.
        """
