"""What the fits of abundances share: their sample, their curve, and the making of a Fit."""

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
from ecoabm.analysis.abundance.diversity import Counts, as_counts
from ecoabm.analysis.abundance.indices import preston_octaves
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.likelihood import LogLikelihood, Scale, maximize
from ecoabm.theory import arguments

#: What a likelihood is the probability of. Only fits of one kind can be compared.
BY_CLASS = "independent numbers of species at each abundance"
GIVEN_SIZE = "the abundances, given the number of individuals"
_ITERATIONS = 200
_NODES_PER_OCTAVE = 33


class Sample:
    """Abundances: ``species[k]`` species have ``values[k]`` individuals each."""

    def __init__(self, counts: Counts) -> None:
        self.counts = np.sort(as_counts(counts))
        self.individuals, self.richness = int(self.counts.sum()), self.counts.size
        if self.individuals < 2:
            raise ValueError(
                f"a fit needs at least 2 individuals, and there are {self.individuals}"
            )
        values, self.species = np.unique(self.counts, return_counts=True)
        self.values = values.astype(float)
        #: −Σ ln Φₙ!, the part of a likelihood `BY_CLASS` that no parameter changes.
        self.ties = -float(special.gammaln(self.species + 1).sum())

    def fit(
        self,
        model: str,
        kind: str | None,
        log_likelihood: LogLikelihood,
        scales: Mapping[str, Scale],
        curve: Callable[..., np.ndarray],
        *,
        level: float,
        starts: tuple[float, ...] = (0.0,),
        plugged_in: int = 0,
    ) -> Fit:
        """Maximise from every combination of ``starts``. With no ``kind`` there is no AIC."""
        grid = [dict(zip(scales, x, strict=True)) for x in product(starts, repeat=len(scales))]
        found = maximize(
            log_likelihood,
            scales,
            grid,
            fixed={},
            level=checks.confidence_level(level),
            max_iterations=_ITERATIONS,
        )
        return Fit(
            model=model,
            params=found.params,
            intervals=found.intervals,
            level=level,
            log_likelihood=None if kind is None else found.log_likelihood,
            n_observations=self.richness,
            converged=found.converged,
            flags=found.flags,
            _curve=AbundanceCurve(model, self.counts, partial(curve, **found.optimum)),
            _sample=(kind, self.values.tobytes(), self.species.tobytes()),
            _likelihood_of=kind or "",
            _plugged_in=plugged_in,
        )


@dataclass(frozen=True)
class AbundanceCurve:
    """The number of species that a model expects at each abundance."""

    model: str
    counts: np.ndarray
    expected: Callable[[np.ndarray], np.ndarray]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        n = (
            np.unique(self.counts)
            if at is None
            else np.ravel(arguments.counts("at", at, minimum=1))
        )
        species = self.expected(n.astype(float))
        return pd.DataFrame({"abundance": n.astype(np.int64), "species": species})

    def plot(self, ax: Axes | None) -> Axes:
        observed = preston_octaves(self.counts)
        # With split ties the sum over an octave is the trapezoid rule, so a few nodes do.
        nodes = [
            np.unique(np.linspace(low, 2 * low, _NODES_PER_OCTAVE).round())
            for low in observed.low[1:]
        ]
        expected = [self.expected(np.ones(1))[0] / 2]
        expected += [np.trapezoid(self.expected(n), n) for n in nodes]
        if ax is None or not ax.containers:
            ax = plots.preston_octaves(observed, ax=ax, label="observed")
        plots.curves.curve(
            ax, observed.assign(species=expected), "octave", "species", self.model, marker="o"
        )
        return ax
