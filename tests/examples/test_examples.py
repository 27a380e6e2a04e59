"""The example scripts on islands, the stepping stone and habitat loss, at small settings."""

import drift_lognormal
import effective_rates
import island_equilibrium
import numpy as np
import pandas as pd
import pytest
import stepping_stone_areas

import ecoabm as eco
from ecoabm import analysis, theory
from examples import habitat_loss
from tests.support import Z, assert_mean, shared

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "capacities", [(100,), pytest.param(range(10, 100, 10), marks=pytest.mark.validation)]
)
@pytest.mark.parametrize(
    ("experiment", "reference"),
    [(effective_rates.perfect_surveys, "rates"), (effective_rates.imperfect_surveys, "occupancy")],
)
def test_effective_rates_are_those_of_the_master_equation(experiment, reference, capacities):
    exact = pd.read_csv(shared(f"reference/carrying_capacity_{reference}.csv"), index_col="K")
    rng = np.random.default_rng(1)
    for capacity in capacities:
        fits = [list(experiment(capacity, 1000, rng).values()) for _ in range(20)]
        expected = exact.loc[capacity].to_numpy()
        assert_mean(fits, expected, unlike=1.1 * expected)


def test_effective_rates_writes_its_figure(tmp_path):
    effective_rates.main(tmp_path, quick=True)
    assert pd.read_csv(tmp_path / "perfect_surveys.csv").c.is_monotonic_increasing
    assert (tmp_path / "effective_rates.png").exists()
    last = pd.read_csv(tmp_path / "trajectory.csv").iloc[-1]
    assert last.exact == pytest.approx(48.784, abs=1e-3)
    assert abs(last["mean"] - 48.784) < Z * last.error < 0.1 * 48.784


def test_the_exponent_rises_with_speciation(tmp_path):
    stepping_stone_areas.main(tmp_path, quick=True)
    slopes = pd.read_csv(tmp_path / "exponents.csv").groupby(["deme_size", "mu"]).z
    assert (slopes.last() > slopes.first()).all()
    assert (tmp_path / "stepping_stone_areas.png").exists()

    # Four sites hold no fewer species than two of them, and at most one more per unlike link.
    table = pd.read_csv(tmp_path / "species_area.csv")
    plane = eco.SquareLattice(2, boundary="infinite")
    exact = theory.conspecific_probability(plane, eco.Voter(0.01))
    four = table.query("deme_size == 1 and area == 4 and ratio > 0.005")
    assert four.richness.between(2 - exact[1, 1], 1 + 3 * (1 - exact[1, 0])).tolist() == [True] * 2


@pytest.mark.validation
def test_one_individual_a_site_gives_the_voter_models_curve_at_equal_nu_over_mu():
    def richness(mu, seed):
        table = pd.concat(stepping_stone_areas.curves(1, mu, 16, 300, seed))
        by_run = table[table.area > 1].set_index(["replicate", "ratio", "area"]).richness
        return by_run.unstack(["ratio", "area"])

    voter = richness(1.0, 1)
    mean = voter.mean().to_numpy()
    assert_mean(richness(0.1, 2), mean, unlike=1.1 * mean, expected_error=voter.sem().to_numpy())


def test_islands_settle_where_colonization_and_extinction_balance(tmp_path):
    island_equilibrium.main(tmp_path, quick=True)
    table = pd.read_csv(tmp_path / "island_equilibrium.csv")
    c, e = np.array([[0.09, 0.09, 0.03, 0.03], [0.04, 0.08, 0.04, 0.08]])
    richness = 100 * c / (c + e)
    assert table.exact.to_numpy() == pytest.approx(richness)
    assert (abs(table.richness - richness) < Z * table.error).all()
    assert (abs(table.turnover - e * richness) < Z * table.turnover_error).all()
    assert (abs(table.turnover - 1.1 * e * richness) > Z * table.turnover_error).any()
    assert (tmp_path / "island_equilibrium.png").exists()


def test_simulated_forests_follow_the_drift_curve(tmp_path):
    drift_lognormal.main(tmp_path, quick=True)
    table = pd.read_csv(tmp_path / "drift_octaves.csv")
    # Eq. 2.5 has 18.29962 singletons and 225 species at these parameters.
    assert table.exact[0] == pytest.approx(18.29962 / 2)
    assert table.exact.sum() == pytest.approx(225, abs=0.01)
    common = table[table.exact > 1]
    assert (abs(common.simulated - common.exact) < Z * common.error).all()
    assert_mean(pd.read_csv(tmp_path / "drift_forests.csv").richness, 225, unlike=1.1 * 225)
    assert (tmp_path / "drift_lognormal.png").exists()


def test_expected_and_seen_species_fall_in_the_same_octaves():
    counts = [1, 1, 2, 3, 4, 4, 5, 64, 100, 2048]
    species = np.bincount(counts, minlength=drift_lognormal.ABUNDANCES.size + 1)[1:]
    seen = analysis.preston_octaves(counts).species.tolist()
    assert drift_lognormal.expected_by_octave(species).tolist() == seen


@pytest.mark.validation
def test_on_barro_colorado_the_two_curves_differ_by_less_than_the_noise(tmp_path):
    drift_lognormal.main(tmp_path, quick=True, plots=shared("data/plots/bci_50_plots.csv"))
    table = pd.read_csv(tmp_path / "drift_octaves.csv")
    assert table.observed.sum() == 225
    seen = table[table.observed > 5]
    assert (abs(seen["drift curve"] - seen.lognormal) < 2 * np.sqrt(seen.observed)).all()


@pytest.mark.parametrize(
    "raster", [None, pytest.param("amazon_habitat.tif", marks=pytest.mark.validation)]
)
def test_clearing_leaves_an_extinction_debt(raster, tmp_path):
    habitat_loss.main(raster and shared(f"data/rasters/{raster}"), tmp_path, sigma=8, replicates=2)
    intact, at_once, later = pd.read_csv(tmp_path / "habitat_loss.csv", index_col="nu").iloc[-1]
    assert intact > at_once > later
