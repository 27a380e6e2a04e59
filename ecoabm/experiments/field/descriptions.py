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
_WIDENING = 1.6


@dataclass
class Findings:
    """Tables and fits by name, and sentences on what could not be done."""

    tables: dict[str, pd.DataFrame]
    fits: dict[str, Fit] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def fit_abundances(self) -> None:
        """Fit the laws of abundance to the table ``abundances``."""
        counts = self.tables["abundances"].abundance.to_numpy()
        self.tables["octaves"] = analysis.preston_octaves(counts)
        self._attempt("logseries", analysis.fit_logseries, counts)
        self._attempt("lognormal", analysis.fit_lognormal, counts)
        self._attempt("ewens", analysis.fit_ewens, counts)
        self._attempt("neutral", analysis.fit_neutral, counts)

    def fit_curves(self, curve: pd.DataFrame) -> None:
        """Fit K₀ and the Janzen-Connell curve to a `conspecific_curve`, weighted by its errors."""
        self._attempt("conspecific", analysis.fit_conspecific, curve, residuals="weighted")
        self._attempt("janzen_connell", analysis.fit_janzen_connell, curve, residuals="weighted")
        for name in CURVE_FITS:
            if name in self.fits:
                curve = curve.assign(**{f"fit_{name}": self.fits[name].predict(curve.r).F})
        self.tables["conspecific_curve"] = curve

    def _attempt(self, name: str, function: Callable[..., Fit], data: Any, **options: str) -> None:
        # Too few species or distances for one fit are no reason to withhold the rest.
        try:
            self.fits[name] = function(data, **options)
        except ValueError as error:
            self.notes.append(f"No result from {function.__name__}: {error}.")


def misfit(fit: Fit, curve: pd.DataFrame) -> float:
    """The root mean square of the residuals, in standard errors."""
    table = fit.predict().merge(curve[["r", "error"]])
    return float(np.sqrt(np.mean(((table.F - table.observed) / table.error) ** 2)))


def bins_between(plots: PlotTable, nearer: np.ndarray | None = None) -> np.ndarray:
    """Widening bins out to the farthest two plots, which go on from ``nearer`` if given."""
    assert plots.positions is not None
    points = plots.positions.to_numpy()
    gaps = (np.hypot(*(points - point).T) for point in points)
    ends = np.array([(gap[gap > 0].min(initial=np.inf), gap.max()) for gap in gaps])
    nearest, farthest = ends[:, 0].min(), ends[:, 1].max()
    if not farthest:
        return np.array([0.0, 1.0]) if nearer is None else nearer
    first = np.array([nearest / _WIDENING**0.5]) if nearer is None else nearer
    if farthest <= first[-1]:
        return first
    count = int(np.ceil(np.log(farthest / first[-1]) / np.log(_WIDENING)))
    return np.r_[first, np.geomspace(first[-1], farthest, count + 1)[1:]]
