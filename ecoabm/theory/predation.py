"""Lotka and Volterra's prey x and predators y: dx/dt = x(a − by) and dy/dt = y(dx − c).

The four rates are ``growth`` (a), ``predation`` (b), ``mortality`` (c) and ``conversion`` (d).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from ecoabm._support import checks
from ecoabm.theory import arguments

_RATES = ("growth", "predation", "mortality", "conversion")


class PreyAndPredators(NamedTuple):
    """The sizes of the two populations."""

    prey: np.ndarray
    predators: np.ndarray


def lotka_volterra(
    time: ArrayLike,
    prey: float,
    predators: float,
    *,
    growth: float,
    predation: float,
    mortality: float,
    conversion: float,
) -> PreyAndPredators:
    """Both populations at each ``time``, from dx/dt = x(a − by) and dy/dt = y(dx − c).

    Args:
        time: Times since the start, in any order and shape, in the unit of the rates.
        prey: x at time 0.
        predators: y at time 0.
        growth: a, the prey's growth per head without predators.
        predation: b, the prey's deaths per head and per predator.
        mortality: c, the predators' deaths per head without prey.
        conversion: d, the predators' births per head and per prey.

    >>> rates = dict(growth=1, predation=0.1, mortality=1, conversion=0.05)
    >>> lotka_volterra([0, 5], 20, 10, **rates).prey.round(6).tolist()
    [20.0, 20.0]
    """
    times = arguments.non_negative("time", time)
    start = np.array([_single("prey", prey), _single("predators", predators)])
    rates = zip(_RATES, (growth, predation, mortality, conversion), strict=True)
    a, b, c, d = (_single(name, rate, above=True) for name, rate in rates)

    # In logarithms a population stays positive and keeps its digits through a deep trough.
    def sizes(gains: np.ndarray) -> np.ndarray:
        return start * np.exp(np.where(start > 0, gains, 0))

    def per_head(_: float, gains: np.ndarray) -> list[float]:
        x, y = sizes(gains)
        return [a - b * y, d * x - c]

    distinct, places = np.unique(times, return_inverse=True)
    gains = np.zeros((distinct.size, 2))
    if distinct.any():
        # A trial step that overshoots may overflow; the solver then shortens it.
        with np.errstate(over="ignore", invalid="ignore"):
            solution = integrate.solve_ivp(
                per_head, (0, distinct[-1]), [0, 0], "DOP853", distinct, rtol=1e-13, atol=1e-13
            )
        if not solution.success:
            raise ArithmeticError(f"the populations could not be followed: {solution.message}")
        gains = solution.y.T
    path = sizes(gains)[places.ravel()]
    return PreyAndPredators(path[:, 0].reshape(times.shape), path[:, 1].reshape(times.shape))


def lotka_volterra_fixed_point(
    *, growth: ArrayLike, predation: ArrayLike, mortality: ArrayLike, conversion: ArrayLike
) -> PreyAndPredators:
    """The populations x = c/d and y = a/b that stay as they are, and that all others circle.

    >>> point = lotka_volterra_fixed_point(growth=1, predation=0.1, mortality=1, conversion=0.05)
    >>> float(point.prey), float(point.predators)
    (20.0, 10.0)
    """
    a, b, c, d = _rates(growth, predation, mortality, conversion)
    return PreyAndPredators(np.asarray(c / d), np.asarray(a / b))


def lotka_volterra_invariant(
    prey: ArrayLike,
    predators: ArrayLike,
    *,
    growth: ArrayLike,
    predation: ArrayLike,
    mortality: ArrayLike,
    conversion: ArrayLike,
) -> np.ndarray:
    """V = d·x − c·ln x + b·y − a·ln y, which is constant on an orbit and least at the fixed point.

    >>> float(lotka_volterra_invariant(1, 1, growth=1, predation=2, mortality=1, conversion=3))
    5.0
    """
    x, y = arguments.positive("prey", prey), arguments.positive("predators", predators)
    a, b, c, d = _rates(growth, predation, mortality, conversion)
    return np.asarray(d * x - c * np.log(x) + b * y - a * np.log(y))


def _single(name: str, value: ArrayLike, *, above: bool = False) -> float:
    # Indexing unwraps the arrays without axes that the other functions return.
    return checks.number(name, np.asarray(value)[()], above=above)


def _rates(*rates: ArrayLike) -> tuple[np.ndarray, ...]:
    return np.broadcast_arrays(*map(arguments.positive, _RATES, rates))
