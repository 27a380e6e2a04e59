"""Parameters that change during a run."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ecoabm as eco
from tests.support import fit_of_counts

both = pytest.mark.parametrize("backend", ["fast", "agents"])


class Seasonal(eco.EcoModel):
    def step(self):
        self.dynamics = replace(self.dynamics, nu=0.5 * (self.elapsed % 3 == 0))
        super().step()


@both
def test_new_values_act_at_once_and_through_a_checkpoint(backend, tmp_path):
    whole, cut = (
        Seasonal(eco.SquareLattice(10), eco.Voter(0.1), initial=1, backend=chosen, rng=1)
        for chosen in ("fast", backend)
    )
    for time in range(6):
        before = set(whole.snapshot().state.flat)
        whole.step()
        assert bool(set(whole.snapshot().state.flat) - before) == (time % 3 == 0)
    cut.run(2)
    cut.save(tmp_path / "run.ecoabm")
    cut = Seasonal.load(tmp_path / "run.ecoabm")
    cut.run(4)
    assert np.array_equal(cut.snapshot().state, whole.snapshot().state)


@both
@pytest.mark.parametrize("migration", [0, 0.5])
def test_counts_are_poisson_with_the_mean_of_rates_that_change(backend, migration):
    # Without births, individuals are independent, so every count is Poisson however they move.
    rule = eco.Kendall(beta=0, delta=0.5, mu=0.01, migration=migration)
    model, mean = eco.EcoModel(eco.SquareLattice(50), rule, backend=backend, rng=1), 0.0
    for delta, mu in ((0.5, 0.01), (0.1, 2.0), (1.0, 1.0)):
        model.dynamics = replace(rule, delta=delta, mu=mu)
        model.step()
        mean = mu / delta + (mean - mu / delta) * np.exp(-delta)
    found = np.bincount(model.snapshot().state.ravel(), minlength=30)
    assert fit_of_counts(found, stats.poisson.pmf(np.arange(30), mean)) > 1e-4
    assert fit_of_counts(found, stats.poisson.pmf(np.arange(30), 1.15 * mean)) < 1e-4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (eco.Voter(0.1), eco.Kendall(1, 1, 1), "only become another Voter"),
        (eco.SteppingStone(0.1, 0.1, 2), eco.SteppingStone(0.1, 0.1, 3), "deme_size cannot"),
        (eco.JanzenConnell(0.1, 1, 0.1), eco.JanzenConnell(0.1, 2, 0.1), "interaction_radius"),
        (eco.Kendall(1, 1, 1), eco.Kendall(1, 1, 1, migration=1), "there is migration"),
        (eco.AlonsoMcKane(1, 1, 1, K=5), eco.AlonsoMcKane(1, 1, 1, K=1), "a count of 2, above"),
        (eco.Marsh([0.1] * 2, [0.1] * 2), eco.Marsh([0.1], [0.1]), "has the label 2"),
    ],
)
def test_a_rule_that_does_not_fit_the_run_is_refused_and_the_old_one_stays(old, new, cause):
    model = eco.EcoModel(eco.SquareLattice(5), old, initial=2, backend="agents", rng=1)
    with pytest.raises((TypeError, ValueError), match=cause):
        model.dynamics = new
    model.step()
    assert model.dynamics is old
