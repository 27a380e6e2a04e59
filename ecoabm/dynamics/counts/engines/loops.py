"""Gillespie's direct method: one loop for independent sites, and one for sites with migration.

The time of the next event is drawn once and kept. Stopping to look therefore never changes a
trajectory. Each loop is made by a function from a set of `Primitives`, so that the same source
serves as compiled code and as plain Python.

Which event comes next is random, so a processor cannot predict a branch on it. Where that would
cost time, the loops add and multiply comparisons in place of an ``if``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecoabm.dynamics.counts.events import DEATH, MIGRATION
from ecoabm.lattices.slots import VOID

#: The unsigned 64-bit integers in the state of one random generator.
RNG_STATE_SIZE = 4


class GillespieState(NamedTuple):
    """The state of a run.

    Independent sites each have a clock and a generator. With migration, all sites share one.

    Attributes:
        counts: The individuals on each site.
        next_times: The time of each clock's next event; NaN until it is drawn.
        rng_states: A row for each clock, with the state of its generator.
        rate_tree: With migration, a binary sum tree. Node i is the sum of nodes 2i and 2i + 1, the
            second half holds the sites' total rates, and node 1 is the rate of the whole lattice.
    """

    counts: np.ndarray
    next_times: np.ndarray
    rng_states: np.ndarray
    rate_tree: np.ndarray


class LoopSettings(NamedTuple):
    """The bounds of one call of a loop, and the rule's constants."""

    start: float
    until: float
    max_events: int
    cap: int  # A count above this is a fault.
    full_count: int  # A site with this count takes no migrant.
    migration: float


class LoopResult(NamedTuple):
    """What one call did. A fault is a count that is above the cap or has invalid rates."""

    n_events: int
    time: float  # The time that was reached, or that of the fault.
    faulty_site: int  # VOID without a fault.
    faulty_count: int


class Primitives(NamedTuple):
    """The operations that differ between compiled code and plain Python."""

    inline: Callable[[Any], Any]  # The decorator for functions that a loop calls.
    borrow: Callable[[Any], Any]  # Gives its argument without reference counting.
    allocate_rng_state: Callable[[int], Any]
    copy_rng_state: Callable[[Any, Any], None]  # From the first argument to the second.
    uniform: Callable[[Any], float]
    exponential: Callable[[Any], float]
    random_link: Callable[[Any, int, Any], int]  # The other end of one of a site's links, or VOID.


def _make_shared_steps(primitives: Primitives) -> tuple[Any, Any, Any]:
    """Return the functions that both loops call."""
    exponential = primitives.exponential

    @primitives.inline
    def cumulative_rates(rule: Any, n: int) -> tuple[float, float, float, bool]:
        """Return the running sums of immigration, birth and death, and whether all are valid."""
        immigration = float(rule.immigration(n))
        birth = float(rule.birth(n))
        death = float(rule.death(n))
        gains = immigration + birth
        total = gains + death
        # Unlike `and` and `or`, these operators do not branch. NaN fails every comparison.
        none_negative = (immigration >= 0) & (birth >= 0) & (death >= 0)
        no_death_when_empty = (n > 0) | (death == 0)
        valid = none_negative & no_death_when_empty & (total < math.inf)
        return immigration, gains, total, valid

    @primitives.inline
    def waiting_time(rate: float, rng_state: Any) -> float:
        if rate > 0:
            return exponential(rng_state) / rate
        return math.inf

    @primitives.inline
    def log_event(
        log: Any, row: int, time: float, site: int, event: int, count: int, to: int, to_count: int
    ) -> None:
        if log.size:  # The log is empty when nobody listens.
            entry = log[row]
            entry["time"] = time
            entry["site"] = site
            entry["event"] = event
            entry["count"] = count
            entry["to"] = to
            entry["to_count"] = to_count

    return cumulative_rates, waiting_time, log_event


def make_independent_loop(primitives: Primitives) -> Callable[..., LoopResult]:
    """Return the loop for a rule without migration."""
    cumulative_rates, waiting_time, log_event = _make_shared_steps(primitives)
    # Numba can call a function from the enclosing scope, but not a member of a tuple.
    _, borrow, allocate_rng_state, copy_rng_state, uniform, _, _ = primitives

    def run_independent_sites(
        owned_rule: Any, state: Any, sites: Any, settings: LoopSettings, owned_log: Any
    ) -> LoopResult:
        """Take each of ``sites`` in turn to ``settings.until``.

        After a fault, or at ``max_events``, the sites are at different times: discard the state.
        """
        rule = borrow(owned_rule)
        log = borrow(owned_log)
        counts, next_times, rng_states, _ = borrow(state)
        rng_state = allocate_rng_state(RNG_STATE_SIZE)
        n_events = 0
        for site in sites:
            time = float(next_times[site])
            if time > settings.until:
                continue
            n = int(counts[site])
            copy_rng_state(rng_states[site], rng_state)
            immigration, gains, total, _ = cumulative_rates(rule, n)
            if math.isnan(time):
                time = settings.start + waiting_time(total, rng_state)

            while time <= settings.until:
                if n_events == settings.max_events:
                    return LoopResult(n_events, settings.start, VOID, 0)

                # The number of running sums passed is the event: IMMIGRATION, BIRTH or DEATH.
                draw = uniform(rng_state) * total
                is_death = draw >= gains
                event = (draw >= immigration) + is_death
                n += 1 - 2 * is_death  # −1 for a death and else +1, without a branch.
                log_event(log, n_events, time, site, event, n, VOID, 0)
                n_events += 1

                immigration, gains, total, valid = cumulative_rates(rule, n)
                if n > settings.cap or not valid:
                    return LoopResult(n_events, time, site, n)
                time += waiting_time(total, rng_state)

            counts[site] = n
            next_times[site] = time
            copy_rng_state(rng_state, rng_states[site])
        return LoopResult(n_events, settings.until, VOID, 0)

    return run_independent_sites


def _set_site_rate(rate_tree: np.ndarray, site: int, rate: float) -> None:
    """Store a site's total rate, and update the sums above it."""
    node = rate_tree.size // 2 + site
    rate_tree[node] = rate
    while node > 1:
        node >>= 1
        # Sums are formed anew, not adjusted, so rounding never accumulates.
        rate_tree[node] = rate_tree[2 * node] + rate_tree[2 * node + 1]


def _find_site(rate_tree: np.ndarray, draw: float) -> int:
    """Return the site at which the running sum of the sites' rates passes ``draw``."""
    node = 1
    while 2 * node < rate_tree.size:
        left = rate_tree[2 * node]
        right = rate_tree[2 * node + 1]
        # Rounding must not lead into a subtree with no rate. The descent has no branch.
        go_right = 1 if (draw >= left) & (right > 0) else 0
        node = 2 * node + go_right
        draw -= go_right * left
    return node - rate_tree.size // 2


def make_coupled_loop(primitives: Primitives) -> Callable[..., LoopResult]:
    """Return the loop for a rule with migration."""
    cumulative_rates, waiting_time, log_event = _make_shared_steps(primitives)
    inline, borrow, allocate_rng_state, copy_rng_state, uniform, _, random_link = primitives
    set_site_rate = inline(_set_site_rate)
    find_site = inline(_find_site)

    def run_coupled_sites(
        owned_rule: Any, state: Any, owned_links: Any, settings: LoopSettings, owned_log: Any
    ) -> LoopResult:
        """Take all sites to ``settings.until``, event by event. A faulty event is not applied."""
        rule = borrow(owned_rule)
        links = borrow(owned_links)
        log = borrow(owned_log)
        counts, next_times, rng_states, rate_tree = borrow(state)
        rng_state = allocate_rng_state(RNG_STATE_SIZE)
        copy_rng_state(rng_states[0], rng_state)
        n_events = 0
        reached = settings.start
        if math.isnan(next_times[0]):
            next_times[0] = reached + waiting_time(rate_tree[1], rng_state)
            copy_rng_state(rng_state, rng_states[0])

        while next_times[0] <= settings.until:
            if n_events == settings.max_events:
                return LoopResult(n_events, reached, VOID, 0)
            time = float(next_times[0])

            # Choose a site, and then one of its events, each in proportion to its rate. The number
            # of running sums passed is the event: IMMIGRATION, BIRTH, DEATH or MIGRATION.
            site = find_site(rate_tree, uniform(rng_state) * rate_tree[1])
            n = int(counts[site])
            immigration, gains, total, _ = cumulative_rates(rule, n)
            draw = uniform(rng_state) * (total + settings.migration * n)
            event = (draw >= immigration) + (draw >= gains) + (draw >= total)

            destination = VOID
            if event == MIGRATION:
                neighbor = random_link(links, site, rng_state)
                # The migrant stays unless it finds another site with room.
                if neighbor != VOID and neighbor != site and counts[neighbor] < settings.full_count:
                    destination = neighbor
                    n -= 1
            elif event == DEATH:
                n -= 1
            else:  # IMMIGRATION or BIRTH
                n += 1

            # Check both new counts before storing either.
            _, _, total, valid = cumulative_rates(rule, n)
            if n > settings.cap or not valid:
                return LoopResult(n_events, time, site, n)
            n_there = 0
            if destination != VOID:
                n_there = int(counts[destination]) + 1
                _, _, total_there, valid = cumulative_rates(rule, n_there)
                if n_there > settings.cap or not valid:
                    return LoopResult(n_events, time, destination, n_there)
                counts[destination] = n_there
                set_site_rate(rate_tree, destination, total_there + settings.migration * n_there)
            counts[site] = n
            set_site_rate(rate_tree, site, total + settings.migration * n)

            log_event(log, n_events, time, site, event, n, destination, n_there)
            n_events += 1
            reached = time
            next_times[0] = time + waiting_time(rate_tree[1], rng_state)
            copy_rng_state(rng_state, rng_states[0])
        return LoopResult(n_events, settings.until, VOID, 0)

    return run_coupled_sites
