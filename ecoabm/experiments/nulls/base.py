"""What a null model is given, and what it hands back."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from tqdm.auto import trange

from ecoabm.analysis import Fit
from ecoabm.community import Community
from ecoabm.models import Coalescent, Genealogy
from ecoabm.models.backward.coalescent import map_genealogies

#: The confidence level of all intervals and envelopes.
LEVEL = 0.95

#: The curve of each pattern in one community, by the pattern's name.
PatternCurves = dict[str, np.ndarray]
Result = TypeVar("Result")


@dataclass(frozen=True)
class NullModelInput:
    """The map that a null model is to explain, and how to simulate it.

    Attributes:
        data: The observed map.
        measure: Gives the named patterns of another map in the same geometry.
        bins: The edges of the bins of distance.
        simulations: The number of maps to simulate.
        rng: The source of all seeds.
        progress: Whether to show progress bars.
    """

    data: Community
    measure: Callable[[Community, Sequence[str]], PatternCurves]
    bins: np.ndarray
    simulations: int
    rng: np.random.Generator
    progress: bool

    def progress_range(self, count: int, description: str) -> Iterable[int]:
        """Return ``range(count)``, with a progress bar if one is wanted."""
        return trange(count, desc=description, leave=False, disable=not self.progress)

    def map_genealogies(
        self, model: Coalescent, function: Callable[[Genealogy], Result]
    ) -> list[Result]:
        """Draw a genealogy for each simulation and apply ``function`` to it, on all cores."""
        with closing(map_genealogies(model, self.simulations, function)) as results:
            return [next(results) for _ in self.progress_range(self.simulations, "simulating")]


@dataclass(frozen=True)
class NullModelResult:
    """A fitted null model and its simulations.

    Attributes:
        fit: Its parameters.
        simulated: The patterns of each simulation.
        fitted_to: What the fit was made to match, in words.
        fitted_patterns: The patterns that took part in the fit, and so test nothing.
        notes: Sentences on how it was simulated, and on what to beware of.
        facts: The same as plain values, for the JSON summary.
        thinning: Simulations this far apart are as good as independent.
    """

    fit: Fit
    simulated: list[PatternCurves]
    fitted_to: str
    fitted_patterns: tuple[str, ...]
    notes: list[str]
    facts: dict[str, Any] = field(default_factory=dict)
    thinning: int = 1
