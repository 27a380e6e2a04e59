"""Field data, and judging samples by their standard errors."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ecoabm as eco

ROOT = Path(__file__).resolve().parents[1]
#: Standard errors within which a mean must lie; a false alarm has a chance of 6e-5 a comparison.
Z = 4
BACKENDS = ["fast", "agents", "coalescent"]


def shared(name):
    """A file of field data or reference results, which the project may not redistribute."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs {name}, which is not distributed with the project, in ../shared")
    return path


def errors(samples, expected, expected_error=0.0):
    """How many standard errors the mean of independent ``samples`` is from ``expected``."""
    samples = np.asarray(samples, dtype=float)
    error = np.hypot(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)), expected_error)
    return np.abs(samples.mean(axis=0) - expected) / np.maximum(error, 1e-12)


def assert_mean(samples, expected, *, unlike=None, expected_error=0.0):
    """The samples fit ``expected``, and are enough to tell it from ``unlike``."""
    assert np.max(errors(samples, expected, expected_error)) < Z
    if unlike is not None:
        assert np.max(errors(samples, unlike, expected_error)) > Z


def assert_same_mean(first, second):
    second = np.asarray(second, dtype=float)
    error = second.std(axis=0, ddof=1) / np.sqrt(len(second))
    assert_mean(first, second.mean(axis=0), expected_error=error)


def fit_of_counts(counts, probabilities):
    """The p-value of a chi-squared test, with the rarest outcomes pooled."""
    counts, expected = np.asarray(counts), np.asarray(probabilities) * np.sum(counts)
    order = np.argsort(expected)
    pooled = max(1 + np.searchsorted(np.cumsum(expected[order]), 10), np.sum(expected < 5))
    counts, expected = ([v[order][:pooled].sum(), *v[order][pooled:]] for v in (counts, expected))
    return stats.chisquare(counts, expected).pvalue


def stationary_states(lattice, dynamics, backend, count, spacing, rng=1):
    """States from any backend. Forward, they are ``spacing`` units of time apart."""
    if backend == "coalescent":
        coalescent = eco.Coalescent(lattice, dynamics, rng=rng)
        return np.array([coalescent.sample().state for _ in range(count)])
    snapshots = eco.Snapshots(start=3 * spacing)
    model = eco.EcoModel(
        lattice, dynamics, [snapshots], backend=backend, step_size=spacing, rng=rng
    )
    model.run(count + 2)
    return np.array([community.state for community in snapshots.communities])
