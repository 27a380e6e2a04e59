"""Data collapse: rescaling the curves of several speciation rates so that they fall on one.

Curves collapse if y = xᵖ·g(x·ν^q), where g is the master curve. The unknown ln g is taken to be a
cubic spline in ln(x·ν^q), so that for a given q, finding p and g is linear least squares.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import interpolate, optimize

from ecoabm.plots import style

#: The values of q that are scanned before the best one is refined.
_Q_GRID = np.linspace(0.05, 2.5, 36)
_MIN_POINTS = 8
_SPLINE_DEGREE = 3
_MAX_SPLINE_PIECES = 8
_POINTS_PER_PIECE = 6
#: The end knots lie this far outside the data, so that rounding leaves no point beyond them.
_KNOT_MARGIN = 1e-9


class MasterCurve(NamedTuple):
    """The best p and g for one value of q.

    Attributes:
        p: The exponent of x.
        log_g: ln g as a function of ln(x·ν^q). It is NaN beyond the range of the data.
        sum_of_squares: The sum of the squared weighted residuals of ln y.
    """

    p: float
    log_g: interpolate.BSpline
    sum_of_squares: float


@dataclass(frozen=True)
class Collapse:
    """The points (ν, x, y) of all curves, and the weight that multiplies each residual of ln y."""

    nu: np.ndarray
    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray

    def __post_init__(self) -> None:
        n_curves = np.unique(self.nu).size
        if n_curves < 2 or self.x.size < _MIN_POINTS:
            raise ValueError(
                f"a collapse needs two or more values of nu, and {_MIN_POINTS} or more points on "
                f"their curves; there are {n_curves} and {self.x.size}"
            )

    def scaled_x(self, q: float) -> np.ndarray:
        """Return x·ν^q for each point."""
        return self.x * self.nu**q

    def master_curve(self, q: float) -> MasterCurve:
        """Fit ln y = p·ln x + ln g(x·ν^q) by weighted least squares."""
        log_x = np.log(self.x)
        log_scaled_x = log_x + q * np.log(self.nu)
        knots = _even_knots(log_scaled_x)
        basis = interpolate.BSpline.design_matrix(log_scaled_x, knots, _SPLINE_DEGREE).toarray()
        design = np.column_stack([log_x, basis]) * self.weights[:, None]
        target = np.log(self.y) * self.weights
        coefficients = np.linalg.lstsq(design, target, rcond=None)[0]
        residuals = design @ coefficients - target
        return MasterCurve(
            p=float(coefficients[0]),
            log_g=interpolate.BSpline(knots, coefficients[1:], _SPLINE_DEGREE, extrapolate=False),
            sum_of_squares=float(np.sum(residuals**2)),
        )

    def best_q(self) -> float:
        """Return the q with the least sum of squares: the best of a grid, then refined."""

        def sum_of_squares(q: float) -> float:
            return self.master_curve(q).sum_of_squares

        on_grid = [sum_of_squares(q) for q in _Q_GRID]
        best = int(np.argmin(on_grid))
        low = _Q_GRID[max(best - 1, 0)]
        high = _Q_GRID[min(best + 1, _Q_GRID.size - 1)]
        refined = optimize.minimize_scalar(sum_of_squares, bounds=(low, high), method="bounded")
        if refined.fun < on_grid[best]:
            return float(refined.x)
        # The refinement never tries its own bounds, so a minimum at an end of the grid gets here.
        return float(_Q_GRID[best])

    def overlaps(self, q: float) -> bool:
        """Return whether the scaled curves cover one range without a gap.

        Across a gap, g could make up for any p, so p would not be determined.
        """
        ranges = pd.Series(self.scaled_x(q)).groupby(self.nu).agg(["min", "max"])
        ranges = ranges.sort_values("min")
        starts = ranges["min"].to_numpy()
        covered_up_to = ranges["max"].cummax().to_numpy()
        return bool((starts[1:] < covered_up_to[:-1]).all())


def is_search_bound(q: float) -> bool:
    """Return whether a result of `Collapse.best_q` is an end of the range that it searches."""
    return q in (_Q_GRID[0], _Q_GRID[-1])


def _even_knots(values: np.ndarray) -> np.ndarray:
    """Return the knots of a clamped B-spline with equal pieces over the range of ``values``."""
    n_pieces = min(_MAX_SPLINE_PIECES, max(1, values.size // _POINTS_PER_PIECE))
    breaks = np.linspace(values.min() - _KNOT_MARGIN, values.max() + _KNOT_MARGIN, n_pieces + 1)
    return np.pad(breaks, _SPLINE_DEGREE, mode="edge")


@dataclass(frozen=True)
class CollapsedCurves:
    """The prediction and the figure of a collapse at the exponent ``q``, for its `Fit`."""

    points: Collapse
    q: float
    axis_labels: tuple[str, str]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        """Return the master curve at these values of x·ν^q, or for None beside the scaled data."""
        points = self.points
        master = points.master_curve(self.q)

        def curve_at(x: np.ndarray) -> pd.DataFrame:
            return pd.DataFrame({"x": x, "y": np.exp(master.log_g(np.log(x)))})

        if at is not None:
            return curve_at(np.atleast_1d(np.array(at, float)))
        table = curve_at(points.scaled_x(self.q))
        return table.assign(observed=points.y / points.x**master.p, nu=points.nu)

    def plot(self, ax: Axes | None) -> Axes:
        """Draw the scaled points of each ν, with the master curve behind them."""
        ax = style.axes(ax)
        table = self.predict(None)
        for index, (nu, rows) in enumerate(table.groupby("nu")):
            color = style.PALETTE[index % len(style.PALETTE)]
            ax.plot(rows.x, rows.observed, "o", markersize=4, color=color, label=f"ν = {nu:.3g}")
        master = self.predict(np.geomspace(table.x.min(), table.x.max(), 200))
        ax.plot(master.x, master.y, color="0.4", linewidth=1, zorder=0)
        style.log_scale(ax, "x", "y")
        ax.set(xlabel=self.axis_labels[0], ylabel=self.axis_labels[1])
        ax.legend()
        return ax
