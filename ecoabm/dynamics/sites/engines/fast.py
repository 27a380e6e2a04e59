"""The compiled loop of site rules, and the engine that owns its arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64, njit, uint64

from ecoabm._jit.draws import copy_rng_state, fill_with_randints
from ecoabm._jit.primitives import ENTRY, borrow, inline, likely, prefetch, stack_words
from ecoabm._support import streams
from ecoabm.backends.compiler.loop import CompiledLoop
from ecoabm.backends.neighbors import prefetch_neighbors, split
from ecoabm.core.dynamics import deme_axis, individuals_per_site
from ecoabm.core.states import Arrays
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.engines import compiled_groups  # noqa: F401 - it gives Site its sequences
from ecoabm.dynamics.sites.engines.base import (
    RULE_RNG,
    SCHEDULE_RNG,
    Progress,
    SiteEngine,
    nearby_links,
)
from ecoabm.dynamics.sites.engines.compiled_site import (
    NEXT_LABEL,
    UPDATES,
    SiteArrays,
    deme_size_of,
    make_site,
)
from ecoabm.lattices import Lattice, structure

#: The places to update are drawn this many at a time, so that their memory can be asked for early.
_BLOCK_SIZE = 1024
#: How many updates early that is.
_LOOKAHEAD = 16
_PADDED_BLOCK_SIZE = _BLOCK_SIZE + _LOOKAHEAD
#: Up to this many labels stay in the processor's cache, and prefetching them would only cost time.
_MAX_CACHED_LABELS = 2**16


@njit(**ENTRY)
def _run(
    owned_rule: Any, owned_arrays: Any, habitat_sites: Any, rng_states: Any, count: int
) -> None:
    """Update ``count`` random individuals. ``habitat_sites`` is empty if all sites are habitat."""
    rule = borrow(owned_rule)
    arrays = borrow(owned_arrays)
    # On the stack, a generator's state can stay in registers.
    schedule_rng = stack_words(4)
    rule_rng = stack_words(4)
    places = stack_words(_PADDED_BLOCK_SIZE)
    while count > 0:
        n_places = min(count, _BLOCK_SIZE)
        copy_rng_state(rng_states[SCHEDULE_RNG], schedule_rng)
        _draw_places(arrays, habitat_sites, schedule_rng, places, n_places)
        copy_rng_state(schedule_rng, rng_states[SCHEDULE_RNG])

        copy_rng_state(rng_states[RULE_RNG], rule_rng)
        for position in range(n_places):
            if not likely(arrays.labels.size <= _MAX_CACHED_LABELS):
                later = int64(places[position + _LOOKAHEAD])
                sooner = int64(places[position + _LOOKAHEAD // 2])
                prefetch(arrays.labels, later)
                prefetch_neighbors(arrays.links, arrays.labels, later, sooner, deme_size_of(arrays))
            rule.update(make_site(arrays, rule_rng, int64(places[position])))
            # Counting each update keeps the model's time right if the next one raises.
            arrays.counters[UPDATES] += 1
        copy_rng_state(rule_rng, rng_states[RULE_RNG])
        count -= n_places


@inline
def _draw_places(arrays: Any, habitat_sites: Any, rng_state: Any, places: Any, count: int) -> None:
    """Fill ``places`` with ``count`` random individuals' positions in the labels, and padding."""
    deme_size = deme_size_of(arrays)
    n_individuals = habitat_sites.size * deme_size if habitat_sites.size else arrays.labels.size
    fill_with_randints(rng_state, places, count, n_individuals)
    if habitat_sites.size:
        for position in range(count):
            nth_site, compartment = split(int64(places[position]), deme_size)
            places[position] = habitat_sites[uint64(nth_site)] * deme_size + compartment
    # Looking ahead from the last updates must find valid places too.
    for position in range(count, count + _LOOKAHEAD):
        places[position] = places[count - 1]


class FastEngine(SiteEngine):
    """One array of labels and a compiled loop; no object per site."""

    name = "fast"

    def __init__(self, lattice: Lattice, dynamics: SiteDynamics, seed: int) -> None:
        super().__init__(lattice, dynamics)
        self._dynamics = dynamics
        counters = np.zeros(2, np.int64)
        counters[NEXT_LABEL] = 1
        self._arrays = SiteArrays(
            labels=np.empty(0, np.int64),
            counters=counters,
            links=structure.links(lattice),
            nearby=nearby_links(lattice, dynamics),
            deme_size=individuals_per_site(dynamics) if deme_axis(dynamics) else None,
        )
        self._habitat_sites = np.empty(0, np.int64)
        if lattice.habitat is not None:
            self._habitat_sites = structure.habitat_sites(lattice)
        schedule_rng = streams.rng_state_of(streams.stream(seed, streams.Purpose.SCHEDULE))
        rule_rng = streams.rng_state_of(streams.stream(seed, streams.Purpose.RULE))
        self._rng_states = np.stack([schedule_rng, rule_rng])
        self._loop: CompiledLoop | None = self._compile(dynamics)

    @property
    def updates(self) -> int:
        return self._arrays.counters.item(UPDATES)

    def read(self) -> Arrays:
        return {"species": self._arrays.labels}

    def write(self, arrays: Arrays) -> None:
        labels = arrays["species"]
        counters = self._arrays.counters
        counters[NEXT_LABEL] = max(counters[NEXT_LABEL], labels.max() + 1)
        self._arrays = self._arrays._replace(labels=labels)

    def adopt(self, dynamics: SiteDynamics) -> None:
        self._loop = self._compile(dynamics)
        self._dynamics = dynamics

    def advance(self, time: float, between_chunks: Callable[[], None]) -> None:
        if self._loop is None:  # Pickling leaves it out.
            self._loop = self._compile(self._dynamics)
        with self._loop:
            super().advance(time, between_chunks)

    def _progress(self) -> Progress:
        return Progress(self.updates, self._arrays.counters.item(NEXT_LABEL), self._rng_states)

    def _set_progress(self, progress: Progress) -> None:
        self._arrays.counters[UPDATES] = progress.updates
        self._arrays.counters[NEXT_LABEL] = progress.next_label
        self._rng_states = progress.rng_states

    def _update(self, count: int) -> None:
        assert self._loop is not None
        self._loop(self._arrays, self._habitat_sites, self._rng_states, count)

    def _compile(self, dynamics: SiteDynamics) -> CompiledLoop:
        arguments = (self._arrays, self._habitat_sites, self._rng_states, 0)
        return CompiledLoop(_run, dynamics, {"update"}, arguments)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_loop": None}
