"""Figures of how diversity is shared among species, and how it grows with the sample."""

import pandas as pd
from matplotlib.axes import Axes

from ecoabm.plots import style
from ecoabm.plots.curves import curve, logarithmic

_MOST_TICKS = 9


def preston_octaves(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """The table of `analysis.preston_octaves` as bars, with the abundances at their edges."""
    ax = style.axes(ax)
    text = None if label is None else style.literal(label)
    ax.bar(table["octave"], table["species"], 1, color="0.82", edgecolor="white", label=text)
    ax.set_ymargin(0.3)  # Room for a legend and for fitted curves.
    ticks = table["octave"].iloc[:: 1 + len(table) // (_MOST_TICKS + 1)]
    ax.set_xticks(ticks + 0.5, [f"{2**k:,}" if k < 14 else f"$2^{{{k}}}$" for k in ticks])
    ax.set(xlabel="abundance (individuals)", ylabel="species per octave")
    if label is not None:
        ax.legend()
    return ax


def rarefaction(table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """The table of `analysis.rarefaction`, with a band of one standard deviation."""
    ax = _with_band(ax, table, "individuals", "richness", label)
    ax.set(xlabel="individuals drawn", ylabel="richness (species)")
    return ax


def species_accumulation(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """The table of `analysis.species_accumulation`, with a band of one standard deviation."""
    ax = _with_band(ax, table, "plots", "richness", label)
    ax.set(xlabel="plots drawn", ylabel="richness (species)")
    return ax


def density_law(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None, unit: str = "sites"
) -> Axes:
    """The table of `analysis.density_law` with its standard deviations, and the line J = ρA.

    ρ is the density in the largest area, and ``unit`` is that of areas.
    """
    ax = _with_band(ax, table, "area", "individuals", label, marker="o", linestyle="none")
    if len(known := table.dropna(subset="density")):
        density = known["density"].iloc[-1]
        line = f"J = ρA, ρ = {density:.3g}"
        ax.plot(known["area"], density * known["area"], color="0.3", linewidth=1, label=line)
        ax.legend()
    ax.set(xlabel=f"area A ({style.literal(unit)})", ylabel="individuals J")
    logarithmic(ax, known[["area", "individuals"]], x="area", y="individuals")
    if ax.get_yscale() == "log":  # The band may reach down to 0.
        ax.set_ylim(bottom=known["individuals"][known["individuals"] > 0].min() / 3)
    return ax


def local_exponent(
    table: pd.DataFrame, *, ax: Axes | None = None, label: str | None = None, unit: str = "sites"
) -> Axes:
    """The table of `analysis.local_exponent`; ``unit`` is that of areas."""
    ax = style.axes(ax)
    curve(ax, table, "area", "z", label, marker="o")
    ax.set(xlabel=f"area ({style.literal(unit)})", ylabel="local exponent z = d ln S / d ln A")
    logarithmic(ax, table, x="area")
    return ax


def _with_band(
    ax: Axes | None, table: pd.DataFrame, x: str, y: str, label: str | None, **look: str
) -> Axes:
    ax = style.axes(ax)
    curve(ax, table, x, y, label, **look)
    low, high = (table[y] - table["sd"]).clip(lower=0), table[y] + table["sd"]
    ax.fill_between(table[x], low, high, color=ax.lines[-1].get_color(), alpha=0.2, linewidth=0)
    return ax
