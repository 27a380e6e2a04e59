"""The global envelope test."""

import numpy as np
import pytest

from ecoabm import analysis
from ecoabm.analysis.fitting.envelope import combined_p_value


def test_of_forty_exchangeable_curves_exactly_two_are_rejected_and_leave_the_envelope():
    curves = np.random.default_rng(1).normal(size=(40, 300)).cumsum(axis=1)
    tests = [analysis.envelope_test(curves[k], np.delete(curves, k, axis=0)) for k in range(40)]
    assert sorted(test.p_value for test in tests) == pytest.approx(np.arange(1, 41) / 40)
    for curve, test in zip(curves, tests, strict=True):
        assert ((curve < test.low) | (curve > test.high)).any() == (test.p_value <= 0.05)


def test_combined_patterns_reject_no_more_than_their_level():
    patterns = np.random.default_rng(1).normal(size=(3, 40, 30))
    values = np.array(
        [combined_p_value([(c[k], np.delete(c, k, axis=0)) for c in patterns]) for k in range(40)]
    )
    assert (np.sort(values) >= np.arange(1, 41) / 40).all()
    assert values.min() == 1 / 40


def test_both_sides_count_ties_do_not_and_gaps_are_skipped():
    simulated = np.random.default_rng(1).normal(size=(99, 6))
    assert analysis.envelope_test([-9, -9, 9, 9, 9, np.nan], simulated).p_value == 0.01
    assert analysis.envelope_test([1, 2], [[1, 2]] * 19).p_value == 1
    with pytest.raises(ValueError, match="shapes"):
        analysis.envelope_test([1, 2], simulated)


def test_negating_all_curves_leaves_p_unchanged_and_mirrors_the_envelope():
    curves = np.random.default_rng(1).normal(size=(40, 6))
    for k in range(40):
        observed, simulated = curves[k], np.delete(curves, k, axis=0)
        upright = analysis.envelope_test(observed, simulated)
        negated = analysis.envelope_test(-observed, -simulated)
        assert negated.p_value == upright.p_value
        assert negated.low.tolist() == (-upright.high).tolist()


def test_the_median_is_of_the_simulations_alone():
    assert analysis.envelope_test([100], [[1], [2], [7]]).median.tolist() == [2]


def test_a_level_of_ninety_percent_leaves_out_one_curve_in_ten():
    # In floating point, (1 − 0.9)·10 is just below 1.
    simulated = [[0, 0]] * 8 + [[9, 9]]
    assert analysis.envelope_test([0, 0], simulated, level=0.9).high.tolist() == [0, 0]


@pytest.mark.parametrize("position", range(3))
def test_any_one_extreme_pattern_makes_the_combined_p_value_small(position):
    simulated = np.random.default_rng(1).normal(size=(3, 99, 10))
    observed = np.zeros((3, 10))
    observed[position] = 9
    # At most one curve per pattern is the most extreme in it.
    assert combined_p_value(list(zip(observed, simulated, strict=True))) <= 3 / 100
