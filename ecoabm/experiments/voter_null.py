"""The voter model as a null model for a census.

The plot is taken as a window on an endless forest with one individual per site of a square
lattice and four neighbours. The spacing of the sites gives the plot's density, the window has its
proportions, and ν is set so that the mean richness is the observed one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecoabm import analysis
from ecoabm.community import Community
from ecoabm.dynamics import Voter
from ecoabm.lattices import SquareLattice
from ecoabm.models import Coalescent

#: A sample costs about (its species)/ν steps, which sets a floor to the search.
LOWEST_NU = 1e-7
_HALVINGS, _SAMPLES_PER_HALVING = 7, 4
_ROUNDS, _SAMPLES_PER_END = 3, 20
#: The samples that `VoterNull.match_richness` draws.
SEARCH_SAMPLES = _HALVINGS * _SAMPLES_PER_HALVING + 2 * _ROUNDS * _SAMPLES_PER_END


@dataclass(frozen=True)
class Match:
    """The ν that gives a richness. The error is that of the search, not of the census."""

    nu: float
    standard_error: float | None
    on_bound: bool = False


class VoterNull:
    """Simulates censuses with as many individuals as ``census``, in its proportions."""

    def __init__(self, census: Community, seed: int, after_each: Callable[[], object]) -> None:
        width, height = np.ptp(np.asarray(census.lattice.window), axis=1)
        self._individuals = census.individuals
        if not (width and height) or self._individuals < 4:
            raise ValueError("a null model needs at least 4 individuals, spread over an area")
        self.spacing = math.sqrt(width * height / self._individuals)
        rows = max(1, round(min(width, height) / self.spacing))
        sides = math.ceil(self._individuals / rows), rows
        self.lattice = SquareLattice(sides if width >= height else sides[::-1], boundary="infinite")
        self._rng, self._after_each = np.random.default_rng(seed), after_each

    def sample(self, nu: float) -> Community:
        """One simulated census. The few sites too many are emptied at random."""
        state = Coalescent(self.lattice, Voter(nu), rng=self._rng).sample().state.copy()
        state.flat[self._rng.choice(state.size, state.size - self._individuals, replace=False)] = 0
        self._after_each()
        return Community(self.lattice, state)

    def match_richness(self, richness: int) -> Match:
        """Find ν by bisection, then by secants through means of fresh samples on either side."""
        if richness == self._individuals:
            return Match(1.0, None, on_bound=True)
        if richness == 1:
            return Match(LOWEST_NU, None, on_bound=True)
        floor = math.log(LOWEST_NU)
        low, high = floor, 0.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            too_few = self._richness(middle, _SAMPLES_PER_HALVING).mean() < richness
            low, high = (middle, high) if too_few else (low, middle)

        # Wide enough for richness to change by several standard errors, and no wider.
        span = min(1.0, 2.0 / math.sqrt(richness))
        estimate, estimates, variances = (low + high) / 2, [], []
        for _ in range(_ROUNDS):
            low, high = max(estimate - span, floor), min(estimate + span, 0.0)
            ends = [self._richness(end, _SAMPLES_PER_END) for end in (low, high)]
            below, above = (math.log(end.mean()) for end in ends)
            # Richness grows with ν; the floor keeps a noisy secant from saying otherwise.
            slope = max((above - below) / (high - low), 0.05)
            estimate = (low + high) / 2 + (math.log(richness) - (below + above) / 2) / slope
            estimate = min(max(estimate, low - span, floor), high + span, 0.0)
            share = (estimate - low) / (high - low)
            spreads = [end.var(ddof=1) / end.size / end.mean() ** 2 for end in ends]
            estimates.append(estimate)
            variances.append(np.dot([(1 - share) ** 2, share**2], spreads) / slope**2)
        if estimate in (floor, 0.0):
            return Match(1.0 if estimate == 0 else LOWEST_NU, None, on_bound=True)
        # The first round only centres the others.
        nu = math.exp(np.mean(estimates[1:]))
        return Match(nu, nu * math.sqrt(sum(variances[1:])) / (_ROUNDS - 1))

    def _richness(self, log_nu: float, samples: int) -> np.ndarray:
        return np.array([analysis.richness(self.sample(math.exp(log_nu))) for _ in range(samples)])
