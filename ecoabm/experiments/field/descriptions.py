"""What is fitted to field data whatever the null model: abundance laws, and curves of F(r)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ecoabm import analysis
from ecoabm.analysis import Fit
from ecoabm.plot_table import PlotTable

ABUNDANCE_FITS = ("logseries", "lognormal", "ewens", "neutral")
CURVE_FITS = ("conspecific", "janzen_connell")
#: The ratio between the edges of bins of distance between plots.
_BIN_RATIO = 1.6


@dataclass
class Findings:
    """Tables and fits by name, and sentences on what could not be done."""

    tables: dict[str, pd.DataFrame]
    fits: dict[str, Fit] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def note_sampled_pairs(self, edges: np.ndarray) -> None:
        """Say where F(r), in bins with these edges, is an estimate, and how good a one."""
        errors = self.tables["conspecific_probability"].get("sampling_error")
        if errors is None or not errors.any():
            return
        first_sampled = np.flatnonzero(errors != 0)[0]
        self.notes.append(
            f"Beyond r = {edges[first_sampled]:.4g}, F(r) and its numbers of pairs are estimated "
            f"from a random sample of the pairs. The standard error of F from this is at most "
            f"{errors.max():.2g}; the column sampling_error has it for each bin."
        )

    def fit_abundances(self) -> None:
        """Fit the laws of abundance to the table ``abundances``."""
        counts = self.tables["abundances"].abundance.to_numpy()
        self.tables["octaves"] = analysis.preston_octaves(counts)
        self._try_fit("logseries", analysis.fit_logseries, counts)
        self._try_fit("lognormal", analysis.fit_lognormal, counts)
        self._try_fit("ewens", analysis.fit_ewens, counts)
        self._try_fit("neutral", analysis.fit_neutral, counts)

    def fit_curves(self, curve: pd.DataFrame) -> None:
        """Fit K₀ and the Janzen-Connell curve to a `conspecific_curve`, weighted by its errors."""
        self._try_fit("conspecific", analysis.fit_conspecific, curve, residuals="weighted")
        self._try_fit("janzen_connell", analysis.fit_janzen_connell, curve, residuals="weighted")
        curve = curve.copy()
        for name in CURVE_FITS:
            if name in self.fits:
                curve[f"fit_{name}"] = self.fits[name].predict(curve.r).F
        self.tables["conspecific_curve"] = curve

    def _try_fit(self, name: str, function: Callable[..., Fit], data: Any, **options: str) -> None:
        # Too few species or distances for one fit are no reason to withhold the rest.
        try:
            self.fits[name] = function(data, **options)
        except ValueError as error:
            self.notes.append(f"No result from {function.__name__}: {error}.")


def rms_residual(fit: Fit, curve: pd.DataFrame) -> float:
    """Return the root mean square of a fitted curve's residuals, in standard errors."""
    table = fit.predict().merge(curve[["r", "error"]])
    standardized = (table.F - table.observed) / table.error
    return float(np.sqrt(np.mean(standardized**2)))


def bins_between_plots(plots: PlotTable, inner_edges: np.ndarray | None = None) -> np.ndarray:
    """Return edges of bins that widen geometrically, out to the farthest two plots.

    Args:
        plots: Plots with positions.
        inner_edges: The edges of bins at shorter distances, which the new ones continue.
    """
    assert plots.positions is not None
    points = plots.positions.to_numpy()
    nearest = np.inf
    farthest = 0.0
    for point in points:  # One row of distances at a time, since all of them may not fit in memory.
        distances = np.hypot(*(points - point).T)
        nearest = min(nearest, distances[distances > 0].min(initial=np.inf))
        farthest = max(farthest, distances.max())

    if inner_edges is None:
        if farthest == 0:
            return np.array([0.0, 1.0])
        # The nearest two plots fall in the middle of the first bin.
        inner_edges = np.array([nearest / _BIN_RATIO**0.5])
    start = inner_edges[-1]
    if farthest <= start:
        return inner_edges
    n_bins = int(np.ceil(np.log(farthest / start) / np.log(_BIN_RATIO)))
    outer_edges = np.geomspace(start, farthest, n_bins + 1)[1:]
    return np.concatenate((inner_edges, outer_edges))
