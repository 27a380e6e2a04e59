"""The compiled loop, and the engine that owns its arrays."""

import warnings
from typing import Any

import numpy as np
from numba import int64, njit, typeof, uint64
from numba.core.errors import NumbaWarning

from ecoabm.backends import streams
from ecoabm.backends.compiled.chance import below, copy_words
from ecoabm.backends.compiled.links import split
from ecoabm.backends.compiled.primitives import ENTRY, borrow, prefetch, stack_words
from ecoabm.backends.engine import Engine, nearby_links
from ecoabm.backends.fast import groups  # noqa: F401 - it gives Site its sequences
from ecoabm.backends.fast.errors import CompileError, explain
from ecoabm.backends.fast.functions import Copier
from ecoabm.backends.fast.rule import freeze
from ecoabm.backends.fast.site import NEXT_LABEL, UPDATES, World, make_site, per_site
from ecoabm.dynamics import SiteDynamics
from ecoabm.lattices import Lattice

_BLOCK = 64


@njit(**ENTRY)
def _run(owned_rule: Any, owned_world: Any, sites: Any, generators: Any, count: int) -> None:
    """Update ``count`` random individuals: on any site, or on ``sites`` if that is not empty."""
    rule, world = borrow(owned_rule), borrow(owned_world)
    schedule, words, block = stack_words(4), stack_words(4), stack_words(_BLOCK)
    deme = per_site(world)
    choices = sites.size * deme if sites.size else world.labels.size
    while count > 0:
        # Knowing the sites ahead lets their memory arrive while earlier ones are updated.
        size = min(count, _BLOCK)
        copy_words(generators[0], schedule)
        for k in range(size):
            place = below(schedule, choices)
            if sites.size:
                nth, compartment = split(place, deme)
                place = sites[uint64(nth)] * deme + compartment
            prefetch(world.labels, place)
            block[k] = uint64(place)
        copy_words(schedule, generators[0])
        copy_words(generators[1], words)
        done = world.counters[UPDATES]
        for k in range(size):
            rule.update(make_site(world, words, int64(block[k])))
            world.counters[UPDATES] = done + k + 1
        copy_words(words, generators[1])
        count -= size


class FastEngine(Engine):
    """One array of labels and a compiled loop; no object per site."""

    name = "fast"

    def __init__(self, lattice: Lattice, dynamics: SiteDynamics, seed: int) -> None:
        self._dynamics = dynamics
        self._world = World(
            labels=np.empty(0, np.int64),
            counters=np.array([0, 1], np.int64),
            links=lattice._links,
            nearby=nearby_links(lattice, dynamics),
            deme_size=dynamics._per_site if dynamics._deme_axis else None,
        )
        self._sites = np.empty(0, np.int64) if lattice.habitat is None else lattice._habitat_sites()
        purposes = streams.Purpose.SCHEDULE, streams.Purpose.RULE
        self._generators = np.stack([streams.words(streams.stream(seed, p)) for p in purposes])
        self._compile()

    @property
    def updates(self) -> int:
        return self._world.counters.item(UPDATES)

    def read(self) -> np.ndarray:
        return self._world.labels

    def write(self, labels: np.ndarray) -> None:
        counters = self._world.counters
        counters[NEXT_LABEL] = max(counters[NEXT_LABEL], labels.max() + 1)
        self._world = self._world._replace(labels=labels)

    def _update(self, count: int) -> None:
        if self._loop is None:
            self._compile()
        try:
            self._loop(self._rule, self._world, self._sites, self._generators, count)
        except Exception as error:
            error.add_note(
                f"Raised by {type(self._dynamics).__name__}.update in compiled code. "
                "The same seed with backend='agents' shows the line."
            )
            raise

    def _compile(self) -> None:
        copier = Copier()
        try:
            kind, self._rule = freeze(self._dynamics, {"update"}, copier)
            arrays = (typeof(value) for value in (self._world, self._sites, self._generators))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NumbaWarning)
                self._loop: Any = _run.compile((kind, *arrays, int64))
        except CompileError:
            raise
        except Exception as error:  # Numba reports unsupported code by errors of many classes.
            entry = getattr(self._dynamics.update, "__code__", SiteDynamics.update.__code__)
            raise explain(error, copier.codes, entry) from error

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loop": None, "_rule": None}
