"""The exact law of a rule on a tiny lattice, by listing every state and every transition.

A rule is a function ``outcomes(state, place)`` that gives pairs (next label of the place,
probability). A state is a tuple with a label per place, and each place is updated at rate 1. The
label NEW stands for a new species. Nothing here comes from `ecoabm.theory`.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

NEW = -1


class Law(NamedTuple):
    """States, one row each, and their probabilities."""

    states: np.ndarray
    probabilities: np.ndarray

    def mean(self, function):
        """The expectation of a number or an array that is a function of the state."""
        return np.tensordot(self.probabilities, [function(state) for state in self.states], 1)

    def conspecific(self):
        """The probability that two places hold the same label, for every pair."""
        return self.mean(lambda state: state[:, None] == state)

    def pairs(self, n_labels):
        """``[place, i, j]``: the probability that place 0 holds i and the given place j."""
        holds = np.eye(n_labels)[self.states]
        return np.einsum("s,si,sxj->xij", self.probabilities, holds[:, 0], holds)


def stationary(outcomes, start, *, neutral=False):
    """The stationary law. All runs from ``start`` must end in the same set of states.

    With ``neutral``, states that differ only in the names of their species count as one.
    """
    states, rates = _chain(outcomes, start, neutral)
    classes = csgraph.connected_components(rates > 0, connection="strong")[1]
    old, new = (classes[ends] for ends in np.nonzero(rates))
    (closed,) = set(classes) - set(old[old != new])
    states, rates = states[classes == closed], rates[np.ix_(classes == closed, classes == closed)]
    if len(states) > 1000:
        equations = (rates - np.diag(rates.sum(axis=1))).T
        weights = np.r_[1, linalg.solve(equations[1:, 1:], -equations[1:, 0])]
        return Law(states, weights / weights.sum())
    # Removing one state at a time needs no subtraction, so rates of 1e-12 keep their digits.
    for last in range(len(states) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    weights = np.ones(len(states))
    for state in range(1, len(states)):
        weights[state] = weights[:state] @ rates[:state, state]
    return Law(states, weights / weights.sum())


def after(time, outcomes, start, *, neutral=False):
    """The law after ``time``, in continuous time."""
    states, rates = _chain(outcomes, start, neutral)
    return Law(states, linalg.expm(time * (rates - np.diag(rates.sum(axis=1))))[0])


def sources(lattice, site):
    """Pairs (neighbour, probability) for a site; none if it has no source."""
    neighbors, weights = list(lattice.neighbors(site)), lattice.weights(site)
    weights = np.ones(len(neighbors)) if weights is None else np.asarray(weights)
    return [(int(n), w / weights.sum()) for n, w in zip(neighbors, weights, strict=True)]


def stepping_stone(lattice, nu, mu=1.0, deme_size=1, *, newcomer=NEW):
    """The stepping stone, by default the voter model. Places are habitat sites by compartments."""
    sites = [
        s for s in range(lattice.n_sites) if lattice.habitat is None or lattice.habitat.flat[s]
    ]
    demes = {site: range(i * deme_size, (i + 1) * deme_size) for i, site in enumerate(sites)}
    parents = []
    for site, deme in demes.items():
        away = [(p, w / deme_size) for other, w in sources(lattice, site) for p in demes[other]]
        for place in deme:
            home = [p for p in deme if p != place] or [place]
            parents.append(
                [(p, (1 - mu) / len(home)) for p in home]
                + [(p, mu * w) for p, w in away or [(place, 1)]]
            )

    def outcomes(state, place):
        return [(newcomer, nu), *((state[p], (1 - nu) * w) for p, w in parents[place])]

    return outcomes


def site_transitions(lattice, k, on_site, spread):
    """The two-matrix rule, with the cause in the column."""
    around = [sources(lattice, site) or [(site, 1)] for site in range(lattice.n_sites)]
    on_site, spread = np.asarray(on_site), np.asarray(spread)

    def outcomes(state, place):
        by_neighbor = sum(w * spread[:, state[other]] for other, w in around[place])
        return enumerate(k * on_site[:, state[place]] + (1 - k) * by_neighbor)

    return outcomes


def marsh(lattice, k, v, d):
    """The marsh, written out as two matrices."""
    on_site = np.diag([max(1 - sum(v), 0), *(1 - np.array(d))])
    on_site[1:, 0], on_site[0, 1:] = v, d
    return site_transitions(lattice, k, on_site, np.eye(len(on_site)))


def _chain(outcomes, start, neutral):
    """Every state that ``start`` leads to, and the matrix of rates [old, new]."""

    def named(state):
        names = {}
        return tuple(names.setdefault(s, len(names) + 1) for s in state) if neutral else state

    states = [named(tuple(int(label) for label in start))]
    numbers, moves = {states[0]: 0}, []
    for old, state in enumerate(states):
        for place in range(len(state)):
            for label, chance in outcomes(state, place):
                reached = named((*state[:place], int(label), *state[place + 1 :]))
                if chance > 0 and reached != state:
                    if reached not in numbers:
                        numbers[reached] = len(states)
                        states.append(reached)
                    moves.append((old, numbers[reached], chance))
        assert len(states) <= 7000, "too many states for a brute-force solution"
    rates = np.zeros((len(states),) * 2)
    for old, new, chance in moves:
        rates[old, new] += chance
    return np.array(states), rates
