"""The likelihoods of surveys, with and without perfect detection.

Each reduces its data once, to counts of the distinct things that happened, so that an evaluation
costs little however many rows there are. Both are called with an array for each parameter, and
have these attributes:

- ``model``: the name of the model.
- ``names``: the names of its parameters.
- ``intervals``: the distinct lengths of time between successive surveys of a row.
- ``n_observations``: the sample size.
- ``notes``: for a parameter on which the data have no event, words for its flag.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from ecoabm.analysis.fitting.scales import Positive, Probability, Scale
from ecoabm.analysis.occupancy.markov_chain import transition_matrix
from ecoabm.surveys import Surveys, visit_tallies

#: With this many events expected in the shortest interval, no trace of the last survey is left.
_SATURATING_EVENTS = 50


class ColonizationLikelihood:
    """The chance of each row's later surveys given its first, if detection is perfect.

    Args:
        datasets: Surveys with one visit per time.
        empty_at: A time at which every row was absent. It then counts as the first survey.
    """

    model = "Colonization and extinction"
    names = ("c", "e")

    def __init__(self, datasets: Sequence[Surveys], empty_at: float | None) -> None:
        by_dataset = [_observed_transitions(surveys, empty_at) for surveys in datasets]
        intervals = np.concatenate([intervals for intervals, _ in by_dataset])
        transitions = np.concatenate([transitions for _, transitions in by_dataset])
        self.intervals, interval_index = np.unique(intervals, return_inverse=True)

        # Counts by transition and interval. The last axis broadcasts over sets of parameters.
        self._counts = np.zeros((4, self.intervals.size, 1))
        np.add.at(self._counts, (transitions, interval_index), 1)
        self.n_observations = int(self._counts.sum())

        _, colonizations, extinctions, _ = self._counts.sum(axis=(1, 2))
        self.notes = {}
        if not colonizations:
            self.notes["c"] = "no colonization was seen"
        if not extinctions:
            self.notes["e"] = "no extinction was seen"

    def scales(self) -> dict[str, Scale]:
        """The range and the search scale of each parameter."""
        return dict.fromkeys(self.names, _rate_scale(self.intervals))

    def starts(self) -> list[dict[str, float]]:
        """The coordinates from which to search."""
        rates = [(-4, -4), (-1, -1), (-3, 0), (0, -3), (1, 1)]
        return [{"c": c, "e": e} for c, e in rates]

    def __call__(self, c: np.ndarray, e: np.ndarray) -> np.ndarray:
        """ln L for each set of parameters."""
        chances = transition_matrix(c, e, self.intervals[:, None])
        return special.xlogy(self._counts, chances).sum(axis=(0, 1))


def _observed_transitions(
    surveys: Surveys, empty_at: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The interval and the transition between each two successive surveys of a row.

    Transitions are numbered as in `transition_matrix`: 0→0, 0→1, 1→0 and 1→1.
    """
    times = surveys.times
    presence = surveys.presence
    if empty_at is not None:
        # Begin with a survey in which every row is absent.
        later = times > empty_at
        times = np.append(empty_at, times[later])
        presence = np.pad(presence[:, later], [(0, 0), (1, 0)])

    # List the visits that were made, row after row, and pair each with the next in its row.
    rows, columns = np.nonzero(~np.isnan(presence))
    states = presence[rows, columns].astype(int)
    same_row = np.diff(rows) == 0
    intervals = np.diff(times[columns])
    transitions = 2 * states[:-1] + states[1:]
    return intervals[same_row], transitions[same_row]


class _HistorySegment(NamedTuple):
    """A part of a row's detection history that has no sighting, unless at its last time.

    Attributes:
        follows_sighting: Whether it starts from a sighting, and not from the row's first survey.
        ends_in_sighting: Whether the row was seen at its last time.
        steps: For each surveyed time, the interval since the one before and the number of visits.
    """

    follows_sighting: bool
    ends_in_sighting: bool
    steps: tuple[tuple[float, int], ...]


class OccupancyLikelihood:
    """The chance of each row's sightings under the hidden Markov model, by the forward algorithm.

    A sighting proves presence, so a detection history falls into independent segments that end at
    one. Equal segments are computed once.

    Args:
        datasets: Surveys, with any number of visits per time.
    """

    model = "Occupancy"
    names = ("c", "e", "d", "p0")

    def __init__(self, datasets: Sequence[Surveys]) -> None:
        self.n_observations = 0
        # Visits at the times when a row is known to be present, with and without a sighting.
        self._detections = 0
        self._misses = 0
        segment_counts: Counter[_HistorySegment] = Counter()
        for surveys in datasets:
            times, visits, sightings = visit_tallies(surveys)
            self.n_observations += int(visits.sum())
            self._detections += int(sightings.sum())
            self._misses += int((visits - sightings)[sightings > 0].sum())
            for row_visits, row_sightings in zip(visits, sightings, strict=True):
                segment_counts.update(_split_history(times, row_visits, row_sightings))

        # Longest first, so that the segments still running at any step are the leading ones.
        segments = sorted(segment_counts, key=lambda segment: -len(segment.steps))
        self._weights = np.array([segment_counts[segment] for segment in segments], dtype=float)
        self._follows_sighting = np.array([segment.follows_sighting for segment in segments])
        self._ends_in_sighting = np.array([segment.ends_in_sighting for segment in segments])

        # These include the interval of 0 that leads to a row's first survey.
        self._step_intervals = np.unique(
            [interval for segment in segments for interval, _ in segment.steps]
        )
        self.intervals = self._step_intervals[self._step_intervals > 0]
        self._steps = _steps_by_position(segments, self._step_intervals)
        most_visits = max((visits.max() for _, visits in self._steps), default=0)
        self._visit_numbers = np.arange(most_visits + 1)

        self.notes: dict[str, str] = {}
        if not self._detections:
            self.notes = dict.fromkeys(self.names, "nothing was ever seen")

    def scales(self) -> dict[str, Scale]:
        """The range and the search scale of each parameter."""
        rate = _rate_scale(self.intervals)
        return {"c": rate, "e": rate, "d": Probability(), "p0": Probability()}

    def starts(self) -> list[dict[str, float]]:
        """The coordinates from which to search."""
        # Slow turnover with poor detection and fast turnover with good detection can both be
        # maxima, and a search that starts too high stays on the plateau of large c + e.
        rates = (-4, -1.5, 0)
        detections = (-1, 1.5)
        return [{"c": rate, "e": rate, "d": d, "p0": 0} for rate, d in product(rates, detections)]

    def __call__(self, c: np.ndarray, e: np.ndarray, d: np.ndarray, p0: np.ndarray) -> np.ndarray:
        """ln L for each set of parameters."""
        matrix = transition_matrix(c, e, self._step_intervals[:, None])
        overlooked = (1 - d) ** self._visit_numbers[:, None]

        # The chances of each state given the segment so far, by segment and set of parameters.
        present = np.where(self._follows_sighting[:, None], 1.0, p0)
        absent = 1 - present
        log_chances = np.zeros_like(present)
        for interval_index, visits in self._steps:
            running = slice(len(visits))
            stay_absent, colonized, extinct, stay_present = matrix[:, interval_index]
            next_absent = absent[running] * stay_absent + present[running] * extinct
            next_present = absent[running] * colonized + present[running] * stay_present
            present_unseen = next_present * overlooked[visits]
            # Normalizing at each step keeps a long segment from underflowing.
            unseen = next_absent + present_unseen
            absent[running] = next_absent / unseen
            present[running] = present_unseen / unseen
            log_chances[running] += np.log(unseen)
        log_chances += np.log(np.where(self._ends_in_sighting[:, None], present, 1.0))

        log_sightings = special.xlogy(self._detections, d) + special.xlog1py(self._misses, -d)
        return (self._weights[:, None] * log_chances).sum(axis=0) + log_sightings


def _split_history(
    times: np.ndarray, visits: np.ndarray, sightings: np.ndarray
) -> Iterator[_HistorySegment]:
    """Cut one row's history after each time with a sighting."""
    surveyed = visits > 0
    if not surveyed.any():
        return
    intervals = np.diff(times[surveyed], prepend=times[surveyed][0]).tolist()
    steps = list(zip(intervals, visits[surveyed].tolist(), strict=True))
    start = 0
    for sighting in np.flatnonzero(sightings[surveyed]).tolist():
        # The visits at a sighting are counted among the detections and misses, so none is here.
        last_step = (intervals[sighting], 0)
        yield _HistorySegment(
            follows_sighting=start > 0,
            ends_in_sighting=True,
            steps=(*steps[start:sighting], last_step),
        )
        start = sighting + 1
    if start < len(steps):
        yield _HistorySegment(
            follows_sighting=start > 0, ends_in_sighting=False, steps=tuple(steps[start:])
        )


def _steps_by_position(
    segments: list[_HistorySegment], distinct_intervals: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each k, the k-th steps of the segments that have one: interval indices, and visits."""
    longest = max((len(segment.steps) for segment in segments), default=0)
    by_position = []
    for k in range(longest):
        steps = [segment.steps[k] for segment in segments if len(segment.steps) > k]
        intervals, visits = zip(*steps, strict=True)
        by_position.append((np.searchsorted(distinct_intervals, intervals), np.array(visits)))
    return by_position


def _rate_scale(intervals: np.ndarray) -> Positive:
    return Positive(
        typical=1 / float(np.median(intervals)),
        ceiling=_SATURATING_EVENTS / float(intervals.min()),
        why_unbounded="turnover may be too fast for these surveys to resolve",
    )
