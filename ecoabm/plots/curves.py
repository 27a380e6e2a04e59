"""Curves from the tables of observers and of `ecoabm.analysis`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecoabm._support import checks
from ecoabm.plots import style

_MOST_COVER_CURVES = 12
#: Each time the palette is used up, the curves go on in the next of these.
_LINE_STYLES = ("-", "--", ":")


def time_series(
    table: pd.DataFrame, column: str, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot a column against ``time``, or against ``replicate`` for coalescent samples.

    Several rows at one time, as from replicates, show as their mean and their range.

    Args:
        table: An observer's records, with a column ``time`` or ``replicate``.
        column: The name of the column to plot.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks ``column``, or has neither ``time`` nor ``replicate``.
    """
    ax = style.axes(ax)
    if "time" in table:
        curve(ax, table, "time", column, label)
        ax.set_xlabel(style.quantity("time"))
    else:
        curve(ax, table, "replicate", column, label, marker="o", linestyle="none")
        ax.set_xlabel("replicate")
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.set_ylabel(style.quantity(column))
    return ax


def rank_abundance(
    abundances: pd.Series | pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot each species' abundance, on a logarithmic axis, against its rank.

    Several rows of one rank show as their mean and their range.

    Args:
        abundances: The individuals of each species, as from `analysis.abundances`, or a table
            with the columns ``rank`` and ``abundance``.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.

    Returns:
        The axes.

    Raises:
        ValueError: If a table lacks one of the two columns.
    """
    ax = style.axes(ax)
    if isinstance(abundances, pd.Series):
        descending = np.sort(abundances.to_numpy())[::-1]
        ranks = np.arange(1, descending.size + 1)
        abundances = pd.DataFrame({"rank": ranks, "abundance": descending})
    curve(ax, abundances, "rank", "abundance", label)
    ax.set(xlabel="species rank", ylabel="abundance (individuals)")
    log_scale_if_positive(ax, abundances, y="abundance")
    return ax


def species_area(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None, unit: str = "sites"
) -> Axes:
    """Plot the number of species against area, on logarithmic axes.

    Args:
        table: The columns ``area`` and ``richness``, as from `analysis.species_area`.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.
        unit: The unit of area, for the label of the axis.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks one of the two columns.
    """
    ax = style.axes(ax)
    curve(ax, table, "area", "richness", label, marker="o")
    ax.set(xlabel=f"area ({style.escape_text(unit)})", ylabel="richness (species)")
    log_scale_if_positive(ax, table, x="area", y="richness")
    return ax


def conspecific_probability(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str = "lattice units",
) -> Axes:
    """Plot F(r), the chance that two individuals a distance r apart are of the same species.

    Args:
        table: The columns ``r`` and ``F``, as from `analysis.conspecific_probability`.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.
        unit: The unit of distance, for the label of the axis.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks one of the two columns.
    """
    ax = style.axes(ax)
    curve(ax, table, "r", "F", label, marker="o")
    ax.set(
        xlabel=f"distance r ({style.escape_text(unit)})", ylabel="F(r), chance of the same species"
    )
    log_scale_if_positive(ax, table, x="r")
    return ax


def conspecific_curve(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str = "map units",
) -> Axes:
    """Plot F(r), the chance of the same species, as points with bars of one standard error.

    Args:
        table: The columns ``r``, ``F`` and ``error``, as from `analysis.conspecific_curve`.
        ax: The axes to draw on; by default those of a new figure.
        label: The points' name in the legend.
        unit: The unit of distance, for the label of the axis.

    Returns:
        The axes.

    Raises:
        KeyError: If the table lacks one of the three columns.
    """
    ax = conspecific_probability(table[["r", "F"]], ax=ax, label=label, unit=unit)
    points = ax.lines[-1]
    points.set_linestyle("none")
    low = table["F"] - table["error"]
    high = table["F"] + table["error"]
    ax.vlines(table["r"], low, high, color=points.get_color(), linewidth=1)
    return ax


def cover(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    names: Mapping[int, str] | None = None,
) -> Axes:
    """Plot the share of habitat through time, for each of the 12 labels with most cover.

    Colours are those of `species_map`, with grey for empty sites.

    Args:
        table: The records of a `Cover` observer: ``species``, ``cover``, and ``time`` or
            ``replicate``.
        ax: The axes to draw on; by default those of a new figure.
        label: The title.
        names: What the labels stand for, such as ``{1: "prey"}``, for the legend.

    Returns:
        The axes.

    Raises:
        KeyError: If the table lacks ``species`` or ``cover``.
        TypeError: If ``names`` is not a mapping from numbers.
        ValueError: If it has neither ``time`` nor ``replicate``, or a label in ``names`` is
            negative or not whole.
    """
    names = style.label_names(names)
    ax = style.axes(ax)
    record_keys = [column for column in ("time", "replicate") if column in table]
    total_cover = table.groupby("species")["cover"].sum()
    commonest = total_cover.nlargest(_MOST_COVER_CURVES).index.sort_values()

    # One row for each record and one column for each species. A missing species had no cover.
    common_rows = table[table["species"].isin(commonest)]
    by_species = common_rows.pivot_table(values="cover", index=record_keys, columns="species")
    records = table.set_index(record_keys).index.unique()
    by_species = by_species.reindex(records).fillna(0)

    for species, values in by_species.items():
        rows = values.rename("cover").reset_index()
        name = style.name_of(species, names)
        curve(ax, rows, record_keys[0], "cover", name, color=style.curve_color(species))
    ax.set_xlabel(style.quantity("time") if "time" in table else "replicate")
    ax.set_ylabel(style.quantity("cover"))
    ax.set_title(style.escape_text(label or ""))
    return ax


def pair_correlations(
    table: pd.DataFrame,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    unit: str = "lattice units",
) -> Axes:
    """Plot the chance that two sites a distance r apart have the labels i and j.

    A curve is solid for i = j. For i < j it is dashed in the colours of both labels.

    Args:
        table: The columns ``r``, ``i``, ``j`` and ``F``, as from `analysis.pair_correlations`.
        ax: The axes to draw on; by default those of a new figure.
        label: The title.
        unit: The unit of distance, for the label of the axis.

    Returns:
        The axes.

    Raises:
        KeyError: If the table lacks ``i`` or ``j``.
        ValueError: If it lacks ``r`` or ``F``.
    """
    ax = style.axes(ax)
    unordered_pairs = table[table["i"] <= table["j"]]
    for (i, j), rows in unordered_pairs.groupby(["i", "j"]):
        line_options = {"linestyle": "-", "color": style.curve_color(j)}
        if i != j:
            line_options.update(linestyle="--", gapcolor=style.curve_color(i))
        curve(ax, rows, "r", "F", f"{i}, {j}", **line_options)
    ax.legend(title="i, j", loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    ax.set(
        xlabel=f"distance r ({style.escape_text(unit)})", ylabel="$F_{ij}(r)$, chance of i and j"
    )
    ax.set_title(style.escape_text(label or ""))
    log_scale_if_positive(ax, table, x="r")
    return ax


def envelope(
    ax: Axes, x: pd.Series, low: pd.Series, middle: pd.Series, high: pd.Series, label: str
) -> None:
    """Draw a grey band from ``low`` to ``high`` with its middle line, behind the curves."""
    ax.fill_between(
        x, low, high, color="0.82", linewidth=0, zorder=0, label=style.escape_text(label)
    )
    ax.plot(x, middle, color="0.45", linewidth=1, zorder=1)
    ax.legend()


def curve(
    ax: Axes, table: pd.DataFrame, x: str, y: str, label: str | None, **line_options: str
) -> None:
    """Plot the mean of one column against another, with a band for its range where rows share an x.

    Args:
        ax: The axes to draw on.
        table: The data.
        x: The name of the column for the horizontal axis.
        y: The name of the column for the vertical axis.
        label: The curve's name in the legend, or None for no entry.
        **line_options: Matplotlib's properties of a line. The default is the palette's next colour.

    Raises:
        ValueError: If the table lacks one of the two columns.
    """
    require_columns(table, x, y)
    y_by_x = table[y].astype(float).groupby(table[x])
    summary = y_by_x.agg(["mean", "min", "max"]).dropna()

    palette_cycles, color_index = divmod(len(ax.lines), len(style.PALETTE))
    options: dict[str, Any] = {
        "color": style.PALETTE[color_index],
        "linestyle": _LINE_STYLES[palette_cycles % len(_LINE_STYLES)],
        **line_options,
    }
    if len(summary) == 1:
        options["marker"] = "o"  # A line through one point would not show.
    ax.plot(summary.index, summary["mean"], markersize=4, label=legend_text(label), **options)

    low = summary["min"]
    high = summary["max"]
    if (low < high).any():
        ax.fill_between(summary.index, low, high, color=options["color"], alpha=0.2, linewidth=0)
    if label is not None:
        ax.legend()


def require_columns(table: pd.DataFrame, *columns: str) -> None:
    """Raise a ValueError that lists the table's columns, if one of ``columns`` is missing."""
    for column in columns:
        checks.choice("column", column, map(str, table.columns))


def legend_text(label: str | None) -> str | None:
    """Return a user's label as Matplotlib's ``label=`` needs it. None gives no legend entry."""
    return None if label is None else style.escape_text(label)


def log_scale_if_positive(ax: Axes, table: pd.DataFrame, **columns: str) -> None:
    """Make axes logarithmic, unless there is nothing positive to show on them.

    The keywords ``x`` and ``y`` choose the axes, and name the column of ``table`` on each.
    """
    is_positive = table[list(columns.values())] > 0
    each_column_has_a_positive = is_positive.any().all()
    has_a_complete_row = table.notna().all(axis=1).any()
    if each_column_has_a_positive and has_a_complete_row:
        style.log_scale(ax, *columns)
