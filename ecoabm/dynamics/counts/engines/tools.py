"""The tools of the event loops, compiled and plain. Both give the same random numbers."""

from typing import Any

from numba import njit

from ecoabm._jit import draws, primitives, ziggurat
from ecoabm.backends import neighbors
from ecoabm.dynamics.counts.engines.loops import Tools, make_loops

_WORD = 2**64 - 1


def _copy_words(source: Any, target: Any) -> None:
    target[:] = [int(word) for word in source]


def _uniform(words: list[int]) -> float:
    a, b, c, counter = words
    result = (a + b + counter) & _WORD
    rotated = (c << 24 | c >> 40) & _WORD
    words[:] = b ^ b >> 11, 9 * c & _WORD, (rotated + result) & _WORD, (counter + 1) & _WORD
    return (result >> 11) * 2.0**-53


PLAIN_LOOPS = make_loops(
    Tools(
        helper=lambda function: function,
        borrow=lambda value: value,
        stack_words=lambda count: [0] * count,
        copy_words=_copy_words,
        uniform=_uniform,
        exponential=ziggurat.exponential_from(_uniform),
        random_source=lambda form, site, words: form.draw(site, lambda: _uniform(words)),
    )
)
_COMPILED = Tools(
    # These helpers call the user's rates, which may allocate.
    helper=njit(**primitives.INLINE | {"_nrt": True}),
    borrow=primitives.borrow,
    stack_words=primitives.stack_words,
    copy_words=draws.copy_words,
    uniform=draws.uniform,
    exponential=primitives.inline(ziggurat.exponential_from(draws.uniform)),
    random_source=neighbors.random_source,
)
_apart, _together = map(_COMPILED.helper, make_loops(_COMPILED))


# Numba cannot keep a closure on disk, so the entry points are plain functions.
@njit(**primitives.ENTRY)
def _run_apart(rule: Any, state: Any, sites: Any, limits: Any, log: Any) -> Any:
    return _apart(rule, state, sites, limits, log)


@njit(**primitives.ENTRY)
def _run_together(rule: Any, state: Any, links: Any, limits: Any, log: Any) -> Any:
    return _together(rule, state, links, limits, log)


COMPILED_LOOPS = _run_apart, _run_together
