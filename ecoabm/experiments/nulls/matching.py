"""A `Fit` for parameters that were chosen so that simulated statistics match observed ones."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecoabm.analysis import Fit
from ecoabm.community import Community
from ecoabm.experiments.nulls.base import LEVEL
from ecoabm.plots import style

NO_INTERVAL = (math.nan, math.nan)


class MatchedStatistic(NamedTuple):
    """A statistic that a model was made to match, in the data and in each simulation."""

    name: str
    observed: float
    simulated: np.ndarray


@dataclass(frozen=True)
class _MatchTable:
    """What `Fit.predict` and `Fit.plot` show: the matched statistics, observed and simulated."""

    table: pd.DataFrame

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        if at is not None:
            raise ValueError("a null model predicts only the statistics that it was matched to")
        return self.table.copy()

    def plot(self, ax: Axes | None) -> Axes:
        ax = style.axes(ax)
        table = self.table
        scale = table.observed.where(table.observed > 0, 1)
        ratio = table.simulated / scale
        ax.errorbar(table.statistic, ratio, table.sd / scale, fmt="o", color=style.PALETTE[0])
        ax.axhline(1, color="0.6", zorder=0)
        ax.set(xlabel="matched statistic", ylabel="simulated / observed (mean and sd)", xmargin=0.5)
        return ax


def matched_fit(
    model: str,
    data: Community,
    statistics: Iterable[MatchedStatistic],
    *,
    params: dict[str, float],
    intervals: dict[str, tuple[float, float]],
    flags: dict[str, str],
    fixed: tuple[str, ...] = (),
    converged: bool = True,
) -> Fit:
    """Return a `Fit` without a likelihood, which predicts the matched ``statistics``."""
    rows = [
        (name, observed, np.mean(simulated), np.std(simulated, ddof=1))
        for name, observed, simulated in statistics
    ]
    table = pd.DataFrame(rows, columns=["statistic", "observed", "simulated", "sd"])
    return Fit(
        model=model,
        params=params,
        intervals=intervals,
        flags=flags,
        fixed=fixed,
        converged=converged,
        level=LEVEL,
        log_likelihood=None,
        n_observations=data.individuals,
        _curve=_MatchTable(table),
        _sample=None,
    )
