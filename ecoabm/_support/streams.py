"""Seeds, and the streams of random numbers that follow from them.

Every seed is first reduced to a plain int, which is what a model records. A run then has separate
streams for separate purposes. Drawing the sites to update in blocks therefore never shifts the
numbers that a rule sees, however the run is cut.
"""

import secrets
from collections.abc import Sequence
from enum import IntEnum
from numbers import Integral
from typing import Any

import numpy as np

from ecoabm._support import checks

Seed = (
    int
    | np.integer
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.Generator
    | np.random.BitGenerator
    | None
)


class Purpose(IntEnum):
    """What a random stream is used for. Each purpose has a stream of its own."""

    SCHEDULE = 0
    RULE = 1
    COALESCENT = 2
    INITIAL = 3
    LABELS = 4
    OBSERVER = 5


def plain_seed(rng: Seed) -> int:
    """Return the int seed that stands for ``rng``.

    None gives a fresh seed. A generator is advanced by one draw.
    """
    if rng is None:
        return secrets.randbits(63)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, list | tuple | np.ndarray):
        rng = np.random.SeedSequence([checks.whole("each part of rng", part) for part in rng])
    if isinstance(rng, np.random.SeedSequence):
        if isinstance(rng.entropy, Integral) and not rng.spawn_key:
            return int(rng.entropy)  # SeedSequence(n) gives the same run as n.
        # Keep 63 bits, so that the seed fits a signed 64-bit integer.
        return int(rng.generate_state(1, np.uint64)[0]) >> 1
    return checks.whole("rng (a seed, SeedSequence, Generator or None)", rng)


def stream(seed: int, purpose: Purpose, *key: int) -> np.random.SFC64:
    """Return the bit generator for one purpose of a run. Each ``key`` gives another stream."""
    return np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(int(purpose), *key)))


def rng_state_of(generator: Any) -> np.ndarray:
    """Return a copy of the state of an SFC64 bit generator: four unsigned 64-bit integers.

    Compiled code continues the stream from this state.
    """
    return generator.state["state"]["state"].copy()


def generator_at(rng_state: np.ndarray) -> np.random.Generator:
    """Return a generator that continues the stream from a state that `rng_state_of` gave."""
    bit_generator = np.random.SFC64(0)
    full_state = bit_generator.state
    full_state["state"] = {"state": np.array(rng_state, np.uint64)}
    bit_generator.state = full_state
    return np.random.Generator(bit_generator)
