"""What `check_dynamics` demands of a birth-death rule, beyond what all rules must keep."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ecoabm._support import checks
from ecoabm.community.layouts import HEAD_COUNTS
from ecoabm.core.clauses import Breach, Clause, FamilyContract, TrialRun
from ecoabm.core.states import flat_values
from ecoabm.dynamics.counts.base import BirthDeath, checked_rates

#: Without an initial state, the head counts start at up to this.
_HIGHEST_START = 20
_MOST_COUNTS = 100_000
#: A count that is this much less likely than a lower one, as a logarithm, is out of reach.
_NEGLIGIBLE = -100.0


def count_contract(run: TrialRun) -> FamilyContract:
    """Make ``run`` wide in counts and too short to explode, and return the clause on rates."""
    given = 1 if run.initial is None else run.initial
    start = int(flat_values("initial", given, run.lattice, run.rule, HEAD_COUNTS).max())

    # A step lasts as long as one event takes at the busiest count that the run can reach.
    totals = []
    n_reachable = max(start, _HIGHEST_START) + run.steps
    with suppress(Exception):  # The clause on rates reports any error.
        for total in islice(_total_rates(run.rule, start), n_reachable):
            totals.append(total)
    run.step_size = 1 / (max(totals, default=0) or 1)

    if run.initial is None:
        counts = np.arange(min(_HIGHEST_START + 1, len(totals)))[::-1]
        run.initial = np.resize(counts, run.lattice.shape)

    rates = Clause(
        name="rates",
        check=lambda: list(_total_rates(run.rule, start)),
        demand="Rates are finite and not negative, with no deaths at n = 0 and no gains when full.",
        remedy="Give the rate for the whole site, such as delta * n, and end a falling one with "
        "max(0.0, ...). If sites fill up, return that count from highest_count().",
    )
    return FamilyContract(ready=rates)


def _total_rates(rule: BirthDeath, start: int) -> Iterator[float]:
    """Check and add up the rates at each count from 0 that can be reached from ``start``."""
    full = rule.highest_count()
    if full is not None:
        full = checks.whole("highest_count()", full)

    # By detailed balance, P(n) / P(n − 1) is the rate of gains at n − 1 over that of deaths at n.
    log_odds = 0.0
    gains = 0.0
    for n in range(min(_MOST_COUNTS, int(rule.cap)) + 1):
        rates = checked_rates(rule, n)
        if rates != checked_rates(rule, n):
            raise Breach(f"two calls give different rates at n={n}")
        yield sum(rates) + rule.migration * n

        immigration, birth, death = rates
        if n == full:
            if immigration or birth:
                raise Breach(
                    f"a site is full at highest_count() = {n}, but immigration is {immigration:g} "
                    f"and birth is {birth:g} there, so the count can pass it"
                )
            break
        if n > start and death and gains:
            log_odds = min(0.0, log_odds + math.log(gains) - math.log(death))
        # Migrants arrive at about the rate at which they leave a site that is as full.
        gains = immigration + birth + rule.migration * max(n, 1)
        if n >= start and (not gains or log_odds < _NEGLIGIBLE):
            break
