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
    """What a stream is for."""

    SCHEDULE = 0
    RULE = 1
    COALESCENT = 2
    INITIAL = 3
    LABELS = 4
    OBSERVER = 5


def plain_seed(rng: Seed) -> int:
    """The int that gives the same run as ``rng``; a fresh one for None."""
    if rng is None:
        return secrets.randbits(63)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, list | tuple | np.ndarray):
        rng = np.random.SeedSequence([checks.whole("each part of rng", part) for part in rng])
    if isinstance(rng, np.random.SeedSequence):
        if isinstance(rng.entropy, Integral) and not rng.spawn_key:
            return int(rng.entropy)
        return int(rng.generate_state(1, np.uint64)[0]) >> 1
    return checks.whole("rng (a seed, SeedSequence, Generator or None)", rng)


def stream(seed: int, purpose: Purpose, *key: int) -> np.random.SFC64:
    """The bit generator for one purpose of one run."""
    return np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(int(purpose), *key)))


def words(generator: Any) -> np.ndarray:
    """The four words of a generator's state, from which compiled code carries on."""
    return generator.state["state"]["state"].copy()


def generator_at(state: np.ndarray) -> np.random.Generator:
    """A generator that carries on from the four words of `words`."""
    bits = np.random.SFC64(0)
    bits.state = {**bits.state, "state": {"state": np.array(state, np.uint64)}}
    return np.random.Generator(bits)
