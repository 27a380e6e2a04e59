"""The compiled loop, and the engine that owns its arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64, njit, uint64

from ecoabm._jit.draws import copy_rng_state, randint
from ecoabm._jit.primitives import ENTRY, borrow, prefetch, stack_words
from ecoabm._support import streams
from ecoabm.backends.compiler.loop import CompiledLoop
from ecoabm.backends.neighbors import fetch_around, split
from ecoabm.core.dynamics import deme_axis, individuals_per_site
from ecoabm.core.states import Arrays
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.engines import compiled_groups  # noqa: F401 - it gives Site its sequences
from ecoabm.dynamics.sites.engines.base import SiteEngine, nearby_links
from ecoabm.dynamics.sites.engines.compiled_site import (
    NEXT_LABEL,
    UPDATES,
    World,
    make_site,
    per_site,
)
from ecoabm.lattices import Lattice, structure

_BLOCK, _AHEAD = 256, 16
#: Labels beyond which they outgrow the processor's cache, and it pays to fetch ahead.
_MANY = 1 << 16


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
        copy_rng_state(generators[0], schedule)
        for k in range(size):
            place = randint(schedule, choices)
            if sites.size:
                nth, compartment = split(place, deme)
                place = sites[uint64(nth)] * deme + compartment
            block[k] = uint64(place)
        copy_rng_state(schedule, generators[0])
        copy_rng_state(generators[1], words)
        done = world.counters[UPDATES]
        for k in range(size):
            if world.labels.size > _MANY:
                far, near = min(k + _AHEAD, size - 1), min(k + _AHEAD // 2, size - 1)
                prefetch(world.labels, int64(block[far]))
                fetch_around(
                    world.links, world.labels, (int64(block[far]), int64(block[near])), deme
                )
            rule.update(make_site(world, words, int64(block[k])))
            world.counters[UPDATES] = done + k + 1
        copy_rng_state(words, generators[1])
        count -= size


class FastEngine(SiteEngine):
    """One array of labels and a compiled loop; no object per site."""

    name = "fast"

    def __init__(self, lattice: Lattice, dynamics: SiteDynamics, seed: int) -> None:
        super().__init__(lattice, dynamics)
        self._dynamics = dynamics
        self._world = World(
            labels=np.empty(0, np.int64),
            counters=np.array([0, 1], np.int64),
            links=structure.links(lattice),
            nearby=nearby_links(lattice, dynamics),
            deme_size=individuals_per_site(dynamics) if deme_axis(dynamics) else None,
        )
        self._sites = (
            np.empty(0, np.int64) if lattice.habitat is None else structure.habitat_sites(lattice)
        )
        purposes = streams.Purpose.SCHEDULE, streams.Purpose.RULE
        self._generators = np.stack(
            [streams.rng_state_of(streams.stream(seed, p)) for p in purposes]
        )
        self._loop: CompiledLoop | None = self._compile(self._dynamics)

    @property
    def updates(self) -> int:
        return self._world.counters.item(UPDATES)

    def read(self) -> Arrays:
        return {"species": self._world.labels}

    def write(self, arrays: Arrays) -> None:
        labels = arrays["species"]
        counters = self._world.counters
        counters[NEXT_LABEL] = max(counters[NEXT_LABEL], labels.max() + 1)
        self._world = self._world._replace(labels=labels)

    def adopt(self, dynamics: SiteDynamics) -> None:
        self._loop, self._dynamics = self._compile(dynamics), dynamics

    def _registers(self) -> tuple[int, np.ndarray]:
        return self._world.counters.item(NEXT_LABEL), self._generators

    def _set_registers(self, updates: int, next_label: int, generators: np.ndarray) -> None:
        self._world.counters[[UPDATES, NEXT_LABEL]] = updates, next_label
        self._generators = generators

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        if self._loop is None:  # Pickling leaves it out.
            self._loop = self._compile(self._dynamics)
        with self._loop.up_to_date():
            super().advance(time, between_chunks)

    def _update(self, count: int) -> None:
        assert self._loop is not None
        self._loop(self._world, self._sites, self._generators, count)

    def _compile(self, dynamics: SiteDynamics) -> CompiledLoop:
        arguments = self._world, self._sites, self._generators, 0
        return CompiledLoop(_run, dynamics, {"update"}, arguments)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loop": None}
