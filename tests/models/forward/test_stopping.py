import warnings

import numpy as np
import pytest

import ecoabm as eco
from tests.support import assert_mean


@pytest.mark.slow
def test_the_time_to_consensus_of_three_is_exact():
    """Three species become two at rate 3, and the last two one at rate 1 on average."""

    def time(seed):
        model = eco.EcoModel(
            eco.WellMixed(3), eco.Voter(0), step_size=1 / 3, stop="consensus", rng=seed
        )
        model.run_model()
        return model.elapsed

    assert_mean([time(seed) for seed in range(3000)], 4 / 3, unlike=1.1 * 4 / 3)


def test_extinction_ends_the_run_and_is_recorded():
    population = eco.Population(every=1000)
    model = eco.EcoModel(
        eco.Islands(3), eco.Kendall(0, 1, 0), [population], initial=9, stop=eco.extinction, rng=1
    )
    model.run(999)
    assert population.to_frame().individuals.tolist() == [27, 0]
    assert model.elapsed < 50


def test_a_condition_that_holds_at_the_start_allows_no_step():
    model = eco.VoterModel(5, initial=1, stop=lambda community: np.ptp(community.state) == 0)
    model.run(5)
    assert model.steps == 0
    with pytest.raises(ValueError, match="mean 'consensus'"):
        eco.VoterModel(stop="concensus")


def test_reading_a_young_run_as_stationary_warns():
    model = eco.VoterModel(100, nu=0.01, rng=1)
    model.run(20)
    with pytest.warns(eco.StationarityWarning, match="at time 20.* about 1e.02"):
        model.snapshot(stationary=True)
    with pytest.warns(eco.StationarityWarning, match="burn-in"):
        eco.VoterModel(100, nu=0.01, observers=[eco.Abundances(start=20)])
    with pytest.warns(eco.StationarityWarning):
        eco.Experiment(model.lattice, model.dynamics, steps=20, stationary=True)
    with warnings.catch_warnings(action="error"):
        model.snapshot()
        model.run(500)
        model.snapshot(stationary=True)
        eco.VoterModel(3, nu=1e-9, observers=[eco.Abundances(start=50)])
