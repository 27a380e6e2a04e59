"""Curves from the tables of observers and of `ecoabm.analysis`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm._support import checks
from ecoabm.plots import style

_TIME = style.quantity("time")
_MOST_CURVES = 12


def time_series(
    table: pd.DataFrame, column: str, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """A column against ``time``, or against ``replicate`` for coalescent samples.

    Several rows at one time, as from replicates, show as their mean and their range.
    """
    ax = style.axes(ax)
    if "time" in table:
        curve(ax, table, "time", column, label)
        ax.set_xlabel(_TIME)
    else:
        curve(ax, table, "replicate", column, label, marker="o", linestyle="none")
        ax.set_xlabel("replicate")
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set_ylabel(style.quantity(column))
    return ax


def rank_abundance(
    abundances: pd.Series | pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Abundance against rank, from `analysis.abundances` or a table with both as columns.

    Several rows of one rank show as their mean and their range.
    """
    ax = style.axes(ax)
    if isinstance(abundances, pd.Series):
        ranked = np.sort(abundances.to_numpy())[::-1]
        abundances = pd.DataFrame({"rank": np.arange(1, ranked.size + 1), "abundance": ranked})
    curve(ax, abundances, "rank", "abundance", label)
    ax.set(xlabel="species rank", ylabel="abundance (individuals)")
    logarithmic(ax, abundances, y="abundance")
    return ax


def species_area(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None, unit: str = "sites"
) -> Axes:
    """The table of `analysis.species_area` on logarithmic axes; ``unit`` is that of areas."""
    ax = style.axes(ax)
    curve(ax, table, "area", "richness", label, marker="o")
    ax.set(xlabel=f"area ({style.literal(unit)})", ylabel="richness (species)")
    logarithmic(ax, table, x="area", y="richness")
    return ax


def conspecific_probability(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str = "lattice units",
) -> Axes:
    """The table of `analysis.conspecific_probability`; ``unit`` is that of distances."""
    ax = style.axes(ax)
    curve(ax, table, "r", "F", label, marker="o")
    ax.set(xlabel=f"distance r ({style.literal(unit)})", ylabel="F(r), chance of the same species")
    logarithmic(ax, table, x="r")
    return ax


def conspecific_curve(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str = "map units",
) -> Axes:
    """The table of `analysis.conspecific_curve`, with bars of one standard error."""
    ax = conspecific_probability(table[["r", "F"]], ax=ax, label=label, unit=unit)
    ax.lines[-1].set_linestyle("none")
    low, high = table["F"] - table["error"], table["F"] + table["error"]
    ax.vlines(table["r"], low, high, color=ax.lines[-1].get_color(), linewidth=1)
    return ax


def cover(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    names: Mapping[int, str] | None = None,
) -> Axes:
    """The records of a `Cover` observer: a curve for each of the 12 labels with most cover.

    Colours are those of `species_map`, with grey for empty sites. ``label`` becomes the title, and
    ``names`` says what the labels stand for.
    """
    names, ax = style.label_names(names), style.axes(ax)
    clocks = [column for column in ("time", "replicate") if column in table]
    common = table.groupby("species")["cover"].sum().nlargest(_MOST_CURVES).index.sort_values()
    # A species that is missing from a record had no cover then.
    shown = table[table["species"].isin(common)].pivot_table("cover", clocks, "species")
    shown = shown.reindex(table.set_index(clocks).index.unique()).fillna(0)
    for species, values in shown.items():
        rows = values.rename("cover").reset_index()
        name = style.name_of(species, names)
        curve(ax, rows, clocks[0], "cover", name, color=style.curve_color(species))
    ax.set(xlabel=_TIME if "time" in table else "replicate", ylabel="cover (fraction of habitat)")
    ax.set_title(style.literal(label or ""))
    return ax


def pair_correlations(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str = "lattice units",
) -> Axes:
    """The table of `analysis.pair_correlations`: solid for i = j, dashed for i < j.

    ``label`` becomes the title, and ``unit`` is that of distances.
    """
    ax = style.axes(ax)
    for (i, j), rows in table[table["i"] <= table["j"]].groupby(["i", "j"]):
        look = {"linestyle": "-" if i == j else "--", "color": style.curve_color(j)}
        if i != j:
            look["gapcolor"] = style.curve_color(i)
        curve(ax, rows, "r", "F", f"{i}, {j}", **look)
    ax.legend(title="i, j", loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    ax.set(xlabel=f"distance r ({style.literal(unit)})", ylabel="$F_{ij}(r)$, chance of i and j")
    ax.set_title(style.literal(label or ""))
    logarithmic(ax, table, x="r")
    return ax


def envelope(
    ax: Axes, x: pd.Series, low: pd.Series, middle: pd.Series, high: pd.Series, label: str
) -> None:
    """A grey band with its middle line, behind the curves."""
    ax.fill_between(x, low, high, color="0.82", linewidth=0, zorder=0, label=style.literal(label))
    ax.plot(x, middle, color="0.45", linewidth=1, zorder=1)
    ax.legend()


def curve(ax: Axes, table: pd.DataFrame, x: str, y: str, label: str | None, **look: str) -> None:
    """The mean of ``y`` at each ``x`` in the next colour, with its range where rows share an x."""
    for column in (x, y):
        checks.choice("column", column, map(str, table.columns))
    summary = table[y].astype(float).groupby(table[x]).agg(["mean", "min", "max"]).dropna()
    laps, position = divmod(len(ax.lines), len(style.PALETTE))
    options = {"color": style.PALETTE[position], "linestyle": ("-", "--", ":")[laps % 3]} | look
    if len(summary) == 1:
        options["marker"] = "o"
    text = None if label is None else style.literal(label)
    ax.plot(summary.index, summary["mean"], markersize=4, label=text, **options)  # type: ignore[arg-type]
    if (summary["min"] < summary["max"]).any():
        low, high = summary["min"], summary["max"]
        ax.fill_between(summary.index, low, high, color=options["color"], alpha=0.2, linewidth=0)
    if label is not None:
        ax.legend()


def logarithmic(ax: Axes, table: pd.DataFrame, **columns: str) -> None:
    """Make axes logarithmic, unless there is nothing positive to show on them."""
    if (table[list(columns.values())] > 0).any().all() and table.notna().all(axis=1).any():
        style.log_scale(ax, *columns)
