import numpy as np
import pytest
from scipy import stats

import ecoabm as eco
from ecoabm import analysis, theory
from tests.dynamics.sites.test_voter import matches
from tests.support import assert_mean, fit_of_counts, stationary_states

KERNELS = [eco.GaussianKernel(1.3), eco.FatTailedKernel(0.8, 1), eco.FatTailedKernel(0.8, 4)]


def steps_by_definition(kernel, count):
    rng = np.random.default_rng(1)
    if isinstance(kernel, eco.GaussianKernel):
        return np.rint(rng.normal(0, kernel.sigma, (2, count))).astype(int)
    distance = kernel.sigma * np.sqrt(kernel.tau * (rng.random(count) ** (-2 / kernel.tau) - 1))
    angle = rng.uniform(0, 2 * np.pi, count)
    return np.rint(distance * [np.cos(angle), np.sin(angle)]).astype(int)


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_the_weights_are_those_of_the_kernels_definition(kernel, boundary):
    habitat = np.arange(42).reshape(6, 7) % 5 > 0
    lattice = eco.SquareLattice((6, 7), kernel=kernel, boundary=boundary, habitat=habitat)
    x, y = steps_by_definition(kernel, 1_000_000) + np.array([[1], [2]])
    kept = (boundary == "periodic") | ((x >= 0) & (x < 6) & (y >= 0) & (y < 7))
    counts = np.bincount((x % 6 * 7 + y % 7)[kept], minlength=42)
    sources, weights = lattice.neighbors(9), lattice.weights(9)
    assert sorted(sources) == np.flatnonzero(habitat).tolist()
    assert fit_of_counts(counts[sources], weights / weights.sum()) > 1e-4


@pytest.mark.parametrize("tau", [0.05, 1, 30, 1e5])
def test_on_a_line_the_fat_tail_is_students_t(tau):
    weights = eco.SquareLattice(
        (40,), kernel=eco.FatTailedKernel(2, tau), boundary="closed"
    ).weights(0)
    expected = -np.diff(stats.t.sf((np.arange(41) - 0.5) / 2, tau))
    np.testing.assert_allclose(weights / weights.sum(), expected / expected.sum(), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "coalescent"])
@pytest.mark.parametrize("kernel", [*KERNELS[:2], eco.FatTailedKernel(0.5, 0.05)], ids=repr)
def test_f_on_a_torus(kernel, backend):
    # A side that is a power of two would show huge jumps being taken modulo it as floats.
    lattice = eco.SquareLattice((16, 7), kernel=kernel)
    states = stationary_states(lattice, eco.Voter(0.05), backend, 3000, spacing=50)
    right, wrong = (theory.conspecific_probability(lattice, eco.Voter(nu)) for nu in (0.05, 0.055))
    where = ([1, 0, 8], [0, 1, 3])
    assert_mean(matches(states, np.transpose(where)), right[where], unlike=wrong[where])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["fast", "coalescent"])
@pytest.mark.parametrize("kernel", KERNELS[:2], ids=repr)
def test_f_where_steps_are_drawn_again(kernel, backend):
    lattice = eco.SquareLattice(
        (2, 2, 3), kernel=kernel, boundary="closed", habitat=np.arange(12).reshape(2, 2, 3) % 4 > 0
    )
    states = stationary_states(lattice, eco.Voter(0.2), backend, 6000, 20)[:, lattice.habitat]
    where = np.ix_(*[lattice.habitat.ravel()] * 2)
    right, wrong = (theory.conspecific_matrix(lattice, eco.Voter(nu))[where] for nu in (0.2, 0.23))
    assert_mean(states[:, :, None] == states[:, None, :], right, unlike=wrong)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("boundary", "count", "richness", "singletons", "runs"),
    [("infinite", 150, (146.0, 9.4), (17.0, 3.6), 100), ("closed", 150, (45.9, 5.7), None, 50)],
)
def test_the_samples_of_pycoalescence(boundary, count, richness, singletons, runs):
    """The references are means and deviations from pycoalescence 1.2.9."""
    habitat = (np.indices((100, 100)) // 10).sum(axis=0) % 2 == 0 if boundary == "closed" else None
    lattice = eco.SquareLattice(
        100, kernel=eco.GaussianKernel(2), boundary=boundary, habitat=habitat
    )
    coalescent = eco.Coalescent(lattice, eco.Voter(1e-3), rng=1)
    sizes = [analysis.abundances(coalescent.sample()) for _ in range(count)]
    mean, sd = richness
    assert_mean([len(n) for n in sizes], mean, unlike=1.12 * mean, expected_error=sd / runs**0.5)
    if singletons:
        mean, sd = singletons
        assert_mean([(n == 1).sum() for n in sizes], mean, expected_error=sd / runs**0.5)


@pytest.mark.parametrize("tau", [0.001, 0.1])
def test_fat_tails_never_overflow(tau):
    """Most such steps pass 2**63. Wrapped or clamped, those lineages would meet far out."""
    kernel = eco.FatTailedKernel(1e3, tau)
    lattice = eco.SquareLattice(30, kernel=kernel, boundary="infinite")
    assert analysis.richness(eco.Coalescent(lattice, eco.Voter(1e-12), rng=1).sample()) == 900


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: eco.GaussianKernel(0), "sigma"),
        (lambda: eco.FatTailedKernel(1, 0), "tau"),
        (lambda: eco.SquareLattice(9, kernel=KERNELS[0], radius=2), "either a kernel"),
        (lambda: eco.SquareLattice(9, kernel=eco.GaussianKernel(1e5), boundary="closed"), "wider"),
    ],
)
def test_bad_kernels_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
