"""Figures of how diversity is shared among species, and how it grows with the sample."""

import pandas as pd
from matplotlib.axes import Axes

from ecoabm.plots import style
from ecoabm.plots.curves import curve, legend_text, log_scale_if_positive

_MOST_TICKS = 9
#: From this octave on, an abundance is written as a power of 2, which is shorter.
_FIRST_OCTAVE_AS_POWER = 14


def preston_octaves(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot the number of species in each doubling of abundance as bars.

    The ticks give the abundances at the edges of the bars.

    Args:
        table: The columns ``octave`` and ``species``, as from `analysis.preston_octaves`.
        ax: The axes to draw on; by default those of a new figure.
        label: The bars' name in the legend.

    Returns:
        The axes.

    Raises:
        KeyError: If the table lacks one of the two columns.
    """
    ax = style.axes(ax)
    octaves = table["octave"]
    name = legend_text(label)
    ax.bar(octaves, table["species"], width=1, color="0.82", edgecolor="white", label=name)
    ax.set_ymargin(0.3)  # Room for a legend and for fitted curves.

    stride = 1 + len(table) // (_MOST_TICKS + 1)
    ticked = octaves.iloc[::stride]
    ax.set_xticks(ticked + 0.5, [_upper_edge_text(octave) for octave in ticked])
    ax.set(xlabel="abundance (individuals)", ylabel="species per octave")
    if label is not None:
        ax.legend()
    return ax


def rarefaction(table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Plot the expected richness against the individuals drawn, with a band of one sd.

    Args:
        table: The columns ``individuals``, ``richness`` and ``sd`` (its standard deviation), as
            from `analysis.rarefaction`.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks ``individuals`` or ``richness``.
        KeyError: If it lacks ``sd``.
    """
    ax = style.axes(ax)
    _curve_with_sd(ax, table, "individuals", "richness", label)
    ax.set(xlabel="individuals drawn", ylabel="richness (species)")
    return ax


def species_accumulation(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """Plot the expected richness against the plots drawn, with a band of one sd.

    Args:
        table: The columns ``plots``, ``richness`` and ``sd`` (its standard deviation), as from
            `analysis.species_accumulation`.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks ``plots`` or ``richness``.
        KeyError: If it lacks ``sd``.
    """
    ax = style.axes(ax)
    _curve_with_sd(ax, table, "plots", "richness", label)
    ax.set(xlabel="plots drawn", ylabel="richness (species)")
    return ax


def density_law(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None, unit: str = "sites"
) -> Axes:
    """Plot the individuals J against area A, with a band of one sd and the line J = ρA.

    ρ is the density in the largest area.

    Args:
        table: The columns ``area``, ``individuals``, ``sd`` (their standard deviation) and
            ``density``, as from `analysis.density_law`.
        ax: The axes to draw on; by default those of a new figure.
        label: The points' name in the legend.
        unit: The unit of area, for the label of the axis.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks ``area`` or ``individuals``.
        KeyError: If it lacks ``sd`` or ``density``.
    """
    ax = style.axes(ax)
    _curve_with_sd(ax, table, "area", "individuals", label, marker="o", linestyle="none")
    measured = table.dropna(subset="density")
    if not measured.empty:
        density = measured["density"].iloc[-1]
        areas = measured["area"]
        ax.plot(
            areas, density * areas, color="0.3", linewidth=1, label=f"J = ρA, ρ = {density:.3g}"
        )
        ax.legend()
    ax.set(xlabel=f"area A ({style.escape_text(unit)})", ylabel="individuals J")
    log_scale_if_positive(ax, measured[["area", "individuals"]], x="area", y="individuals")
    if ax.get_yscale() == "log":
        # The band may reach down to 0, so the points set the bottom of the axis.
        individuals = measured["individuals"]
        ax.set_ylim(bottom=individuals[individuals > 0].min() / 3)
    return ax


def local_exponent(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None, unit: str = "sites"
) -> Axes:
    """Plot the slope z of the species-area curve on logarithmic axes, against area.

    Args:
        table: The columns ``area`` and ``z``, as from `analysis.local_exponent`.
        ax: The axes to draw on; by default those of a new figure.
        label: The curve's name in the legend.
        unit: The unit of area, for the label of the axis.

    Returns:
        The axes.

    Raises:
        ValueError: If the table lacks one of the two columns.
    """
    ax = style.axes(ax)
    curve(ax, table, "area", "z", label, marker="o")
    ax.set(xlabel=f"area ({style.escape_text(unit)})", ylabel="local exponent z = d ln S / d ln A")
    log_scale_if_positive(ax, table, x="area")
    return ax


def _upper_edge_text(octave: int) -> str:
    if octave < _FIRST_OCTAVE_AS_POWER:
        return f"{2**octave:,}"
    return f"$2^{{{octave}}}$"


def _curve_with_sd(
    ax: Axes, table: pd.DataFrame, x: str, y: str, label: str | None, **line_options: str
) -> None:
    """Draw a `curve` in a band of the column ``sd`` to either side, cut off at 0."""
    curve(ax, table, x, y, label, **line_options)
    low = (table[y] - table["sd"]).clip(lower=0)
    high = table[y] + table["sd"]
    ax.fill_between(table[x], low, high, color=ax.lines[-1].get_color(), alpha=0.2, linewidth=0)
