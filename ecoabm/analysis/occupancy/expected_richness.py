"""The richness that a fit of surveys predicts: its mean, and its envelope by simulation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecoabm import plots
from ecoabm._support import checks, memory
from ecoabm._support.streams import Seed, plain_seed
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.occupancy.markov_chain import change_probabilities
from ecoabm.surveys import Surveys, as_times, visit_tallies

#: The memory for one simulated richness, with its temporary copies.
_BYTES_PER_SIMULATED_VALUE = 32


@dataclass(frozen=True)
class FittedRows:
    """Rows of one data set that share their parameters.

    Attributes:
        dataset: The position of the data set among those that were fitted.
        surveys: The rows.
        params: Their parameters, all finite. ``d`` and ``p0`` are absent if detection is perfect.
        empty_at: A time at which every row was absent, if one is known.
    """

    dataset: int
    surveys: Surveys
    params: Mapping[str, float]
    empty_at: float | None

    def occupancy(self, times: np.ndarray) -> np.ndarray:
        """The chance that each row is present at each time; NaN before the row starts."""
        start_times, start_chances = self._initial_states()
        start = start_times[:, None]
        present = start_chances[:, None]
        colonized, extinct = self._change_probabilities(np.maximum(times - start, 0))
        occupancy = present * (1 - extinct) + (1 - present) * colonized
        return np.where(times >= start, occupancy, np.nan)

    def detection(self, visits: np.ndarray) -> np.ndarray:
        """The chance that a row that is present is seen in at least one of so many visits."""
        return 1 - (1 - self.params.get("d", 1.0)) ** visits

    def simulate(self, simulations: int, rng: np.random.Generator) -> np.ndarray:
        """The number of rows seen, with a row per time and a column per simulation."""
        times, visits, _ = visit_tallies(self.surveys)
        richness = np.zeros((len(times), simulations))
        # Rows with the same start and the same visits are exchangeable, so are drawn as a count.
        designs = np.column_stack([*self._initial_states(), visits])
        distinct_designs, row_counts = np.unique(designs, axis=0, return_counts=True)
        for design, n_rows in zip(distinct_designs, row_counts, strict=True):
            previous_time, start_chance, *visits_by_time = design
            present = rng.binomial(n_rows, start_chance, simulations)
            for k in np.flatnonzero(visits_by_time):
                colonized, extinct = self._change_probabilities(times[k] - previous_time)
                colonizations = rng.binomial(n_rows - present, colonized)
                extinctions = rng.binomial(present, extinct)
                present += colonizations - extinctions
                richness[k] += rng.binomial(present, self.detection(visits_by_time[k]))
                previous_time = times[k]
        return richness

    def _initial_states(self) -> tuple[np.ndarray, np.ndarray]:
        """When each row starts (infinite if never), and its chance of being present then."""
        times, visits, sightings = visit_tallies(self.surveys)
        n_rows = len(sightings)
        if self.empty_at is not None:
            return np.full(n_rows, self.empty_at), np.zeros(n_rows)
        first_visit = (visits > 0).argmax(axis=1)
        start_times = np.where(visits.any(axis=1), times[first_visit], np.inf)
        if "p0" in self.params:
            return start_times, np.full(n_rows, self.params["p0"])
        return start_times, sightings[np.arange(n_rows), first_visit].astype(float)

    def _change_probabilities(self, interval: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        c = np.array(self.params["c"])
        e = np.array(self.params["e"])
        colonized, extinct = change_probabilities(c, e, interval)
        # Rounding can exceed 1, which a binomial draw refuses.
        return np.minimum(colonized, 1), np.minimum(extinct, 1)


@dataclass(frozen=True)
class RichnessCurve:
    """The prediction and the figure of a fit of surveys.

    Attributes:
        parts: The rows of each group in each data set. Groups are added up within a data set.
    """

    parts: tuple[FittedRows, ...]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        """The expected richness of each data set, at the given times or at those surveyed."""
        tables = []
        for part in self.parts:
            times = part.surveys.times if at is None else as_times("at", np.ravel(at))
            times = np.unique(times)
            occupancy = part.occupancy(times)
            columns = {
                "dataset": part.dataset,
                "time": times,
                "rows": (~np.isnan(occupancy)).sum(axis=0),
                "richness": np.nansum(occupancy, axis=0),
            }
            tables.append(pd.DataFrame(columns))
        total = pd.concat(tables).groupby(["dataset", "time"], as_index=False).sum()
        # Before any row has started, richness is unknown and not 0.
        total["richness"] = total["richness"].where(total["rows"] > 0)
        return total

    def plot(self, ax: Axes | None) -> Axes:
        """Draw observed richness in its envelope. A fixed seed gives the same figure each time."""
        return plots.richness_envelope(self.envelope(simulations=999, level=0.95, rng=0), ax=ax)

    def envelope(self, simulations: int, level: float, rng: Seed) -> pd.DataFrame:
        """The table of `richness_envelope`, for arguments that are already checked."""
        generator = np.random.default_rng(plain_seed(rng))
        datasets = sorted({part.dataset for part in self.parts})
        tables = [self._envelope_of(dataset, simulations, level, generator) for dataset in datasets]
        return pd.concat(tables, ignore_index=True)

    def _envelope_of(
        self, dataset: int, simulations: int, level: float, rng: np.random.Generator
    ) -> pd.DataFrame:
        parts = [part for part in self.parts if part.dataset == dataset]
        times = np.unique(parts[0].surveys.times)
        n_bytes = _BYTES_PER_SIMULATED_VALUE * times.size * simulations
        memory.require(n_bytes, "the envelope", "use fewer simulations")

        totals = np.zeros((3, times.size))
        simulated = np.zeros((times.size, simulations))
        for part in parts:
            _, visits, sightings = visit_tallies(part.surveys)
            chance_seen = part.occupancy(times) * part.detection(visits)
            totals += np.nansum([visits > 0, sightings > 0, chance_seen], axis=1)
            simulated += part.simulate(simulations, rng)
        surveyed, observed, expected = totals

        tails = [(1 - level) / 2, (1 + level) / 2]
        low, high = np.quantile(simulated, tails, axis=1, method="inverted_cdf")
        columns = {
            "dataset": dataset,
            "time": times,
            "rows": surveyed.astype(int),
            "observed": observed.astype(int),
            "expected": expected,
            "low": low,
            "high": high,
        }
        return pd.DataFrame(columns)[surveyed > 0]


def richness_envelope(
    fit: Fit, *, simulations: int = 999, level: float = 0.95, rng: Seed = None
) -> pd.DataFrame:
    """Observed richness, and its range in surveys simulated from a fit.

    Simulated rows start as the fit assumes, and have the visits that the real ones had. The range
    is pointwise: it holds at each time alone. It takes the estimates as exact.

    Args:
        fit: From `fit_colonization` or `fit_occupancy`. Groups are added up.
        simulations: How many times the whole study is simulated, at least 2.
        level: The share of simulations that the range holds.
        rng: A seed for the simulations.

    Returns:
        A table with ``dataset`` (from 0), ``time``, the ``rows`` surveyed then, the number
        ``observed`` in any visit, its exact ``expected`` value, and the ends ``low`` and ``high``
        of the range.

    Raises:
        TypeError: ``fit`` is not a fit of surveys, or an option has the wrong type.
        ValueError: ``simulations`` or ``level`` is out of range.
        TooLargeError: The simulations would not fit in memory.

    >>> from ecoabm import analysis
    >>> surveys = Surveys([[0, 0, 1, 1], [0, 1, 1, 0], [0, 0, 0, 0]] * 10, range(4))
    >>> richness_envelope(analysis.fit_colonization(surveys), rng=1).expected.round(1).tolist()
    [0.0, 10.0, 13.3, 14.4]
    """
    checks.instance("fit", fit, Fit, "the result of fit_colonization")
    if not isinstance(fit._curve, RichnessCurve):
        raise TypeError(f"fit must come from fit_colonization or fit_occupancy, not {fit.model}")
    simulations = checks.whole("simulations", simulations, minimum=2)
    level = checks.confidence_level(level)
    return fit._curve.envelope(simulations, level, rng)
