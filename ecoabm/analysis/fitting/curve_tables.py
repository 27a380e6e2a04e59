"""The tables that curves are fitted to: their checks, and the fitted curve beside them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.plots import style


def numbers(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """These columns as floats. ``nu`` may be called ``dynamics.nu``, as in a sweep."""
    checks.instance("table", table, pd.DataFrame, f"one with the columns {', '.join(columns)}")
    if "nu" not in table:
        table = table.rename(columns={"dynamics.nu": "nu"})
    for column in columns:
        checks.choice("column", column, map(str, table.columns))
    values = table[list(columns)].astype(float).reset_index(drop=True)
    for column in columns:
        if (bad := values[column][(values[column] < 0) | np.isinf(values[column])]).size:
            raise ValueError(f"{column} must be finite and not negative; found {bad.iloc[0]:g}")
    return values


@dataclass(frozen=True)
class FittedCurve:
    """A function of one variable, with the points that it was fitted to."""

    function: Callable[[np.ndarray], np.ndarray]
    x: np.ndarray
    observed: np.ndarray
    columns: tuple[str, str]
    axis_labels: tuple[str, str]
    label: str
    y_scale: str = "log"

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        x = self.x if at is None else np.atleast_1d(np.asarray(at, dtype=float))
        table = pd.DataFrame(dict(zip(self.columns, (x, self.function(x)), strict=True)))
        return table.assign(observed=self.observed) if at is None else table

    def plot(self, ax: Axes | None) -> Axes:
        ax = style.axes(ax)
        if not any(line.get_label() == "observed" for line in ax.lines):
            ax.plot(self.x, self.observed, "o", color="black", markersize=4, label="observed")
        x = np.geomspace(self.x.min(), self.x.max(), 300)
        color = style.PALETTE[(len(ax.lines) - 1) % len(style.PALETTE)]
        ax.plot(x, self.function(x), color=color, label=self.label)
        style.log_scale(ax, *("xy" if self.y_scale == "log" else "x"))
        ax.set(xlabel=self.axis_labels[0], ylabel=self.axis_labels[1])
        ax.legend()
        return ax
