import copy
import itertools
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numba import njit
from scipy import linalg, stats

import ecoabm as eco
from ecoabm import analysis, plots, theory
from ecoabm._jit import draws, ziggurat
from ecoabm._support import streams
from ecoabm.dynamics.counts.engines.gillespie import GillespieEngine
from tests.support import assert_mean, fit_of_counts

both = pytest.mark.parametrize("backend", ["fast", "agents"])

#: Each rule, with its rates up and down as published.
MODELS = {
    "kendall": (
        lambda d: eco.Kendall(0.5, d, 0.4),
        lambda n, d: (0.4 + 0.5 * n, d * n),
    ),
    "alonso-mckane": (
        lambda d: eco.AlonsoMcKane(0.9, d, 0.05, 12),
        lambda n, d: ((0.05 * (12 - n) + 0.9 * n * (1 - n / 12)) * (n < 12), d * n),
    ),
    "haegeman-loreau": (
        lambda d: eco.HaegemanLoreau(0.9, d, 0.2, 6),
        lambda n, d: (0.2 + 0.9 * n, n * (d + (0.9 - d) * n / 6)),
    ),
}


def master_equation(rates, delta, start, time, size=150):
    up, down = np.array([rates(n, delta) for n in range(size)]).T
    flow = np.diag(up[:-1], -1) + np.diag(down[1:], 1)
    return linalg.expm(time * (flow - np.diag(flow.sum(axis=0))))[:, start].clip(0)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", pytest.param("agents", marks=pytest.mark.validation)])
@pytest.mark.parametrize("name", MODELS)
def test_counts_follow_the_master_equation(name, backend):
    (rule, rates), counts = MODELS[name], eco.Counts(at=[0.4, 2.5])
    model = eco.EcoModel(
        eco.Islands(10_000), rule(0.7), [counts], backend=backend, initial=4, rng=1
    )
    model.run(3)
    for time, rows in counts.to_frame().groupby("time"):
        found = np.bincount(rows["count"], minlength=150)
        assert fit_of_counts(found, master_equation(rates, 0.7, 4, time)) > 1e-4
    assert fit_of_counts(found, master_equation(rates, 0.77, 4, 3)) < 1e-4


@pytest.mark.parametrize("name", MODELS)
def test_the_theory_is_that_of_the_master_equation(name):
    rule, rates = MODELS[name]
    laws = [*theory.transient_counts(rule(0.7), 4, [2.5, 0]), theory.stationary_counts(rule(0.7))]
    for law, time in zip(laws, [2.5, 0, 500], strict=True):
        expected = master_equation(rates, 0.7, 4, time)
        np.testing.assert_allclose(np.pad(law, (0, 150 - law.size)), expected, atol=1e-11)


@pytest.mark.slow
def test_the_theory_against_closed_forms_and_a_reference():
    law = theory.stationary_counts(eco.Kendall(0.99, 1, 2))
    np.testing.assert_allclose(law, stats.nbinom.pmf(range(law.size), 2 / 0.99, 0.01), rtol=1e-9)
    law = theory.transient_counts(eco.Kendall(0, 1, 900), 0, 2)
    np.testing.assert_allclose(
        law, stats.poisson.pmf(range(law.size), -900 * np.expm1(-2)), atol=1e-11
    )
    law, n = theory.transient_counts(eco.AlonsoMcKane(0.3, 0.3, 0.01, 300), 50, 50), np.arange(301)
    assert np.round([law @ n, np.sqrt(law @ n**2 - (law @ n) ** 2)], 3).tolist() == [48.784, 11.551]
    assert theory.stationary_counts(eco.AlonsoMcKane(2, 1, 0, 5)).tolist() == [1, 0, 0, 0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.stationary_counts(eco.Kendall(1.1, 1, 0.1)), "no stationary"),
        (lambda: theory.stationary_counts(eco.HaegemanLoreau(0.5, 1, 9, 4)), r"death\(n=9\)"),
        (
            lambda: theory.stationary_counts(eco.Kendall(0, 1, 1, migration=1)),
            "migration must be 0",
        ),
        (lambda: theory.transient_counts(eco.ColonizationExtinction(1, 1), 2, 1), "at most 1"),
        (lambda: theory.island_equilibrium(9, 0, 0), r"c \+ e"),
    ],
)
def test_the_theory_names_what_it_cannot_do(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.slow
def test_richness_approaches_the_island_equilibrium():
    def curve(seed):
        richness = eco.Richness()
        eco.EcoModel(
            eco.Islands(200), eco.ColonizationExtinction(0.2, 0.3), [richness], rng=seed
        ).run(8)
        return richness.to_frame().richness

    right, wrong = (theory.island_richness(range(9), 200, c, 0.3) for c in (0.2, 0.22))
    assert_mean([curve(seed) for seed in range(100)], right, unlike=wrong)
    assert theory.island_equilibrium(200, 0.2, 0.3) == 80


def test_waiting_times_are_exponential_into_the_tail():
    draw = njit(ziggurat.exponential_from(draws.uniform))
    many = njit(lambda words: np.array([draw(words) for _ in range(4_000_000)]))
    edges = np.r_[np.geomspace(1e-4, 12, 200), np.inf]
    counts = np.histogram(
        many(streams.rng_state_of(streams.stream(1, streams.Purpose.RULE))), np.r_[0, edges]
    )[0]
    assert fit_of_counts(counts, np.diff(stats.expon.cdf(edges), prepend=0)) > 1e-4


@pytest.mark.slow
def test_migration_on_a_directed_graph_follows_the_master_equation():
    graph = nx.DiGraph([(0, 1, {"w": 3}), (0, 2, {"w": 1}), (1, 2, {"w": 9}), (1, 0, {"w": 1})])
    states = list(itertools.product(range(3), repeat=3))

    def law(migration):
        flow = np.zeros((27, 27))
        for (k, state), site in itertools.product(enumerate(states), range(3)):
            n, unit = state[site], np.eye(3, dtype=int)
            moves = [(unit[site], (2 - n) * (0.1 + 0.5 * n / 2)), (-unit[site], 0.3 * n)]
            for _, to, w in graph.out_edges(site, "w"):
                share = w / graph.out_degree(site, "w")
                moves.append((unit[to] - unit[site], migration * n * share * (state[to] < 2)))
            for change, rate in moves:
                if rate:
                    flow[states.index(tuple(state + change)), k] += rate
        return linalg.expm(1.5 * (flow - np.diag(flow.sum(axis=0))))[:, states.index((2, 0, 0))]

    lattice = eco.GraphLattice(nx.disjoint_union_all([graph] * 20_000), weight="w")
    rule = eco.AlonsoMcKane(0.5, 0.3, 0.1, 2, migration=0.8)
    model = eco.EcoModel(lattice, rule, initial=[2, 0, 0] * 20_000, step_size=1.5, rng=1)
    model.step()
    counts = np.bincount(model.snapshot().state.reshape(-1, 3) @ [9, 3, 1], minlength=27)
    assert fit_of_counts(counts, law(0.8)) > 1e-4 > fit_of_counts(counts, law(0.88))


@dataclass(frozen=True)
class Allee(eco.BirthDeath):
    threshold: float

    def immigration(self, n):
        return 1

    def birth(self, n):
        return 2 * n * self.mating(n)

    def mating(self, n):
        return n / (n + self.threshold)

    def death(self, n):
        return n * (0.5 + n / 10)


CASES = [
    (eco.Islands(7), Allee(3)),
    (eco.SquareLattice(4, habitat=1 - np.eye(4), boundary="closed"), Allee(3, migration=0.5)),
]


@pytest.mark.slow
@pytest.mark.parametrize(("lattice", "rule"), CASES, ids=["islands", "metapopulation"])
def test_a_seed_fixes_the_trajectory_however_it_is_run_or_recorded(lattice, rule, monkeypatch):
    def events(observers=(), steps=6, copied=False, **options):
        model = eco.EcoModel(lattice, rule, [eco.Events(), *observers], initial=3, rng=1, **options)
        model.run(steps // 2)
        model = copy.deepcopy(model) if copied else model
        model.run(steps // 2)
        return model.observers[0].to_frame()

    expected = events(backend="fast")
    assert len(expected) > 200
    for found in (
        events([eco.Counts(every=0.013), eco.Survey(0.5)]),
        events(steps=60, step_size=0.1, copied=True),
        events(backend="agents", copied=True),
    ):
        pd.testing.assert_frame_equal(found, expected)
    monkeypatch.setattr(GillespieEngine, "_events_per_slice", 5)
    pd.testing.assert_frame_equal(events(), expected)


@both
@pytest.mark.parametrize(("lattice", "rule"), CASES, ids=["islands", "metapopulation"])
def test_the_log_accounts_for_every_sample(lattice, rule, backend):
    events, counts = eco.Events(), eco.Counts(at=[0.7, 2])
    model = eco.EcoModel(lattice, rule, [events, counts], initial=3, backend=backend, rng=1)
    model.run(2)
    log = events.to_frame()
    assert log.time.is_monotonic_increasing
    change = np.where(log.event.isin(["death", "departure"]), -1, 1)
    assert (3 + pd.Series(change).groupby(log.site).cumsum() == log["count"]).all()
    for row in counts.to_frame().itertuples():
        assert row.count == 3 + change[(log.site == row.site) & (log.time <= row.time)].sum()
    for observer in (events, counts):
        assert observer.plot(ax=Figure().add_subplot()).lines
    assert len(plots.species_map(model.snapshot(), ax=Figure().add_subplot()).figure.axes) == 2


def test_each_individual_is_a_mesa_agent():
    model = eco.BirthDeathModel(
        3, "Kendall", beta=1, delta=1, mu=1, initial=20, backend="agents", rng=1
    )
    founders = set(model.agents)
    model.run(2)
    state = model.snapshot().state
    assert [len(model.space[(site,)].agents) for site in range(3)] == state.tolist()
    assert model.datacollector.model_vars["individuals"][-1] == len(model.agents) == state.sum()
    assert founders - set(model.agents)
    assert all((agent.born > 0) == (agent not in founders) for agent in model.agents)
    for agent in model.space[(0,)].agents:
        agent.remove()
    assert model.snapshot().state[0] == 0
    model.run(1)
    assert len(model.agents) == model.snapshot().individuals


@both
def test_extinction_without_immigration_is_absorbing(backend):
    model = eco.EcoModel(
        eco.Islands(5), eco.Kendall(0.1, 1, 0), initial=3, step_size=1e9, backend=backend, rng=1
    )
    model.run(2)
    assert (model.elapsed, model.snapshot().individuals) == (2e9, 0)
    model.set_state(2)
    model.run(1)
    assert model.snapshot().individuals == 0


@pytest.mark.slow
@both
@pytest.mark.parametrize("migration", [0, 0.1])
@pytest.mark.parametrize(
    ("make", "message", "highest"),
    [
        (lambda m: eco.Kendall(1, 0, 1, cap=300, migration=m), "passed its cap of 300", 300),
        (lambda m: eco.HaegemanLoreau(0.5, 1, 3, 4, migration=m), r"death\(n=9\) is -1.125", 8),
    ],
)
def test_a_run_that_cannot_go_on_says_why_and_keeps_its_records(
    make, message, highest, migration, backend
):
    counts = eco.Counts(every=0.1)
    model = eco.EcoModel(
        eco.WellMixed(4), make(migration), [counts], backend=backend, step_size=99, rng=1
    )
    for _ in range(2):
        with pytest.raises(ValueError, match=message) as error:
            model.step()
        assert f"at time {model.elapsed:.6g}," in str(error.value)
    assert model.elapsed - 0.1 < counts.to_frame().time.max() <= model.elapsed
    assert model.snapshot().state.max() == highest


@both
@pytest.mark.parametrize("rate", [np.nan, np.inf])
def test_a_rate_that_is_no_number_is_named(rate, backend):
    @dataclass(frozen=True)
    class Odd(eco.Kendall):
        odd: float

        def birth(self, n):
            return self.odd if n == 2 else 0

    with pytest.raises(ValueError, match=rf"Odd.birth\(n=2\) is {rate}"):
        eco.EcoModel(eco.Islands(1), Odd(0, 0, 1, rate), backend=backend, rng=1).run(99)


def start(rule, initial, observers=()):
    return eco.EcoModel(eco.Islands(2), rule, observers, initial=initial)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: start(eco.Kendall(1, 1, 1), 2.5), "head counts.*found 2.5"),
        (lambda: start(eco.Kendall(1, 1, 1), -1), "head counts.*found -1"),
        (lambda: start(eco.AlonsoMcKane(1, 1, 1, 5), [1, 6]), "count of 6, above .* 5"),
        (lambda: start(eco.HaegemanLoreau(0.5, 1, 1, 4), 9), r"death\(n=9\)"),
        (lambda: start(eco.Kendall(1, 1, 1, migration=1), 0), "migration needs links"),
        (lambda: start(eco.Kendall(1, 1, 1), eco.Community(eco.Islands(2), [1, 2])), "needs head"),
        (lambda: start(eco.Voter(0.1), 1, [eco.Counts()]), "holds species labels"),
        (lambda: start(eco.Kendall(1, 1, 1), 1, [eco.SpeciesArea()]), "holds head counts"),
        (lambda: eco.Kendall(1, -1, 1), "delta"),
        (lambda: eco.AlonsoMcKane(1, 1, 1, 2.5), "K must be a whole"),
        (lambda: eco.Survey(detectability=2), "detectability"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_survey_misses_small_populations_independently_on_each_visit():
    survey, initial = eco.Survey(0.3, visits=2), np.tile([0, 1, 4], 4000)
    model = eco.EcoModel(
        eco.Islands(12_000), eco.Kendall(0, 0, 0), [survey], initial=initial, rng=1
    )
    model.run(1)
    surveys = survey.to_surveys()
    assert surveys.times.tolist() == [0, 0, 1, 1]
    seen = surveys.presence.reshape(4000, 3, 4)
    right, wrong = (1 - (1 - d) ** np.array([0, 1, 4]) for d in (0.3, 0.33))
    assert_mean(seen.mean(axis=2), right, unlike=wrong)
    assert_mean(seen[..., :3].prod(axis=2), right**3)
    assert analysis.abundances(model.snapshot()).sum() == 20_000
