"""Least-squares intervals, for a model whose exact intervals are in textbooks."""

import math

import numpy as np
import pytest
from scipy import stats

from ecoabm.analysis.fitting.least_squares import Solution, solve
from tests.support import Z


def fit_constant(curve):
    """Fit ln a to every point. The estimate of ln a is then the mean of the curve."""
    return solve(lambda a: np.log(a) - curve, starts=[[1.0]], low=[1e-9], high=[1e9])


def log_interval(solution, level, **source_of_errors):
    return np.log(solution.verdict(["a"], level, **source_of_errors)["intervals"]["a"])


@pytest.mark.parametrize(("n_replicates", "level"), [(2, 0.5), (3, 0.95), (10, 0.8)])
def test_replicates_give_students_interval(n_replicates, level):
    replicates = np.random.default_rng(1).normal(1, 0.3, (n_replicates, 5))
    found = log_interval(fit_constant(replicates.mean(axis=0)), level, replicates=replicates)
    exact = stats.ttest_1samp(replicates.mean(axis=1), 0).confidence_interval(level)
    assert found == pytest.approx(list(exact), abs=1e-6)


def test_intervals_from_three_replicates_cover_at_their_level():
    rng = np.random.default_rng(1)
    studies, level, n_points = 1500, 0.95, 4
    covered = []
    for _ in range(studies):
        # The points of one curve share most of their error. The true ln a is 0.
        replicates = rng.normal(0, 0.2, (3, 1)) + rng.normal(0, 0.05, (3, n_points))
        curve = replicates.mean(axis=0)
        # The solution of `fit_constant` in closed form, which is much quicker.
        solution = Solution(
            logs=curve.mean(keepdims=True),
            residuals=curve.mean() - curve,
            jacobian=np.ones((n_points, 1)),
            converged=True,
            bounds=np.array([[-20], [20]]),
        )
        low, high = log_interval(solution, level, replicates=replicates)
        covered.append(low < 0 < high)
    # A normal quantile would cover 81%, which is over 20 standard errors too few.
    assert abs(np.mean(covered) - level) < Z * math.sqrt(level * (1 - level) / studies)


def test_standard_errors_give_the_normal_interval_for_fully_correlated_points():
    # If all points move together, the error of their mean is the mean of their errors.
    found = log_interval(fit_constant(np.ones(3)), 0.9, errors=np.array([0.1, 0.2, 0.6]))
    assert found == pytest.approx(stats.norm.interval(0.9, loc=1, scale=0.3), abs=1e-6)
