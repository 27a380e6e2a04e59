"""The distribution of a head count under a `BirthDeath` rule, and the richness of an island."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply

from ecoabm._support import checks
from ecoabm.dynamics import BirthDeath
from ecoabm.dynamics.counts.base import checked_rates, require_birth_death
from ecoabm.theory import arguments

#: The probability that may lie beyond the last count returned.
_NEGLIGIBLE = 1e-14
#: The probability that may ever have passed the highest count that is solved for.
_MAX_OVERFLOW = 100 * _NEGLIGIBLE
#: How many counts are tried first, and how many at most for each kind of solution.
_MIN_STATES = 64
_MAX_STATIONARY_STATES = 2**19
_MAX_TRANSIENT_STATES = 2**14
#: Up to this many counts, a dense matrix exponential is the quickest.
_MAX_DENSE_STATES = 600


class _TruncatedChain(NamedTuple):
    """The rates of a birth-death chain for the counts from 0 up to some limit.

    Attributes:
        up: The rate of immigration and birth together, at each count.
        down: The rate of death at each count.
        is_complete: Whether the rule allows no higher count.
    """

    up: np.ndarray
    down: np.ndarray
    is_complete: bool


def stationary_counts(dynamics: BirthDeath) -> np.ndarray:
    """Return the long-run distribution of the number of individuals on one site.

    By detailed balance P(n+1)/P(n) = (immigration(n) + birth(n))/death(n+1). Without immigration
    all the probability is at 0.

    Args:
        dynamics: A birth-death rule without migration.

    Returns:
        The probability of each count 0, 1, …. The array ends at the rule's highest count, or where
        less than 1e-14 remains.

    Raises:
        TypeError: ``dynamics`` is not a `BirthDeath` rule.
        ValueError: The rule has migration or an invalid rate; its long-run count depends on where
            it starts; or it has no stationary distribution within 2**19 counts.

    References:
        The master equation is Eq. 2.2 of Zillio's thesis, whose birth term should come from n − 1.

    >>> from ecoabm import ColonizationExtinction
    >>> stationary_counts(ColonizationExtinction(c=1, e=3)).round(9).tolist()
    [0.75, 0.25]
    """
    for up, down, is_complete in _truncated_chains(dynamics, 1, _MAX_STATIONARY_STATES):
        # The chain never returns below the last count at which there are no deaths.
        lowest = np.flatnonzero(down == 0)[-1]
        if (up[:lowest] == 0).any():
            raise ValueError(f"the long-run count of {dynamics!r} depends on where it starts")
        with np.errstate(divide="ignore"):
            log_ratios = np.log(up[lowest:-1]) - np.log(down[lowest + 1 :])
        log_weights = np.concatenate([np.full(lowest, -np.inf), [0.0], log_ratios.cumsum()])
        distribution = np.exp(log_weights - log_weights.max())
        distribution /= distribution.sum()
        if is_complete:
            return distribution
        # Estimate the probability beyond the last count as a geometric series.
        if up[-1] < down[-1] and distribution[-1] < _NEGLIGIBLE * (1 - up[-1] / down[-1]):
            return _trim_tails(distribution[np.newaxis])[0]
    raise ValueError(f"{dynamics!r} has no stationary distribution within reach: it can explode")


def transient_counts(dynamics: BirthDeath, initial: int, time: ArrayLike) -> np.ndarray:
    """Return the distribution of the number of individuals on one site, over time.

    Args:
        dynamics: A birth-death rule without migration.
        initial: The count at time 0.
        time: One or more times, in any order and shape, in the unit of the rule's rates.

    Returns:
        Probabilities in the shape of ``time``, with a last axis for the counts 0, 1, …. That axis
        ends at the rule's highest count, or where less than 1e-14 remains.

    Raises:
        TypeError: ``dynamics`` is not a `BirthDeath` rule, or another argument is not numeric.
        ValueError: The rule has migration or an invalid rate; ``initial`` is not a possible count;
            a time is negative or not finite; or the counts grow beyond 2**14.

    References:
        The master equation is Eq. 2.2 of Zillio's thesis, whose birth term should come from n − 1.

    >>> from ecoabm import AlonsoMcKane
    >>> law = transient_counts(AlonsoMcKane(0.3, 0.3, 0.01, K=300), initial=50, time=50)
    >>> round(float(law @ np.arange(301)), 3)
    48.784
    """
    initial = checks.whole("initial", initial)
    times = arguments.non_negative("time", time)
    sorted_times, time_indices = np.unique(times, return_inverse=True)
    for chain in _truncated_chains(dynamics, initial, _MAX_TRANSIENT_STATES):
        highest = chain.up.size - 1
        if initial > highest:
            raise ValueError(f"initial must be at most {highest} for {dynamics!r}, got {initial}")
        distributions, overflow = _solve_master_equation(chain, initial, sorted_times)
        if overflow < _MAX_OVERFLOW:
            if not chain.is_complete:
                distributions = _trim_tails(distributions)
            return distributions[time_indices.reshape(times.shape)]
    raise ValueError(f"{dynamics!r} reaches counts too high to solve for; use a shorter time")


def island_equilibrium(pool: ArrayLike, c: ArrayLike, e: ArrayLike) -> np.ndarray:
    """Return MacArthur and Wilson's equilibrium richness, S* = P·c/(c + e).

    Args:
        pool: The number P of species that can reach the island.
        c: The rate at which an absent species colonizes, per unit of time.
        e: The rate at which a present species dies out, per unit of time.

    Returns:
        The mean number of species on the island in the long run.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is negative or not finite, or both rates are 0.

    References:
        MacArthur and Wilson (1967), as given in Zillio's thesis, section 2.2, with linear rates.

    >>> island_equilibrium(100, c=1, e=3).tolist()
    25.0
    """
    c = arguments.non_negative("c", c)
    e = arguments.non_negative("e", e)
    pool = arguments.non_negative("pool", pool)
    total_rate = arguments.positive("c + e", c + e)
    return np.asarray(pool * c / total_rate)


def island_richness(
    time: ArrayLike, pool: ArrayLike, c: ArrayLike, e: ArrayLike, *, initial: ArrayLike = 0
) -> np.ndarray:
    """Return an island's richness on the way to equilibrium, S* + (S₀ − S*)·exp(−(c + e)t).

    Args:
        time: Times since the start.
        pool: The number P of species that can reach the island.
        c: The rate at which an absent species colonizes, per unit of time.
        e: The rate at which a present species dies out, per unit of time.
        initial: The number S₀ of species at time 0.

    Returns:
        The mean number of species at each time. It tends to the S* of `island_equilibrium`.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is negative or not finite, both rates are 0, or ``initial`` exceeds
            the pool.

    References:
        MacArthur and Wilson (1967), as given in Zillio's thesis, section 2.2, with linear rates.

    >>> island_richness([0, 99], 100, c=1, e=3, initial=40).tolist()
    [40.0, 25.0]
    """
    equilibrium = island_equilibrium(pool, c, e)
    initial = arguments.non_negative("initial", initial)
    arguments.require("initial", initial, initial <= np.asarray(pool), "at most the pool")
    time = arguments.non_negative("time", time)
    progress = -np.expm1(-np.add(c, e) * time)
    return np.asarray(initial + (equilibrium - initial) * progress)


def _solve_master_equation(
    chain: _TruncatedChain, initial: int, sorted_times: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the distribution at each time, and the probability that has left the chain's top."""
    n_counts = chain.up.size
    # One further state absorbs whatever leaves the top.
    gain_from_below = chain.up
    loss = np.append(-chain.up - chain.down, 0)
    gain_from_above = np.append(chain.down[1:], 0)
    generator = sparse.diags_array(
        [gain_from_below, loss, gain_from_above], offsets=[-1, 0, 1], format="csr"
    )

    current = np.zeros(n_counts + 1)
    current[initial] = 1
    distributions = np.empty((sorted_times.size, n_counts))
    previous_interval = None
    for row, interval in enumerate(np.diff(sorted_times, prepend=0)):
        if n_counts <= _MAX_DENSE_STATES:
            if interval != previous_interval:  # Evenly spaced times share one exponential.
                transition = linalg.expm(interval * generator.toarray())
                previous_interval = interval
            current = transition @ current
        else:
            current = expm_multiply(interval * generator, current)
        distributions[row] = current[:-1]
    return distributions.clip(0), current[-1]


def _truncated_chains(
    dynamics: BirthDeath, needed_count: int, max_states: int
) -> Iterator[_TruncatedChain]:
    """Yield ever longer truncations of a rule's chain, until the caller finds one long enough.

    Args:
        dynamics: The rule.
        needed_count: A count that the truncations should include.
        max_states: The number of counts beyond which no truncation is tried.

    Raises:
        ValueError: The rule has migration, or the caller goes on past a count with an invalid rate.
    """
    require_birth_death(dynamics, "Kendall(0.2, 0.3, 0.1)")
    if dynamics.migration:
        raise ValueError("the master equation is solved for one site, so migration must be 0")
    highest = dynamics.highest_count()
    if highest is not None and highest < max_states:
        n_states = highest + 1
    else:
        n_states = max(_MIN_STATES, 2 * needed_count)

    rates: list[tuple[float, float, float]] = []
    while n_states <= max_states:
        try:
            for count in range(len(rates), n_states):
                rates.append(checked_rates(dynamics, count))
        except ValueError:
            # The counts below the invalid rate may still hold all the probability.
            if len(rates) > needed_count:
                yield _chain_of(rates, highest)
            raise
        yield _chain_of(rates, highest)
        if highest is not None and n_states <= highest:
            n_states = min(2 * n_states, highest + 1)
        else:
            n_states = 2 * n_states


def _chain_of(rates: list[tuple[float, float, float]], highest: int | None) -> _TruncatedChain:
    immigration, birth, death = np.array(rates).T
    is_complete = len(rates) - 1 == highest
    return _TruncatedChain(up=immigration + birth, down=death, is_complete=is_complete)


def _trim_tails(distributions: np.ndarray) -> np.ndarray:
    """Drop the highest counts, as far as their probability is negligible in every row."""
    tail_sums = distributions[:, ::-1].cumsum(axis=1)[:, ::-1]
    n_kept = np.count_nonzero(tail_sums.max(axis=0, initial=0) >= _NEGLIGIBLE)
    return distributions[:, :n_kept]
