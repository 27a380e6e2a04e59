"""Hubbell's drift model: a local community fed by a fixed metacommunity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ecoabm._support import checks
from ecoabm.core.dual import Dual
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.site import Site

_MAX_SPECIES = 5_000_000


@dataclass(frozen=True)
class LogSeries:
    """A metacommunity whose abundances follow Fisher's log-series, with α = θ.

    It is one draw from Ewens's sampling formula, the stationary state of a neutral metacommunity.

    Args:
        theta: The biodiversity number θ.
        size: The number of individuals in the metacommunity.
        seed: Fixes the draw, so that the replicates of a model share one metacommunity.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: A parameter is out of range, or there would be over 5 million species.

    >>> int(LogSeries(theta=5, size=1000).abundances().sum())
    1000
    """

    theta: float
    size: int = 10**9
    seed: int = 0

    def __post_init__(self) -> None:
        checks.number("theta", self.theta, above=True)
        checks.whole("seed", self.seed)
        if checks.whole("size", self.size, minimum=1) >= 2**62:
            raise ValueError(f"size must be below 2**62, got {self.size}")
        expected_species = self.theta * np.log1p(self.size / self.theta)
        if expected_species > _MAX_SPECIES:
            raise ValueError(
                f"this log-series has about {expected_species:.2g} species, more than the limit "
                f"of {_MAX_SPECIES:,}; lower theta or size"
            )

    def abundances(self) -> np.ndarray:
        """Draw the metacommunity. The same seed always gives the same one.

        Returns:
            The number of individuals of each species, largest first.
        """
        return _sample_ewens(self.theta, int(self.size), int(self.seed)).copy()


@lru_cache(maxsize=8)
def _sample_ewens(theta: float, size: int, seed: int) -> np.ndarray:
    """Draw abundances from Ewens's sampling formula by stick-breaking, a species at a time."""
    rng = np.random.default_rng(seed)
    abundances = []
    remaining = size
    while remaining > 0:
        # The species of any one individual takes a Beta(1, θ) share of the others.
        share = rng.beta(1, theta)
        abundance = 1 + int(rng.binomial(remaining - 1, share))
        abundances.append(abundance)
        remaining -= abundance
    return np.sort(abundances)[::-1]


@dataclass(frozen=True)
class HubbellDrift(SiteDynamics):
    """An individual dies, and an immigrant or a neighbour's offspring takes its place.

    On `WellMixed` this is Hubbell's model. On another lattice, local dispersal is limited.

    Args:
        m: The probability per death that the successor is an immigrant.
        metacommunity: The abundances of the species labelled 1, 2, … in any unit, or a
            `LogSeries`, or a mapping of its arguments.

    Raises:
        TypeError: ``m`` is not a number, or ``metacommunity`` has none of these forms.
        ValueError: ``m`` is not between 0 and 1, an abundance is negative, all are 0, or the
            mapping has an unknown key.

    References:
        Hubbell's model, as given in section 2.4 of T. Zillio's thesis (see Sources in
        docs/models.md).

    >>> HubbellDrift(m=0.1, metacommunity=[30, 10]).frequencies.tolist()
    [0.75, 0.25]
    """

    m: float
    metacommunity: Sequence[float] | LogSeries

    def __post_init__(self) -> None:
        checks.probability("m", self.m)
        object.__setattr__(self, "metacommunity", _checked_metacommunity(self.metacommunity))

    def update(self, site: Site) -> None:
        """Replace the individual by an immigrant, or else by a neighbour's offspring.

        Args:
            site: The place to update.
        """
        if site.random() < self.m:
            # Draw a species by its frequency in the metacommunity. Labels start at 1.
            position = np.searchsorted(self._cumulative, site.random(), side="right")
            site.become(1 + int(position))
        else:
            site.become(site.random_neighbor().species)

    def dual(self) -> Dual:
        """Describe the rule backward in time.

        Returns:
            Coalescing random walks, each of which ends in an immigrant at the rate m.
        """
        # No immigrant has the label 0, which is an empty site.
        return Dual(self.m, founders=np.concatenate(([0], self.frequencies)))

    def highest_label(self) -> int:
        """Give the last species label.

        Returns:
            The number of species in the metacommunity.
        """
        return self.frequencies.size

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Fill the lattice with a random sample of the metacommunity.

        Args:
            shape: The shape of the state.
            rng: The generator to draw from.

        Returns:
            A species label for each place.
        """
        return 1 + np.searchsorted(self._cumulative, rng.random(shape), side="right")

    @cached_property
    def frequencies(self) -> np.ndarray:
        """The share of each species among immigrants; the first is that of label 1."""
        if isinstance(self.metacommunity, LogSeries):
            abundances = self.metacommunity.abundances()
        else:
            abundances = np.array(self.metacommunity)
        shares = abundances / abundances.sum()
        shares.flags.writeable = False
        return shares

    @cached_property
    def _cumulative(self) -> np.ndarray:
        """The running sums of the frequencies, scaled so that the last is exactly 1."""
        sums = self.frequencies.cumsum()
        return sums / sums[-1]


def _checked_metacommunity(given: Any) -> LogSeries | tuple[float, ...]:
    """Return a metacommunity in a form that cannot change and can be hashed."""
    if isinstance(given, LogSeries):
        return given
    if isinstance(given, Mapping):
        for key in given:
            checks.choice("metacommunity key", key, ("theta", "size", "seed"))
        return LogSeries(**given)
    if np.ndim(given) != 1:
        raise TypeError(
            f"metacommunity must be a list of abundances or a LogSeries(theta), got {given!r}"
        )
    abundances = tuple(checks.number("each abundance in metacommunity", n) for n in given)
    if not any(abundances):
        raise ValueError("metacommunity must have a species with an abundance above 0")
    return abundances
