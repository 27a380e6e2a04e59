"""Leaping against exact theory and against stepping."""

import numpy as np
import pytest
from numba import njit
from scipy import special, stats

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm._jit.draws import poisson
from ecoabm._support import streams
from ecoabm.backends.coalescent import displacements
from ecoabm.backends.coalescent.landscape import landscape_of
from ecoabm.backends.coalescent.leaps import LEAP_ERROR
from ecoabm.lattices.kernels import rounded_normal
from tests.support import assert_mean, assert_same_mean, fit_of_counts

long = pytest.mark.validation
SCATTERED = [[(x, x + 1), (y, y + 2)] for x in (0, 60, 220) for y in (0, 150)]
GAUSSIAN = {"kernel": eco.GaussianKernel(2)}


def plane(shape, kind=eco.SquareLattice, **options):
    return kind(shape, boundary="infinite", **options)


def fresh_rng_state():
    return streams.rng_state_of(streams.stream(1, streams.Purpose.RULE))


@njit
def poissons(rng_state, mean, count):
    return np.array([poisson(rng_state, mean) for _ in range(count)])


@pytest.mark.slow
@pytest.mark.parametrize("mean", [0.3, 11.9, 12.0, 150.0, 4e5])
def test_poisson_counts(mean):
    drawn = poissons(fresh_rng_state(), mean, 400_000)
    values = np.arange(int(mean + 10 * mean**0.5) + 20)
    chances = stats.poisson.pmf(values, mean)
    assert fit_of_counts(np.bincount(drawn, minlength=values.size), chances / chances.sum()) > 1e-4


def law_after(steps, chances, moves, size):
    """The exact law of the displacement after a Poisson number of steps, by Fourier transform."""
    halves = np.sin(np.outer(np.pi * np.fft.fftfreq(size), steps))
    return np.fft.fftshift(np.fft.ifft(np.exp(-2 * moves * halves**2 @ chances)).real)


def test_the_smooth_law_of_long_leaps_is_within_its_stated_error():
    variance, size = displacements.NORMAL_LIMIT_VARIANCE, 1 << 14
    exact = law_after([1], [1.0], variance, size)
    edges = np.arange(size + 1) - size // 2 - 0.5
    z = edges / variance**0.5
    for _ in range(6):
        z -= (
            displacements.cornish_fisher_quantile.py_func(variance, variance, z) - edges
        ) / variance**0.5
    # Summing a thousand cells' rounding errors would hide it, so distributions are compared.
    assert np.abs(special.ndtr(z[1:]) - exact.cumsum()).max() < LEAP_ERROR / 4


@njit
def first_coordinates(law, span, rng_state, rng, count):
    return np.array(
        [displacements.draw_displacement(law, 2, span, rng_state, rng)[0] for _ in range(count)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("span", [32.0, 2.0**14, 2.0**24])
@pytest.mark.parametrize("sigma", [None, 0.3, 2.0])
def test_a_leap_has_the_law_of_its_steps_and_stays_within_reach(sigma, span):
    if sigma is None:
        lattice, steps, chances = plane(3, neighborhood="moore"), [1], [0.75]
    else:
        lattice, steps = plane(3, kernel=eco.GaussianKernel(sigma)), np.arange(-20, 21)
        chances = rounded_normal(sigma, steps)
    law, size = displacements.displacement_law(landscape_of(lattice, 1, 0.5), 0.0), 1 << 17
    drawn = first_coordinates(law, span, fresh_rng_state(), np.random.default_rng(1), 100_000)
    counts = np.bincount(drawn + size // 2, minlength=size)

    def fit(moves):
        cumulative = law_after(steps, chances, moves, size).clip(0).cumsum()
        bins = np.minimum((40 * cumulative).astype(int), 39)
        expected = np.bincount(bins, np.diff(cumulative, prepend=0) / cumulative[-1])
        return fit_of_counts(np.bincount(bins, counts), expected)

    assert fit(span / 2) > 1e-4 > fit(1.1 * span / 2)
    # The gap between two lineages moves twice as fast; its maximum is bounded by reflection.
    reach = int(law.reach[int(np.log2(span)), 0])
    gaps = law_after(steps, chances, span, 2 * size)
    assert 2 * gaps[size + reach + 1 : size + 2 * reach].sum() < np.exp(
        -displacements.TAIL_EXPONENT
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lattice", "rule", "count"),
    [
        (plane((2, 1)), eco.Voter(1e-10), 4000),
        (plane((2000,)), eco.Voter(1e-7), 1500),
        (plane((30, 1), **GAUSSIAN), eco.Voter(1e-7), 1500),
        (plane((5, 1), eco.TriangularLattice), eco.Voter(1e-9), 1500),
        (plane((2, 1, 1)), eco.Voter(1e-12), 1500),
        (plane((3, 1)), eco.SteppingStone(1e-10, 0.2, 8), 1000),
        (eco.SquareLattice((20_000,)), eco.Voter(1e-8), 1500),
        pytest.param(plane((2, 1)), eco.Voter(1e-10), 60_000, marks=long),
        pytest.param(plane((30, 1), **GAUSSIAN), eco.Voter(1e-12), 30_000, marks=long),
    ],
    ids=[
        "plane",
        "line",
        "gaussian",
        "triangular",
        "space",
        "demes",
        "ring",
        "long",
        "long kernel",
    ],
)
def test_two_individuals_at_a_tiny_nu_have_the_exact_f(lattice, rule, count):
    far = min(lattice.shape[0], 4000) - 1
    rest = [(0, 1)] * (len(lattice.shape) - 1)
    coalescent = eco.Coalescent(
        lattice, rule, plots=[[(0, 1), *rest], [(far, far + 1), *rest]], rng=1
    )
    states = np.array([coalescent.sample().state.reshape(2, -1) for _ in range(count)])
    same = (states[:, 0, :, None] == states[:, 1, None, :]).mean(axis=(1, 2))
    assert_mean(same, theory.conspecific_probability(lattice, rule)[far].flat[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lattice", "rule", "plots", "count"),
    [
        (plane(8), eco.Voter(3e-5), None, 1000),
        (plane((300,), **GAUSSIAN), eco.Voter(1e-4), None, 500),
        (eco.SquareLattice((1500,), boundary="closed"), eco.Voter(1e-5), None, 300),
        pytest.param(
            eco.SquareLattice(500, boundary="closed"), eco.Voter(1e-5), SCATTERED, 500, marks=long
        ),
        (
            eco.TriangularLattice((4000, 4)),
            eco.Voter(1e-4),
            [[(0, 90), (0, 1)], [(3900, 4000), (0, 1)]],
            300,
        ),
        pytest.param(plane(32), eco.Voter(1e-5), None, 3000, marks=long),
        pytest.param(plane((6, 6, 6)), eco.Voter(1e-5), None, 500, marks=long),
        pytest.param(plane(6), eco.SteppingStone(1e-5, 0.1, 20), None, 1500, marks=long),
    ],
    ids=["plane", "gaussian", "closed line", "corner", "thin torus", "wide", "space", "demes"],
)
def test_leaping_agrees_with_stepping(lattice, rule, plots, count, monkeypatch):
    # Leap from the start, not only once it pays, so that most of each history is made of leaps.
    monkeypatch.setattr("ecoabm.backends.coalescent.sampler._SPARSE_DISTANCE", 0)

    def statistics(leaps, seed):
        coalescent, rows, bounds = (
            eco.Coalescent(lattice, rule, plots=plots, leaps=leaps, rng=seed),
            [],
            [],
        )
        for _ in range(count):
            genealogy = coalescent.genealogy()
            sizes, ages = analysis.abundances(genealogy.community()), genealogy.species_ages()
            finer = analysis.richness(genealogy.community(10 * rule.nu))
            rows.append([len(sizes), sizes.iloc[0], (sizes == 1).sum(), ages.mean(), finer])
            bounds.append(genealogy.error_bound)
        assert (np.median(bounds) > 0) == leaps
        assert max(bounds) < 1e-5
        return rows

    assert_same_mean(statistics(True, 1), statistics(False, 2))
