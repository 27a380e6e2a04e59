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

_MOST_SPECIES = 5_000_000


@dataclass(frozen=True)
class LogSeries:
    """A metacommunity whose abundances follow Fisher's log-series, with α = θ.

    It is one draw from Ewens's sampling formula, the stationary state of a neutral metacommunity.

    Args:
        theta: The biodiversity number θ.
        size: Its individuals.
        seed: Fixes the draw, so that the replicates of a model share one metacommunity.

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
        if (species := self.theta * np.log1p(self.size / self.theta)) > _MOST_SPECIES:
            raise ValueError(
                f"this log-series has about {species:.2g} species, more than the limit of "
                f"{_MOST_SPECIES:,}; lower theta or size"
            )

    def abundances(self) -> np.ndarray:
        """The individuals of each species, largest first."""
        return _ewens(self.theta, int(self.size), int(self.seed)).copy()


@lru_cache(maxsize=8)
def _ewens(theta: float, size: int, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    counts = []
    while size:
        # The species of any one individual takes a Beta(1, θ) share of the others.
        counts.append(1 + int(rng.binomial(size - 1, rng.beta(1, theta))))
        size -= counts[-1]
    return np.sort(counts)[::-1]


@dataclass(frozen=True)
class HubbellDrift(SiteDynamics):
    """An individual dies, and an immigrant or a neighbour's offspring takes its place.

    On `WellMixed` this is Hubbell's model. On another lattice, local dispersal is limited.

    Args:
        m: The probability per death that the successor is an immigrant.
        metacommunity: The abundances of the species labelled 1, 2, … in any unit, or a
            `LogSeries`, or a mapping of its arguments.

    >>> HubbellDrift(m=0.1, metacommunity=[30, 10]).frequencies.tolist()
    [0.75, 0.25]
    """

    m: float
    metacommunity: Sequence[float] | LogSeries

    def __post_init__(self) -> None:
        checks.probability("m", self.m)
        given: Any = self.metacommunity
        if isinstance(given, Mapping):
            for key in given:
                checks.choice("metacommunity key", key, ("theta", "size", "seed"))
            given = LogSeries(**given)
        elif not isinstance(given, LogSeries):
            if np.ndim(given) != 1:
                raise TypeError(
                    "metacommunity must be a list of abundances or a LogSeries(theta), "
                    f"got {given!r}"
                )
            given = tuple(checks.number("each abundance in metacommunity", n) for n in given)
            if not any(given):
                raise ValueError("metacommunity must have a species with an abundance above 0")
        object.__setattr__(self, "metacommunity", given)

    @cached_property
    def frequencies(self) -> np.ndarray:
        """The share of each species among immigrants; the first is that of label 1."""
        given = self.metacommunity
        abundances = given.abundances() if isinstance(given, LogSeries) else np.array(given)
        shares = abundances / abundances.sum()
        shares.flags.writeable = False
        return shares

    @cached_property
    def _cumulative(self) -> np.ndarray:
        sums = self.frequencies.cumsum()
        return sums / sums[-1]

    def update(self, site: Site) -> None:
        if site.random() < self.m:
            site.become(1 + int(np.searchsorted(self._cumulative, site.random(), side="right")))
        else:
            site.become(site.random_neighbor().species)

    def dual(self) -> Dual:
        return Dual(self.m, founders=np.r_[0, self.frequencies])

    def highest_label(self) -> int:
        return self.frequencies.size

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """A random sample of the metacommunity."""
        return 1 + np.searchsorted(self._cumulative, rng.random(shape), side="right")
