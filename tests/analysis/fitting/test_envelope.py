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
