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
        """Carry out one update, which may change ``site`` or its neighbours.

        Args:
            site: The place of the individual whose turn it is. Draw every random number from
                it, so that the model's seed fixes the run.
        """

    def highest_label(self) -> int | None:
        """Declare that the rule uses a fixed set of labels, numbered from 0.

        Returns:
            The last label, or None if the rule takes any label. None is the default.
        """
        return None

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray | str:
        """Make the initial state of a model that is given no ``initial``.

        Args:
            shape: The shape of the state: that of the lattice, with a last axis for any demes.
            rng: The generator to draw from.

        Returns:
            An array of labels, or "distinct" for a different species in every place. By default
            it is "distinct", unless the rule has a `highest_label`. Each place then gets one of
            the labels at random, 0 included.
        """
        highest = self.highest_label()
        if highest is None:
            return "distinct"
        return rng.integers(highest + 1, size=shape)


def interaction_radius(rule: SiteDynamics) -> float | None:
    """Return how far `Site.nearby` reaches under a rule, or None if it does not say."""
    radius = getattr(rule, "interaction_radius", None)
    if radius is None:
        return None
    return checks.number("interaction_radius", radius)
