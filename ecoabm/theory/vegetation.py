"""The stationary state of `Marsh` and `SiteTransitions`. Equations are from Zillio's thesis."""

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
    """Germination and death, each relative to the rate at which a site copies a neighbour."""

    gamma: np.ndarray
    zeta: np.ndarray


class MarshRescaling(NamedTuple):
    """The parameters of an equivalent marsh, and the factor by which all its rates differ."""

    k: np.ndarray
    v: np.ndarray
    d: np.ndarray
    speed: np.ndarray


def cover(dynamics: Dynamics) -> np.ndarray:
    """The stationary share of the sites in each state, starting with bare soil, on any lattice.

    For a `Marsh` the shares are as 1 : γ₁/ζ₁ : γ₂/ζ₂ : … (Eq. 4.26). For `SiteTransitions` they are
    the fixed point of k·on_site + (1−k)·spread (Eq. 4.11).

    >>> cover(Marsh(gamma=[0.02, 0.01], zeta=[0.01, 0.01])).tolist()
    [0.25, 0.5, 0.25]
    """
    shares = stationary_cover(_solvable(dynamics, "the stationary cover"))
    if shares is None:
        raise ValueError(
            f"this {type(dynamics).__name__} has no single stationary state: two or more sets of "
            "states are never left (as when a species cannot die), so the start decides the cover"
        )
    return shares


def pair_correlation(lattice: Lattice, dynamics: Dynamics) -> np.ndarray:
    """The stationary probability of every pair of states, for each displacement.

    Each eigenvector of the changes of a pair fades with distance as the voter model's F does, at
    its own rate (Eq. F.30). The eigenvalues may be complex or coincide, and ``spread`` may be any
    matrix.

    Args:
        lattice: A torus or an infinite lattice, without a mask.
        dynamics: A `Marsh` or `SiteTransitions`.

    Returns:
        An array in the lattice's shape, with two more axes for the states. ``F[x, y, i, j]`` is the
        probability that ``state[0, 0]`` is i and ``state[x, y]`` is j. It is symmetric in i and j,
        has the cover on its diagonal at displacement 0, and tends to the product of the covers.

    >>> from ecoabm import SquareLattice
    >>> line = SquareLattice((5,), boundary="infinite")
    >>> pair_correlation(line, Marsh(gamma=[0.125], zeta=[0.125]))[1].round(6).tolist()
    [[0.375, 0.125], [0.125, 0.375]]
    """
    step = required_step(lattice, "the exact pair correlation")
    rule = _solvable(dynamics, "the exact pair correlation")
    shares = cover(rule)
    memory.require(32 * lattice.n_sites * shares.size**2, f"all pair correlations on {lattice!r}")

    def fading(life: complex) -> np.ndarray:
        green = fourier.green(step, life)
        return fourier.at_sites(step.grid, green / green.flat[0]).ravel()

    # A state without cover is never entered from one with it, and takes no part.
    present = np.flatnonzero(shares)
    block = np.ix_(present, present)
    on_site, spread = (rates[block] for rates in transition_rates(rule))
    pairs = np.zeros((lattice.n_sites, shares.size, shares.size))
    if present.size > 1:
        pairs[:, present[:, None], present] = modes.covariance(
            on_site, spread, shares[present], fading
        )
    pairs += np.outer(shares, shares)
    pairs[0] = np.diag(shares)
    return np.clip(pairs, 0, 1, out=pairs).reshape(lattice.shape + pairs.shape[1:])


def marsh_invariants(k: ArrayLike, v: ArrayLike, d: ArrayLike) -> MarshInvariants:
    """γ = kv/(1−k) and ζ = kd/(1−k), which alone decide the stationary state (Eq. 4.22, 4.25).

    >>> marsh_invariants(0.2, v=[0.4, 0.6], d=[0.8, 0.4]).zeta.round(6).tolist()
    [0.2, 0.1]
    """
    k, v, d = _marsh_probabilities(k, v, d)
    arguments.require("k", k, k < 1, "below 1")
    return MarshInvariants(np.asarray(k * v / (1 - k)), np.asarray(k * d / (1 - k)))


def marsh_rescaling(k: ArrayLike, v: ArrayLike, d: ArrayLike, factor: ArrayLike) -> MarshRescaling:
    """The same marsh at another pace, with v and d multiplied by ``factor`` (Eq. 4.20, 4.21).

    With a for the factor, k becomes k/(a + k(1−a)). Every rate is then multiplied by the ``speed``
    a/(a + k(1−a)), so γ and ζ stay as they were. The factor lies in (0, 1].

    >>> [float(value) for value in marsh_rescaling(0.5, 0.8, 0.4, factor=0.25)]
    [0.8, 0.2, 0.1, 0.4]
    """
    k, v, d = _marsh_probabilities(k, v, d)
    a = arguments.positive("factor", factor)
    arguments.require("factor", a, a <= 1, "at most 1")
    total = a + k * (1 - a)
    return MarshRescaling(*map(np.asarray, (k / total, a * v, a * d, a / total)))


def _marsh_probabilities(k: ArrayLike, v: ArrayLike, d: ArrayLike) -> list[np.ndarray]:
    checked = [arguments.probabilities(*pair) for pair in (("k", k), ("v", v), ("d", d))]
    if np.ndim(v) and np.ndim(d) and np.shape(v)[-1] != np.shape(d)[-1]:
        raise ValueError(
            f"v and d must have the same length, got {np.shape(v)[-1]} and {np.shape(d)[-1]}"
        )
    return checked


def _solvable(dynamics: Dynamics, purpose: str) -> Marsh | SiteTransitions:
    checks.instance("dynamics", dynamics, Dynamics, "Marsh(gamma=[0.01], zeta=[0.02])")
    for solved in (Marsh, SiteTransitions):
        if isinstance(dynamics, solved):
            require_rule_of(dynamics, solved, purpose)
            return dynamics
    raise ValueError(f"{purpose} needs a Marsh or SiteTransitions, got {type(dynamics).__name__}")
