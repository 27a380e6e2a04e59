"""The event loops as plain Python and as compiled code. Both draw the same random numbers."""

from typing import Any

from numba import njit

from ecoabm._jit import draws, primitives, ziggurat
from ecoabm.backends import neighbors
from ecoabm.dynamics.counts.engines.loops import (
    Primitives,
    make_coupled_loop,
    make_independent_loop,
)

#: Python's integers do not overflow, so each result is cut to 64 bits.
_UINT64_MASK = 2**64 - 1


def _copy_rng_state(source: Any, target: Any) -> None:
    target[:] = [int(value) for value in source]


def _uniform(rng_state: list[int]) -> float:
    """Advance NumPy's SFC64 generator by one step, and return a number in [0, 1)."""
    a, b, c, counter = rng_state
    result = (a + b + counter) & _UINT64_MASK
    rotated = ((c << 24) | (c >> 40)) & _UINT64_MASK
    rng_state[0] = b ^ (b >> 11)
    rng_state[1] = (9 * c) & _UINT64_MASK
    rng_state[2] = (rotated + result) & _UINT64_MASK
    rng_state[3] = (counter + 1) & _UINT64_MASK
    # A float holds the top 53 bits.
    return (result >> 11) * 2.0**-53


def _random_link(links: Any, site: int, rng_state: list[int]) -> int:
    return links.draw(site, lambda: _uniform(rng_state))


_PLAIN = Primitives(
    inline=lambda function: function,
    borrow=lambda value: value,
    allocate_rng_state=lambda size: [0] * size,
    copy_rng_state=_copy_rng_state,
    uniform=_uniform,
    exponential=ziggurat.exponential_from(_uniform),
    random_link=_random_link,
)
plain_independent_loop = make_independent_loop(_PLAIN)
plain_coupled_loop = make_coupled_loop(_PLAIN)

_COMPILED = Primitives(
    # The user's rates may allocate, so these functions need Numba's runtime (NRT).
    inline=njit(**(primitives.INLINE | {"_nrt": True})),
    borrow=primitives.borrow,
    allocate_rng_state=primitives.stack_words,
    copy_rng_state=draws.copy_rng_state,
    uniform=draws.uniform,
    exponential=primitives.inline(ziggurat.exponential_from(draws.uniform)),
    random_link=neighbors.random_source,
)
_run_independent_sites = _COMPILED.inline(make_independent_loop(_COMPILED))
_run_coupled_sites = _COMPILED.inline(make_coupled_loop(_COMPILED))


# Numba cannot keep a closure on disk, so the entry points are plain functions.
@njit(**primitives.ENTRY)
def compiled_independent_loop(rule: Any, state: Any, sites: Any, settings: Any, log: Any) -> Any:
    """Run the loop of `make_independent_loop`, compiled."""
    return _run_independent_sites(rule, state, sites, settings, log)


@njit(**primitives.ENTRY)
def compiled_coupled_loop(rule: Any, state: Any, links: Any, settings: Any, log: Any) -> Any:
    """Run the loop of `make_coupled_loop`, compiled."""
    return _run_coupled_sites(rule, state, links, settings, log)
