"""Any rule in which a site changes on its own, or by the state of one random neighbour."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csgraph

from ecoabm._support import checks
from ecoabm.core.dual import Dual, dual_with_changes
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.site import Site

#: How far probabilities that should sum to one may miss it, through rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class SiteTransitions(SiteDynamics):
    """With probability ``k`` a site changes on its own; otherwise a random neighbour acts on it.

    States are labelled 0, 1, …, and 0 is empty. In both matrices the *column* is the cause and the
    row is the site's next state, so every column sums to one (Eq. 4.3 of Zillio's thesis).

    Args:
        k: The probability that an update is a change on site.
        on_site: ``on_site[new, old]`` is the probability that a site in state ``old`` turns
            into ``new``.
        spread: ``spread[new, other]`` is the probability that the site turns into ``new`` when
            the neighbour is in state ``other``. The identity matrix copies the neighbour.

    >>> SiteTransitions(0.1, [[0.7, 0.5], [0.3, 0.5]], np.eye(2)).highest_label()
    1
    """

    k: float
    on_site: Sequence[Sequence[float]] | np.ndarray
    spread: Sequence[Sequence[float]] | np.ndarray

    def __post_init__(self) -> None:
        checks.probability("k", self.k)
        # Tuples make the rule immutable, hashable and comparable, whatever it was given.
        for name in ("on_site", "spread"):
            object.__setattr__(self, name, _transition_matrix(name, getattr(self, name)))
        if len(self.on_site) != len(self.spread):
            raise ValueError(
                "on_site and spread must have the same size, a row and a column per state; got "
                f"{len(self.on_site)} and {len(self.spread)} states"
            )

    def update(self, site: Site) -> None:
        if site.random() < self.k:
            site.become(draw(self._on_site_table, site.species, site.random()))
        else:
            site.become(draw(self._spread_table, site.random_neighbor().species, site.random()))

    def dual(self) -> Dual | None:
        """As for `Marsh`, provided that ``spread`` only copies the neighbour."""
        if not np.array_equal(self.spread, np.eye(len(self.spread))):
            return None
        return dual_with_changes("SiteTransitions", self._rates()[0], 1 - self.k)

    def highest_label(self) -> int:
        """The last state; labels run from 0 to it."""
        return len(self.on_site) - 1

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Independent sites at the stationary cover, or at equal cover if that lacks a state."""
        return scatter(self._cover(), len(self.on_site), shape, rng)

    @cached_property
    def _on_site_table(self) -> np.ndarray:
        return alias_tables(np.transpose(self.on_site))

    @cached_property
    def _spread_table(self) -> np.ndarray:
        return alias_tables(np.transpose(self.spread))

    def _rates(self) -> tuple[np.ndarray, np.ndarray]:
        """Rates per unit of time, as [new, cause]: of changes on site, and by a neighbour."""
        return self.k * np.array(self.on_site), (1 - self.k) * np.array(self.spread)

    def _cover(self) -> np.ndarray | None:
        """The stationary share of each state, or None if it depends on the start."""
        return _stationary(np.add(*self._rates()).T)


class HasTransitionRates(Protocol):
    """A rule whose stationary state exact theory can solve: `SiteTransitions` or `Marsh`."""

    def _rates(self) -> tuple[np.ndarray, np.ndarray]: ...

    def _cover(self) -> np.ndarray | None: ...


def transition_rates(rule: HasTransitionRates) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates of change on site and by a neighbour, each indexed [new state, cause]."""
    return rule._rates()


def stationary_cover(rule: HasTransitionRates) -> np.ndarray | None:
    """Return the stationary share of each state, or None if that depends on the start."""
    return rule._cover()


def draw(tables: np.ndarray, row: int, chance: float) -> int:
    """The outcome for a uniform ``chance`` in one row of `alias_tables`, whatever its length."""
    scaled = chance * tables.shape[1]
    cell = int(scaled)
    other = int(tables[row, cell, 1])
    return cell if scaled - cell < tables[row, cell, 0] else other


def alias_tables(probabilities: np.ndarray) -> np.ndarray:
    """Walker's table for each row: equal cells, each shared by its own outcome and one other.

    ``[row, cell]`` holds the share of the cell's own outcome, and the other outcome.
    """
    tables = np.ones((*probabilities.shape, 2))
    for table, row in zip(tables, probabilities, strict=True):
        left = (row / row.mean()).tolist()
        poor = [cell for cell, amount in enumerate(left) if amount < 1]
        rich = [cell for cell, amount in enumerate(left) if amount >= 1]
        while poor and rich:
            cell, donor = poor.pop(), rich.pop()
            table[cell] = left[cell], donor
            left[donor] -= 1 - left[cell]
            (poor if left[donor] < 1 else rich).append(donor)
    return tables


def scatter(
    cover: np.ndarray | None, n_states: int, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Independent labels by ``cover``, or with equal chances where that would leave one out."""
    return rng.choice(n_states, size=shape, p=cover if cover is not None and cover.all() else None)


def _transition_matrix(name: str, given: Any) -> tuple[tuple[float, ...], ...]:
    wanted = f"{name} must be a square matrix of probabilities, a row and a column per state"
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{wanted}; got {given!r}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{wanted}; got shape {matrix.shape}")
    for row, column in np.argwhere(~(matrix >= 0)):
        checks.probability(f"{name}[{row}][{column}]", matrix[row, column])
    for column in np.flatnonzero(np.abs(matrix.sum(axis=0) - 1) > ROUNDING):
        transposed = np.allclose(matrix.sum(axis=1), 1)
        raise ValueError(
            f"each column of {name} must sum to one, but column {column} sums to "
            f"{matrix[:, column].sum():.12g}" + ("; its rows do, so transpose it" * transposed)
        )
    return tuple(map(tuple, matrix.tolist()))


def _stationary(rates: np.ndarray) -> np.ndarray | None:
    """The stationary law of a chain with ``rates[old, new]``, or None if it has several."""
    n_classes, classes = csgraph.connected_components(rates > 0, connection="strong")
    old, new = np.nonzero(rates)
    closed = np.setdiff1d(np.arange(n_classes), classes[old[classes[old] != classes[new]]])
    if closed.size > 1:
        return None
    lasting = np.flatnonzero(classes == closed[0])
    # Grassmann, Taksar and Heyman's elimination never subtracts, so tiny rates keep their digits.
    flow = rates[np.ix_(lasting, lasting)]
    for last in range(lasting.size - 1, 0, -1):
        flow[:last, last] /= flow[last, :last].sum()
        flow[:last, :last] += np.outer(flow[:last, last], flow[last, :last])
    weights = np.ones(lasting.size)
    for state in range(1, lasting.size):
        weights[state] = weights[:state] @ flow[:state, state]
    cover = np.zeros(len(rates))
    cover[lasting] = weights / weights.sum()
    return cover
