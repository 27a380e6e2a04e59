"""Fits of surveys against brute force, closed forms and planted parameters."""

import math
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import ecoabm as eco
from ecoabm import analysis
from ecoabm.analysis import fit_colonization, fit_occupancy
from ecoabm.analysis.occupancy.likelihoods import OccupancyLikelihood
from tests.analysis.occupancy import plain_surveys as plain
from tests.support import Z

TIMES = [0, 1, 1.5, 4, 5]
TRUTH = {"c": 0.3, "e": 0.2, "d": 0.6, "p0": 0.35}
RATES = {"c": 0.3, "e": 0.2}
DROP = stats.chi2.ppf(0.95, 1) / 2


def table(n00, n01, n10, n11):
    """Two surveys with these numbers of each transition."""
    return eco.Surveys([[0, 0]] * n00 + [[0, 1]] * n01 + [[1, 0]] * n10 + [[1, 1]] * n11, [0, 1])


@pytest.mark.parametrize("empty_at", [None, -0.7])
def test_the_colonization_likelihood_is_a_product_of_matrix_exponentials(empty_at):
    rng = np.random.default_rng(1)
    sets = [plain.simulate(rng, 30, times, **RATES, missing=0.4) for times in (TIMES, [2, 2.1, 9])]
    fit = fit_colonization(sets, fixed={"c": 0.7, "e": 0.1}, empty_at=empty_at)
    expected = sum(plain.colonization_likelihood(one, 0.7, 0.1, empty_at) for one in sets)
    assert fit.log_likelihood == pytest.approx(expected, rel=1e-10)
    assert (fit.n_params, fit.fixed, dict(fit.intervals)) == (0, ("c", "e"), {})


@pytest.mark.parametrize("point", [TRUTH, {"c": 4, "e": 0, "d": 0.05, "p0": 1}])
def test_the_occupancy_likelihood_is_a_sum_over_hidden_states(point):
    rng = np.random.default_rng(2)
    sets = [plain.simulate(rng, 40, t, **TRUTH, visits=2, missing=0.5) for t in (TIMES, [3, 7])]
    expected = sum(plain.occupancy_likelihood(one, **point) for one in sets)
    assert fit_occupancy(sets, fixed=point).log_likelihood == pytest.approx(expected, rel=1e-10)


def test_regular_surveys_have_the_closed_form_in_any_unit_of_time():
    total = -math.log(1 - 0.2 - 0.3)
    for unit in (1e-6, 1, 86_400):
        fit = fit_colonization(eco.Surveys(table(80, 20, 30, 70).presence, [5, 5 + unit]))
        assert fit.params == pytest.approx({"c": 0.4 * total / unit, "e": 0.6 * total / unit}, 1e-5)
        assert not fit.flags


def test_intervals_end_where_an_independent_profile_has_dropped_enough():
    surveys = plain.simulate(np.random.default_rng(3), 25, [0, 1, 3], **TRUTH, visits=3)
    fit = fit_occupancy(surveys, fixed={"e": 0.2, "p0": 0.35})
    for name, other in ("cd", "dc"):
        for end in fit.intervals[name]:
            held = {"e": 0.2, "p0": 0.35, name: end}
            best = optimize.minimize_scalar(
                lambda x: -plain.occupancy_likelihood(surveys, **held, **{other: x}),  # noqa: B023
                bounds=(1e-3, 0.999),
            )
            assert fit.log_likelihood + best.fun == pytest.approx(DROP, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "truth", "visits"), [(fit_colonization, RATES, 1), (fit_occupancy, TRUTH, 3)]
)
def test_planted_parameters_come_back(function, truth, visits):
    rng = np.random.default_rng(4)
    fit = function(plain.simulate(rng, 20_000, TIMES, **truth, visits=visits, missing=0.15))
    assert fit.converged
    assert not fit.flags
    for name, value in truth.items():
        error = np.ptp(fit.intervals[name]) / 2 / 1.96
        assert abs(fit.params[name] - value) < Z * error < 0.1 * value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "truth", "visits", "studies"),
    [
        (fit_colonization, RATES, 1, 150),
        pytest.param(fit_colonization, RATES, 1, 2000, marks=pytest.mark.validation),
        pytest.param(fit_occupancy, TRUTH, 3, 400, marks=pytest.mark.validation),
    ],
)
def test_intervals_cover_the_truth_at_their_level(function, truth, visits, studies):
    rng, level = np.random.default_rng(5), 0.7
    covered = []
    for _ in range(studies):
        fit = function(plain.simulate(rng, 150, TIMES, **truth, visits=visits), level=level)
        covered.append([low < truth[name] < high for name, (low, high) in fit.intervals.items()])
    error = math.sqrt(level * (1 - level) / studies)
    assert np.abs(np.mean(covered, axis=0) - level).max() < Z * error


@pytest.mark.validation
def test_small_awkward_studies_reach_the_top_and_their_intervals_miss_nothing():
    """Many random starts of another optimiser find no better point, in or outside the intervals."""
    rng = np.random.default_rng(6)
    for _ in range(40):
        truth = dict(
            zip(TRUTH, [*np.exp(rng.uniform(-3, 1, 2)), *rng.uniform(0.2, 1, 2)], strict=True)
        )
        surveys = plain.simulate(rng, 12, TIMES, **truth, visits=rng.integers(1, 4), missing=0.1)
        fit = fit_occupancy(surveys)
        assert fit.converged
        likelihood = OccupancyLikelihood([surveys])

        def natural(x):
            return np.concatenate([np.exp(x[:2]), special.expit(x[2:])])

        cloud = rng.normal(0, 3, (4, 20_000))
        heights = likelihood(*natural(cloud))
        for name, values in zip(TRUTH, natural(cloud), strict=True):
            plausible = values[heights > fit.log_likelihood - DROP + 1e-3]
            assert (
                (fit.intervals[name][0] <= plausible) & (plausible <= fit.intervals[name][1])
            ).all()
        for start in cloud.T[np.argsort(-heights)[:5]]:
            best = optimize.minimize(
                lambda x: -likelihood(*natural(x[:, None]))[0],  # noqa: B023
                start,
                bounds=[(-20, 20)] * 4,
            )
            assert -best.fun < fit.log_likelihood + 1e-4


def test_no_colonization_or_no_extinction_puts_a_rate_on_its_bound():
    for surveys, zero, other in [(table(50, 0, 10, 40), *"ce"), (table(40, 10, 0, 50), *"ec")]:
        fit = fit_colonization(surveys)
        assert fit.params == pytest.approx({zero: 0, other: -math.log(0.8)}, rel=1e-5, abs=0)
        assert list(fit.flags) == [zero]
        assert "was seen" in fit.flags[zero]
        assert fit.intervals[zero][0] == 0 < fit.intervals[zero][1] < 0.1
        assert "FLAG" in str(fit)


@pytest.mark.parametrize("function", [fit_colonization, lambda s: fit_occupancy(s, fixed={"d": 1})])
def test_turnover_too_fast_to_resolve_is_flagged(function):
    beyond, near = function(table(20, 30, 30, 20)), function(table(27, 23, 23, 27))
    assert beyond.params["c"] == beyond.params["e"] == math.inf
    assert near.params["c"] == pytest.approx(-math.log(0.08) / 2, rel=1e-4)
    for fit in (beyond, near):
        assert set(fit.flags) == {"c", "e"}
        assert "too fast" in fit.flags["c"]
        assert 0.5 < fit.intervals["c"][0] < fit.intervals["c"][1] == math.inf
        assert fit.predict().richness.tolist() == pytest.approx([50, 50], rel=1e-5)


@pytest.mark.parametrize("counts", [(9, 0, 0, 0), (0, 0, 0, 9), (10, 20, 0, 0)])
def test_rates_that_the_data_leave_open_are_not_numbers(counts):
    fit = fit_colonization(table(*counts))
    assert np.isnan(list(fit.params.values())).all()
    assert set(fit.flags) == {"c", "e"}


def test_two_single_visits_cannot_give_four_parameters():
    fit = fit_occupancy(table(500, 100, 150, 250))
    assert math.isnan(fit.params["d"])
    assert "not determined" in fit.flags["d"]


def test_replicates_that_always_agree_put_detectability_on_its_bound():
    surveys = plain.simulate(np.random.default_rng(7), 200, TIMES, **RATES, visits=2)
    fit, perfect = fit_occupancy(surveys), fit_colonization(surveys.pool_visits())
    assert (fit.params["d"], list(fit.flags)) == (1, ["d"])
    assert {name: fit.params[name] for name in "ce"} == pytest.approx(dict(perfect.params), 1e-4)
    assert fit.params["p0"] == pytest.approx(surveys.presence[:, 0].mean(), rel=1e-4)


def test_a_search_that_is_cut_short_says_so():
    surveys = plain.simulate(np.random.default_rng(8), 3000, TIMES, **TRUTH, visits=2)
    fit = fit_occupancy(surveys, max_iterations=1)
    assert not fit.converged
    assert set(fit.flags) == set(TRUTH)
    assert "NOT CONVERGED" in fit.summary()
    assert np.isnan(list(fit.intervals.values())).all()


@pytest.fixture(scope="module")
def guilds():
    """a and b share their rates; c is faster; rare is small; and one row has no guild."""
    rng = np.random.default_rng(9)
    plan = [("a", 300, 0.2), ("b", 300, 0.2), ("c", 300, 0.6), ("rare", 3, 0.2), (None, 1, 0.2)]
    rows = [plain.simulate(rng, n, TIMES, c=0.3, e=e).presence for _, n, e in plan]
    names = [name for name, n, _ in plan for _ in range(n)]
    return eco.Surveys(np.vstack(rows), TIMES, attributes={"guild": names})


def test_a_fit_by_group_is_the_fits_of_its_groups(guilds):
    fit = fit_colonization(guilds, by="guild", min_rows=5, merge=[["b", "a"]])
    parts = [fit_colonization(guilds.select(where={"guild": g})) for g in (["a", "b"], "c")]
    assert list(fit.groups) == ["a + b", "c"]
    assert fit.params["e[c]"] == parts[1].params["e"]
    assert fit.aic == pytest.approx(8 - 2 * sum(part.log_likelihood for part in parts))
    assert sorted(fit.dropped.values()) == [1, 3]
    assert fit.to_frame().estimate.tolist() == list(fit.params.values())


def test_aic_finds_the_planted_grouping(guilds):
    ranking = analysis.compare_groupings(guilds, "guild", min_rows=5).set_index("model")
    assert set(ranking.index) == {"a | b | c", "a + b | c", "a + b + c"}
    assert ranking.weight["a + b + c"] < 1e-6
    # Splitting a from b gains only chance: half a chi-squared of two degrees of freedom.
    gain = ranking.log_likelihood["a | b | c"] - ranking.log_likelihood["a + b | c"]
    assert 0 < 2 * gain < stats.chi2.isf(1e-4, 2)


def test_only_likelihoods_of_the_same_observations_are_compared(guilds):
    three = guilds.select(where={"guild": ["a", "b", "c"]})
    pooled = fit_colonization(three)
    by_guild = fit_colonization(guilds, by="guild", min_rows=5)
    assert analysis.compare_fits({"one": pooled, "each": by_guild}).model[0] == "each"
    hidden = fit_occupancy(three, fixed=TRUTH)
    for other in (fit_colonization(guilds), fit_colonization(three, empty_at=-1), hidden):
        with pytest.raises(ValueError, match="different observations"):
            analysis.compare_fits({"one": pooled, "other": other})


def test_a_fit_is_read_only_and_survives_pickling(guilds):
    fit = fit_colonization(guilds, by="guild")
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.summary() == fit.summary()
    assert copy.predict([2.5]).equals(fit.predict([2.5]))
    with pytest.raises(TypeError):
        copy.params["c[a]"] = 1


def test_predictions_follow_the_chain_from_each_rows_first_survey():
    surveys = eco.Surveys([[1, 0, 1], [0, 1, 1], [np.nan, 1, 0]], [2, 3, 5])
    found = fit_colonization(surveys, fixed=RATES).predict([1, 2.5, 8])
    step = [plain.matrix(0.3, 0.2, interval)[:, 1] for interval in (0.5, 6, 5)]
    assert found.rows.tolist() == [0, 2, 3]
    expected = [np.nan, step[0].sum(), step[1].sum() + step[2][1]]
    assert found.richness.tolist() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("hidden", [False, True])
def test_the_envelope_has_the_quantiles_of_the_exact_distribution(hidden):
    presence = np.zeros((400, 6))
    presence[:100, :2], presence[200:, 3] = 1, np.nan
    surveys = eco.Surveys(presence, [0, 0, 1, 1, 4, 4])
    if hidden:
        fit, start = fit_occupancy(surveys, fixed=TRUTH), np.full(400, 0.35)
        sighting = 1 - 0.4 ** np.where(np.arange(400) < 200, 2, 1)
    else:
        fit, start = fit_colonization(surveys.pool_visits(), fixed=RATES), presence[:, 0]
        sighting = 1
    chances = np.column_stack([1 - start, start]) @ plain.matrix(0.3, 0.2, 1)[:, 1] * sighting
    exact = np.ones(1)
    for chance in chances:
        exact = np.convolve(exact, [1 - chance, chance])
    count = 20_000
    envelope = analysis.richness_envelope(fit, simulations=count, level=0.9, rng=1)
    assert envelope.equals(analysis.richness_envelope(fit, simulations=count, level=0.9, rng=1))
    assert envelope.observed.tolist() == [100, 0, 0]
    assert envelope.expected[1] == pytest.approx(chances.sum())
    for end, share in [(envelope.low[1], 0.05), (envelope.high[1], 0.95)]:
        slack = Z * math.sqrt(0.05 * 0.95 / count)
        assert exact[: int(end)].sum() - slack < share < exact[: int(end) + 1].sum() + slack


def test_an_empty_island_fills_from_the_time_at_which_it_was_empty():
    surveys = eco.Surveys([[1, 0], [0, 1], [1, 1]], [2, 3])
    found = fit_colonization(surveys, fixed=RATES, empty_at=-1).predict([0, 2, 3])
    expected = [3 * plain.matrix(0.3, 0.2, elapsed)[0, 1] for elapsed in (1, 3, 4)]
    assert found.richness.tolist() == pytest.approx(expected)


def test_the_envelope_follows_the_chain_through_every_later_survey():
    rows, count = 2000, 2000
    fit = fit_colonization(eco.Surveys(np.zeros((rows, len(TIMES))), TIMES), fixed=RATES)
    envelope = analysis.richness_envelope(fit, simulations=count, level=0.8, rng=1)[1:]
    exact = stats.binom(rows, [plain.matrix(0.3, 0.2, time)[0, 1] for time in TIMES[1:]])
    slack = Z * math.sqrt(0.1 * 0.9 / count)
    for ends, share in [(envelope.low, 0.1), (envelope.high, 0.9)]:
        assert (exact.ppf(share - slack) <= ends).all()
        assert (ends <= exact.ppf(share + slack)).all()


def test_the_sample_size_counts_visits_or_transitions_in_all_groups():
    presence = [[1, 0, 1, np.nan, 0, 0], [0, 0, np.nan, np.nan, 1, 1], [1, 1, 0, 1, 0, np.nan]]
    surveys = eco.Surveys(presence, [0, 0, 1, 1, 2, 2], attributes={"guild": ["a", "b", "b"]})
    for by in (None, "guild"):
        assert fit_occupancy(surveys, by=by, fixed=TRUTH).n_observations == 5 + 4 + 5
        assert fit_colonization(surveys.pool_visits(), by=by, fixed=RATES).n_observations == 5


def test_the_figure_shows_the_data_and_owns_up_to_flags():
    ax = fit_colonization(table(50, 0, 10, 40)).plot(ax=Figure().add_subplot())
    observed, expected = (line.get_ydata() for line in ax.lines)
    assert list(observed) == [50, 40]
    assert list(expected) == pytest.approx([50, 40], rel=1e-5)
    assert "flagged" in ax.get_title()


def test_rates_and_probabilities_convert_both_ways():
    c, e, interval = np.array([0.13, 0, 2, 0, 1e-12]), np.array([0.19, 0.5, 0, 0, 1e-12]), 1.7
    gained, lost = analysis.transition_probabilities(c, e, interval=interval)
    exact = np.array([plain.matrix(*rates, interval) for rates in zip(c, e, strict=True)])
    np.testing.assert_allclose([gained, lost], [exact[:, 0, 1], exact[:, 1, 0]], rtol=1e-10)
    np.testing.assert_allclose(analysis.transition_rates(gained, lost, interval=interval), [c, e])


REPLICATED = eco.Surveys([[1, 0, 1]], [0, 0, 1], attributes={"guild": ["a"]})
POOLED = REPLICATED.pool_visits()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_colonization(REPLICATED), "several visits at time 0"),
        (lambda: fit_colonization([[0, 1]]), "instance of Surveys"),
        (lambda: fit_colonization(POOLED, empty_at=0), "has presences"),
        (lambda: fit_colonization(POOLED, empty_at=0.5), "after the survey at 0"),
        (lambda: fit_colonization(POOLED, fixed={"d": 1}), "unknown parameter 'd'"),
        (lambda: fit_colonization(POOLED, fixed={"c": -1}), "c must be"),
        (lambda: fit_colonization(POOLED, level=95), "level must be"),
        (lambda: fit_colonization(POOLED, by="gild"), "did you mean 'guild'"),
        (lambda: fit_colonization(POOLED, by="guild", merge=["a"]), "list of lists"),
        (lambda: fit_colonization(POOLED, by="guild", merge=[["a"], ["a"]]), "more than once"),
        (lambda: fit_colonization(POOLED, by="guild", min_rows=2), "no guild has 2"),
        (lambda: fit_colonization(POOLED.select(times=[0])), "two times"),
        (lambda: fit_occupancy(eco.Surveys([[np.nan] * 2], [0, 1])), "two times"),
        (lambda: fit_occupancy(REPLICATED, fixed={"d": 1}), "impossible"),
        (lambda: analysis.transition_rates(0.6, 0.4), "less than 1"),
        (lambda: analysis.transition_probabilities(-1, 1), "not negative"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
