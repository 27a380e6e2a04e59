"""The figures of an experiment: an observer's own over the cases, and means against a parameter."""

import copy
import itertools
import math
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecoabm import observers
from ecoabm.community import Community
from ecoabm.experiments.sweeps.design import Design
from ecoabm.lattices import Lattice
from ecoabm.lattices.sampled import sampled_part
from ecoabm.observers import Observer, recording
from ecoabm.plots import style

#: An observer's figure shows at most this much of an experiment.
MAX_CASES = 12
MAX_REPLICATES = 100
#: Sizes in inches: of a figure with one panel, and of each of several panels.
_SINGLE_PANEL_SIZE = (6.4, 4.4)
_PANEL_WIDTH = 4.4
_PANEL_HEIGHT = 4.2
#: A parameter gets a logarithmic axis if its largest value is over this many times its smallest.
_LOG_AXIS_RATIO = 30


class _PlaceholderObserver(Observer):
    """Stands in for a user's observer when only its records are at hand."""

    def observe(self, community: Community) -> None:
        return None


def observer_for_stored_table(name: str, class_name: str) -> Observer:
    """Return a built-in observer of the stored class, or a plain one in place of a user's."""
    if class_name in observers.__all__:
        return getattr(observers, class_name)(name=name)
    return _PlaceholderObserver(name=name)


class CaseTable(NamedTuple):
    """An observer's records from some replicates of one case."""

    case_number: int
    labels: dict[str, Any]
    table: pd.DataFrame


class CasePlotter:
    """Draws the tables of several cases as their observer would.

    Args:
        name: The name of the observer's table.
        class_name: The stored name of its class.
        cases: What to draw.
        design: The experiment's design, or None if only its stored tables are at hand.
    """

    def __init__(
        self, name: str, class_name: str, cases: list[CaseTable], design: Design | None
    ) -> None:
        self._cases = [case for case in cases if len(case.table) > 0]
        self._design = design
        if design is None:
            self._observer = observer_for_stored_table(name, class_name)
        else:
            position = design.table_names().index(name)
            self._observer = copy.deepcopy(design.observers[position])

    def figure(self) -> Figure:
        """Return a figure with all cases in one panel, or a panel each where they cannot share."""
        panels = 1 if recording.shares_axes(self._observer) else max(1, len(self._cases))
        columns = math.ceil(math.sqrt(panels))
        rows = math.ceil(panels / columns)
        size = _SINGLE_PANEL_SIZE
        if panels > 1:
            size = (_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows)
        figure = Figure(figsize=size, layout="constrained")
        self.draw([figure.add_subplot(rows, columns, panel + 1) for panel in range(panels)])
        return figure

    def draw(self, axes: list[Axes]) -> None:
        """Draw the cases that there are axes for, or all on the first if they can share it."""
        if recording.shares_axes(self._observer):
            axes = [axes[0] for _ in self._cases]
        for ax, case in zip(axes, self._cases, strict=False):
            lattice = self._observed_sites(case.case_number)
            label = _legend_label(case.labels) or None
            recording.draw_table(self._observer, case.table, lattice, ax, label)

    def _observed_sites(self, case_number: int) -> Lattice | None:
        if self._design is None:
            return None
        lattice, _, options = self._design.model_arguments(self._design.cases[case_number])
        return sampled_part(lattice, options.get("sample_mask"), options.get("plots"))


def plot_means(summary: pd.DataFrame, *, x: str, y: str, curves_by: list[str], ax: Axes) -> Axes:
    """Draw means and their standard errors against a parameter, and return the axes.

    Args:
        summary: A table from `Results.summary`.
        x: The parameter.
        y: The column of means.
        curves_by: Each combination of values in these columns gets a curve.
        ax: Where to draw.
    """
    is_numeric = pd.api.types.is_numeric_dtype(summary[x])
    curves = summary.groupby(curves_by, sort=False) if curves_by else [((), summary)]
    for (values, rows), color in zip(curves, itertools.cycle(style.PALETTE), strict=False):
        if is_numeric:
            rows = rows.sort_values(x)
            positions = rows[x]
        else:
            positions = rows[x].map(style.escape_text)
        label = _legend_label(dict(zip(curves_by, values, strict=True)))
        ax.errorbar(
            positions,
            rows[y],
            yerr=rows[f"{y}_se"],
            marker="o",
            capsize=3,
            color=color,
            label=style.escape_text(label),
        )
    if is_numeric:
        smallest = summary[x].min()
        if smallest > 0 and summary[x].max() > _LOG_AXIS_RATIO * smallest:
            ax.set_xscale("log")
    ax.set(xlabel=style.escape_text(x), ylabel=f"{style.quantity(y)}, mean ± standard error")
    if curves_by:
        ax.legend()
    return ax


def _legend_label(values: dict[str, Any]) -> str:
    """Return text such as "nu = 0.1, shape = 20", without "dynamics." or "lattice."."""
    entries = []
    for parameter, value in values.items():
        short_name = parameter.split(".", 1)[-1]
        entries.append(f"{short_name} = {value}")
    return ", ".join(entries)
