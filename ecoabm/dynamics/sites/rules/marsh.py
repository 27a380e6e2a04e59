"""Salt-marsh vegetation: species that germinate, die and spread, and bare soil that spreads too."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.core.dual import Dual, dual_with_changes
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.rules.alias_method import alias_draw, alias_tables
from ecoabm.dynamics.sites.rules.transitions import ROUNDING, independent_labels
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

    Raises:
        TypeError: Neither set of parameters is given, or a value is not a number.
        ValueError: A value is out of range, the lists differ in length, or ``k`` is too small
            for ``gamma`` and ``zeta``.

    References:
        Eq. 4.24 to 4.26, in section 4.3 of T. Zillio's thesis (see Sources in docs/models.md).
        The dual is not in the thesis.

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
            gamma, zeta = _relative_rates(k, v, d)
        elif given not in (["gamma", "zeta"], ["gamma", "zeta", "k"]):
            got = ", ".join(given) or "none of them"
            raise TypeError(f"Marsh needs either gamma and zeta, or k, v and d; got {got}")
        self._set_fields(gamma, zeta, k)
        self.__post_init__()

    def __post_init__(self) -> None:
        gamma = _per_species("gamma", self.gamma, checks.number)
        zeta = _per_species("zeta", self.zeta, checks.number)
        _require_same_length("gamma and zeta", gamma, zeta)
        # The sum of v and each d are at most 1, so k/(1−k) is at least the fastest of these rates.
        fastest_rate = max(math.fsum(gamma), *zeta)
        least = fastest_rate / (1 + fastest_rate)
        k = _checked_k(least if self.k is None else self.k)
        if k < least * (1 - 2 * ROUNDING):
            raise ValueError(
                f"k must be at least {least:.12g} for these gamma and zeta, or a probability of "
                f"germination or death would exceed 1; got {k}. With k=None it is that least value"
            )
        self._set_fields(gamma, zeta, k)

    def update(self, site: Site) -> None:
        """Copy a random neighbour, or else let a seed sprout or the plant die.

        Args:
            site: The place to update.
        """
        if site.random() >= self.k:
            site.become(site.random_neighbor().species)
        elif site.species == 0:
            site.become(alias_draw(self._germination_table, 0, site.random()))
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
        """Describe the rule backward in time.

        Returns:
            Coalescing random walks that end in bare soil at the least rate of death. Along them,
            seeds sprout and plants die at what is left of the rates.

        Raises:
            ValueError: No state is reached directly from all the others, as when one of several
                species never dies.
        """
        copying = 1 - self.k
        on_site, _ = self._rates()
        return dual_with_changes("Marsh", copying * on_site, copying)

    def highest_label(self) -> int:
        """Give the last species label.

        Returns:
            The number of species, since label 0 is bare soil.
        """
        return len(self.gamma)

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Fill the sites independently, at the stationary cover.

        Args:
            shape: The shape of the state.
            rng: The generator to draw from.

        Returns:
            A label for each place. If the stationary cover lacks a state, or depends on the start,
            all states are equally likely.
        """
        return independent_labels(self._cover(), len(self.gamma) + 1, shape, rng)

    def _set_fields(self, gamma: Any, zeta: Any, k: float | None) -> None:
        # The dataclass is frozen, so plain assignment is refused.
        object.__setattr__(self, "gamma", gamma)
        object.__setattr__(self, "zeta", zeta)
        object.__setattr__(self, "k", k)

    def _constructor_arguments(self, changed: set[str]) -> dict[str, Any]:
        """Return the set of parameters in which those in ``changed`` can be replaced."""
        if changed & {"v", "d"}:
            return {"k": self.k, "v": self.v, "d": self.d}
        # A default k is left open, so that it follows the new gamma and zeta.
        k_is_default = Marsh(self.gamma, self.zeta).k == self.k
        return {"gamma": self.gamma, "zeta": self.zeta, "k": None if k_is_default else self.k}

    def _probabilities(self, rates: Sequence[float]) -> tuple[float, ...]:
        """Convert rates relative to copying into probabilities per update on site."""
        probabilities = []
        for rate in rates:
            if rate == 0:
                probabilities.append(0.0)  # k may be 0 too.
            else:
                probabilities.append(min(rate * (1 - self.k) / self.k, 1.0))
        return tuple(probabilities)

    @cached_property
    def _germination_table(self) -> np.ndarray:
        """An alias table with one row: what bare soil turns into in an update on site."""
        stays_bare = max(1 - math.fsum(self.v), 0.0)
        return alias_tables(np.array([[stays_bare, *self.v]]))

    @cached_property
    def _death(self) -> np.ndarray:
        return np.array(self.d)

    def _rates(self) -> tuple[np.ndarray, np.ndarray]:
        """Rates relative to copying, as [new, cause]: of changes on site, and by a neighbour."""
        copying = np.eye(len(self.gamma) + 1)
        on_site = np.zeros_like(copying)
        on_site[1:, 0] = self.gamma
        on_site[0, 1:] = self.zeta
        return on_site, copying

    def _cover(self) -> np.ndarray | None:
        """The stationary share of each state (Eq. 4.26), or None if it depends on the start."""
        gamma = np.array(self.gamma)
        zeta = np.array(self.zeta)
        immortal = zeta == 0
        if not immortal.any():
            relative_to_bare = np.concatenate(([1.0], gamma / zeta))
            return relative_to_bare / relative_to_bare.sum()
        if immortal.sum() == 1 and gamma[immortal].all():
            # The one species that sprouts and never dies ends up covering everything.
            return np.concatenate(([0.0], immortal))
        return None


def _relative_rates(k: Any, v: Any, d: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return γ = kv/(1−k) and ζ = kd/(1−k) (Eq. 4.25)."""
    odds = _checked_k(k) / (1 - k)
    v = _per_species("v", v, checks.probability)
    d = _per_species("d", d, checks.probability)
    _require_same_length("v and d", v, d)
    if sum(v) > 1 + ROUNDING:
        raise ValueError(f"the germination probabilities v must sum to at most 1, got {sum(v):g}")
    return odds * np.array(v), odds * np.array(d)


def _checked_k(k: Any) -> float:
    if checks.probability("k", k) == 1:
        raise ValueError(
            "k must be below 1, or nothing spreads and gamma and zeta are infinite; "
            "SiteTransitions allows k=1"
        )
    return float(k)


def _per_species(name: str, given: Any, check: Callable[[str, Any], float]) -> tuple[float, ...]:
    """Return a checked number for each species. A lone number stands for one species."""
    values = np.atleast_1d(np.array(given, dtype=object))
    return tuple(check(f"{name}[{i}]", value) for i, value in enumerate(values))


def _require_same_length(names: str, first: Sequence[float], second: Sequence[float]) -> None:
    if len(first) != len(second) or not first:
        raise ValueError(
            f"{names} must have the same length, one value for each of one or more "
            f"species; got {len(first)} and {len(second)}"
        )
