"""P-values, envelopes and patterns, on inputs small enough to work out on paper."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

import ecoabm as eco
from ecoabm.experiments.field.comparison import compare
from ecoabm.experiments.field.patterns import MapPatterns
from ecoabm.experiments.nulls import NullModelResult


def compare_with(tables, simulated, thinning=1):
    fit = SimpleNamespace(flags={})
    result = NullModelResult(fit, simulated, "nothing", (), notes=[], thinning=thinning)
    return compare("toy", result, tables)


def one_point(observed, simulated, thinning=1):
    """Test a species-area curve that has a single point."""
    tables = {"species_area": pd.DataFrame({"area": [1], "richness": [observed]})}
    curves = [{"species_area": np.array([value])} for value in simulated]
    return compare_with(tables, curves, thinning), tables["species_area"]


def test_the_envelope_of_40_values_leaves_out_the_lowest_and_the_highest():
    _, table = one_point(20.5, range(1, 40))
    assert (table.null_low[0], table.null_median[0], table.null_high[0]) == (2, 20, 38)


def test_a_p_value_of_exactly_five_percent_rejects():
    # Of 40 values, the highest and the lowest are equally extreme.
    test, _ = one_point(100, range(39))
    assert test.p_value == 2 / 40
    assert "is rejected" in test.verdict
    test, _ = one_point(37.5, range(39))
    assert test.p_value == 4 / 40
    assert "is not rejected" in test.verdict


def test_correlated_simulations_are_thinned_before_the_test():
    test, _ = one_point(100, range(78), thinning=2)
    assert (test.n_independent, test.p_value) == (39, 2 / 40)


def test_the_overall_p_value_is_uniform_when_each_sample_takes_a_turn_as_the_data():
    """The least of the patterns' own p-values would be too small."""
    names = {"species_area": "richness", "patch_sizes": "patches"}
    values = np.random.default_rng(1).normal(size=(20, len(names), 3))
    samples = [dict(zip(names, curves, strict=True)) for curves in values]
    p_values = []
    for turn, data in enumerate(samples):
        tables = {name: pd.DataFrame({column: data[name]}) for name, column in names.items()}
        p_values.append(compare_with(tables, samples[:turn] + samples[turn + 1 :]).p_value)
    # Ties can only raise a p-value.
    assert (np.sort(p_values) >= np.arange(1, 21) / 20).all()
    assert min(p_values) <= 0.1


def test_a_rank_that_a_community_does_not_reach_has_no_individuals():
    tables = {"abundances": pd.DataFrame({"rank": [1, 2], "abundance": [4, 2]})}
    compare_with(tables, [{"abundances": np.array(curve)} for curve in ([6], [3, 2, 1])])
    table = tables["abundances"]
    assert table.abundance.tolist() == [4, 2, 0]
    assert table.null_low.tolist() == [3, 0, 0]
    assert table.null_high.tolist() == [6, 2, 1]


def test_patches_are_counted_in_octaves_and_do_not_join_at_corners():
    state = [
        [1, 1, 1, 0, 2, 2],
        [0, 0, 0, 1, 2, 2],
        [0, 2, 0, 0, 2, 2],
    ]
    raster = eco.Community(eco.SquareLattice((3, 6), boundary="closed"), state)
    table = MapPatterns(raster, bins=np.array([0.0, 1.0, 2.0])).tables["patch_sizes"]
    # The patches have 1, 1, 3 and 6 cells.
    assert table["size"].tolist()[:4] == [1, 2, 4, 8]
    assert table.patches.tolist()[:4] == [2, 1, 1, 0]
