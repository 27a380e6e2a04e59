"""Lotka and Volterra's prey x and predators y: dx/dt = x(a − by) and dy/dt = y(dx − c).

The four rates are ``growth`` (a), ``predation`` (b), ``mortality`` (c) and ``conversion`` (d).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from ecoabm._support import checks
from ecoabm.theory import arguments

#: The solver's tolerance for the logarithm of a population.
_TOLERANCE = 1e-13


class PreyAndPredators(NamedTuple):
    """The sizes of the two populations.

    Attributes:
        prey: The number x of prey.
        predators: The number y of predators.
    """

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
    """Solve the Lotka-Volterra equations, dx/dt = x(a − by) and dy/dt = y(dx − c).

    Args:
        time: Times since the start, in any order and shape, in the unit of the rates.
        prey: x at time 0.
        predators: y at time 0.
        growth: a, the prey's growth per head without predators.
        predation: b, the prey's deaths per head and per predator.
        mortality: c, the predators' deaths per head without prey.
        conversion: d, the predators' births per head and per prey.

    Returns:
        The arrays ``prey`` and ``predators``, each in the shape of ``time``.

    Raises:
        TypeError: ``time`` is not numeric, or another argument is not a single number.
        ValueError: An argument is negative or not finite, or a rate is 0.
        ArithmeticError: The solver failed to reach the last time.

    References:
        Zillio's thesis, Eq. 2.1.

    >>> rates = dict(growth=1, predation=0.1, mortality=1, conversion=0.05)
    >>> lotka_volterra([0, 5], 20, 10, **rates).prey.round(6).tolist()
    [20.0, 20.0]
    """
    times = arguments.non_negative("time", time)
    initial = np.array([_scalar("prey", prey), _scalar("predators", predators)])
    a = _scalar("growth", growth, positive=True)
    b = _scalar("predation", predation, positive=True)
    c = _scalar("mortality", mortality, positive=True)
    d = _scalar("conversion", conversion, positive=True)

    # The unknowns are ln(size / initial size), so that a population stays positive and keeps its
    # digits through a deep trough.
    def sizes(log_ratios: np.ndarray) -> np.ndarray:
        return initial * np.exp(np.where(initial > 0, log_ratios, 0))

    def per_capita_growth(_time: float, log_ratios: np.ndarray) -> list[float]:
        x, y = sizes(log_ratios)
        return [a - b * y, d * x - c]

    sorted_times, time_indices = np.unique(times, return_inverse=True)
    log_ratios = np.zeros((sorted_times.size, 2))
    if (sorted_times > 0).any():
        # A trial step that overshoots may overflow; the solver then shortens it.
        with np.errstate(over="ignore", invalid="ignore"):
            solution = integrate.solve_ivp(
                per_capita_growth,
                t_span=(0, sorted_times[-1]),
                y0=[0, 0],
                method="DOP853",
                t_eval=sorted_times,
                rtol=_TOLERANCE,
                atol=_TOLERANCE,
            )
        if not solution.success:
            raise ArithmeticError(f"the populations could not be followed: {solution.message}")
        log_ratios = solution.y.T
    x, y = sizes(log_ratios)[time_indices.ravel()].T
    return PreyAndPredators(prey=x.reshape(times.shape), predators=y.reshape(times.shape))


def lotka_volterra_fixed_point(
    *, growth: ArrayLike, predation: ArrayLike, mortality: ArrayLike, conversion: ArrayLike
) -> PreyAndPredators:
    """Return the equilibrium x = c/d and y = a/b, around which the populations cycle.

    Args:
        growth: a, the prey's growth per head without predators.
        predation: b, the prey's deaths per head and per predator.
        mortality: c, the predators' deaths per head without prey.
        conversion: d, the predators' births per head and per prey.

    Returns:
        The arrays ``prey`` and ``predators``, in the shape to which the rates broadcast.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: A rate is not finite and above 0.

    References:
        Zillio's thesis, section 2.1.1.

    >>> point = lotka_volterra_fixed_point(growth=1, predation=0.1, mortality=1, conversion=0.05)
    >>> float(point.prey), float(point.predators)
    (20.0, 10.0)
    """
    a, b, c, d = _broadcast_rates(growth, predation, mortality, conversion)
    return PreyAndPredators(prey=np.asarray(c / d), predators=np.asarray(a / b))


def lotka_volterra_invariant(
    prey: ArrayLike,
    predators: ArrayLike,
    *,
    growth: ArrayLike,
    predation: ArrayLike,
    mortality: ArrayLike,
    conversion: ArrayLike,
) -> np.ndarray:
    """Return the conserved quantity V = d·x − c·ln x + b·y − a·ln y.

    Args:
        prey: The number x of prey.
        predators: The number y of predators.
        growth: a, the prey's growth per head without predators.
        predation: b, the prey's deaths per head and per predator.
        mortality: c, the predators' deaths per head without prey.
        conversion: d, the predators' births per head and per prey.

    Returns:
        V, which is constant along an orbit and least at the fixed point.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not finite and above 0.

    References:
        It is the first integral of Eq. 2.1 of Zillio's thesis, by separation of variables.

    >>> float(lotka_volterra_invariant(1, 1, growth=1, predation=2, mortality=1, conversion=3))
    5.0
    """
    x = arguments.positive("prey", prey)
    y = arguments.positive("predators", predators)
    a, b, c, d = _broadcast_rates(growth, predation, mortality, conversion)
    return np.asarray(d * x - c * np.log(x) + b * y - a * np.log(y))


def _scalar(name: str, value: ArrayLike, *, positive: bool = False) -> float:
    # Indexing unwraps the arrays without axes that the other functions return.
    return checks.number(name, np.asarray(value)[()], above=positive)


def _broadcast_rates(
    growth: ArrayLike, predation: ArrayLike, mortality: ArrayLike, conversion: ArrayLike
) -> tuple[np.ndarray, ...]:
    return np.broadcast_arrays(
        arguments.positive("growth", growth),
        arguments.positive("predation", predation),
        arguments.positive("mortality", mortality),
        arguments.positive("conversion", conversion),
    )
