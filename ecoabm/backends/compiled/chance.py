"""NumPy's SFC64 generator in compiled form, so that Python and compiled code share a stream.

A generator here is anything that can be indexed for its four unsigned words of state.
"""

from typing import Any

from numba import int64, uint64

from ecoabm.backends.compiled.primitives import inline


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
def below(words: Any, count: int) -> int:
    """A whole number from 0 to ``count - 1``, equal to ``int(random() * count)``."""
    return int64(uniform(words) * count)


@inline
def copy_words(source: Any, target: Any) -> None:
    """Move a generator between an array and the stack."""
    target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
