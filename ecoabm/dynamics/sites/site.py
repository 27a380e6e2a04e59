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
        """The number of this place within its deme, from 0."""

    @abstractmethod
    def become(self, label: int) -> None:
        """Replace the individual here.

        Args:
            label: The species to put here, or 0 to empty the site.
        """

    @abstractmethod
    def random(self) -> float:
        """Draw a random number from the model's seed. A rule must use no other generator.

        Returns:
            A uniform number in [0, 1).
        """

    @abstractmethod
    def new_species(self) -> int:
        """Reserve a label for a new species. Pass it to `become` to place the species.

        Returns:
            A label above every label that this run has used.
        """

    @abstractmethod
    def random_neighbor(self) -> "Site":
        """Draw one neighbour, by the weights of the links.

        Returns:
            The neighbour, or the site itself if it has none.
        """

    @abstractmethod
    def neighbors(self) -> Sequence["Site"]:
        """List the neighbours.

        Returns:
            Every neighbour once, whatever the weight of its link.
        """

    @abstractmethod
    def weighted_neighbors(self) -> Iterable[tuple["Site", float]]:
        """List the neighbours with the weights of their links.

        Returns:
            Pairs of a neighbour and a weight in proportion to its chance in `random_neighbor`.
        """

    @abstractmethod
    def random_resident(self) -> "Site":
        """Draw another individual of the same deme, each with the same chance.

        Returns:
            Its place, or the site itself if the deme has no other.
        """

    @abstractmethod
    def residents(self) -> Sequence["Site"]:
        """List the other individuals of the same deme.

        Returns:
            Their places. There are none if the rule has no ``deme_size``.
        """

    @abstractmethod
    def nearby(self) -> Sequence["Site"]:
        """List the individuals on other sites within the rule's ``interaction_radius``.

        Distance is Euclidean, or a number of links either way if the lattice has no positions.

        Returns:
            Their places, empty ones included.

        Raises:
            ValueError: The rule has no ``interaction_radius``.
        """
