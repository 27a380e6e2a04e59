"""The figure of one observer over the cases of an experiment."""

import copy
import itertools
import math
from typing import Any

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

MOST_CASES, MOST_REPLICATES = 12, 100


class _Unknown(Observer):
    """Stands in for a user's observer when only its records are at hand."""

    def observe(self, community: Community) -> None:
        return None


class Drawings:
    """For each case its number, its labels, and a table of some of its replicates."""

    def __init__(
        self,
        name: str,
        kind: str,
        tables: list[tuple[int, dict[str, Any], pd.DataFrame]],
        design: Design | None,
    ) -> None:
        self._tables, self._design = [entry for entry in tables if len(entry[2])], design
        if design is None:
            self._observer = (
                getattr(observers, kind)(name=name)
                if kind in observers.__all__
                else _Unknown(name=name)
            )
        else:
            self._observer = copy.deepcopy(design.observers[design.observer_names().index(name)])

    def figure(self) -> Figure:
        """All cases on one pair of axes, or a panel each where they cannot share."""
        panels = 1 if recording.shares_axes(self._observer) else max(1, len(self._tables))
        columns = math.ceil(math.sqrt(panels))
        rows = math.ceil(panels / columns)
        size = (6.4, 4.4) if panels == 1 else (4.4 * columns, 4.2 * rows)
        figure = Figure(figsize=size, layout="constrained")
        self.draw([figure.add_subplot(rows, columns, k + 1) for k in range(panels)])
        return figure

    def draw(self, axes: list[Axes]) -> None:
        """Draw the cases that there are axes for, or all on the first if they can share it."""
        observer = self._observer
        axes = axes[:1] * len(self._tables) if recording.shares_axes(observer) else axes
        for ax, (number, labels, table) in zip(axes, self._tables, strict=False):
            recording.draw_table(observer, table, self._sites(number), ax, _label(labels) or None)

    def _sites(self, case_number: int) -> Lattice | None:
        """The sites that were observed in a case, unless only the stored tables are at hand."""
        if self._design is None:
            return None
        lattice, _, options = self._design.parts(self._design.cases[case_number])
        return sampled_part(lattice, options.get("sample_mask"), options.get("plots"))


def means(summary: pd.DataFrame, x: str, y: str, others: list[str], ax: Axes) -> Axes:
    """Means with standard errors against a parameter, a curve for each value of the ``others``."""
    groups = summary.groupby(others, sort=False) if others else [((), summary)]
    for (values, rows), color in zip(groups, itertools.cycle(style.PALETTE), strict=False):
        label = _label(dict(zip(others, values, strict=True)))
        numeric = pd.api.types.is_numeric_dtype(rows[x])
        rows = rows.sort_values(x) if numeric else rows.assign(**{x: rows[x].map(style.literal)})
        ax.errorbar(
            rows[x],
            rows[y],
            rows[f"{y}_se"],
            marker="o",
            capsize=3,
            color=color,
            label=style.literal(label),
        )
    if numeric and summary[x].max() > 30 * summary[x].min() > 0:
        ax.set_xscale("log")
    ax.set(xlabel=style.literal(x), ylabel=f"{style.quantity(y)}, mean ± standard error")
    if others:
        ax.legend()
    return ax


def _label(values: dict[str, Any]) -> str:
    return ", ".join(f"{key.split('.', 1)[-1]} = {value}" for key, value in values.items())
