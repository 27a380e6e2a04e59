"""The base classes of rules."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ecoabm.dynamics.site import Site


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):  # noqa: B024 - each family of rules has its own abstract methods
    """A rule of change. Its parameters are the fields of a frozen dataclass."""

    def __post_init__(self) -> None:  # noqa: B027 - optional
        """Check the parameters. A subclass extends this, and raises ValueError."""


class SiteDynamics(Dynamics):
    """A rule that updates one individual at a time.

    Individuals are drawn with replacement, so each is updated once per unit of time on average.
    A subclass writes `update`. The same lines run on Mesa agents and, compiled, over arrays.

    >>> @dataclass(frozen=True)
    ... class Contact(SiteDynamics):
    ...     death: float
    ...
    ...     def update(self, site):
    ...         if site.random() < self.death:
    ...             site.become(0)
    ...         elif site.species != 0:
    ...             site.random_neighbor().become(site.species)
    """

    @abstractmethod
    def update(self, site: Site) -> None:
        """Change ``site`` or its neighbours, drawing all chance from ``site``."""
