"""The voter model with speciation: neutral drift with local dispersal."""

from dataclasses import dataclass

from ecoabm._support import checks
from ecoabm.core.dual import Dual
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.site import Site


@dataclass(frozen=True)
class Voter(SiteDynamics):
    """An individual dies, and a new species or a random neighbour's offspring takes its place.

    Args:
        nu: The speciation rate ν, the probability per death that the successor is a new species.

    Raises:
        TypeError: ``nu`` is not a number.
        ValueError: ``nu`` is not between 0 and 1.

    References:
        Section 3.2 of T. Zillio's thesis (see Sources in docs/models.md), after Durrett and
        Levin (1996).

    >>> Voter(nu=0.002)
    Voter(nu=0.002)
    """

    nu: float

    def __post_init__(self) -> None:
        checks.probability("nu", self.nu)

    def update(self, site: Site) -> None:
        """Replace the individual by a new species, or else by a neighbour's offspring.

        Args:
            site: The place to update.
        """
        if site.random() < self.nu:
            site.become(site.new_species())
        else:
            site.become(site.random_neighbor().species)

    def dual(self) -> Dual:
        """Describe the rule backward in time.

        Returns:
            Coalescing random walks, each of which ends in a new species at the rate ν.
        """
        return Dual(self.nu)
