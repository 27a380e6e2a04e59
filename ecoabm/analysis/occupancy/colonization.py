"""Rates of colonization and extinction from repeated surveys."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ecoabm._support import checks
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.occupancy.likelihoods import ColonizationLikelihood, OccupancyLikelihood
from ecoabm.analysis.occupancy.row_groups import Merge
from ecoabm.analysis.occupancy.survey_fitting import SurveyFitter, as_datasets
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
    """Fit the rates ``c`` of colonization and ``e`` of extinction, assuming perfect detection.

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
        fixed: Values for ``c`` or ``e``, which are then not estimated.
        level: The confidence level of the profile-likelihood intervals.
        max_iterations: The most steps in each local search of the likelihood.

    Returns:
        A `Fit`. Its ``predict(times)`` has the columns ``dataset``, ``time``, the ``rows`` whose
        surveys have begun, and ``richness``, the expected number of them present.

    Raises:
        TypeError: An argument has the wrong type, such as a bare array for ``surveys``.
        ValueError: A time has several visits, no row (of some group) was surveyed at two times,
            or the data contradict ``empty_at`` or ``fixed``. Also if an option is out of range or
            names something unknown, or ``merge`` or ``min_rows`` is given without ``by``.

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
        _require_one_visit_per_time(dataset)
        if empty_at is not None:
            _require_empty_at(dataset, empty_at)
    fitter = SurveyFitter(
        make_likelihood=partial(ColonizationLikelihood, empty_at=empty_at),
        fixed=fixed,
        level=level,
        max_iterations=max_iterations,
        empty_at=empty_at,
    )
    return fitter.fit(datasets, by=by, merge=merge, min_rows=min_rows)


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
    """Fit the rates ``c`` and ``e`` when a species that is present may be overlooked.

    A row is present with chance ``p0`` at its first surveyed time, and then changes as in
    `fit_colonization`, with rates per unit of the surveys' times. While present it is seen in each
    visit with chance ``d``; an absent one is never seen. It takes replicate visits at one time to
    tell ``d`` from turnover.

    Args:
        surveys: One data set, or a list that shares its parameters. Columns with the same time
            are replicate visits.
        by: An attribute of the rows. Each of its values gets its own parameters.
        merge: Lists of such values that share their parameters, as in ``[["moss", "fern"]]``.
        min_rows: Leave out values of ``by`` with fewer rows than this.
        fixed: Values for any of ``c``, ``e``, ``d`` and ``p0``, which are then not estimated.
            With all four, the fit's ``log_likelihood`` is the value at that point.
        level: The confidence level of the profile-likelihood intervals.
        max_iterations: The most steps in each local search of the likelihood.

    Returns:
        A `Fit`. Its ``predict(times)`` has the columns ``dataset``, ``time``, the ``rows`` whose
        surveys have begun, and ``richness``, the expected number of them present, seen or not.

    Raises:
        TypeError: An argument has the wrong type, such as a bare array for ``surveys``.
        ValueError: No row (of some group) was surveyed at two times, or the data contradict
            ``fixed``. Also if an option is out of range or names something unknown, or ``merge``
            or ``min_rows`` is given without ``by``.

    References:
        MacKenzie et al. (2003), Ecology 84, 2200–2207.

    >>> surveys = Surveys([[1, 0, 1, 1], [0, 0, 0, 0], [0, 1, 0, 0]], [0, 0, 1, 1])
    >>> fit = fit_occupancy(surveys, fixed={"c": 0, "e": 0, "d": 0.5})
    >>> round(fit.params["p0"], 3)  # Two in three were seen, each with a chance of 15/16.
    0.711
    """
    fitter = SurveyFitter(
        make_likelihood=OccupancyLikelihood, fixed=fixed, level=level, max_iterations=max_iterations
    )
    return fitter.fit(as_datasets(surveys), by=by, merge=merge, min_rows=min_rows)


def _require_one_visit_per_time(surveys: Surveys) -> None:
    repeated = surveys.times[1:][np.diff(surveys.times) == 0]
    if repeated.size:
        raise ValueError(
            f"the surveys have several visits at time {repeated[0]:.12g}; use fit_occupancy, "
            "or count any sighting as presence with surveys.pool_visits()"
        )


def _require_empty_at(surveys: Surveys, empty_at: float) -> None:
    """Raise unless the surveys can have started from an empty state at that time."""
    first_time = surveys.times[0]
    if first_time < empty_at:
        raise ValueError(
            f"empty_at = {empty_at:.12g} is after the survey at {first_time:.12g}; leave out "
            "the earlier surveys"
        )
    if first_time == empty_at and (surveys.presence[:, 0] == 1).any():
        raise ValueError(f"empty_at = {empty_at:.12g}, but the survey then has presences")
