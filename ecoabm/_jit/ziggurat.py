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
    """Return the width of each layer, from the bottom one, to which the tail adds one unit."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    edges = [_TAIL + 1, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _edges()


def exponential_from(uniform: Callable[[Any], float]) -> Callable[[Any], float]:
    """Return a function of a generator that draws with mean 1, to run as it is or to compile."""

    def exponential(rng_state: Any) -> float:
        start = 0.0
        while True:
            # One number gives both the layer and the position in it.
            scaled = uniform(rng_state) * _LAYERS
            layer = int(scaled)
            x = (scaled - layer) * _EDGES[layer]
            if x < _EDGES[layer + 1]:
                return float(start + x)
            if layer == 0:
                start += _TAIL  # The tail is the whole curve again, further on.
                continue
            # The curve crosses this part of the layer, so the point needs a height.
            bottom = math.exp(-_EDGES[layer])
            top = math.exp(-_EDGES[layer + 1])
            if bottom + uniform(rng_state) * (top - bottom) < math.exp(-x):
                return float(start + x)

    return exponential
