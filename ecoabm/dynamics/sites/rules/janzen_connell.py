"""The Janzen-Connell effect: offspring die near adults of their own species."""

from dataclasses import dataclass

from ecoabm._support import checks
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.site import Site

#: This many offspring are drawn one by one, which is quickest while most survive.
_REJECTION_TRIES = 3


@dataclass(frozen=True)
class JanzenConnell(SiteDynamics):
    """The voter model, in which an offspring may be killed by the pests of its own species.

    An offspring dies with probability min(1, strength × its conspecifics within ``radius``), not
    counting the individual that it replaces. The whole draw is then repeated, the chance of
    speciation included. A new species never dies. If ν = 0 and no offspring can survive, the site
    stays as it is.

    Args:
        nu: The speciation rate ν, per draw.
        radius: How far conspecifics do harm, in the unit of the lattice's positions, or in links
            if it has none.
        strength: The probability of death that each conspecific adds.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: ``nu`` is not between 0 and 1, or ``radius`` or ``strength`` is negative or
            not finite.

    References:
        Section 3.7 of T. Zillio's thesis (see Sources in docs/models.md), which credits the
        effect to Janzen and to Connell.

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
        """How far `Site.nearby` reaches, which is ``radius``."""
        return self.radius

    def survival(self, site: Site, species: int) -> float:
        """Compute the chance that an offspring escapes the pests of its species.

        Args:
            site: Where the offspring lands.
            species: Its label. An empty site, 0, has no pests.

        Returns:
            max(0, 1 − strength × the conspecifics within the radius).
        """
        conspecifics = 0
        if species != 0 and self.strength > 0:
            for other in site.nearby():
                # Adding the comparison is faster than an `if` that the processor cannot predict.
                conspecifics += other.species == species
                if self.strength * conspecifics >= 1:
                    return 0.0
        return 1 - self.strength * conspecifics

    def update(self, site: Site) -> None:
        """Replace the individual by a new species, or by the first offspring that survives.

        Args:
            site: The place to update.
        """
        for _ in range(_REJECTION_TRIES):
            if site.random() < self.nu:
                site.become(site.new_species())
                return
            parent = site.random_neighbor()
            if parent == site and not site.neighbors():
                return  # No offspring arrives at a site without a source, so none is killed.
            if site.random() < self.survival(site, parent.species):
                site.become(parent.species)
                return
        # Most offspring die here, so further tries could take very long.
        self._draw_successor_directly(site)

    def _draw_successor_directly(self, site: Site) -> None:
        """Draw in one pass the outcome of trying until an offspring survives."""
        arriving = 0.0  # The summed weight of the parents so far.
        surviving = 0.0  # The same, each times the survival of its offspring.
        successor = site.species
        previous_species = -1
        survival = 0.0
        for parent, weight in site.weighted_neighbors():
            # Survival is costly, and is the same for successive parents of one species.
            if parent.species != previous_species:
                previous_species = parent.species
                survival = self.survival(site, parent.species)
            arriving += weight
            surviving += weight * survival
            # Reservoir sampling: each parent ends up chosen in proportion to weight × survival.
            if survival > 0 and site.random() * surviving < weight * survival:
                successor = parent.species

        # A try ends the search by speciation or by survival, in these proportions.
        by_speciation = self.nu * arriving
        by_survival = (1 - self.nu) * surviving
        if site.random() * (by_speciation + by_survival) < by_speciation:
            successor = site.new_species()
        site.become(successor)
