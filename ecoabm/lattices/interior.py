"""Telling from a flat index, without a division, that a site is far from both ends of its row.

A division costs a compiled loop as much as all the rest of finding a neighbour. But the remainder
of i by n is in a given range exactly if the fractional part of i / n is in a matching one, and that
fractional part, in units of 2⁻⁶⁴, is the product of i and ⌈2⁶⁴ / n⌉ in 64-bit arithmetic.
"""

from typing import NamedTuple

_WORD = 2**64


class RowInterior(NamedTuple):
    """The sites i for which ``i * multiplier - start`` is below ``width``, all modulo 2⁶⁴.

    The numbers are kept as signed ones, so that they always have the same type in compiled code.
    """

    multiplier: int
    start: int
    width: int

    @classmethod
    def of(cls, n_sites: int, row_length: int, margin: int) -> "RowInterior":
        """Return the sites that have at least ``margin`` others on either side in their row."""
        if margin == 0:
            return _EVERY_SITE
        # In a box too large for 64 bits to be exact, every site is treated as one at an edge.
        is_exact = n_sites * row_length < _WORD
        if 2 * margin >= row_length or not is_exact:
            return NO_SITE
        multiplier = (_WORD + row_length - 1) // row_length
        return cls(
            multiplier=_signed(multiplier),
            start=_signed(margin * multiplier),
            width=_signed((row_length - 2 * margin) * multiplier),
        )


_EVERY_SITE = RowInterior(multiplier=0, start=0, width=1)
NO_SITE = RowInterior(multiplier=0, start=0, width=0)


def _signed(number: int) -> int:
    """Return the signed 64-bit number that has the bits of an unsigned one."""
    return number - _WORD if number >= _WORD // 2 else number
