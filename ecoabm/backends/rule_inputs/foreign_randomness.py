"""Random numbers that the model's seed does not fix."""

import random
from collections.abc import Iterable
from typing import Any

import numpy as np

ADVICE = "the model's seed does not fix these random numbers; use site.random()"
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)


def is_source(value: Any) -> bool:
    """Return whether ``value`` is a generator, one of its methods, or a module that draws."""
    owner = getattr(value, "__self__", value)
    if value is random or value is np.random or isinstance(owner, _GENERATORS):
        return True
    return callable(value) and (getattr(value, "__module__", None) or "").startswith("numpy.random")


def generator_of(value: Any) -> Any:
    """Return the generator that ``value`` is, or is a method of; otherwise None."""
    owner = getattr(value, "__self__", value)
    is_generator = isinstance(owner, _GENERATORS) and not isinstance(owner, random.SystemRandom)
    return owner if is_generator else None


def states(generators: Iterable[Any]) -> list[Any]:
    """Return a value that changes when the global generators, or any of ``generators``, draw."""
    found: list[Any] = []
    for generator in (random, np.random, *generators):
        if isinstance(generator, np.random.Generator):
            found.append(repr(generator.bit_generator.state))
        elif hasattr(generator, "getstate"):
            found.append(generator.getstate())
        else:
            state = generator.get_state(legacy=False)
            # The state of a Mersenne twister is an array, which repr would be slow to write out.
            key = state["state"].pop("key", np.empty(0))
            found.append((repr(state), key.tobytes()))
    return found
