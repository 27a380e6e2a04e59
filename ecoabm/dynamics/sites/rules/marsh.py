"""Salt-marsh vegetation: species that germinate, die and spread, and bare soil that spreads too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.core.dual import Dual, dual_with_changes
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.rules.transitions import ROUNDING, alias_tables, draw, scatter
from ecoabm.dynamics.sites.site import Site


@dataclass(frozen=True, init=False)
class Marsh(SiteDynamics):
    """A site copies a random neighbour, bare soil included, or else a seed sprouts or a plant dies.

    Label 0 is bare soil and the species are 1, 2, …. With probability k an update is on site:
    bare soil turns into species i with probability vᵢ, and species i dies with probability dᵢ.
    The stationary state depends only on γ = kv/(1−k) and ζ = kd/(1−k). Give ``gamma`` and
    ``zeta``, or ``k``, ``v`` and ``d``; all five can be read afterwards.

    Args:
        gamma: Each species' rate of germination on bare soil, relative to the rate of copying.
        zeta: Each species' rate of death, relative to the rate of copying.
        k: The probability that an update is on site, below 1. Beside ``gamma`` and ``zeta`` it
            only sets the pace. It then defaults to the least that they allow, the fastest.
        v: Each species' probability of germination. Their sum is at most 1.
        d: Each species' probability of death.

    >>> Marsh(gamma=[0.1, 0.15], zeta=[0.2, 0.1]).k
    0.2
    >>> Marsh(k=0.5, v=[0.1, 0.15], d=[0.2, 0.1]).gamma
    (0.1, 0.15)
    """

    gamma: Sequence[float]
    zeta: Sequence[float]
    # None is replaced by a number on construction.
    k: float = field(default=None, kw_only=True)  # type: ignore[assignment]

    def __init__(
        self,
        gamma: ArrayLike | None = None,
        zeta: ArrayLike | None = None,
        *,
        k: float | None = None,
        v: ArrayLike | None = None,
        d: ArrayLike | None = None,
    ) -> None:
        arguments = {"gamma": gamma, "zeta": zeta, "k": k, "v": v, "d": d}
        given = [name for name, value in arguments.items() if value is not None]
        if given == ["k", "v", "d"]:
            gamma, zeta = _invariants(k, v, d)
        elif given not in (["gamma", "zeta"], ["gamma", "zeta", "k"]):
            got = ", ".join(given) or "none of them"
            raise TypeError(f"Marsh needs either gamma and zeta, or k, v and d; got {got}")
        for name, value in (("gamma", gamma), ("zeta", zeta), ("k", k)):
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __post_init__(self) -> None:
        gamma, zeta = _per_species(checks.number, gamma=self.gamma, zeta=self.zeta)
        busiest = max(math.fsum(gamma), *zeta)
        least = busiest / (1 + busiest)
        k = _below_one(least if self.k is None else self.k)
        if k < least * (1 - 2 * ROUNDING):
            raise ValueError(
                f"k must be at least {least:.12g} for these gamma and zeta, or a probability of "
                f"germination or death would exceed 1; got {k}. With k=None it is that least value"
            )
        for name, value in (("gamma", gamma), ("zeta", zeta), ("k", k)):
            object.__setattr__(self, name, value)

    def update(self, site: Site) -> None:
        if site.random() >= self.k:
            site.become(site.random_neighbor().species)
        elif site.species == 0:
            site.become(draw(self._germination_table, 0, site.random()))
        elif site.random() < self._death[site.species - 1]:
            site.become(0)

    @property
    def v(self) -> tuple[float, ...]:
        """Each species' probability of germination in an update on bare soil, γ(1−k)/k."""
        return self._probabilities(self.gamma)

    @property
    def d(self) -> tuple[float, ...]:
        """Each species' probability of death in an update on site, ζ(1−k)/k."""
        return self._probabilities(self.zeta)

    def dual(self) -> Dual:
        """Lineages end in bare soil at the least rate of death; on the way, sites change."""
        copying = 1 - self.k
        return dual_with_changes("Marsh", copying * self._rates()[0], copying)

    def highest_label(self) -> int:
        """The number of species; labels run from 0, bare soil, to it."""
        return len(self.gamma)

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Independent sites at the stationary cover, or at equal cover if that lacks a state."""
        return scatter(self._cover(), len(self.gamma) + 1, shape, rng)

    def _constructor_arguments(self, changed: set[str]) -> dict[str, Any]:
        """The set of parameters in which ``changed`` can be replaced; a default k stays one."""
        if changed & {"v", "d"}:
            return {"k": self.k, "v": self.v, "d": self.d}
        fastest = Marsh(self.gamma, self.zeta).k == self.k
        return {"gamma": self.gamma, "zeta": self.zeta, "k": None if fastest else self.k}

    def _probabilities(self, rates: Sequence[float]) -> tuple[float, ...]:
        return tuple(min(rate * (1 - self.k) / self.k, 1.0) if rate else 0.0 for rate in rates)

    @cached_property
    def _germination_table(self) -> np.ndarray:
        return alias_tables(np.array([[max(1 - math.fsum(self.v), 0.0), *self.v]]))

    @cached_property
    def _death(self) -> np.ndarray:
        return np.array(self.d)

    def _rates(self) -> tuple[np.ndarray, np.ndarray]:
        """As for `SiteTransitions`, in units of the rate of copying."""
        copying = np.eye(len(self.gamma) + 1)
        on_site = np.zeros_like(copying)
        on_site[1:, 0], on_site[0, 1:] = self.gamma, self.zeta
        return on_site, copying

    def _cover(self) -> np.ndarray | None:
        """The stationary share of each state, or None if it depends on the start."""
        gamma, zeta = np.array(self.gamma), np.array(self.zeta)
        immortal = zeta == 0
        if immortal.any():
            takes_over = immortal.sum() == 1 and gamma[immortal].all()
            return np.r_[0.0, immortal] if takes_over else None
        weights = np.r_[1.0, gamma / zeta]
        return weights / weights.sum()


def _invariants(k: Any, v: Any, d: Any) -> tuple[np.ndarray, np.ndarray]:
    odds = _below_one(k) / (1 - k)
    v, d = _per_species(checks.probability, v=v, d=d)
    if sum(v) > 1 + ROUNDING:
        raise ValueError(f"the germination probabilities v must sum to at most 1, got {sum(v):g}")
    return odds * np.array(v), odds * np.array(d)


def _below_one(k: Any) -> float:
    if checks.probability("k", k) == 1:
        raise ValueError(
            "k must be below 1, or nothing spreads and gamma and zeta are infinite; "
            "SiteTransitions allows k=1"
        )
    return float(k)


def _per_species(check: Any, **lists: Any) -> tuple[tuple[float, ...], ...]:
    """Two lists with a checked number for each species. A lone number is one species."""
    checked = {}
    for name, given in lists.items():
        values = np.atleast_1d(np.array(given, dtype=object))
        checked[name] = tuple(check(f"{name}[{i}]", value) for i, value in enumerate(values))
    first, second = map(len, checked.values())
    if first != second or not first:
        raise ValueError(
            f"{' and '.join(lists)} must have the same length, one value for each of one or more "
            f"species; got {first} and {second}"
        )
    return tuple(checked.values())
