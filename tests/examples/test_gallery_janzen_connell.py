"""The gallery's scripts on the Janzen-Connell effect."""

import sys

import janzen_connell_curves
import janzen_connell_effect
import numpy as np
import panama_turnover
import pandas as pd
import pytest
from _command import run

import ecoabm as eco
from ecoabm import theory
from tests.support import Z, assert_mean, errors, shared

pytestmark = pytest.mark.slow


def test_table_3_3_gives_panamas_known_values_and_an_impossible_yasuni(tmp_path):
    janzen_connell_curves.main(tmp_path, quick=True)
    table = pd.read_csv(tmp_path / "janzen_connell_coefficients.csv", index_col="forest")
    known = [0.021420, 0.0037663, 0.07345, 0.020575]
    assert table.loc["Panama"].tolist() == pytest.approx(known, rel=1e-4)
    assert table.F_1km["Yasuni"] > 1
    assert (tmp_path / "janzen_connell_curves.png").exists()


def test_without_data_the_fit_finds_the_printed_parameters_in_made_up_points(tmp_path):
    misfits = panama_turnover.main(tmp_path, quick=True)
    assert misfits["Janzen-Connell curve"] <= misfits["Table 3.3"] < misfits["K₀ alone"]
    fit = pd.read_csv(tmp_path / "panama_fits.csv").query("group == 'Janzen-Connell curve'")
    assert (
        fit.parameter.map(janzen_connell_curves.PRINTED["Panama"]).between(fit.low, fit.high).all()
    )


def test_the_janzen_connell_curve_fits_panama_clearly_better(tmp_path, monkeypatch):
    stems, plots = (
        shared("data/stems/bci_census1-7.csv.gz"),
        shared("data/plots/conditwebtable.xls"),
    )
    options = ["--out", tmp_path, "--stems", stems, "--plots", plots, "--census", 7]
    monkeypatch.setattr(sys, "argv", ["panama_turnover.py", *map(str, options)])
    run(panama_turnover.main)
    table = pd.read_csv(tmp_path / "panama_turnover.csv")
    plain, zoned = (
        np.linalg.norm((table[name] - table.F) / table.error)
        for name in ("K₀ alone", "Janzen-Connell curve")
    )
    assert zoned < 0.67 * plain
    assert (tmp_path / "panama_turnover.png").exists()


def test_half_of_the_data_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="both"):
        panama_turnover.main(tmp_path, stems=tmp_path / "stems.csv")


def test_the_effect_adds_species_and_lowers_f_below_the_voter_models(tmp_path):
    janzen_connell_effect.main(tmp_path, quick=True)
    table = pd.read_csv(tmp_path / "janzen_connell_effect.csv")
    neighbours = table[table.r == 1].groupby("strength").F
    lattice = eco.SquareLattice(46, neighborhood="moore")
    voter = theory.conspecific_probability(lattice, eco.Voter(janzen_connell_effect.NU))[1, 0]
    assert_mean(neighbours.get_group(0), voter)
    strongest = neighbours.get_group(0.02)
    assert strongest.mean() < voter
    assert errors(strongest, voter) > Z
    assert pd.read_csv(tmp_path / "janzen_connell_richness.csv").richness.is_monotonic_increasing
    assert (tmp_path / "janzen_connell_effect.png").exists()


@pytest.mark.validation
def test_the_runs_are_long_enough_to_give_the_exact_f_at_strength_zero():
    script, lattice = janzen_connell_effect, eco.SquareLattice(64, neighborhood="moore")
    samples = [script.curve(forest).F for forest in script.forests(lattice, 0, 80, 800)]
    exact = theory.conspecific_probability(lattice, eco.Voter(script.NU))[script.DISTANCES, 0]
    assert_mean(samples, exact, unlike=1.1 * exact)
