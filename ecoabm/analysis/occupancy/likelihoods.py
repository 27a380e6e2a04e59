"""The likelihoods of surveys, with and without perfect detection.

Each reduces its data once, to counts of the distinct things that happened, so that an evaluation
costs little however many rows there are. Both take an array for each parameter.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import special

from ecoabm.analysis.fitting.likelihood import Positive, Probability, Scale
from ecoabm.analysis.occupancy.markov_chain import transition_matrix
from ecoabm.surveys import Surveys, visit_tallies

#: With this many events expected in the shortest interval, no trace of the last survey is left.
_SATURATED = 50


class Transitions:
    """The chance of each row's later surveys given its first, if detection is perfect."""

    model = "Colonization and extinction"
    names = ("c", "e")

    def __init__(self, datasets: Sequence[Surveys], empty_at: float | None) -> None:
        gaps, kinds = [], []
        for surveys in datasets:
            times, presence = surveys.times, surveys.presence
            if empty_at is not None:
                later = times > empty_at
                times = np.append(empty_at, times[later])
                presence = np.pad(presence[:, later], [(0, 0), (1, 0)])
            rows, columns = np.nonzero(~np.isnan(presence))
            states, same = presence[rows, columns].astype(int), np.diff(rows) == 0
            gaps.append(np.diff(times[columns])[same])
            kinds.append((2 * states[:-1] + states[1:])[same])
        self.gaps, position = np.unique(np.concatenate(gaps), return_inverse=True)
        self._counts = np.zeros((4, self.gaps.size, 1))
        np.add.at(self._counts, (np.concatenate(kinds), position), 1)
        self.n_observations = int(self._counts.sum())
        totals = self._counts.sum(axis=(1, 2))
        events = {"c": ("colonization", totals[1]), "e": ("extinction", totals[2])}
        self.notes = {name: f"no {what} was seen" for name, (what, n) in events.items() if not n}

    def scales(self) -> dict[str, Scale]:
        return dict.fromkeys(self.names, _rate(self.gaps))

    def starts(self) -> list[dict[str, float]]:
        pairs = [(-4, -4), (-1, -1), (-3, 0), (0, -3), (1, 1)]
        return [{"c": c, "e": e} for c, e in pairs]

    def __call__(self, c: np.ndarray, e: np.ndarray) -> np.ndarray:
        chances = transition_matrix(c, e, self.gaps[:, None])
        return special.xlogy(self._counts, chances).sum(axis=(0, 1))


class Histories:
    """The chance of each row's sightings under the hidden Markov model, by the forward algorithm.

    A sighting proves presence, so a history falls into independent stretches that end at one.
    Stretches that are alike are computed once.
    """

    model = "Occupancy"
    names = ("c", "e", "d", "p0")

    def __init__(self, datasets: Sequence[Surveys]) -> None:
        stretches: Counter[tuple[bool, bool, tuple[tuple[float, int], ...]]] = Counter()
        self._hits = self._misses = self.n_observations = 0
        for surveys in datasets:
            times, visits, seen = visit_tallies(surveys)
            self._hits += int(seen.sum())
            self._misses += int((visits - seen)[seen > 0].sum())
            self.n_observations += int(visits.sum())
            for row_visits, row_seen in zip(visits, seen, strict=True):
                if not (made := row_visits > 0).any():
                    continue
                gaps = np.diff(times[made], prepend=times[made][0])
                steps = list(zip(gaps.tolist(), row_visits[made].tolist(), strict=True))
                start = 0
                for stop in np.flatnonzero(row_seen[made]).tolist():
                    # The visits at a sighting are counted in the hits and the misses.
                    stretches[start > 0, True, (*steps[start:stop], (steps[stop][0], 0))] += 1
                    start = stop + 1
                if start < len(steps):
                    stretches[start > 0, False, tuple(steps[start:])] += 1
        # Longest first, so that those still running at any step are the leading ones.
        order = sorted(stretches, key=lambda stretch: -len(stretch[2]))
        self._weights = np.array([stretches[stretch] for stretch in order], dtype=float)
        self._after_sighting = np.array([stretch[0] for stretch in order])[:, None]
        self._to_sighting = np.array([stretch[1] for stretch in order])[:, None]
        self._gaps = np.unique([gap for stretch in order for gap, _ in stretch[2]])
        self.gaps = self._gaps[self._gaps > 0]
        self._steps = []
        for k in range(len(order[0][2]) if order else 0):
            gap, count = zip(*(path[k] for _, _, path in order if len(path) > k), strict=True)
            self._steps.append((np.searchsorted(self._gaps, gap), np.array(count)))
        self._visits = np.arange(1 + max((n.max() for _, n in self._steps), default=0))[:, None]
        self.notes = {} if self._hits else dict.fromkeys(self.names, "nothing was ever seen")

    def scales(self) -> dict[str, Scale]:
        rate = _rate(self.gaps)
        return {"c": rate, "e": rate, "d": Probability(), "p0": Probability()}

    def starts(self) -> list[dict[str, float]]:
        # Slow turnover with poor detection and fast turnover with good detection can both be
        # peaks, and a climb that starts too high stays on the plateau of large c + e.
        rates = [(-4, -4), (-1.5, -1.5), (0, 0)]
        return [{"c": c, "e": e, "d": d, "p0": 0} for (c, e), d in product(rates, (-1, 1.5))]

    def __call__(self, c: np.ndarray, e: np.ndarray, d: np.ndarray, p0: np.ndarray) -> np.ndarray:
        matrix = transition_matrix(c, e, self._gaps[:, None])
        overlooked = (1 - d) ** self._visits
        present = np.where(self._after_sighting, 1.0, p0)
        absent, logs = 1 - present, np.zeros_like(present)
        for gap, visits in self._steps:
            n = len(gap)
            stay_absent, gained, lost, stay_present = matrix[:, gap]
            without = absent[:n] * stay_absent + present[:n] * lost
            unseen = (absent[:n] * gained + present[:n] * stay_present) * overlooked[visits]
            total = without + unseen
            absent[:n], present[:n] = without / total, unseen / total
            logs[:n] += np.log(total)
        logs += np.log(np.where(self._to_sighting, present, 1.0))
        sightings = special.xlogy(self._hits, d) + special.xlog1py(self._misses, -d)
        return (self._weights[:, None] * logs).sum(axis=0) + sightings


def _rate(gaps: np.ndarray) -> Positive:
    return Positive(
        typical=1 / float(np.median(gaps)),
        ceiling=_SATURATED / float(gaps.min()),
        runaway="turnover may be too fast for these surveys to resolve",
    )
