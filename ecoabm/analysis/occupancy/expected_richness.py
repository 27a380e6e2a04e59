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
from ecoabm.analysis.occupancy.markov_chain import changes
from ecoabm.surveys import Surveys, as_times, visit_tallies


@dataclass(frozen=True)
class Rows:
    """Rows of one data set that share their parameters, as the fit saw them."""

    dataset: int
    surveys: Surveys
    params: Mapping[str, float]
    empty_at: float | None

    def origins(self) -> tuple[np.ndarray, np.ndarray]:
        """When each row starts (infinite if never), and its chance of being present then."""
        times, visits, seen = visit_tallies(self.surveys)
        if self.empty_at is not None:
            return np.full(len(seen), self.empty_at), np.zeros(len(seen))
        first = (visits > 0).argmax(axis=1)
        start = np.where(visits.any(axis=1), times[first], np.inf)
        if "p0" in self.params:
            return start, np.full(len(seen), self.params["p0"])
        return start, seen[np.arange(len(seen)), first].astype(float)

    def chances(self, interval: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gained, lost = changes(np.array(self.params["c"]), np.array(self.params["e"]), interval)
        return np.minimum(gained, 1), np.minimum(lost, 1)

    def occupancy(self, times: np.ndarray) -> np.ndarray:
        """The chance that each row is present at each time; NaN before the row starts."""
        start, present = (values[:, None] for values in self.origins())
        gained, lost = self.chances(np.maximum(times - start, 0))
        return np.where(times >= start, present * (1 - lost) + (1 - present) * gained, np.nan)

    def detection(self, visits: np.ndarray) -> np.ndarray:
        return 1 - (1 - self.params.get("d", 1.0)) ** visits

    def simulate(self, simulations: int, rng: np.random.Generator) -> np.ndarray:
        """The number of rows seen, by time and simulation."""
        times, visits, _ = visit_tallies(self.surveys)
        richness = np.zeros((len(times), simulations))
        # Rows with the same start and the same visits are exchangeable, so are drawn as a count.
        kinds = np.unique(np.column_stack([*self.origins(), visits]), axis=0, return_counts=True)
        for (now, chance, *counts), size in zip(*kinds, strict=True):
            present = rng.binomial(size, chance, simulations)
            for k in np.flatnonzero(counts):
                gained, lost = self.chances(times[k] - now)
                present += rng.binomial(size - present, gained) - rng.binomial(present, lost)
                richness[k] += rng.binomial(present, self.detection(counts[k]))
                now = times[k]
        return richness


@dataclass(frozen=True)
class RichnessCurve:
    """The prediction and the figure of a fit of surveys."""

    parts: tuple[Rows, ...]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        tables = []
        for part in self.parts:
            times = np.unique(part.surveys.times if at is None else as_times("at", np.ravel(at)))
            occupancy = part.occupancy(times)
            table = {"dataset": part.dataset, "time": times}
            table["rows"] = (~np.isnan(occupancy)).sum(axis=0)
            tables.append(pd.DataFrame(table | {"richness": np.nansum(occupancy, axis=0)}))
        total = pd.concat(tables).groupby(["dataset", "time"], as_index=False).sum()
        return total.assign(richness=total["richness"].where(total["rows"] > 0))

    def plot(self, ax: Axes | None) -> Axes:
        return plots.richness_envelope(self.envelope(999, 0.95, 0), ax=ax)

    def envelope(self, simulations: int, level: float, rng: Seed) -> pd.DataFrame:
        generator = np.random.default_rng(plain_seed(rng))
        tables = []
        for dataset in sorted({part.dataset for part in self.parts}):
            parts = [part for part in self.parts if part.dataset == dataset]
            times = np.unique(parts[0].surveys.times)
            memory.require(32 * times.size * simulations, "the envelope", "use fewer simulations")
            sums, simulated = np.zeros((3, times.size)), np.zeros((times.size, simulations))
            for part in parts:
                _, visits, seen = visit_tallies(part.surveys)
                expected = part.occupancy(times) * part.detection(visits)
                sums += np.nansum([visits > 0, seen > 0, expected], axis=1)
                simulated += part.simulate(simulations, generator)
            table = {"dataset": dataset, "time": times, "rows": sums[0].astype(int)}
            table |= {"observed": sums[1].astype(int), "expected": sums[2]}
            for name, share in {"low": (1 - level) / 2, "high": (1 + level) / 2}.items():
                table[name] = np.quantile(simulated, share, axis=1, method="inverted_cdf")
            tables.append(pd.DataFrame(table)[sums[0] > 0])
        return pd.concat(tables, ignore_index=True)


def richness_envelope(
    fit: Fit, *, simulations: int = 999, level: float = 0.95, rng: Seed = None
) -> pd.DataFrame:
    """Observed richness, and the range of it in surveys simulated from a fit.

    Simulated rows start as the fit assumes, and have the visits that the real ones had. The range
    holds at each time alone, and takes the estimates as exact.

    Args:
        fit: From `fit_colonization` or `fit_occupancy`. Groups are added up.
        simulations: How many times the whole study is simulated.
        level: The share of simulations that the range holds.
        rng: A seed.

    Returns:
        ``dataset`` (from 0), ``time``, the ``rows`` surveyed then, the number ``observed`` in any
        visit, its exact ``expected`` value, and the ends ``low`` and ``high`` of the range.

    >>> from ecoabm import analysis
    >>> surveys = Surveys([[0, 0, 1, 1], [0, 1, 1, 0], [0, 0, 0, 0]] * 10, range(4))
    >>> richness_envelope(analysis.fit_colonization(surveys), rng=1).expected.round(1).tolist()
    [0.0, 10.0, 13.3, 14.4]
    """
    checks.instance("fit", fit, Fit, "the result of fit_colonization")
    if not isinstance(fit._curve, RichnessCurve):
        raise TypeError(f"fit must come from fit_colonization or fit_occupancy, not {fit.model}")
    count = checks.whole("simulations", simulations, minimum=2)
    return fit._curve.envelope(count, checks.confidence_level(level), rng)
