"""Figures of surveys and of their fits."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecoabm._support import checks
from ecoabm.plots import style

_MEANINGS = {
    "c": "colonization rate c\n(per unit of time)",
    "e": "extinction rate e\n(per unit of time)",
    "d": "detectability d",
    "p0": "first occupancy p0",
}
_LONGEST_NAME = 40


def richness_envelope(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """The table of `analysis.richness_envelope`, in a colour for each data set.

    Points are observed, the line is expected, and the band is the range of the simulations.
    ``label`` becomes the title.
    """
    for column in ("dataset", "time", "observed", "expected", "low", "high"):
        checks.choice("column", column, map(str, table.columns))
    ax = style.axes(ax)
    several = table["dataset"].nunique() > 1
    for k, (dataset, rows) in enumerate(table.groupby("dataset")):
        color, time = style.PALETTE[k % len(style.PALETTE)], rows["time"]
        names = [style.literal(f"data set {dataset}"), None, None]
        if not several:
            names = ["observed", "expected", "range of simulations"]
        ax.plot(time, rows["observed"], "o", color=color, markersize=5, zorder=3, label=names[0])
        ax.plot(time, rows["expected"], color=color, label=names[1])
        look = {"color": color, "alpha": 0.12 if several else 0.2, "linewidth": 0}
        ax.fill_between(time, rows["low"], rows["high"], label=names[2], **look)  # type: ignore[arg-type]
    ax.set(xlabel="time (unit of the surveys)", ylabel="richness (rows seen)")
    ax.set_title(style.literal(label or ""))
    ax.set_ylim(bottom=0)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(integer=True)
    ax.legend()
    return ax


def estimates(table: pd.DataFrame) -> Figure:
    """The table of `Fit.to_frame`: a panel for each parameter, and a line for each group."""
    groups, names = list(table["group"].unique()), list(table["parameter"].unique())
    size = (2 + 2.3 * len(names), min(1.6 + 0.3 * len(groups), 40))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for ax, name in zip(panels, names, strict=True):
        rows = table[table["parameter"] == name].reset_index(drop=True)
        sound = rows[rows["flag"] == ""]
        ax.hlines(sound.index, sound["low"], sound["high"], color=style.PALETTE[0])
        ax.plot(sound["estimate"], sound.index, "o", color=style.PALETTE[0])
        # A flagged value would stretch the axis, and would look like a result.
        for position in rows.index.difference(sound.index):
            place = ax.get_yaxis_transform()
            ax.text(0.5, position, "flagged", transform=place, ha="center", va="center", c="0.4")
        ax.set_xlabel(_MEANINGS.get(name, style.literal(name)))
        ax.set_xlim(0, 1 if name in ("d", "p0") or sound.empty else 1.08 * sound["high"].max())
        ax.locator_params(axis="x", nbins=4)
    labels = [name[:_LONGEST_NAME] + "…" * (len(name) > _LONGEST_NAME) for name in groups]
    panels[0].set_yticks(np.arange(len(groups)), [style.literal(name or "all") for name in labels])
    panels[0].set_ylim(len(groups) - 0.5, -0.5)
    return figure
