"""F on tori and infinite lattices."""

from dataclasses import dataclass

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import ecoabm as eco
from ecoabm import theory
from tests.theory.master_equation import stationary, stepping_stone

NUS = [0.9, 0.4, 0.2, 1e-3, 1e-7, 1e-12]
UNIFORM = [
    (eco.SquareLattice, (400,), {"radius": 3}),
    (eco.SquareLattice, (200, 210), {}),
    (eco.SquareLattice, (301, 300), {"neighborhood": "moore", "radius": 2}),
    (eco.SquareLattice, (300, 300), {"radius": 3}),
    (eco.SquareLattice, (100, 100, 100), {"neighborhood": "moore"}),
    (eco.TriangularLattice, (201, 202), {}),
    (eco.TriangularLattice, (300, 300), {"radius": 2}),
]


def infinite(shape, nu, kind=eco.SquareLattice, **options):
    lattice = kind(shape, boundary="infinite", **options)
    return theory.conspecific_probability(lattice, eco.Voter(nu))


@pytest.mark.parametrize("nu", NUS)
@pytest.mark.parametrize(("sites", "radius"), [(5, 1), (6, 1), (6, 2)])
def test_voter_on_a_ring_solves_the_master_equation(sites, radius, nu):
    ring = eco.SquareLattice((sites,), radius=radius)
    law = stationary(stepping_stone(ring, nu), [1] * sites, neutral=True)
    exact = theory.conspecific_probability(ring, eco.Voter(nu))
    assert_allclose(exact, law.conspecific()[0], rtol=0, atol=1e-14)
    moments = law.mean(lambda state: np.sum(np.bincount(state) ** 2) / sites)
    assert theory.conspecific_abundance(ring, eco.Voter(nu)) == pytest.approx(moments, rel=1e-13)


@pytest.mark.parametrize("nu", [0.9, 0.05, 1e-12])
@pytest.mark.parametrize("mu", [0, 1e-11, 0.3, 1])
def test_stepping_stone_solves_the_master_equation(nu, mu):
    ring, rule = eco.SquareLattice((3,)), eco.SteppingStone(nu, mu, 2)
    law = stationary(stepping_stone(ring, nu, mu, 2), range(6), neutral=True)
    exact = theory.conspecific_probability(ring, rule)
    assert_allclose(exact, law.conspecific()[0, 1::2], rtol=0, atol=1e-14)
    moments = law.conspecific().sum() / 6
    assert theory.conspecific_abundance(ring, rule) == pytest.approx(moments, rel=1e-13)


def test_stepping_stone_with_large_demes_follows_its_transform():
    nu, mu, size = 1e-3, 0.2, 300
    p = 2 * np.pi * np.arange(400) / 400
    w = (np.cos(p)[:, None] + np.cos(p)) / 2
    merging = (1 - nu) * ((1 - mu) / (size - 1) + mu * w / size)
    green = np.fft.ifft2(merging / (1 - (1 - nu) * (1 - mu + mu * w))).real
    plane = eco.SquareLattice(9, boundary="infinite")
    exact = theory.conspecific_probability(plane, eco.SteppingStone(nu, mu, size))
    assert_allclose(exact, green[:9, :9] / (1 + green[0, 0]), rtol=1e-11)


def test_a_deme_of_one_is_the_voter_model_at_another_rate():
    lattice, nu, mu = eco.TriangularLattice(8), 0.01, 0.3
    assert_allclose(
        theory.conspecific_probability(lattice, eco.SteppingStone(nu, mu, 1)),
        theory.conspecific_probability(lattice, eco.Voter(nu / (nu + mu * (1 - nu)))),
    )


@pytest.mark.parametrize(("kind", "shape", "options"), UNIFORM)
@pytest.mark.parametrize("nu", [0.9, 0.03])
def test_a_large_torus_is_like_the_infinite_lattice(kind, shape, options, nu):
    torus = theory.conspecific_probability(kind(shape, **options), eco.Voter(nu))
    window = infinite((9,) * len(shape), nu, kind, **options)
    assert_allclose(window, torus[(slice(9),) * len(shape)], rtol=0, atol=1e-14)


@pytest.mark.parametrize(("kind", "shape", "options"), UNIFORM)
def test_the_stationary_equation_holds_on_the_infinite_lattice(kind, shape, options):
    shape, nu = (12,) * len(shape), 1e-12
    exact = infinite(shape, nu, kind, **options).ravel()
    lattice = kind(shape, boundary="closed", **options)
    for centre in (3, 4, 7):
        site = np.ravel_multi_index((centre,) * len(shape), shape)
        expected = (1 - nu) * exact[lattice.neighbors(site)].mean()
        assert exact[site] == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("nu", NUS)
def test_the_line_in_high_precision(nu):
    r = np.array([0, 1, 2, 30, 2999])
    with mp.workdps(40):
        root = (1 - mp.sqrt(mp.mpf(nu) * (2 - mp.mpf(nu)))) / (1 - mp.mpf(nu))
        expected, length = [float(root ** int(x)) for x in r], float(-1 / mp.log(root))
        total = float((1 + root) / (1 - root))
    assert_allclose(infinite((3000,), nu)[r], expected, rtol=0, atol=1e-14)
    assert_allclose(theory.conspecific_line(r, nu), expected, rtol=1e-12)
    assert_allclose(theory.correlation_length_line(nu), length, rtol=1e-14)
    line = eco.SquareLattice((5,), boundary="infinite")
    assert theory.conspecific_abundance(line, eco.Voter(nu)) == pytest.approx(total, rel=1e-13)


def plane_green(nu, x, y, neighborhood):
    """G(x, y) with one axis done by residues: 1 − (1−ν)·w = a(p) − b(p)·cos q."""
    nu = mp.mpf(nu)

    def integrand(p):
        own, across = {
            "von_neumann": (mp.cos(p) / 2, mp.mpf(1) / 2),
            "moore": (mp.cos(p) / 4, (1 + 2 * mp.cos(p)) / 4),
            "triangular": (mp.cos(p) / 3, 2 * mp.cos(p / 2) / 3),
        }[neighborhood]
        a, b = 1 - (1 - nu) * own, (1 - nu) * across
        root = mp.sqrt(a * a - b * b)
        return mp.cos(p * x) * (b / (a + root)) ** y / root

    cuts = [0, *(mp.mpf(4) ** -j for j in range(12, -1, -1)), 2, mp.pi]
    return mp.quad(integrand, cuts, method="gauss-legendre")


@pytest.mark.slow
@pytest.mark.parametrize("nu", [0.9, 1e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("neighborhood", ["von_neumann", "moore", "triangular"])
def test_the_plane_in_high_precision(neighborhood, nu):
    triangular = neighborhood == "triangular"
    options = {"kind": eco.TriangularLattice} if triangular else {"neighborhood": neighborhood}
    exact = infinite((6, 400), nu, **options)
    with mp.workdps(30):
        origin = plane_green(nu, 0, 0, neighborhood)
        for i, j in [(1, 0), (2, 3), (5, 399)]:
            green = plane_green(nu, i + triangular * (j % 2) / 2, j, neighborhood)
            assert exact[i, j] == pytest.approx(float(green / origin), abs=1e-14)


@pytest.mark.parametrize("nu", [0.9, 1e-3, 1e-12, 0])
def test_space_against_the_integral_of_bessel_functions(nu):
    def green(x):
        t = np.exp(np.arange(-45, 90, 0.125))
        z = (1 - nu) * t[:, None] / 3
        # scipy's ive gives up near 1e9, where two terms of its expansion are enough.
        far = (1 - (4 * np.square(x) - 1) / (8 * z)) / np.sqrt(2 * np.pi * z)
        return np.sum(t * np.exp(-nu * t) * np.where(z < 1e8, special.ive(x, z), far).prod(axis=1))

    exact = infinite((4, 4, 20), nu)
    for x in [(1, 0, 0), (1, 2, 3), (3, 0, 19)]:
        assert exact[x] == pytest.approx(green(x) / green((0, 0, 0)), abs=1e-14)


def test_known_values():
    assert infinite(2, 1e-10)[1, 0] == pytest.approx(0.8749, abs=5e-5)
    # Pólya's probability that a walk in three dimensions returns.
    assert infinite((2, 1, 1), 0)[1, 0, 0] == pytest.approx(0.340537329550999, abs=1e-14)
    assert (infinite(3, 0) == 1).all()
    assert infinite((3,), 1).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("nu", "length", "amplitude"),
    [(0.2, 1.41, 0.295), (0.02, 4.57, 0.243), (0.002, 14.1, 0.197), (0.0002, 46.3, 0.161)],
)
def test_the_fits_of_table_3_1(nu, length, amplitude):
    lattice, r = eco.SquareLattice(200, neighborhood="moore"), np.arange(1, 40)
    exact = theory.conspecific_probability(lattice, eco.Voter(nu))[r, 0]
    fit, _ = optimize.curve_fit(theory.conspecific_continuum, r, exact, [nu**-0.5 / 2, 0.2])
    assert [float(f"{value:.3g}") for value in fit] == [length, amplitude]


@pytest.mark.parametrize(
    "lattice",
    [
        eco.SquareLattice(300, neighborhood="moore", boundary="infinite"),
        eco.TriangularLattice(300, radius=2, boundary="infinite"),
        eco.SquareLattice((300,), radius=2, boundary="infinite"),
        eco.SquareLattice((300, 1, 1), boundary="infinite"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("rule", [eco.Voter(1e-4), eco.SteppingStone(2e-5, 0.2, 10)], ids=repr)
def test_far_away_f_takes_the_continuum_form(lattice, rule):
    r = np.array([80, 150, 299])
    exact = theory.conspecific_probability(lattice, rule).reshape(300, -1)[r, 0]
    length = theory.correlation_length_continuum(lattice, rule)
    ratio = exact / theory.conspecific_continuum(r, length, 1, dimensions=len(lattice.shape))
    assert_allclose(ratio, ratio[0], rtol=5e-4)


def test_what_has_no_exact_f_is_refused():
    @dataclass(frozen=True)
    class Idle(eco.Voter):
        def update(self, site):
            pass

    masked = eco.SquareLattice(4, habitat=np.eye(4))
    for lattice in (eco.SquareLattice(4, boundary="closed"), masked, eco.WellMixed(4)):
        with pytest.raises(ValueError, match="conspecific_matrix takes any finite lattice"):
            theory.conspecific_probability(lattice, eco.Voter(0.1))
    with pytest.raises(ValueError, match=r"Idle changes Voter\.update"):
        theory.conspecific_probability(eco.SquareLattice(4), Idle(0.1))
    for boundary in ("periodic", "infinite"):
        with pytest.raises(MemoryError, match="GB"):
            theory.conspecific_probability(
                eco.SquareLattice(10**6, boundary=boundary), eco.Voter(0.1)
            )


def test_without_speciation_one_species_has_every_individual():
    rule = eco.SteppingStone(nu=0, mu=0.3, deme_size=5)
    assert theory.conspecific_abundance(eco.SquareLattice((3, 4)), rule) == 60
    assert theory.conspecific_abundance(eco.SquareLattice(3, boundary="infinite"), rule) == np.inf


def test_the_continuum_length_follows_from_the_variance_of_f():
    """On a line the variance of F over distance is 2/γ² exactly, however large ν is."""
    line, rule = eco.SquareLattice((400,), radius=2, boundary="infinite"), eco.Voter(0.2)
    r = np.arange(-399, 400)
    exact = theory.conspecific_probability(line, rule)[np.abs(r)]
    length = theory.correlation_length_continuum(line, rule)
    assert 2 * length**2 == pytest.approx(np.average(r**2, weights=exact), rel=1e-6)
