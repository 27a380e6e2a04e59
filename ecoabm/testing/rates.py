"""The rates of a birth-death rule, at the counts that a run can get to."""

import math
from collections.abc import Iterator

from ecoabm import _checks
from ecoabm.dynamics import BirthDeath
from ecoabm.testing.contract import Breach

_MOST_COUNTS = 100_000
#: A count that is this much less likely than a lower one, as a logarithm, is out of reach.
_NEGLIGIBLE = -100.0


def total_rates(rule: BirthDeath, start: int) -> Iterator[float]:
    """The sum of the rates at each count from 0 that can be reached from ``start`` or below."""
    full = rule.highest_count()
    if full is not None:
        full = _checks.whole("highest_count()", full)
    odds = rising = 0.0
    for n in range(min(_MOST_COUNTS, int(rule.cap)) + 1):
        immigration, birth, death = rates = rule._checked_rates(n)
        if rates != rule._checked_rates(n):
            raise Breach(f"two calls give different rates at n={n}")
        yield sum(rates) + rule.migration * n
        if n == full:
            if immigration or birth:
                raise Breach(
                    f"a site is full at highest_count() = {n}, but immigration is {immigration:g} "
                    f"and birth is {birth:g} there, so the count can pass it"
                )
            break
        if n > start and death and rising:
            odds = min(0.0, odds + math.log(rising) - math.log(death))
        # Migrants arrive at about the rate at which they leave a site that is as full.
        rising = immigration + birth + rule.migration * max(n, 1)
        if n >= start and (not rising or odds < _NEGLIGIBLE):
            break
