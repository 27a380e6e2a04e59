"""The stationary state of `Marsh` and `SiteTransitions`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ecoabm._support import checks, memory
from ecoabm.core.dual import require_rule_of
from ecoabm.core.dynamics import Dynamics
from ecoabm.dynamics.sites.rules.marsh import Marsh
from ecoabm.dynamics.sites.rules.transitions import (
    SiteTransitions,
    stationary_cover,
    transition_rates,
)
from ecoabm.lattices import Lattice
from ecoabm.theory import arguments, fourier, modes
from ecoabm.theory.dispersal import required_step


class MarshInvariants(NamedTuple):
    """The rates of a marsh, relative to the rate at which a site copies a neighbour.

    Attributes:
        gamma: The rate γ at which each species germinates on bare soil.
        zeta: The rate ζ at which each species dies.
    """

    gamma: np.ndarray
    zeta: np.ndarray


class MarshRescaling(NamedTuple):
    """A marsh that differs from another only in its pace.

    Attributes:
        k: The probability that an update is a change on the site, and not a copy.
        v: The probability of germination in such a change, for each species.
        d: The probability of death in such a change, for each species.
        speed: The factor by which all its rates differ from the other's.
    """

    k: np.ndarray
    v: np.ndarray
    d: np.ndarray
    speed: np.ndarray


def cover(dynamics: Dynamics) -> np.ndarray:
    """Return the stationary share of the sites in each state, which holds on any lattice.

    For a `Marsh` the shares are as 1 : γ₁/ζ₁ : γ₂/ζ₂ : …. For `SiteTransitions` they are the fixed
    point of k·on_site + (1−k)·spread.

    Args:
        dynamics: A `Marsh` or `SiteTransitions`.

    Returns:
        One share per state, starting with bare soil. They sum to 1.

    Raises:
        TypeError: ``dynamics`` is not a rule.
        ValueError: It is another rule, or has no single stationary state.

    References:
        Zillio's thesis, Eq. 4.26 for the marsh and Eq. 4.11 in general.

    >>> cover(Marsh(gamma=[0.02, 0.01], zeta=[0.01, 0.01])).tolist()
    [0.25, 0.5, 0.25]
    """
    rule = _require_vegetation_rule(dynamics, "the stationary cover")
    shares = stationary_cover(rule)
    if shares is None:
        raise ValueError(
            f"this {type(dynamics).__name__} has no single stationary state: two or more sets of "
            "states are never left (as when a species cannot die), so the start decides the cover"
        )
    return shares


def pair_correlation(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """Return the stationary probability of every pair of states, for each displacement.

    Each eigenvector of the changes of a pair decays with distance as the voter model's F does, at
    its own rate. The eigenvalues may be complex or coincide, and ``spread`` may be any matrix.

    Args:
        lattice: A square or triangular lattice that is periodic or infinite, with no mask or
            density. A fat-tailed kernel needs a torus.
        dynamics: A `Marsh` or `SiteTransitions`.

    Returns:
        An array in the lattice's shape, with two more axes for the states. ``F[x, y, i, j]`` is the
        probability that ``state[0, 0]`` is i and ``state[x, y]`` is j. It is symmetric in i and j,
        has the cover on its diagonal at displacement 0, and tends to the product of the covers.

    Raises:
        TypeError: ``lattice`` is not a lattice, or ``dynamics`` is not a rule.
        ValueError: The lattice or the rule is not of the kind described above; the rule has no
            single stationary state; or its neighbours alternate between states without fail.
        MemoryError: The calculation would not fit in memory.
        ArithmeticError: The eigenvalues did not converge.

    References:
        Zillio's thesis, Eq. F.30 with F.35.

    >>> from ecoabm import SquareLattice
    >>> line = SquareLattice((5,), boundary="infinite")
    >>> pair_correlation(line, Marsh(gamma=[0.125], zeta=[0.125]))[1].round(6).tolist()
    [[0.375, 0.125], [0.125, 0.375]]
    """
    step = required_step(lattice, "the exact pair correlation")
    rule = _require_vegetation_rule(dynamics, "the exact pair correlation")
    shares = cover(rule)
    n_states = shares.size
    memory.require(32 * lattice.n_sites * n_states**2, f"all pair correlations on {lattice!r}")

    def voter_conspecific(mean_steps: complex) -> np.ndarray:
        green = fourier.green_function(step, mean_steps)
        return fourier.at_sites(step.grid, green / green.flat[0]).ravel()

    # A state without cover is never entered from one with it, and takes no part.
    present = np.flatnonzero(shares)
    rows, columns = np.ix_(present, present)
    on_site, spread = transition_rates(rule)
    pairs = np.zeros((lattice.n_sites, n_states, n_states))
    if present.size > 1:
        pairs[:, rows, columns] = modes.covariance(
            on_site[rows, columns], spread[rows, columns], shares[present], voter_conspecific
        )
    pairs += np.outer(shares, shares)
    pairs[0] = np.diag(shares)
    np.clip(pairs, 0, 1, out=pairs)
    return pairs.reshape(*lattice.shape, n_states, n_states)


def marsh_invariants(k: ArrayLike, v: ArrayLike, d: ArrayLike) -> MarshInvariants:
    """Return γ = kv/(1−k) and ζ = kd/(1−k), which alone decide a marsh's stationary state.

    Args:
        k: The probability that an update is a change on the site, and not a copy; below 1.
        v: For each species, the probability that such a change on bare soil is its germination.
        d: For each species, the probability that such a change on its site is its death.

    Returns:
        The arrays ``gamma`` and ``zeta``.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not a probability, ``k`` is 1, or ``v`` and ``d`` differ in
            length.

    References:
        Zillio's thesis, Eq. 4.22 and 4.25. The denominator of the latter should read 1 − k.

    >>> marsh_invariants(0.2, v=[0.4, 0.6], d=[0.8, 0.4]).zeta.round(6).tolist()
    [0.2, 0.1]
    """
    k, v, d = _check_marsh_probabilities(k, v, d)
    arguments.require("k", k, k < 1, "below 1")
    return MarshInvariants(gamma=np.asarray(k * v / (1 - k)), zeta=np.asarray(k * d / (1 - k)))


def marsh_rescaling(k: ArrayLike, v: ArrayLike, d: ArrayLike, factor: ArrayLike) -> MarshRescaling:
    """Return the same marsh at another pace, with v and d multiplied by a factor a.

    Then k becomes k/(a + k(1−a)). Every rate is multiplied by the speed a/(a + k(1−a)), so γ and ζ
    stay as they were.

    Args:
        k: The probability that an update is a change on the site, and not a copy.
        v: For each species, the probability that such a change on bare soil is its germination.
        d: For each species, the probability that such a change on its site is its death.
        factor: The factor a, above 0 and at most 1.

    Returns:
        The new ``k``, ``v`` and ``d``, and the ``speed``, as arrays.

    Raises:
        TypeError: An argument is not numeric.
        ValueError: An argument is not a probability, ``factor`` is 0, or ``v`` and ``d`` differ in
            length.

    References:
        Zillio's thesis, Eq. 4.20 and 4.21.

    >>> [float(value) for value in marsh_rescaling(0.5, 0.8, 0.4, factor=0.25)]
    [0.8, 0.2, 0.1, 0.4]
    """
    k, v, d = _check_marsh_probabilities(k, v, d)
    a = arguments.positive("factor", factor)
    arguments.require("factor", a, a <= 1, "at most 1")
    denominator = a + k * (1 - a)
    return MarshRescaling(
        k=np.asarray(k / denominator),
        v=np.asarray(a * v),
        d=np.asarray(a * d),
        speed=np.asarray(a / denominator),
    )


def _check_marsh_probabilities(
    k: ArrayLike, v: ArrayLike, d: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    k = arguments.probabilities("k", k)
    v = arguments.probabilities("v", v)
    d = arguments.probabilities("d", d)
    if v.ndim > 0 and d.ndim > 0 and v.shape[-1] != d.shape[-1]:
        raise ValueError(f"v and d must have the same length, got {v.shape[-1]} and {d.shape[-1]}")
    return k, v, d


def _require_vegetation_rule(dynamics: Dynamics, purpose: str) -> Marsh | SiteTransitions:
    """Return the rule if it is one of the two that are solved, and no subclass has changed it."""
    checks.instance("dynamics", dynamics, Dynamics, "Marsh(gamma=[0.01], zeta=[0.02])")
    for rule_class in (Marsh, SiteTransitions):
        if isinstance(dynamics, rule_class):
            require_rule_of(dynamics, rule_class, purpose)
            return dynamics
    raise ValueError(f"{purpose} needs a Marsh or SiteTransitions, got {type(dynamics).__name__}")
