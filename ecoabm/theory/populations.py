"""The distribution of a head count under a `BirthDeath` rule, from its master equation."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply

from ecoabm._support import checks
from ecoabm.dynamics import BirthDeath
from ecoabm.dynamics.counts.base import checked_rates, require_birth_death
from ecoabm.theory import arguments

#: Probability that may lie beyond the last count returned.
_NEGLIGIBLE = 1e-14
_MOST_STATES = 1 << 19
_MOST_DENSE = 600


def stationary_counts(dynamics: BirthDeath) -> np.ndarray:
    """The long-run probability of each count 0, 1, … on one site.

    By detailed balance P(n+1)/P(n) = (immigration(n) + birth(n))/death(n+1). The array ends at
    the highest count, or where less than 1e-14 remains. Without immigration all is at 0.

    >>> from ecoabm import ColonizationExtinction
    >>> stationary_counts(ColonizationExtinction(c=1, e=3)).round(9).tolist()
    [0.75, 0.25]
    """
    for up, down, complete in _truncations(dynamics, 1, _MOST_STATES):
        # Counts below the last one that cannot fall are left for good.
        lowest = np.flatnonzero(down == 0)[-1]
        with np.errstate(divide="ignore"):
            steps = np.log(up[lowest:-1]) - np.log(down[lowest + 1 :])
        logs = np.r_[np.full(lowest, -np.inf), 0.0, steps.cumsum()]
        if (up[:lowest] == 0).any():
            raise ValueError(f"the long-run count of {dynamics!r} depends on where it starts")
        law = np.exp(logs - logs.max())
        law /= law.sum()
        if complete or (up[-1] < down[-1] and law[-1] < _NEGLIGIBLE * (1 - up[-1] / down[-1])):
            return law if complete else _trimmed(law[None])[0]
    raise ValueError(f"{dynamics!r} has no stationary distribution within reach: it can explode")


def transient_counts(dynamics: BirthDeath, initial: int, time: ArrayLike) -> np.ndarray:
    """The probability of each count 0, 1, … on one site, a ``time`` after it held ``initial``.

    Returns:
        An array of the shape of ``time`` and a last axis for the count. That ends at the highest
        count, or where less than 1e-14 remains.

    >>> from ecoabm import AlonsoMcKane
    >>> law = transient_counts(AlonsoMcKane(0.3, 0.3, 0.01, K=300), initial=50, time=50)
    >>> round(float(law @ np.arange(301)), 3)
    48.784
    """
    start, times = checks.whole("initial", initial), arguments.non_negative("time", time)
    distinct, positions = np.unique(times, return_inverse=True)
    for up, down, complete in _truncations(dynamics, start, _MOST_STATES >> 5):
        if start >= up.size:
            raise ValueError(f"initial must be at most {up.size - 1} for {dynamics!r}, got {start}")
        # One further state collects whatever ever leaves the top.
        diagonals = [up, np.r_[-up - down, 0], np.r_[down[1:], 0]]
        flow = sparse.diags_array(diagonals, offsets=[-1, 0, 1], format="csr")
        laws = [np.eye(1, up.size + 1, start)[0]]
        last = None
        for span in np.diff(distinct, prepend=0):
            if up.size <= _MOST_DENSE:
                if span != last:  # Evenly spaced times share one exponential.
                    last, across = span, linalg.expm(span * flow.toarray())
                laws.append(across @ laws[-1])
            else:
                laws.append(expm_multiply(span * flow, laws[-1]))
        if laws[-1][-1] < 100 * _NEGLIGIBLE:
            found = np.reshape(laws[1:], (-1, up.size + 1))[:, :-1].clip(0)
            return (found if complete else _trimmed(found))[positions.reshape(times.shape)]
    raise ValueError(f"{dynamics!r} reaches counts too high to solve for; use a shorter time")


def island_equilibrium(pool: ArrayLike, c: ArrayLike, e: ArrayLike) -> np.ndarray:
    """MacArthur and Wilson's equilibrium richness, P·c/(c + e), for a ``pool`` of P species.

    >>> island_equilibrium(100, c=1, e=3).tolist()
    25.0
    """
    c, e = arguments.non_negative("c", c), arguments.non_negative("e", e)
    return np.asarray(arguments.non_negative("pool", pool) * c / arguments.positive("c + e", c + e))


def island_richness(
    time: ArrayLike, pool: ArrayLike, c: ArrayLike, e: ArrayLike, *, initial: ArrayLike = 0
) -> np.ndarray:
    """The mean richness on the way to equilibrium, S* + (S₀ − S*)·exp(−(c + e)t).

    >>> island_richness([0, 99], 100, c=1, e=3, initial=40).tolist()
    [40.0, 25.0]
    """
    settled, start = island_equilibrium(pool, c, e), arguments.non_negative("initial", initial)
    arguments.require("initial", start, start <= np.asarray(pool), "at most the pool")
    gone = -np.expm1(-np.add(c, e) * arguments.non_negative("time", time))
    return np.asarray(start + (settled - start) * gone)


def _truncations(
    dynamics: BirthDeath, least: int, most: int
) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """Rates up and down for ever more counts, and whether these are all the counts there are."""
    require_birth_death(dynamics, "Kendall(0.2, 0.3, 0.1)")
    if dynamics.migration:
        raise ValueError("the master equation is solved for one site, so migration must be 0")
    highest = dynamics.highest_count()
    rates: list[tuple[float, float, float]] = []
    size = max(64, 2 * least) if highest is None or highest >= most else highest + 1
    fault = None
    while size <= most and fault is None:
        try:
            while len(rates) < size:
                rates.append(checked_rates(dynamics, len(rates)))
        except ValueError as error:
            # The counts below may still hold all the probability.
            fault = error
        if len(rates) > least or fault is None:
            arrive, bear, die = np.array(rates).T
            yield arrive + bear, die, len(rates) - 1 == highest
        size = 2 * size if highest is None or size > highest else min(2 * size, highest + 1)
    if fault is not None:
        raise fault


def _trimmed(laws: np.ndarray) -> np.ndarray:
    remaining = laws[:, ::-1].cumsum(axis=1)[:, ::-1].max(axis=0, initial=0)
    return laws[:, : np.count_nonzero(remaining >= _NEGLIGIBLE)]
