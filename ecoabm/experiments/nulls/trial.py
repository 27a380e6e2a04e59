"""What a null model is given, and what it hands back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from tqdm.auto import trange

from ecoabm.analysis import Fit
from ecoabm.community import Community
from ecoabm.models import Coalescent, Genealogy
from ecoabm.models.backward.coalescent import map_genealogies
from ecoabm.plots import style

LEVEL = 0.95
NO_INTERVAL = (math.nan, math.nan)

#: The curve of each pattern in one community.
Record = dict[str, np.ndarray]


@dataclass(frozen=True)
class Trial:
    """The map to explain. ``measure`` gives the named patterns of a map in the same geometry."""

    data: Community
    measure: Callable[[Community, Sequence[str]], Record]
    bins: np.ndarray
    simulations: int
    rng: np.random.Generator
    progress: bool

    def rounds(self, count: int, task: str) -> Iterable[int]:
        """A range, with a progress bar if one is wanted."""
        return trange(count, desc=task, leave=False, disable=not self.progress)

    def simulate(self, model: Coalescent, use: Callable[[Genealogy], Any]) -> list[Any]:
        """``use`` of the genealogy of each simulation, on all cores."""
        with closing(map_genealogies(model, self.simulations, use)) as results:
            return [next(results) for _ in self.rounds(self.simulations, "simulating")]


@dataclass(frozen=True)
class Outcome:
    """A fitted null model and its simulations.

    Attributes:
        fit: Its parameters.
        records: The patterns of each simulation.
        fitted_to: What the fit was made to match, in words.
        used: The patterns that took part in the fit, and so test nothing.
        notes: Sentences on how it was simulated, and on what to beware of.
        facts: The same for programs.
        stride: Records this far apart are as good as independent.
    """

    fit: Fit
    records: list[Record]
    fitted_to: str
    used: tuple[str, ...]
    notes: list[str]
    facts: dict[str, Any] = field(default_factory=dict)
    stride: int = 1


@dataclass(frozen=True)
class _Targets:
    """The statistics that a model was made to match, observed and simulated."""

    table: pd.DataFrame

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        if at is not None:
            raise ValueError("a null model predicts only the statistics that it was matched to")
        return self.table.copy()

    def plot(self, ax: Axes | None) -> Axes:
        ax, rows = style.axes(ax), self.table
        unit = rows.observed.where(rows.observed > 0, 1)
        ratio, spread = rows.simulated / unit, rows.sd / unit
        ax.errorbar(rows.statistic, ratio, spread, fmt="o", color=style.PALETTE[0])
        ax.axhline(1, color="0.6", zorder=0)
        ax.set(xlabel="matched statistic", ylabel="simulated / observed (mean and sd)", xmargin=0.5)
        return ax


def matched(
    model: str, data: Community, targets: Mapping[str, tuple[float, ArrayLike]], **estimates: Any
) -> Fit:
    """A `Fit` by matching. ``targets`` has each statistic's observed and simulated values."""
    rows = [
        (name, observed, np.mean(values := np.asarray(simulated)), np.std(values, ddof=1))
        for name, (observed, simulated) in targets.items()
    ]
    table = pd.DataFrame(rows, columns=["statistic", "observed", "simulated", "sd"])
    estimates.setdefault("converged", True)
    return Fit(
        model=model,
        level=LEVEL,
        log_likelihood=None,
        n_observations=data.individuals,
        _curve=_Targets(table),
        _sample=None,
        **estimates,
    )


def count_species(labels: np.ndarray) -> int:
    """The number of different labels."""
    return pd.unique(labels).size
