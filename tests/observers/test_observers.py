import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm import analysis


def run(observers, steps, **options):
    model = eco.EcoModel(eco.SquareLattice(10), eco.Voter(0.05), observers, rng=2, **options)
    model.run(steps)
    return model


@pytest.mark.parametrize(
    ("timing", "step_size", "steps", "times"),
    [
        ({}, 1, 3, [0, 1, 2, 3]),
        ({}, 1, 0, [0]),
        ({}, 0.1, 3, [0, 0.1, 0.2, 0.3]),
        ({"every": 2}, 1, 4, [0, 2, 4]),
        ({"every": 2}, 1, 5, [0, 2, 4, 5]),
        ({"every": 0.1}, 0.3, 1, [0, 0.1, 0.2, 0.3]),
        ({"every": 2, "start": 3}, 4, 2, [3, 5, 7, 8]),
        ({"start": 2.5}, 1, 4, [3, 4]),
        ({"start": 99}, 1, 4, [4]),
        ({"at": [2.25, 0.5, 0.5, 50]}, 1, 3, [0.5, 2.25, 3]),
    ],
)
def test_when_an_observer_runs(timing, step_size, steps, times):
    richness = eco.Richness(**timing)
    run([richness], steps, step_size=step_size).run(0)
    assert list(richness.to_frame().columns) == ["time", "richness"]
    assert richness.to_frame().time.tolist() == times


@pytest.mark.parametrize(("every", "step_size"), [(1e-12, 1), (5e-324, 1), (1, 1_000_001)])
def test_too_many_records_in_a_step_are_refused(every, step_size):
    with pytest.raises(ValueError, match=r"records in each step.*limit is 1,000,000"):
        run([eco.Richness(every=every)], 0, step_size=step_size)


def test_a_short_interval_is_judged_against_the_step():
    richness = eco.Richness(every=1e-12)
    run([richness], 1, step_size=2e-12)
    assert richness.to_frame().time.tolist() == [0, 1e-12, 2e-12]
    run([eco.Richness(every=1e-6)], 0)


def test_too_many_listed_times_are_refused():
    with pytest.raises(ValueError, match="at may list 10,000,000 times"):
        eco.Richness(at=range(10**12))


def test_a_time_within_a_step_shows_the_state_at_that_time():
    snapshots = eco.Snapshots(at=[1.25])
    run([snapshots], 2)
    expected = run([], 1, step_size=1.25).snapshot()
    assert snapshots.communities[0].time == 1.25
    np.testing.assert_array_equal(snapshots.communities[0].state, expected.state)


@pytest.mark.parametrize(
    ("make", "statistic"),
    [
        (eco.Abundances, lambda c: analysis.abundances(c).reset_index()),
        (lambda: eco.SpeciesArea([1, 25]), lambda c: analysis.species_area(c, [1, 25])),
        (eco.ConspecificProbability, analysis.conspecific_probability),
        (eco.Cover, lambda c: analysis.cover(c).reset_index()),
        (
            lambda: eco.PairCorrelations([0, 2], [1, 2]),
            lambda c: analysis.pair_correlations(c, [0, 2], [1, 2]),
        ),
        (eco.Snapshots, lambda c: pd.DataFrame({"site": range(100), "species": c.state.ravel()})),
    ],
)
def test_the_same_observer_serves_forward_runs_and_the_coalescent(make, statistic):
    forward = run([make()], 1)
    backward = eco.Coalescent(eco.SquareLattice(10), eco.Voter(0.05), [make()], rng=1)
    backward.sample()
    for model, community, clock in [
        (forward, forward.snapshot(), "time"),
        (backward, backward.sample(), "replicate"),
    ]:
        table, expected = model.observers[0].to_frame(), statistic(community)
        assert table.columns[0] == clock
        found = table[table[clock] == 1][expected.columns].reset_index(drop=True)
        pd.testing.assert_frame_equal(found, expected)


class MeanLabel(eco.Observer):
    def __init__(self, answer):
        self.answer = answer

    def observe(self, community):
        return self.answer


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (np.float32(2), {"time": [0], "mean_label": [2]}),
        ({"a": 1, "b": "x"}, {"time": [0], "a": [1], "b": ["x"]}),
        ({"a": [1, 2]}, {"time": [0, 0], "a": [1, 2]}),
        (pd.DataFrame({"a": [1, 2]}), {"time": [0, 0], "a": [1, 2]}),
        (None, {"time": []}),
    ],
)
def test_a_subclass_writes_one_method(answer, expected):
    assert run([MeanLabel(answer)], 0).observers[0].to_frame().to_dict("list") == expected


def test_records_do_not_change_with_what_was_returned():
    observer = MeanLabel({"a": 1})
    model = run([observer], 0)
    observer.answer["a"] = 2
    model.step()
    assert observer.to_frame().a.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: eco.Richness(every=0), ValueError, "every"),
        (lambda: eco.Richness(every=1, at=[1]), ValueError, "either at"),
        (lambda: eco.Richness(at=[-1]), ValueError, "each time"),
        (lambda: eco.ConspecificProbability([2, 1]), ValueError, "increasing"),
        (lambda: eco.SpeciesArea([0, 1]), ValueError, "above 0"),
        (lambda: eco.Richness().plot(), ValueError, "no records"),
        (lambda: run([MeanLabel("text")], 0), TypeError, "MeanLabel.observe must return"),
        (lambda: run([MeanLabel({"time": 1})], 0), ValueError, "column 'time'"),
        (lambda: run(run([eco.Richness()], 0).observers, 0), ValueError, "already serves"),
    ],
)
def test_misuse_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()
