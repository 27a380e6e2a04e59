"""Exponential numbers by Marsaglia and Tsang's ziggurat, which seldom needs a logarithm.

The area under exp(−x) is cut into equal horizontal layers. A point drawn in a random layer is
nearly always left of the layer above, and so under the curve at once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_LAYERS = 256
#: Where the tail begins, such that the layers end exactly at the top of the curve.
_TAIL = 7.69711747013104972


def _edges() -> np.ndarray:
    """The width of each layer from the bottom, where the tail counts as one more unit of it."""
    area, edges = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _edges()


def exponential_from(uniform: Callable[[Any], float]) -> Callable[[Any], float]:
    """A function of a generator that draws with mean 1, to run as it is or to compile."""

    def exponential(words: Any) -> float:
        start = 0.0
        while True:
            scaled = uniform(words) * _LAYERS
            layer = int(scaled)
            x = (scaled - layer) * _EDGES[layer]
            if x < _EDGES[layer + 1]:
                return float(start + x)
            if layer == 0:
                start += _TAIL  # The tail is the whole curve again, further on.
                continue
            low, high = math.exp(-_EDGES[layer]), math.exp(-_EDGES[layer + 1])
            if low + uniform(words) * (high - low) < math.exp(-x):
                return float(start + x)

    return exponential
