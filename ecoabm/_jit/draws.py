"""NumPy's SFC64 generator in compiled form, so that Python and compiled code share a stream.

A generator here is anything that can be indexed for its four unsigned words of state.
"""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from ecoabm._jit.primitives import inline


@inline
def uniform(words: Any) -> float:
    """The next number in [0, 1), equal to that of ``Generator(SFC64).random()``."""
    a, b, c, counter = words[0], words[1], words[2], words[3]
    result = a + b + counter
    words[0] = b ^ (b >> uint64(11))
    words[1] = c + (c << uint64(3))
    words[2] = ((c << uint64(24)) | (c >> uint64(40))) + result
    words[3] = counter + uint64(1)
    return int64(result >> uint64(11)) * 2.0**-53


@inline
def randint(words: Any, count: int) -> int:
    """A whole number from 0 to ``count - 1``, equal to ``int(random() * count)``."""
    return int64(uniform(words) * count)


@inline
def poisson(words: Any, mean: float) -> int:
    """A Poisson count, for a mean of up to about 1e7. Numba's own allocates memory as it draws."""
    if mean < 12:
        count, term, left = 0, math.exp(-mean), uniform(words)
        while left >= term > 0:
            count, left = count + 1, left - term
            term *= mean / count
        return count
    # Hörmann's transformed rejection with squeeze (1993), with his constants.
    width = 0.931 + 2.53 * math.sqrt(mean)
    bend = 0.02483 * width - 0.059
    while True:
        centred, height = uniform(words) - 0.5, uniform(words)
        margin = 0.5 - abs(centred)
        guess = np.floor(mean + 0.43 + centred * (width + 2 * bend / margin))
        if margin >= 0.07 and height <= 0.9277 - 3.6224 / (width - 2):
            return int64(guess)
        if guess >= 0:
            hat = (1.1239 + 1.1328 / (width - 3.4)) / (width + bend / margin**2)
            if height * hat <= math.exp(guess * math.log(mean) - mean - math.lgamma(guess + 1)):
                return int64(guess)


@inline
def copy_rng_state(source: Any, target: Any) -> None:
    """Move a generator between an array and the stack."""
    target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
