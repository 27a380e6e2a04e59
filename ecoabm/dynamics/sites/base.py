"""The base class of site rules."""

from abc import abstractmethod

import numpy as np

from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics
from ecoabm.dynamics.sites.site import Site


class SiteDynamics(Dynamics):
    """A rule that updates one individual at a time.

    Individuals are drawn with replacement, so each is updated once per unit of time on average.
    A subclass writes `update`. The same lines run on Mesa agents and, compiled, over arrays.

    Two fields or properties have a meaning of their own. ``deme_size`` puts that many individuals
    on each site, and gives the state a last axis for them. ``interaction_radius`` is how far
    `Site.nearby` reaches.

    >>> from dataclasses import dataclass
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

    def highest_label(self) -> int | None:
        """The last of a fixed set of labels from 0, or None if the rule takes any label."""
        return None

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray | str:
        """The start of a model that is given no ``initial``: labels of ``shape``, or "distinct".

        With a fixed set of labels, each place gets one of them at random, 0 included.
        """
        highest = self.highest_label()
        return "distinct" if highest is None else rng.integers(highest + 1, size=shape)


def interaction_radius(rule: SiteDynamics) -> float | None:
    """Return how far `Site.nearby` reaches under a rule, or None if it does not say."""
    radius = getattr(rule, "interaction_radius", None)
    return None if radius is None else checks.number("interaction_radius", radius)
