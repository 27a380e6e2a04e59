"""The two event loops: for sites that are independent, and for sites that exchange migrants.

The time of the next event is drawn once and kept. Stopping to look therefore never changes a
trajectory. The loops are made by a function, so that one text serves compiled and plain.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecoabm.dynamics.counts.events import DEATH, MIGRATION
from ecoabm.lattices.slots import VOID


class Populations(NamedTuple):
    """The state of a run. Independent sites each have a clock and a generator; others share one."""

    counts: np.ndarray
    upcoming: np.ndarray  # the time of the next event; NaN until it is drawn
    generators: np.ndarray
    totals: np.ndarray  # with migration, a binary tree of sums over the sites' total rates


class Limits(NamedTuple):
    """What one call may do."""

    now: float
    until: float
    events: int
    cap: int
    full: int
    migration: float


class Outcome(NamedTuple):
    """What one call did. A fault is a count past the cap, or with rates that cannot be."""

    events: int
    time: float  # of the fault, or reached
    faulty_site: int  # VOID without a fault
    faulty_count: int


class Tools(NamedTuple):
    """What differs between compiled and plain code."""

    helper: Callable[[Any], Any]
    borrow: Callable[[Any], Any]
    stack_words: Callable[[int], Any]
    copy_words: Callable[[Any, Any], None]
    uniform: Callable[[Any], float]
    exponential: Callable[[Any], float]
    random_source: Callable[[Any, int, Any], int]


def make_loops(tools: Tools) -> tuple[Callable[..., Outcome], Callable[..., Outcome]]:
    """The loop for independent sites, and that for migration."""
    helper, borrow, stack_words, copy_words, uniform, exponential, random_source = tools

    @helper
    def rates(rule: Any, n: int) -> tuple[float, float, float, bool]:
        """Running sums of the three rates, and whether they can be."""
        arrive, bear, die = float(rule.immigration(n)), float(rule.birth(n)), float(rule.death(n))
        valid = (arrive >= 0) & (bear >= 0) & (die >= 0) & ((n > 0) | (die == 0))
        return arrive, arrive + bear, arrive + bear + die, valid & (arrive + bear + die < math.inf)

    @helper
    def wait(total: float, words: Any) -> float:
        return exponential(words) / total if total > 0 else math.inf

    @helper
    def note(log: np.ndarray, row: int, time: float, facts: tuple[int, int, int, int, int]) -> None:
        if log.size:
            entry = log[row]
            entry["time"], entry["site"], entry["event"] = time, facts[0], facts[1]
            entry["count"], entry["to"], entry["to_count"] = facts[2], facts[3], facts[4]

    def apart(owned_rule: Any, state: Any, sites: Any, limits: Limits, log: Any) -> Outcome:
        """Take each of ``sites`` to ``limits.until``, or stop short, with the state in disorder."""
        rule, (counts, upcoming, generators, _) = borrow(owned_rule), borrow(state)
        words, events, entries = stack_words(4), 0, borrow(log)
        for site in sites:
            time = float(upcoming[site])
            if time > limits.until:
                continue
            n = int(counts[site])
            copy_words(generators[site], words)
            arrive, grow, total, _ = rates(rule, n)
            if math.isnan(time):
                time = limits.now + wait(total, words)
            while time <= limits.until:
                if events == limits.events:
                    return Outcome(events, limits.now, VOID, 0)
                chance = uniform(words) * total
                event = (chance >= arrive) + (chance >= grow)
                n += 1 - 2 * (chance >= grow)
                note(entries, events, time, (site, event, n, VOID, 0))
                events += 1
                arrive, grow, total, valid = rates(rule, n)
                if n > limits.cap or not valid:
                    return Outcome(events, time, site, n)
                time += wait(total, words)
            counts[site], upcoming[site] = n, time
            copy_words(words, generators[site])
        return Outcome(events, limits.until, VOID, 0)

    @helper
    def set_total(totals: np.ndarray, site: int, total: float) -> None:
        # Sums are formed anew, not adjusted, so rounding never accumulates.
        node = totals.size // 2 + site
        totals[node] = total
        while node > 1:
            node >>= 1
            totals[node] = totals[2 * node] + totals[2 * node + 1]

    @helper
    def pick_site(totals: np.ndarray, chance: float) -> int:
        node = 1
        while 2 * node < totals.size:
            left = totals[2 * node]
            further = 1 if (chance >= left) & (totals[2 * node + 1] > 0) else 0
            node, chance = 2 * node + further, chance - further * left
        return node - totals.size // 2

    def together(
        owned_rule: Any, state: Any, owned_links: Any, limits: Limits, log: Any
    ) -> Outcome:
        """Take all sites forward, event by event. A faulty event is not carried out."""
        rule, links, entries = borrow(owned_rule), borrow(owned_links), borrow(log)
        counts, upcoming, generators, totals = borrow(state)
        words, events, reached = stack_words(4), 0, limits.now
        copy_words(generators[0], words)
        if math.isnan(upcoming[0]):
            upcoming[0] = reached + wait(totals[1], words)
            copy_words(words, generators[0])
        while upcoming[0] <= limits.until:
            if events == limits.events:
                return Outcome(events, reached, VOID, 0)
            time, site = float(upcoming[0]), pick_site(totals, uniform(words) * totals[1])
            n = int(counts[site])
            arrive, grow, total, _ = rates(rule, n)
            chance = uniform(words) * (total + limits.migration * n)
            event = (chance >= arrive) + (chance >= grow) + (chance >= total)
            to, there = VOID, 0
            if event == MIGRATION:
                to = random_source(links, site, words)
                if to != VOID and (to == site or counts[to] >= limits.full):
                    to = VOID
            n += 1 if event < DEATH else -1 if event == DEATH or to != VOID else 0
            _, _, total, valid = rates(rule, n)
            if n > limits.cap or not valid:
                return Outcome(events, time, site, n)
            if to != VOID:
                there = int(counts[to]) + 1
                _, _, total_there, valid = rates(rule, there)
                if there > limits.cap or not valid:
                    return Outcome(events, time, to, there)
                counts[to] = there
                set_total(totals, to, total_there + limits.migration * there)
            counts[site] = n
            set_total(totals, site, total + limits.migration * n)
            note(entries, events, time, (site, event, n, to, there))
            events, reached, upcoming[0] = events + 1, time, time + wait(totals[1], words)
            copy_words(words, generators[0])
        return Outcome(events, limits.until, VOID, 0)

    return apart, together
