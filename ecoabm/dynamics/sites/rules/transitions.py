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
from ecoabm.dynamics.sites.rules.alias_method import alias_draw, alias_tables
from ecoabm.dynamics.sites.site import Site

#: How far probabilities that should sum to one may miss it, through rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class SiteTransitions(SiteDynamics):
    """With probability ``k`` a site changes on its own; otherwise a random neighbour acts on it.

    States are labelled 0, 1, …, and 0 is empty. In both matrices the *column* is the cause and the
    row is the site's next state, so every column sums to one.

    Args:
        k: The probability that an update is a change on site.
        on_site: ``on_site[new, old]`` is the probability that a site in state ``old`` turns
            into ``new``.
        spread: ``spread[new, other]`` is the probability that the site turns into ``new`` when
            the neighbour is in state ``other``. The identity matrix copies the neighbour.

    Raises:
        TypeError: ``k`` is not a number, or a matrix does not hold numbers.
        ValueError: ``k`` is not between 0 and 1, a matrix is not square, a column is not a
            probability distribution, or the matrices differ in size.

    References:
        Eq. 4.3, in section 4.2 of T. Zillio's thesis (see Sources in docs/models.md).

    >>> SiteTransitions(0.1, [[0.7, 0.5], [0.3, 0.5]], np.eye(2)).highest_label()
    1
    """

    k: float
    on_site: Sequence[Sequence[float]] | np.ndarray
    spread: Sequence[Sequence[float]] | np.ndarray

    def __post_init__(self) -> None:
        checks.probability("k", self.k)
        # Tuples make the rule immutable, hashable and comparable, whatever it was given.
        object.__setattr__(self, "on_site", _checked_matrix("on_site", self.on_site))
        object.__setattr__(self, "spread", _checked_matrix("spread", self.spread))
        if len(self.on_site) != len(self.spread):
            raise ValueError(
                "on_site and spread must have the same size, a row and a column per state; got "
                f"{len(self.on_site)} and {len(self.spread)} states"
            )

    def update(self, site: Site) -> None:
        """Draw the next state from the site's own state, or else from a random neighbour's.

        Args:
            site: The place to update.
        """
        if site.random() < self.k:
            site.become(alias_draw(self._on_site_table, site.species, site.random()))
        else:
            neighbor = site.random_neighbor()
            site.become(alias_draw(self._spread_table, neighbor.species, site.random()))

    def dual(self) -> Dual | None:
        """Describe the rule backward in time, if ``spread`` only copies the neighbour.

        Returns:
            Coalescing random walks along which the state changes by ``on_site``, or None if
            ``spread`` is not the identity matrix.

        Raises:
            ValueError: No state is reached directly from all the others, so lineages never end.
        """
        if not np.array_equal(self.spread, np.eye(len(self.spread))):
            return None
        on_site, _ = self._rates()
        return dual_with_changes("SiteTransitions", on_site, copying=1 - self.k)

    def highest_label(self) -> int:
        """Give the label of the last state.

        Returns:
            The number of states minus one, since labels start at 0.
        """
        return len(self.on_site) - 1

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Fill the sites independently, at the stationary cover.

        Args:
            shape: The shape of the state.
            rng: The generator to draw from.

        Returns:
            A label for each place. If the stationary cover lacks a state, or depends on the start,
            all states are equally likely.
        """
        return independent_labels(self._cover(), len(self.on_site), shape, rng)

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
        on_site, spread = self._rates()
        return _stationary_distribution((on_site + spread).T)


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


def independent_labels(
    cover: np.ndarray | None, n_states: int, shape: tuple[int, ...], rng: np.random.Generator
) -> np.ndarray:
    """Draw labels with the shares in ``cover``, or with equal ones if it is None or has a 0."""
    if cover is None or not cover.all():
        return rng.choice(n_states, size=shape)
    return rng.choice(n_states, size=shape, p=cover)


def _checked_matrix(name: str, given: Any) -> tuple[tuple[float, ...], ...]:
    """Return a square matrix whose columns are probability distributions, as tuples of rows."""
    requirement = f"{name} must be a square matrix of probabilities, a row and a column per state"
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{requirement}; got {given!r}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{requirement}; got shape {matrix.shape}")

    negative_or_nan = ~(matrix >= 0)
    for row, column in np.argwhere(negative_or_nan):
        checks.probability(f"{name}[{row}][{column}]", matrix[row, column])

    for column, total in enumerate(matrix.sum(axis=0)):
        if abs(total - 1) > ROUNDING:
            message = (
                f"each column of {name} must sum to one, but column {column} sums to {total:.12g}"
            )
            if np.allclose(matrix.sum(axis=1), 1):
                message += "; its rows do, so transpose it"
            raise ValueError(message)
    return tuple(tuple(row) for row in matrix.tolist())


def _stationary_distribution(rates: np.ndarray) -> np.ndarray | None:
    """Solve a Markov chain with ``rates[old, new]``. Return None if it has several solutions."""
    # In the long run the chain is in a closed class: states that reach each other and no others.
    n_classes, class_of = csgraph.connected_components(rates > 0, connection="strong")
    old, new = np.nonzero(rates)
    leaves_class = class_of[old] != class_of[new]
    closed_classes = np.setdiff1d(np.arange(n_classes), class_of[old[leaves_class]])
    if closed_classes.size > 1:
        return None
    recurrent = np.flatnonzero(class_of == closed_classes[0])

    # Grassmann, Taksar and Heyman's elimination never subtracts, so tiny rates keep their digits.
    # It removes the states from the last, and reroutes the flow that passed through each.
    flow = rates[np.ix_(recurrent, recurrent)]
    for last in range(recurrent.size - 1, 0, -1):
        flow[:last, last] /= flow[last, :last].sum()
        flow[:last, :last] += np.outer(flow[:last, last], flow[last, :last])

    # Back substitution gives each state's weight relative to the first.
    weights = np.ones(recurrent.size)
    for state in range(1, recurrent.size):
        weights[state] = weights[:state] @ flow[:state, state]
    distribution = np.zeros(len(rates))
    distribution[recurrent] = weights / weights.sum()
    return distribution
