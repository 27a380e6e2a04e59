"""What the fits of abundances share: the sample, the search, and the fitted curve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import special

from ecoabm import plots
from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import AbundanceData, as_counts
from ecoabm.analysis.abundance.indices import preston_octaves
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.likelihood import LogLikelihood, maximize
from ecoabm.analysis.fitting.scales import Scale
from ecoabm.theory import arguments

#: What a likelihood can be the probability of. AIC compares only fits of the same kind.
POISSON_FREQUENCIES = "independent numbers of species at each abundance"
ABUNDANCES_GIVEN_TOTAL = "the abundances, given the number of individuals"

#: Why an estimate of α or θ may be infinite.
ONLY_SINGLETONS = "no species has two individuals"
UNBOUNDED_METACOMMUNITY = "the metacommunity may hold any number of species"

_MAX_ITERATIONS = 200
_NODES_PER_OCTAVE = 33


class AbundanceSample:
    """The abundances that a model is fitted to.

    Attributes:
        counts: The individuals of each species, in increasing order.
        individuals: Their sum, J.
        richness: The number of species, S.
        abundances: The distinct values n among the counts, as floats.
        frequencies: The number of species Φₙ that have each of those abundances.
        log_factorials: Σ ln Φₙ!, the term of a Poisson likelihood that has no parameter.
    """

    def __init__(self, counts: AbundanceData) -> None:
        self.counts = np.sort(as_counts(counts))
        self.individuals = int(self.counts.sum())
        self.richness = self.counts.size
        if self.individuals < 2:
            raise ValueError(
                f"a fit needs at least 2 individuals, and there are {self.individuals}"
            )
        abundances, self.frequencies = np.unique(self.counts, return_counts=True)
        self.abundances = abundances.astype(float)
        self.log_factorials = float(special.gammaln(self.frequencies + 1).sum())

    def fit(
        self,
        *,
        model: str,
        log_likelihood: LogLikelihood,
        likelihood_of: str | None,
        scales: Mapping[str, Scale],
        expected_species: Callable[..., np.ndarray],
        level: float,
        start_coordinates: tuple[float, ...] = (0.0,),
        plugged_in: int = 0,
    ) -> Fit:
        """Fit a model to this sample by maximum likelihood.

        Args:
            model: The name of the model.
            log_likelihood: ln L as a function of the parameters.
            likelihood_of: `POISSON_FREQUENCIES` or `ABUNDANCES_GIVEN_TOTAL`. With None, the
                function is no probability of the counts, and the fit has no AIC.
            scales: The range and the search scale of each parameter.
            expected_species: φ(n), for an array of abundances and the parameters by name.
            level: The confidence level of the intervals.
            start_coordinates: The search starts from every combination of these.
            plugged_in: How many further quantities the model takes from the data.
        """
        grid = product(start_coordinates, repeat=len(scales))
        estimates = maximize(
            log_likelihood,
            scales,
            starts=[dict(zip(scales, point, strict=True)) for point in grid],
            fixed={},
            level=checks.confidence_level(level),
            max_iterations=_MAX_ITERATIONS,
        )
        fitted_curve = partial(expected_species, **estimates.optimum)
        return Fit(
            model=model,
            params=estimates.params,
            intervals=estimates.intervals,
            level=level,
            log_likelihood=None if likelihood_of is None else estimates.log_likelihood,
            n_observations=self.richness,
            converged=estimates.converged,
            flags=estimates.flags,
            _curve=AbundanceCurve(model, self.counts, fitted_curve),
            _sample=(likelihood_of, self.abundances.tobytes(), self.frequencies.tobytes()),
            _likelihood_of=likelihood_of or "",
            _plugged_in=plugged_in,
        )


@dataclass(frozen=True)
class AbundanceCurve:
    """The number of species that a fitted model expects at each abundance.

    Attributes:
        model: The name of the model, for the legend.
        counts: The observed individuals of each species.
        expected: The expected number of species, for an array of abundances.
    """

    model: str
    counts: np.ndarray
    expected: Callable[[np.ndarray], np.ndarray]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        """The expected ``species`` at each ``abundance``; by default at those observed."""
        if at is None:
            abundances = np.unique(self.counts)
        else:
            abundances = np.ravel(arguments.counts("at", at, minimum=1))
        species = self.expected(abundances.astype(float))
        return pd.DataFrame({"abundance": abundances.astype(np.int64), "species": species})

    def plot(self, ax: Axes | None) -> Axes:
        """Draw the expected species per octave, over bars of the observed."""
        observed = preston_octaves(self.counts)
        expected = observed.assign(species=self._expected_per_octave(observed))
        # Axes that have bars already show the data, from another fit.
        if ax is None or not ax.containers:
            ax = plots.preston_octaves(observed, ax=ax, label="observed")
        plots.curves.curve(ax, expected, "octave", "species", self.model, marker="o")
        return ax

    def _expected_per_octave(self, octaves: pd.DataFrame) -> list[float]:
        # A species on an edge counts half on each side, so octave 0 has half of the singletons.
        singletons = self.expected(np.ones(1))[0]
        totals = [singletons / 2]
        # For the same reason the sum over an octave is the trapezoid rule, and a few nodes do.
        for low in octaves.low[1:]:
            nodes = np.unique(np.linspace(low, 2 * low, _NODES_PER_OCTAVE).round())
            totals.append(np.trapezoid(self.expected(nodes), nodes))
        return totals
