"""The stepping stone model: neutral drift within demes, and migration between them."""

from dataclasses import dataclass

from ecoabm._support import checks
from ecoabm.core.dual import Dual
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.site import Site


@dataclass(frozen=True)
class SteppingStone(SiteDynamics):
    """The voter model with a deme of several individuals on each site.

    With one individual a site it is the voter model at the speciation rate ν/(ν + μ(1−ν)).

    Args:
        nu: The speciation rate ν, the probability per death that the successor is a new species.
        mu: The probability μ that a parent comes from a neighbouring site, not from the deme.
        deme_size: M, the individuals on each site.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: ``nu`` or ``mu`` is not between 0 and 1, or ``deme_size`` is not a whole number
            of at least 1.

    References:
        The appendix to T. Zillio's thesis (see Sources in docs/models.md).

    >>> SteppingStone(nu=1e-4, mu=0.1, deme_size=100).deme_size
    100
    """

    nu: float
    mu: float
    deme_size: int

    def __post_init__(self) -> None:
        checks.probability("nu", self.nu)
        checks.probability("mu", self.mu)
        checks.whole("deme_size", self.deme_size, minimum=1)

    def update(self, site: Site) -> None:
        """Replace the individual by a new species, a migrant or an offspring from its own deme.

        Args:
            site: The place to update.
        """
        if site.random() < self.nu:
            site.become(site.new_species())
        elif site.random() < self.mu:
            site.become(site.random_neighbor().species)
        else:
            site.become(site.random_resident().species)

    def dual(self) -> Dual:
        """Describe the rule backward in time.

        Returns:
            Coalescing random walks that end at the rate ν. A move leaves the deme with chance μ.
        """
        return Dual(self.nu, mu=self.mu)
