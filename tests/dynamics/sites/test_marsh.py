"""The marsh and the general two-matrix rule, run forward."""

import dataclasses
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecoabm as eco
from ecoabm import theory
from ecoabm.dynamics.sites.rules.alias_method import alias_draw, alias_tables
from ecoabm.dynamics.sites.rules.marsh import Marsh
from ecoabm.dynamics.sites.rules.transitions import SiteTransitions
from ecoabm.experiments.sweeps.components import recipe
from tests.theory import master_equation as brute

MARSH = Marsh(gamma=[0.1, 0.06], zeta=[0.08, 0.15])
GENERAL = SiteTransitions(
    0.3,
    on_site=[[0.5, 0.1, 0.6], [0.5, 0.4, 0.0], [0.0, 0.5, 0.4]],
    spread=[[0.9, 0.0, 0.05], [0.0, 1.0, 0.05], [0.1, 0.0, 0.9]],
)
DISPLACEMENTS = [(0, 0), (1, 0), (0, 2), (3, 2)]
#: In standard errors. For 30 values from 40 batches, chance exceeds it in 1 run of 500.
LIMIT = 4.5


def off_by_a_tenth(rule):
    if isinstance(rule, SiteTransitions):
        return [dataclasses.replace(rule, k=1.1 * rule.k)]
    rates = np.array([rule.gamma, rule.zeta])
    # Scaling all the rates keeps the cover, so only the pairs can tell.
    return [Marsh(*rates * factor) for factor in [1.1, *(1 + 0.1 * np.eye(4).reshape(4, 2, 2))]]


@pytest.mark.slow
@pytest.mark.parametrize("rule", [MARSH, GENERAL], ids=["marsh", "general"])
@pytest.mark.parametrize("kind", [eco.SquareLattice, eco.TriangularLattice])
def test_the_simulation_agrees_with_theory_and_with_no_other(kind, rule):
    lattice = kind(128)
    model = eco.EcoModel(lattice, rule, backend="fast", step_size=10, rng=1)
    model.run(20)
    samples = []
    for _ in range(400):
        model.run(1)
        state = model.snapshot().state
        # Even shifts of rows are the same displacement everywhere on a triangular lattice too.
        codes = [3 * state + np.roll(state, np.negative(x), (0, 1)) for x in DISPLACEMENTS]
        samples.append([np.bincount(code.ravel(), minlength=9) / state.size for code in codes])
    # A batch lasts 100 units of time, ten times the slowest relaxation.
    batches = np.reshape(samples, (40, 10, -1)).mean(axis=1)
    error = np.maximum(batches.std(axis=0, ddof=1) / np.sqrt(40), 1e-12)

    def worst(candidate):
        exact = theory.pair_correlation(lattice, candidate)[tuple(np.transpose(DISPLACEMENTS))]
        return np.max(np.abs(batches.mean(axis=0) - exact.ravel()) / error)

    assert worst(rule) < LIMIT
    assert min(map(worst, off_by_a_tenth(rule))) > LIMIT


def test_k_sets_the_pace():
    """From bare soil, the mean cover follows the master equation of a single site."""
    k, v, d = 0.4, [0.2, 0.3], [0.5, 0.1]
    finals = []
    for seed in range(20):
        model = eco.EcoModel(eco.SquareLattice(100), Marsh(k=k, v=v, d=d), initial=0, rng=seed)
        model.run(3)
        finals.append(np.bincount(model.snapshot().state.ravel()) / 100**2)

    def worst(pace):
        law = brute.after(3, brute.marsh(eco.WellMixed(1), pace, v, d), [0])
        difference = np.mean(finals, axis=0) - law.pairs(3)[0].diagonal()
        return np.max(np.abs(difference) / np.std(finals, axis=0, ddof=1) * np.sqrt(20))

    assert worst(k) < LIMIT < worst(1.1 * k)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [MARSH, GENERAL, Marsh([0.01] * 40, [0.3] * 40)], ids=range(3))
@pytest.mark.parametrize(
    "lattice",
    [
        eco.SquareLattice(9),
        eco.TriangularLattice(8),
        eco.SquareLattice(8, boundary="closed", habitat=np.tri(8)),
        eco.GraphLattice(nx.gn_graph(30, seed=1)),
    ],
    ids=repr,
)
def test_the_backends_agree_exactly(lattice, rule):
    fast, agents = (eco.EcoModel(lattice, rule, backend=b, rng=2) for b in ("fast", "agents"))
    start = fast.snapshot().state
    for model in (fast, agents):
        model.run(10)
    assert np.array_equal(fast.snapshot().state, agents.snapshot().state)
    assert not np.array_equal(fast.snapshot().state, start)


@pytest.mark.parametrize("size", [1, 2, 5, 8, 13])
def test_draws_have_the_right_shares_and_none_is_impossible(size):
    chances = np.arange(1.0, size + 1) ** 2 * (np.arange(size) % 3 != 1)
    chances /= chances.sum()
    tables = alias_tables(np.array([np.ones(size) / size, chances]))
    drawn = [alias_draw(tables, 1, chance) for chance in np.linspace(0, 1 - 2**-53, 10_000)]
    # An outcome has at most one stretch in each cell, and each is measured to within one point.
    assert_allclose(
        np.bincount(drawn, minlength=size) / 10_000, chances, rtol=0, atol=size / 10_000
    )
    assert chances[drawn].all()


def test_both_sets_of_parameters_give_one_marsh():
    marsh = Marsh(k=0.2, v=[0.4, 0.2], d=[0.1, 1])
    assert_allclose([marsh.gamma, marsh.zeta], [[0.1, 0.05], [0.025, 0.25]])
    assert_allclose([marsh.v, marsh.d], [[0.4, 0.2], [0.1, 1]])
    assert Marsh(marsh.gamma, marsh.zeta, k=0.2) == marsh
    assert Marsh(marsh.gamma, marsh.zeta).k == pytest.approx(0.2)
    assert Marsh(3, 2) == Marsh([3.0], np.array([2]))
    assert_allclose([Marsh(3, 2).k, *Marsh(3, 2).v, *Marsh(3, 2).d], [0.75, 1, 2 / 3])


@pytest.mark.parametrize(
    "table", [{"gamma": [0.1], "zeta": [0.2]}, {"k": 0.5, "v": [0.1], "d": [0.2]}]
)
def test_an_experiment_file_takes_either_set(table):
    marsh = recipe("dynamics", {"type": "ecoabm.dynamics.marsh:Marsh"} | table, Path.cwd()).build(
        {}
    )
    assert (marsh.gamma, marsh.zeta) == ((0.1,), (0.2,))


@pytest.mark.parametrize("rule", [MARSH, GENERAL], ids=["marsh", "general"])
def test_rules_are_values(rule):
    eco.EcoModel(eco.SquareLattice(3), rule, rng=1)
    copy = pickle.loads(pickle.dumps(rule))
    assert copy == rule == eval(repr(rule))
    assert hash(copy) == hash(rule)
    assert dataclasses.replace(rule, k=0.5) != rule


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Marsh([2e-6, 1e-6], [1e-6, 1e-6]), [0.25, 0.5, 0.25]),
        (SiteTransitions(0.5, [[0.9, 0.3], [0.1, 0.7]], np.eye(2)), [0.75, 0.25]),
        (Marsh([0, 0], [0.1, 0.1]), [1 / 3] * 3),
        (Marsh([0, 0], [0, 0]), [1 / 3] * 3),
    ],
)
def test_the_default_start(rule, expected):
    state = eco.EcoModel(eco.SquareLattice(200), rule, rng=3).snapshot().state
    error = np.sqrt(np.multiply(expected, np.subtract(1, expected)) / state.size)
    assert (np.abs(np.bincount(state.ravel()) / state.size - expected) < LIMIT * error).all()


@pytest.mark.parametrize("rule", [MARSH, GENERAL], ids=["marsh", "general"])
def test_a_label_that_the_rule_lacks_is_refused(rule):
    with pytest.raises(ValueError, match="label"):
        eco.EcoModel(eco.SquareLattice(3), rule, initial=3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"gamma": [0.1, 0.2], "zeta": [0.1]}, "gamma and zeta must have the same length.*2 and 1"),
        ({"gamma": [], "zeta": []}, "one or more species"),
        ({"gamma": [0.1, -0.2], "zeta": [0.1, 0.1]}, r"gamma\[1\] must be .* at least 0, got -0.2"),
        ({"gamma": [0.1], "zeta": [np.nan]}, r"zeta\[0\] must be a finite number"),
        ({"gamma": [[0.1]], "zeta": [0.1]}, r"gamma\[0\] must be a finite number"),
        ({"gamma": [0.1]}, "either gamma and zeta, or k, v and d; got gamma"),
        ({"gamma": 0.1, "zeta": 0.1, "v": 0.1}, "either gamma and zeta, or k, v and d"),
        ({"gamma": 1, "zeta": 1, "k": 0.1}, "k must be at least 0.5"),
        ({"k": 1, "v": 0.1, "d": 0.1}, "k must be below 1"),
        ({"k": 0.5, "v": [0.6, 0.6], "d": [0.1, 0.1]}, "v must sum to at most 1, got 1.2"),
        ({"k": 0.5, "v": 0.1, "d": 1.5}, r"d\[0\] must be a probability"),
    ],
)
def test_a_bad_marsh_is_named(given, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Marsh(**given)


@pytest.mark.parametrize(
    ("k", "on_site", "message"),
    [
        (1.5, np.eye(2), "k must be a probability"),
        (0.5, [[0.5, 0.5], [0.5, 0.6]], "on_site must sum to one, but column 1 sums to 1.1$"),
        (0.5, [[0.9, 0.1], [0.3, 0.7]], "its rows do, so transpose it"),
        (0.5, [[1.1, 0], [-0.1, 1]], r"on_site\[1\]\[0\] must be a probability.*-0.1"),
        (0.5, [[np.nan, 0], [1, 1]], r"on_site\[0\]\[0\] must be a probability"),
        (0.5, [[1, 1]], "on_site must be a square matrix"),
        (0.5, [[1, 0], [1]], "on_site must be a square matrix"),
        (0.5, np.eye(3), "same size.*3 and 2"),
    ],
)
def test_bad_matrices_are_named(k, on_site, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SiteTransitions(k, on_site, np.eye(2))
