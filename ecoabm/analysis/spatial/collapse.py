"""Sliding curves of several speciation rates onto one, and the bootstrap of the exponents.

Curves collapse if y = xᵖ·g(x·ν^q). The unknown ln g is a cubic spline, so that for each q the rest
is linear least squares.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import interpolate, optimize, stats

from ecoabm._support import checks, streams
from ecoabm.plots import style

_SHIFTS = np.linspace(0.05, 2.5, 36)
_MOST_PIECES = 8
#: Exponents are of order one, so an interval that reaches this far each way says nothing.
_WEAK = 0.3


@dataclass(frozen=True)
class Collapse:
    """Points (ν, x, y), and the weight of each in ln y."""

    nu: np.ndarray
    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray

    def __post_init__(self) -> None:
        if np.unique(self.nu).size < 2 or self.x.size < 8:
            raise ValueError(
                "a collapse needs two or more values of nu, and 8 or more points on their curves; "
                f"there are {np.unique(self.nu).size} and {self.x.size}"
            )

    def at(self, q: float) -> tuple[float, float, interpolate.BSpline]:
        """For this q: the sum of squares, the best p, and ln g."""
        u = np.log(self.x) + q * np.log(self.nu)
        pieces = min(_MOST_PIECES, max(1, u.size // 6))
        knots = np.pad(np.linspace(u.min() - 1e-9, u.max() + 1e-9, pieces + 1), 3, mode="edge")
        basis = interpolate.BSpline.design_matrix(u, knots, 3).toarray()
        design = np.column_stack([np.log(self.x), basis]) * self.weights[:, None]
        target = np.log(self.y) * self.weights
        solution = np.linalg.lstsq(design, target, rcond=None)[0]
        misfit = float(np.sum((design @ solution - target) ** 2))
        return misfit, float(solution[0]), interpolate.BSpline(knots, solution[1:], 3, False)

    def best_shift(self) -> float:
        """The q with the least sum of squares; exactly an end of the search if it lies there."""
        k = int(np.argmin([self.at(q)[0] for q in _SHIFTS]))
        ends = _SHIFTS[max(k - 1, 0)], _SHIFTS[min(k + 1, _SHIFTS.size - 1)]
        found = optimize.minimize_scalar(lambda q: self.at(q)[0], bounds=ends, method="bounded")
        return float(found.x if found.fun < self.at(_SHIFTS[k])[0] else _SHIFTS[k])

    def overlaps(self, q: float) -> bool:
        """Whether each curve shares some of its range with the next, which alone fixes p."""
        ranges = pd.Series(self.x * self.nu**q).groupby(self.nu).agg(["min", "max"])
        ranges = ranges.sort_values("min").to_numpy()
        return bool((ranges[1:, 0] < np.maximum.accumulate(ranges[:-1, 1])).all())


def on_bound(q: float) -> bool:
    """Whether `Collapse.best_shift` ended on an end of its search."""
    return q in (_SHIFTS[0], _SHIFTS[-1])


@dataclass(frozen=True)
class CollapsedCurves:
    """The prediction and the figure of a collapse."""

    points: Collapse
    q: float
    axis_labels: tuple[str, str]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        points, (_, p, master) = self.points, self.points.at(self.q)
        x = points.x * points.nu**self.q if at is None else np.atleast_1d(np.array(at, float))
        table = pd.DataFrame({"x": x, "y": np.exp(master(np.log(x)))})
        if at is None:
            return table.assign(observed=points.y / points.x**p, nu=points.nu)
        return table

    def plot(self, ax: Axes | None) -> Axes:
        ax, table = style.axes(ax), self.predict(None)
        for k, (nu, rows) in enumerate(table.groupby("nu")):
            color = style.PALETTE[k % len(style.PALETTE)]
            ax.plot(rows.x, rows.observed, "o", markersize=4, color=color, label=f"ν = {nu:.3g}")
        master = self.predict(np.geomspace(table.x.min(), table.x.max(), 200))
        ax.plot(master.x, master.y, color="0.4", linewidth=1, zorder=0)
        style.log_scale(ax, "x", "y")
        ax.set(xlabel=self.axis_labels[0], ylabel=self.axis_labels[1])
        ax.legend()
        return ax


def bootstrap(
    estimate: Callable[[list[np.ndarray]], Sequence[float]],
    groups: Sequence[np.ndarray],
    names: Sequence[str],
    resamples: int,
    level: float,
    rng: streams.Seed,
) -> dict[str, Any]:
    """The arguments of a `Fit`, from resampling the rows (replicates) within each group.

    ``estimate`` takes the mean row of each group. Intervals are NaN if a group has a single row.
    """
    count, fewest = checks.whole("resamples", resamples, minimum=2), min(map(len, groups))
    generator, level = (
        np.random.default_rng(streams.plain_seed(rng)),
        checks.confidence_level(level),
    )

    def redrawn() -> Iterator[np.ndarray]:
        # Drawing one row fewer makes the variance of the mean unbiased.
        for rows in groups:
            yield rows[generator.integers(len(rows), size=len(rows) - 1)].mean(axis=0)

    values, widths = estimate([rows.mean(axis=0) for rows in groups]), np.full(len(names), np.nan)
    if fewest > 1:
        draws = [estimate(list(redrawn())) for _ in range(count)]
        widths = stats.t.isf((1 - level) / 2, fewest - 1) * np.std(draws, axis=0, ddof=1)
    rows = list(zip(names, map(float, values), map(float, widths), strict=True))
    return {
        "params": {name: value for name, value, _ in rows},
        "intervals": {name: (value - width, value + width) for name, value, width in rows},
        "flags": {
            name: "barely determined: the resamples disagree"
            for name, value, width in rows
            if width > _WEAK or math.isnan(value)
        },
        "level": level,
        "log_likelihood": None,
        "converged": True,
        "_sample": None,
    }
