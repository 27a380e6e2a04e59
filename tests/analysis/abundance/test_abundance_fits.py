import math
import pickle

import mpmath
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import ecoabm as eco
from ecoabm import analysis, theory
from ecoabm.analysis.abundance.etienne import SamplingFormula
from tests.support import Z, assert_mean, shared

FITS = [
    analysis.fit_logseries,
    analysis.fit_lognormal,
    analysis.fit_drift_curve,
    analysis.fit_ewens,
    analysis.fit_neutral,
]
SAMPLE = [1, 1, 1, 2, 2, 3, 4, 4, 5, 7, 9, 9, 12, 15, 20, 31, 44]
WIDE = stats.norm.cdf(Z) - stats.norm.cdf(-Z)


def urn(rng, size, novelty):
    """Hoppe's urn: the family of each of ``size`` draws."""
    families, count = [], 0
    for k, u in enumerate(rng.random(size) * (novelty + np.arange(size))):
        families.append(families[int(u)] if u < k else count)
        count += u >= k
    return np.array(families)


def neutral_sample(rng, size, theta, m):
    ancestors = urn(rng, size, m * (size - 1) / (1 - m))
    return np.bincount(urn(rng, ancestors.max() + 1, theta)[ancestors])


def partitions(total, most):
    if not total:
        yield []
    for first in range(1, min(total, most) + 1):
        yield from ([first, *rest] for rest in partitions(total - first, first))


def test_barro_colorado_island():
    plots = eco.read_plots(shared("data/plots/bci_50_plots.csv"))
    etienne, ewens = analysis.fit_neutral(plots), analysis.fit_ewens(plots)
    assert etienne.params == pytest.approx({"theta": 47.6743, "m": 0.093425}, rel=1e-5)
    assert etienne.log_likelihood == pytest.approx(-308.7254, abs=5e-5)
    assert ewens.params["theta"] == pytest.approx(34.9623, abs=5e-5)
    assert ewens.log_likelihood == pytest.approx(-318.8486, abs=5e-5)
    assert not etienne.flags
    assert analysis.compare_fits({"ewens": ewens, "etienne": etienne}).model[0] == "etienne"


def test_etiennes_formula_against_exact_arithmetic():
    counts, theta, m = [1, 1, 3, 40, 620], mpmath.mpf(3), mpmath.mpf(0.2)
    size, k = sum(counts), np.array([1], object)
    for n in counts:
        row = np.array([mpmath.mpf(1)])
        for step in range(1, n):
            row = np.append(row * step, 0) + np.append(0, row)
        k = np.convolve(k, row * [mpmath.factorial(a) for a in range(n)] / math.factorial(n - 1))
    rate = m * (size - 1) / (1 - m)
    total = sum(term * rate**a / mpmath.rf(theta, a) for a, term in enumerate(k, len(counts)))
    chance = math.factorial(size) * total * theta**5 / mpmath.rf(rate, size) / math.prod(counts) / 2
    found = SamplingFormula(np.array(counts)).etienne(np.array([3.0]), np.array([0.2]))
    assert found[0] == pytest.approx(float(mpmath.log(chance)), abs=1e-9)


def test_the_chances_of_all_samples_give_the_predicted_curve():
    fit = analysis.fit_neutral([1, 1, 2, 3, 5, 8])
    samples = [np.array(counts) for counts in partitions(20, 20)]
    at = {name: np.array([value]) for name, value in fit.params.items()}
    chances = np.exp([SamplingFormula(counts).etienne(**at)[0] for counts in samples])
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    expected = chances @ [np.bincount(counts, minlength=22)[1:] for counts in samples]
    np.testing.assert_allclose(fit.predict(range(1, 22)).species, expected, rtol=1e-5)


@pytest.mark.parametrize("fitter", FITS[:3])
def test_the_likelihood_of_a_curve_is_poisson(fitter):
    fit = fitter(SAMPLE)
    n = np.arange(1, 1 + (sum(SAMPLE) if fitter is analysis.fit_drift_curve else 100_000))
    seen = np.bincount(SAMPLE, minlength=n.size + 1)[1:]
    direct = stats.poisson.logpmf(seen, fit.predict(n).species).sum()
    assert fit.log_likelihood == pytest.approx(direct, abs=1e-4)
    assert pickle.loads(pickle.dumps(fit)).predict().equals(fit.predict())


def test_the_drift_fit_is_the_peak_of_the_curve_itself():
    counts = neutral_sample(np.random.default_rng(1), 800, 30, 0.1)
    fit = analysis.fit_drift_curve(counts)

    def height(theta, m):
        curve = theory.drift_curve(np.arange(1, 801), 800, theta, m)
        ties = special.gammaln(np.bincount(counts) + 1).sum()
        return np.log(curve[counts - 1]).sum() - curve.sum() - ties

    theta, m = fit.params.values()
    assert height(theta, m) == pytest.approx(fit.log_likelihood, abs=1e-4)
    for a, b in [(1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99), (1.01, 0.99), (0.99, 1.01)]:
        assert height(a * theta, b * m) < fit.log_likelihood


@pytest.mark.parametrize(
    ("fitter", "planted", "draw"),
    [
        (
            analysis.fit_logseries,
            {"alpha": 1000},
            lambda rng: rng.logseries(0.99, rng.poisson(1000 * math.log(100))),
        ),
        (
            analysis.fit_lognormal,
            {"richness": 20_000, "median": 3, "sigma": 1.5},
            lambda rng: rng.lognormal(math.log(3), 1.5, rng.poisson(20_000)).round(),
        ),
        (analysis.fit_ewens, {"theta": 2000}, lambda rng: np.bincount(urn(rng, 20_000, 2000))),
    ],
)
def test_planted_parameters_are_recovered(fitter, planted, draw):
    fit = fitter(draw(np.random.default_rng(1)), level=WIDE)
    for name, value in planted.items():
        low, high = fit.intervals[name]
        assert low < value < high < 1.21 * low


@pytest.mark.validation
@pytest.mark.parametrize("fitter", [analysis.fit_neutral, analysis.fit_drift_curve])
def test_planted_theta_and_m_are_recovered(fitter):
    rng = np.random.default_rng(1)
    fits = [fitter(neutral_sample(rng, 60_000, 3000, 0.5)) for _ in range(30)]
    for name, value in {"theta": 3000, "m": 0.5}.items():
        assert_mean(
            [math.log(f.params[name]) for f in fits], math.log(value), unlike=math.log(1.1 * value)
        )


def test_only_like_likelihoods_are_compared():
    series, lognormal, drift, ewens, _ = (fitter(SAMPLE) for fitter in FITS)
    table = analysis.compare_fits({"series": series, "lognormal": lognormal, "drift": drift})
    assert dict(zip(table.model, table.n_params, strict=True)) == {
        "series": 2,
        "lognormal": 3,
        "drift": 3,
    }
    for other, message in [
        (ewens, "given the number of individuals"),
        (analysis.fit_logseries(SAMPLE[1:]), "different observations"),
        (analysis.fit_lognormal(SAMPLE, method="continuous"), "no likelihood"),
    ]:
        with pytest.raises(ValueError, match=message):
            analysis.compare_fits({"series": series, "other": other})


@pytest.mark.parametrize("fitter", FITS)
def test_degenerate_samples(fitter):
    with pytest.raises(ValueError, match="at least 2 individuals"):
        fitter([])
    if fitter is analysis.fit_lognormal:
        with pytest.raises(ValueError, match="3 different abundances"):
            fitter([1] * 300)
        assert fitter([1] * 60 + [2] * 15 + [3] * 6 + [5, 8, 20, 90, 700]).flags
        return
    singletons = fitter([1] * 300)
    name = next(iter(singletons.params))
    assert singletons.params[name] == math.inf
    assert name in singletons.flags
    alone = fitter([500])
    if fitter is analysis.fit_logseries:
        assert alone.params[name] * math.log1p(500 / alone.params[name]) == pytest.approx(1, 1e-5)
    else:
        assert name in alone.flags


def test_counts_in_the_tens_of_thousands():
    counts = [30_000, 12_000, 500, 20, 3, 1, 1]
    ewens, etienne = analysis.fit_ewens(counts), analysis.fit_neutral(counts)
    theta = ewens.params["theta"]
    assert (theta / (theta + np.arange(sum(counts)))).sum() == pytest.approx(7, 1e-5)
    assert etienne.log_likelihood == pytest.approx(ewens.log_likelihood, abs=1e-5)
    assert f"theta = {theta:.4g} with m = 1" in etienne.flags["m"]
    with pytest.raises(ValueError, match="100,000 of one species"):
        analysis.fit_neutral([200_000, 3])


def test_the_sample_size_for_aicc_is_the_number_of_species():
    fit = analysis.fit_logseries(SAMPLE)
    assert fit.n_observations == len(SAMPLE) == 17
    assert fit.aicc - fit.aic == pytest.approx(2 * 2 * 3 / (17 - 2 - 1))


def test_the_figure_sums_the_curve_over_octaves_with_split_ties():
    fit = analysis.fit_logseries(SAMPLE)
    expected = np.zeros(8)
    for n, species in fit.predict(range(1, 65)).itertuples(index=False):
        octave = math.ceil(math.log2(n))
        if n == 2**octave:
            expected[octave : octave + 2] += species / 2
        else:
            expected[octave] += species
    (line,) = fit.plot(ax=Figure().add_subplot()).lines
    assert list(line.get_ydata()) == pytest.approx(expected[:7])
