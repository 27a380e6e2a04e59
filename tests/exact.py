"""Exact answers by brute force, written from the models' definitions and not from the package."""

import itertools

import networkx as nx
import numpy as np


def irregular_graph():
    """Directed and weighted, with a parallel edge, a self-loop, a pure source and a lone node."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(["a", ("b", 1), 7, "spring", "e", "alone"])
    graph.add_weighted_edges_from(
        [
            ("a", ("b", 1), 3.0),
            (("b", 1), "a", 0.5),
            (7, "a", 1.0),
            (7, "a", 2.0),
            ("a", 7, 1.0),
            (7, 7, 4.0),
            ("spring", ("b", 1), 0.7),
            (("b", 1), "e", 2.0),
            (7, "e", 0.2),
            ("e", 7, 1.5),
        ]
    )
    return graph


def parent_matrix(graph):
    """[i, j]: the chance that site i's parent is on j. A site without a source has a zero row."""
    arriving = nx.to_numpy_array(graph, weight="weight").T
    totals = arriving.sum(axis=1, keepdims=True)
    return arriving / np.where(totals > 0, totals, 1)


def staying(parents):
    return parents + np.diag(1 - parents.sum(axis=1))


def deme_matrix(parents, mu, size):
    """`parent_matrix` between the individuals of a stepping stone model."""
    inside = (np.ones((size, size)) - np.eye(size)) / (size - 1) if size > 1 else np.eye(1)
    between = staying(np.kron(parents, np.ones((size, size)) / size))
    return mu * between + (1 - mu) * np.kron(np.eye(len(parents)), inside)


def voter_pairs(parents, nu):
    """The stationary chance that i and j are conspecific, from the balance of every pair."""
    n = len(parents)
    step, identity = staying(parents), np.eye(n)
    system = np.eye(n * n) - (1 - nu) / 2 * (np.kron(step, identity) + np.kron(identity, step))
    same = identity.ravel() == 1
    system[same] = np.eye(n * n)[same]
    return np.linalg.solve(system, identity.ravel()).reshape(n, n)


def pattern(labels):
    """Labels renamed in order of appearance, which leaves only who is conspecific with whom."""
    names = {}
    return tuple(names.setdefault(label, len(names)) for label in labels)


def stationary_patterns(n, successors):
    """The stationary distribution over `pattern`s of ``n`` individuals.

    ``successors(labels, i)`` lists (label, chance) for individual i; the label None is new.
    """
    states = sorted({pattern(p) for p in itertools.product(*(range(k + 1) for k in range(n)))})
    number = {state: k for k, state in enumerate(states)}
    flow = -np.eye(len(states))
    for state, i in itertools.product(states, range(n)):
        for label, chance in successors(state, i):
            flow[number[pattern((*state[:i], label, *state[i + 1 :]))], number[state]] += chance / n
    flow[0] = 1
    return dict(zip(states, np.linalg.solve(flow, np.eye(len(states))[0]), strict=True))


def voter_patterns(parents, nu):
    step = staying(parents)
    return stationary_patterns(
        len(step), lambda labels, i: [(None, nu), *zip(labels, (1 - nu) * step[i], strict=True)]
    )


def pattern_counts(states, patterns):
    """How often each of ``patterns`` occurs among ``states``."""
    counts = dict.fromkeys(patterns, 0)
    for state in np.reshape(states, (-1, len(next(iter(patterns))))).tolist():
        counts[pattern(state)] += 1
    return list(counts.values())


def distances(lattice):
    """Between all sites: Euclidean, the shortest way round a torus, or in links."""
    points = lattice.positions()
    if points is None:
        graph = nx.empty_graph(lattice.n_sites)
        graph.add_edges_from((i, j) for i in graph for j in lattice.neighbors(i))
        return nx.floyd_warshall_numpy(graph)
    gaps = np.abs(points[:, None] - points[None])
    if lattice.boundary == "periodic":
        gaps = np.minimum(gaps, np.ptp(lattice.window, axis=1) - gaps)
    return np.sqrt((gaps**2).sum(axis=-1))
