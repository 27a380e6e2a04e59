"""Rates of colonization and extinction from repeated surveys."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ecoabm._support import checks
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.occupancy.likelihoods import Histories, Transitions
from ecoabm.analysis.occupancy.survey_fitting import Fitter, Merge, as_datasets
from ecoabm.surveys import Surveys


def fit_colonization(
    surveys: Surveys | Sequence[Surveys],
    *,
    by: str | None = None,
    merge: Merge | None = None,
    min_rows: int = 1,
    empty_at: float | None = None,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    max_iterations: int = 200,
) -> Fit:
    """The rates ``c`` of colonization and ``e`` of extinction, if nothing present is overlooked.

    Rows are independent, and each changes between its surveys with the chances of
    `transition_probabilities`. The likelihood is conditional on a row's first survey. Rates are
    per unit of the surveys' times, which need not be regular; a missing visit is stepped over.

    Args:
        surveys: One data set, or a list that shares its rates. One visit per time.
        by: An attribute of the rows. Each of its values gets its own rates.
        merge: Lists of such values that share their rates, as in ``[["moss", "fern"]]``.
        min_rows: Leave out values of ``by`` with fewer rows than this.
        empty_at: A time at which every row was absent, as on a new or cleared island. The first
            survey then counts as a change from that state.
        fixed: Values for parameters that are not to be estimated.
        level: The confidence level of the profile-likelihood intervals.
        max_iterations: The limit for each climb of the likelihood.

    Returns:
        A `Fit`. Its ``predict(times)`` has the columns ``dataset``, ``time``, the ``rows`` whose
        surveys have begun, and ``richness``, the expected number of them present.

    >>> fit = fit_colonization(Surveys([[0, 0, 0, 1, 1, 1, 1, 0, 0]] * 10, range(9)))
    >>> fit
    Colonization and extinction: 80 observations, ln L = -44.987, AIC = 93.97
      c = 0.3466    95% interval 0.1681 to 0.6545
      e = 0.3466    95% interval 0.1681 to 0.6545
    """
    datasets = as_datasets(surveys)
    if empty_at is not None:
        empty_at = checks.number("empty_at", empty_at, minimum=-math.inf)
    for dataset in datasets:
        times = dataset.times
        if (repeated := times[1:][np.diff(times) == 0]).size:
            raise ValueError(
                f"the surveys have several visits at time {repeated[0]:.12g}; use fit_occupancy, "
                "or count any sighting as presence with surveys.pool_visits()"
            )
        if empty_at is not None and times[0] < empty_at:
            raise ValueError(
                f"empty_at = {empty_at:.12g} is after the survey at {times[0]:.12g}; leave out "
                "the earlier surveys"
            )
        if times[0] == empty_at and (dataset.presence[:, 0] == 1).any():
            raise ValueError(f"empty_at = {empty_at:.12g}, but the survey then has presences")
    likelihood = partial(Transitions, empty_at=empty_at)
    fitter = Fitter(likelihood, fixed, level, max_iterations, empty_at)
    return fitter.fit(datasets, by, merge, min_rows)


def fit_occupancy(
    surveys: Surveys | Sequence[Surveys],
    *,
    by: str | None = None,
    merge: Merge | None = None,
    min_rows: int = 1,
    fixed: Mapping[str, float] | None = None,
    level: float = 0.95,
    max_iterations: int = 200,
) -> Fit:
    """The rates ``c`` and ``e`` when a species that is present may be overlooked.

    A row is present with chance ``p0`` at its first surveyed time, and then changes as in
    `fit_colonization`. While present it is seen in each visit with chance ``d``; an absent one is
    never seen. Replicate visits are what tells ``d`` from turnover.

    The arguments and the result are those of `fit_colonization`. Any of ``c``, ``e``, ``d`` and
    ``p0`` may be ``fixed``; with all four, ``log_likelihood`` is the value at that point.

    >>> surveys = Surveys([[1, 0, 1, 1], [0, 0, 0, 0], [0, 1, 0, 0]], [0, 0, 1, 1])
    >>> fit = fit_occupancy(surveys, fixed={"c": 0, "e": 0, "d": 0.5})
    >>> round(fit.params["p0"], 3)  # Two in three were seen, each with a chance of 15/16.
    0.711
    """
    return Fitter(Histories, fixed, level, max_iterations).fit(
        as_datasets(surveys), by, merge, min_rows
    )
