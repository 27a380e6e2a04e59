"""Figures of surveys and of their fits."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecoabm.plots import style
from ecoabm.plots.curves import require_columns

_AXIS_LABELS = {
    "c": "colonization rate c\n(per unit of time)",
    "e": "extinction rate e\n(per unit of time)",
    "d": "detectability d",
    "p0": "first occupancy p0",
}
_PROBABILITIES = ("d", "p0")
_LONGEST_GROUP_NAME = 40
_TALLEST_FIGURE_INCHES = 40


def richness_envelope(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot the richness of surveys through time, beside what a fitted model expects.

    Points are observed, the line is expected, and the band is the range of the simulations. Each
    data set has its own colour.

    Args:
        table: The columns ``dataset``, ``time``, ``observed``, ``expected``, ``low`` and ``high``,
            as from `analysis.richness_envelope`.
        ax: The axes to draw on; by default those of a new figure.
        label: The title.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks one of the columns.
    """
    require_columns(table, "dataset", "time", "observed", "expected", "low", "high")
    ax = style.axes(ax)
    several_datasets = table["dataset"].nunique() > 1
    for index, (dataset, rows) in enumerate(table.groupby("dataset")):
        color = style.PALETTE[index % len(style.PALETTE)]
        time = rows["time"]
        (points,) = ax.plot(time, rows["observed"], "o", color=color, markersize=5, zorder=3)
        (line,) = ax.plot(time, rows["expected"], color=color)
        band = ax.fill_between(time, rows["low"], rows["high"], color=color, linewidth=0)
        if several_datasets:
            points.set_label(style.escape_text(f"data set {dataset}"))
            band.set_alpha(0.12)
        else:
            points.set_label("observed")
            line.set_label("expected")
            band.set_label("range of simulations")
            band.set_alpha(0.2)
    ax.set(xlabel="time (unit of the surveys)", ylabel="richness (rows seen)")
    ax.set_title(style.escape_text(label or ""))
    ax.set_ylim(bottom=0)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(integer=True)
    ax.legend()
    return ax


def estimates(table: pd.DataFrame) -> Figure:
    """Draw a forest plot of `Fit.to_frame`: a panel for each parameter, a row for each group."""
    groups = list(table["group"].unique())
    parameters = list(table["parameter"].unique())
    width = 2 + 2.3 * len(parameters)
    height = min(1.6 + 0.3 * len(groups), _TALLEST_FIGURE_INCHES)
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = figure.subplots(1, len(parameters), sharey=True, squeeze=False)[0]
    for ax, parameter in zip(panels, parameters, strict=True):
        rows = table[table["parameter"] == parameter].reset_index(drop=True)
        _draw_intervals(ax, parameter, rows)
    panels[0].set_yticks(np.arange(len(groups)), [_group_label(group) for group in groups])
    panels[0].set_ylim(len(groups) - 0.5, -0.5)  # The first group is at the top.
    return figure


def _draw_intervals(ax: Axes, parameter: str, rows: pd.DataFrame) -> None:
    """Draw each row's estimate and interval, at the height of the row's index."""
    unflagged = rows[rows["flag"] == ""]
    ax.hlines(unflagged.index, unflagged["low"], unflagged["high"], color=style.PALETTE[0])
    ax.plot(unflagged["estimate"], unflagged.index, "o", color=style.PALETTE[0])
    # A flagged value would stretch the axis, and would look like a result.
    for height in rows.index.difference(unflagged.index):
        transform = ax.get_yaxis_transform()
        ax.text(0.5, height, "flagged", transform=transform, ha="center", va="center", color="0.4")

    ax.set_xlabel(_AXIS_LABELS.get(parameter, style.escape_text(parameter)))
    if parameter in _PROBABILITIES or unflagged.empty:
        ax.set_xlim(0, 1)
    else:
        ax.set_xlim(0, 1.08 * unflagged["high"].max())
    ax.locator_params(axis="x", nbins=4)


def _group_label(group: str) -> str:
    if not group:
        return "all"
    if len(group) > _LONGEST_GROUP_NAME:
        group = group[:_LONGEST_GROUP_NAME] + "…"
    return style.escape_text(group)
