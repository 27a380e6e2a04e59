"""The gallery's scripts for the voter model, against exact theory and independent samples."""

import numpy as np
import pandas as pd
import pytest
import voter_correlation
import voter_lattices
import voter_moments
import voter_scaling
import voter_transient
from _voter import RATES, even_sides, sample, sample_areas

import ecoabm as eco
from ecoabm import analysis
from tests.support import Z, assert_mean

pytestmark = pytest.mark.slow

#: The 200 × 200 torus with eight neighbours: richness in 300 samples by an independent program.
RICHNESS = pd.DataFrame(
    {"mean": [16698, 3731, 673, 106.5, 15.4], "sd": [88, 55, 23, 9.4, 3.6]},
    index=[0.2, 0.02, 0.002, 0.0002, 0.00002],
)
#: The same torus: K₀ fitted to the exact F by an independent program, to three digits.
EXACT_FITS = pd.DataFrame(
    {"length": [1.41, 4.57, 14.1, 46.3], "amplitude": [0.295, 0.243, 0.197, 0.161]},
    index=[0.2, 0.02, 0.002, 0.0002],
)


def quick(script, folder, figures=1):
    script.main(folder, quick=True)
    assert len(list(folder.glob("*.png"))) == figures
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def richness_errors(means, samples):
    """How many standard errors means of ``samples`` communities are from the stationary ones."""
    known = RICHNESS.loc[means.index]
    return (means - known["mean"]) / (known.sd * np.sqrt(1 / samples + 1 / 300))


def holds(rows, values):
    """Whether twice the 95% intervals, which is at least four standard errors, hold the values."""
    return np.all(np.abs(rows.estimate - values) < rows.high - rows.low)


def test_table_3_1_has_the_stationary_richness_and_the_exact_lengths(tmp_path):
    table = quick(voter_correlation, tmp_path)["voter_correlation_fits"]
    table = table.set_index(["parameter", "nu"])
    assert richness_errors(table.estimate["richness"], 4).abs().max() < Z
    for name, exact in EXACT_FITS.items():
        rows = table.loc[name].loc[exact.index]
        assert [float(f"{value:.3g}") for value in rows.exact] == exact.tolist()
        assert holds(rows, rows.exact)
        assert not holds(rows, 1.1 * rows.exact)


def test_a_short_run_is_stationary_only_at_the_high_rates(tmp_path):
    table = quick(voter_transient, tmp_path)["voter_transient"].set_index(["parameter", "nu"])
    errors = richness_errors(table["mean"]["richness"], 2)
    assert errors[[0.2, 0.02]].abs().max() < Z
    assert errors[[0.0002, 0.00002]].min() > Z


def test_scaling_on_a_line_follows_the_closed_forms(tmp_path):
    tables = quick(voter_scaling, tmp_path, figures=2)
    exponents = tables["voter_scaling_exponents"].set_index(["d", "parameter"])
    assert exponents.estimate.notna().all()
    assert holds(exponents.loc[[(1, "a")]], 0.5)
    assert not holds(exponents.loc[[(1, "a")]], 1)
    assert not holds(exponents.loc[[(3, "z")]], 0)
    for d, row in exponents.estimate.unstack().iterrows():
        assert row["a(2-b)"] == pytest.approx(row.a * (2 - row.b), abs=1e-4)
        assert row["d(1-z)/2"] == pytest.approx(d * (1 - row.z) / 2, abs=1e-4)

    # A ring has no more species than unlike neighbours, and no fewer than its sites over ⟨n²⟩/⟨n⟩.
    ring = tables["voter_scaling_areas"].query("d == 1 and area == 100 and nu >= 0.03")
    alike = (1 - np.sqrt(ring.nu * (2 - ring.nu))) / (1 - ring.nu)
    most = 100 * (1 - alike)
    fewest, margin = most / (1 + alike), Z * np.linalg.norm(ring.error)
    assert fewest.sum() - margin < ring.S.sum() < most.sum() + margin


def test_shares_are_per_unit_of_abundance():
    abundances = pd.DataFrame({"nu": 0.1, "abundance": np.repeat(np.arange(1, 16), 20)})
    assert voter_scaling.shares(abundances).phi.tolist() == pytest.approx([1 / 15] * 4)


def test_moment_ratios_are_the_exact_ones(tmp_path):
    tables = quick(voter_moments, tmp_path)
    points, fits = tables["voter_moments"], tables["voter_moments_fits"]
    for _, rows in points.groupby("d"):
        # One comparison of the rates together, whose standard error is well estimated.
        error = np.linalg.norm(rows.error / rows.exact) / len(rows)
        assert abs((rows.ratio / rows.exact).mean() - 1) < Z * error
    exponents = fits[fits.parameter == "a"].set_index("d")
    assert exponents.exact[1] == pytest.approx(0.5, abs=0.005)
    assert holds(exponents, exponents.exact)
    assert not holds(exponents, 1.1 * exponents.exact)


def test_richness_and_f_tell_the_lattices_apart(tmp_path):
    tables = quick(voter_lattices, tmp_path)
    richness = tables["voter_lattices_richness"].set_index(["lattice", "nu"])["mean"]
    assert richness_errors(richness["square, 8"], 4).abs().max() < Z
    # With fewer neighbours, lineages find each other more slowly and more of them speciate.
    assert richness_errors(richness["triangular, 6"], 4)[0.02] > Z
    assert richness["square, 4", 0.02] > richness["triangular, 6", 0.02]
    nearest = tables["voter_lattices_curves"].query("r == 1")
    error = np.linalg.norm(nearest.error)
    assert abs((nearest.F - nearest.exact).sum()) < Z * error < 0.1 * nearest.exact.sum()


@pytest.mark.validation
def test_many_samples_refute_the_printed_first_and_last_rows():
    curves = voter_correlation.sample_curves(60)
    for nu, rows in curves.groupby("nu"):
        mean, sd = RICHNESS.loc[nu]
        printed = {0.2: 16883, 0.00002: 40}.get(nu)
        counts = rows[rows.r == 1].richness
        assert_mean(counts, mean, unlike=printed, expected_error=sd / np.sqrt(300))
        # Up to 4, pairs at a whole distance all lie along an axis.
        near = rows[rows.r <= 4].pivot(index="replicate", columns="r", values="F")
        exact = voter_correlation.exact_conspecific(voter_correlation.LATTICE, nu).F[:4].to_numpy()
        assert_mean(near, exact, unlike=1.1 * exact)


@pytest.mark.validation
def test_a_long_line_has_the_limiting_exponents():
    rng, rates = np.random.default_rng(1), [rate / 100 for rate in RATES[1]]
    abundances = sample(eco.SquareLattice((20_000,)), eco.Abundances, rates, 40, rng)
    lattices = [eco.SquareLattice((10 * side,)) for side in even_sides(100)]
    areas = sample_areas(lattices, rates, 100, rng)
    table = voter_scaling.table_row(
        1,
        analysis.fit_abundance_collapse(abundances),
        analysis.fit_area_collapse(areas, dimensions=1),
    )
    limits = np.array([0.5, 1, 0, 0.5, 0.5])  # a, b, z, and both sides of Eq. 3.48
    assert holds(table, limits)
    assert not holds(table[:1], 0.55)

    drift = voter_scaling.drift(1, abundances, areas)
    assert drift.lowest_nu.unique().tolist() == sorted(rates)[:3]
    # The limits are those of ν → 0, with corrections of order √ν: they are for the lowest rates.
    assert holds(drift[:3], limits[:3])
    assert not holds(drift[:1], 0.55)
