"""The Janzen-Connell effect: offspring die near adults of their own species."""

from dataclasses import dataclass

from ecoabm._support import checks
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.site import Site

#: Offspring tried one by one, which is quickest while most survive.
_TRIES = 3


@dataclass(frozen=True)
class JanzenConnell(SiteDynamics):
    """The voter model, in which an offspring may be killed by the pests of its own species.

    An offspring dies with probability min(1, strength × its conspecifics within ``radius``), not
    counting the individual that it replaces. The whole draw is then repeated, the chance of
    speciation included. A new species never dies. If ν = 0 and no offspring can survive, the site
    stays as it is.

    Args:
        nu: The speciation rate ν, per draw.
        radius: In the unit of the lattice's positions, or in links if it has none.
        strength: The probability of death that each conspecific adds.

    >>> JanzenConnell(nu=0.001, radius=3, strength=0.02).interaction_radius
    3
    """

    nu: float
    radius: float
    strength: float

    def __post_init__(self) -> None:
        checks.probability("nu", self.nu)
        checks.number("radius", self.radius)
        checks.number("strength", self.strength)

    @property
    def interaction_radius(self) -> float:
        """How far `Site.nearby` reaches."""
        return self.radius

    def survival(self, site: Site, species: int) -> float:
        """The probability that an offspring of ``species`` survives at ``site``."""
        conspecifics = 0
        if species != 0 and self.strength > 0:
            for other in site.nearby():
                conspecifics += other.species == species
                if self.strength * conspecifics >= 1:
                    return 0.0
        return 1 - self.strength * conspecifics

    def update(self, site: Site) -> None:
        for _ in range(_TRIES):
            if site.random() < self.nu:
                site.become(site.new_species())
                return
            parent = site.random_neighbor()
            if parent == site and not site.neighbors():
                return  # No offspring arrives at a site without a source, so none is killed.
            if site.random() < self.survival(site, parent.species):
                site.become(parent.species)
                return
        self._settle(site)

    def _settle(self, site: Site) -> None:
        """Draw at once the outcome of trying until an offspring survives."""
        arriving = surviving = survival = 0.0
        chosen, last = site.species, -1
        for parent, weight in site.weighted_neighbors():
            if parent.species != last:
                last, survival = parent.species, self.survival(site, parent.species)
            arriving += weight
            surviving += weight * survival
            # Each parent ends up chosen in proportion to its surviving offspring.
            if survival > 0 and site.random() * surviving < weight * survival:
                chosen = parent.species
        new = self.nu * arriving
        if site.random() * (new + (1 - self.nu) * surviving) < new:
            chosen = site.new_species()
        site.become(chosen)
