"""The tables that curves are fitted to: reading their columns, and showing the fitted curve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ecoabm._support import checks
from ecoabm.plots import style

_POINTS_IN_PLOTTED_CURVE = 300


def numbers(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return these columns of a table as floats, with rows numbered from 0.

    The column ``nu`` may be called ``dynamics.nu``, as in a sweep. NaN is allowed.

    Raises:
        TypeError: ``table`` is not a DataFrame.
        ValueError: A column is missing, or holds a negative or infinite value.
    """
    checks.instance("table", table, pd.DataFrame, f"one with the columns {', '.join(columns)}")
    if "nu" not in table:
        table = table.rename(columns={"dynamics.nu": "nu"})
    for column in columns:
        checks.choice("column", column, map(str, table.columns))
    selected = table[list(columns)].astype(float).reset_index(drop=True)
    for column in columns:
        values = selected[column]
        invalid = values[(values < 0) | np.isinf(values)]
        if invalid.size:
            raise ValueError(f"{column} must be finite and not negative; found {invalid.iloc[0]:g}")
    return selected


@dataclass(frozen=True)
class FittedCurve:
    """A function of one variable, with the points that it was fitted to.

    Attributes:
        function: The fitted y for an array of x.
        x: The x of each point. It is positive, and drawn on a logarithmic axis.
        observed: The y of each point.
        columns: The names of x and y in the table of predictions.
        axis_labels: The names of x and y in the figure.
        label: The name of the curve in the legend.
        y_scale: ``"log"`` or ``"linear"``.
    """

    function: Callable[[np.ndarray], np.ndarray]
    x: np.ndarray
    observed: np.ndarray
    columns: tuple[str, str]
    axis_labels: tuple[str, str]
    label: str
    y_scale: str = "log"

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        """The curve at the given x, or else at the data, with the column ``observed`` added."""
        if at is None:
            return self._tabulate(self.x).assign(observed=self.observed)
        return self._tabulate(np.atleast_1d(np.asarray(at, dtype=float)))

    def _tabulate(self, x: np.ndarray) -> pd.DataFrame:
        x_column, y_column = self.columns
        return pd.DataFrame({x_column: x, y_column: self.function(x)})

    def plot(self, ax: Axes | None) -> Axes:
        """Draw the curve, and the points unless another fit has drawn them on these axes."""
        ax = style.axes(ax)
        if not any(line.get_label() == "observed" for line in ax.lines):
            ax.plot(self.x, self.observed, "o", color="black", markersize=4, label="observed")

        x = np.geomspace(self.x.min(), self.x.max(), _POINTS_IN_PLOTTED_CURVE)
        earlier_curves = len(ax.lines) - 1
        color = style.PALETTE[earlier_curves % len(style.PALETTE)]
        ax.plot(x, self.function(x), color=color, label=self.label)

        if self.y_scale == "log":
            style.log_scale(ax, "x", "y")
        else:
            style.log_scale(ax, "x")
        x_label, y_label = self.axis_labels
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.legend()
        return ax
