"""The example scripts, at small settings."""

import numpy as np
import pandas as pd
import pytest

from examples import effective_rates, habitat_loss, stepping_stone_areas
from tests.support import assert_mean, shared


@pytest.mark.parametrize(
    "capacities", [(10, 100), pytest.param(range(20, 100, 10), marks=pytest.mark.validation)]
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


def test_effective_rates_writes_its_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(effective_rates, "CAPACITIES", (10, 100))
    effective_rates.main(tmp_path, replicates=200)
    assert pd.read_csv(tmp_path / "perfect_surveys.csv").c.is_monotonic_increasing
    assert (tmp_path / "effective_rates.png").exists()


def test_the_exponent_rises_with_speciation(tmp_path):
    stepping_stone_areas.main(tmp_path, side=16, replicates=3)
    slopes = pd.read_csv(tmp_path / "exponents.csv").groupby("deme_size").z
    assert (slopes.last() > slopes.first()).all()


@pytest.mark.parametrize(
    "raster", [None, pytest.param("amazon_habitat.tif", marks=pytest.mark.validation)]
)
def test_clearing_leaves_an_extinction_debt(raster, tmp_path):
    habitat_loss.main(raster and shared(f"data/rasters/{raster}"), tmp_path, sigma=8, replicates=2)
    intact, at_once, later = pd.read_csv(tmp_path / "habitat_loss.csv", index_col="nu").iloc[-1]
    assert intact > at_once > later
