"""NumPy's SFC64 generator in compiled form, so that Python and compiled code share a stream.

An ``rng_state`` is anything that can be indexed for the generator's four unsigned 64-bit words.
"""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from ecoabm._jit.primitives import inline, likely, opaque, wide_product

#: The spacing of uniform numbers, which have 53 random bits.
_SPACING = 2.0**-53
#: The low bits of a word, for which a float has no room.
_UNUSED_BITS = uint64(11)
#: How many words `fill_with_randints` draws in one turn of its loop.
_GROUP_SIZE = 4
#: Below this mean, a Poisson count is found by adding up the probabilities from 0.
_SMALL_POISSON_MEAN = 12


@inline
def random_word(rng_state: Any) -> int:
    """Advance the generator, and return its output of 64 bits."""
    a = rng_state[0]
    b = rng_state[1]
    c = rng_state[2]
    counter = rng_state[3]
    # LLVM would otherwise expand the sums of successive draws, into twice as many instructions.
    output = opaque(a + b + counter)
    rng_state[0] = b ^ (b >> uint64(11))
    rng_state[1] = c + (c << uint64(3))
    rng_state[2] = ((c << uint64(24)) | (c >> uint64(40))) + output
    rng_state[3] = counter + uint64(1)
    return output


@inline
def uniform(rng_state: Any) -> float:
    """Return the next number in [0, 1), equal to that of ``Generator(SFC64).random()``."""
    return int64(random_word(rng_state) >> _UNUSED_BITS) * _SPACING


@inline
def randint(rng_state: Any, count: int) -> int:
    """Return a whole number from 0 to ``count - 1``, equal to ``int(random() * count)``."""
    word = random_word(rng_state)
    # Whole numbers multiply sooner than floats. The results differ only where the float would be
    # rounded up to a whole number, for which the fraction must be within count / 2**52 of 1.
    whole, fraction = wide_product((word >> _UNUSED_BITS) << _UNUSED_BITS, uint64(count))
    # The fraction is in units of 2**-64, so the limit is 2**64 - count * 2**12, and at least 0.
    safe_limit = uint64(-min(count, 2**52) << 12)
    if likely(fraction < safe_limit):
        return int64(whole)
    return _scale_word(word, count)


@inline
def fill_with_randints(rng_state: Any, target: Any, size: int, count: int) -> None:
    """Fill the first ``size`` unsigned words of ``target`` as calls of `randint` would."""
    # A loop of fixed length is unrolled, which spares moving the state between registers.
    n_groups = size // _GROUP_SIZE
    for group in range(n_groups):
        for member in range(_GROUP_SIZE):
            target[group * _GROUP_SIZE + member] = random_word(rng_state)
    for position in range(n_groups * _GROUP_SIZE, size):
        target[position] = random_word(rng_state)
    # Apart from the draws, the scaling can use the processor's vector instructions.
    for position in range(size):
        target[position] = _scale_word(target[position], count)


@inline
def _scale_word(word: int, count: int) -> int:
    """Return the number from 0 to ``count - 1`` that `randint` makes of a `random_word`."""
    # Scaling by a power of two is exact in any order, and this one can be done outside a loop.
    return int64(int64(word >> _UNUSED_BITS) * (count * _SPACING))


@inline
def poisson(rng_state: Any, mean: float) -> int:
    """Return a Poisson count, for a mean of up to about 1e7. Numba's own allocates as it draws."""
    if mean < _SMALL_POISSON_MEAN:
        count = 0
        probability = math.exp(-mean)
        remaining = uniform(rng_state)
        while remaining >= probability > 0:
            remaining -= probability
            count += 1
            probability *= mean / count
        return count

    # Hörmann's transformed rejection with squeeze (1993), with his constants.
    width = 0.931 + 2.53 * math.sqrt(mean)
    bend = 0.02483 * width - 0.059
    while True:
        centred = uniform(rng_state) - 0.5
        height = uniform(rng_state)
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
    target[0] = source[0]
    target[1] = source[1]
    target[2] = source[2]
    target[3] = source[3]
