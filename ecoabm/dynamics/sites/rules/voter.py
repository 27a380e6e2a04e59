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

    >>> Voter(nu=0.002)
    Voter(nu=0.002)
    """

    nu: float

    def __post_init__(self) -> None:
        checks.probability("nu", self.nu)

    def update(self, site: Site) -> None:
        if site.random() < self.nu:
            site.become(site.new_species())
        else:
            site.become(site.random_neighbor().species)

    def dual(self) -> Dual:
        return Dual(self.nu)
