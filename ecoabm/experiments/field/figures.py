"""The figures of a report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecoabm import plots
from ecoabm.analysis import Fit
from ecoabm.community import Community
from ecoabm.experiments.field.descriptions import ABUNDANCE_FITS, CURVE_FITS, misfit
from ecoabm.experiments.field.patterns import PATTERNS
from ecoabm.plot_table import PlotTable
from ecoabm.plots import curves, style, units

_SIZE = (6.4, 4.4)
_MOST_NAMED = 12
_BAND = ("null_low", "null_median", "null_high")


def draw(
    data: Community | PlotTable,
    tables: Mapping[str, pd.DataFrame],
    fits: Mapping[str, Fit],
    band: str,
) -> dict[str, Figure]:
    """Every figure by name. ``band`` is the legend of the envelopes."""
    figures: dict[str, Figure] = {}

    def new(name: str) -> Axes:
        figures[name] = Figure(figsize=_SIZE, layout="constrained")
        return figures[name].add_subplot()

    def label(name: str) -> str | None:
        return "observed" if _BAND[0] in tables[name] else None

    if isinstance(data, PlotTable):
        unit = data.unit
        _plots(new("plots"), tables["plots"], unit)
        plots.species_accumulation(tables["accumulation"], ax=new("accumulation"))
    else:
        unit = units.distance(data.lattice)
        _map(new("species_map"), data, tables["abundances"])
    present = tables["abundances"].query("abundance > 0")[["rank", "abundance"]]
    plots.rank_abundance(present, ax=new("abundances"), label=label("abundances"))
    if isinstance(data, Community):
        name = "species_area"
        area = units.area(data.lattice).replace("cells²", "cells")
        plots.species_area(tables[name], ax=new(name), label=label(name), unit=area)
        name = "conspecific_probability"
        plots.conspecific_probability(tables[name], ax=new(name), label=label(name), unit=unit)
        if (name := "patch_sizes") in tables:
            _patches(new(name), tables[name], label(name))
    for name in set(figures) & set(PATTERNS):
        if label(name):
            _envelope(figures[name].axes[0], tables[name], PATTERNS[name].x, band)
    if isinstance(data, Community) and len(tables.get("pair_correlations", ())):
        figures["pair_correlations"] = _pairs(data, tables["pair_correlations"], fits, band, unit)
    if laws := [fits[name] for name in ABUNDANCE_FITS if name in fits]:
        ax = new("octaves")
        for fit in laws:
            fit.plot(ax=ax)
    if (name := "conspecific_curve") in tables:
        _curve(new(name), tables[name], [fits[key] for key in CURVE_FITS if key in fits], unit)
    return figures


def _envelope(ax: Axes, table: pd.DataFrame, x: str, band: str) -> None:
    low, middle, high = (table[column] for column in _BAND)
    curves.envelope(ax, table[x], low, middle, high, band.replace(": ", ":\n"))


def _map(ax: Axes, data: Community, abundances: pd.DataFrame) -> None:
    plots.species_map(data, ax=ax)
    if data.names and len(abundances) <= _MOST_NAMED:
        present = np.setdiff1d(data.state, [0]).tolist()
        keys = {style.curve_color(k): data.names.get(k, str(k)) for k in present}
        habitat = data.lattice.habitat
        if np.count_nonzero(data.state) < (data.state.size if habitat is None else habitat.sum()):
            keys[style.EMPTY] = "bare soil"
        if habitat is not None:
            keys[style.NOT_HABITAT] = "left out"
        patches = [Patch(facecolor=color, edgecolor="0.4") for color in keys]
        names = [style.literal(name) for name in keys.values()]
        ax.figure.legend(patches, names, loc="outside right center", fontsize="small")


def _plots(ax: Axes, table: pd.DataFrame, unit: str) -> None:
    if "x" not in table:
        ax.plot(table.individuals, table.richness, "o", color=style.PALETTE[0], markersize=4)
        ax.set(xlabel="individuals in the plot", ylabel="richness (species)")
        return
    dots = ax.scatter(table.x, table.y, c=table.richness, s=24, edgecolors="0.3", linewidths=0.3)
    ax.figure.colorbar(dots, ax=ax, label="richness (species)")
    ax.set(xlabel=f"x ({style.literal(unit)})", ylabel=f"y ({style.literal(unit)})")
    ax.set_aspect("equal", adjustable="datalim")


def _patches(ax: Axes, table: pd.DataFrame, label: str | None) -> None:
    ax.plot(table["size"], table.patches, "o-", color=style.PALETTE[0], markersize=4, label=label)
    ax.set(xscale="log", xlabel="patch size (cells, from this to twice this)", ylabel="patches")
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)


def _pairs(
    data: Community, table: pd.DataFrame, fits: Mapping[str, Fit], band: str, unit: str
) -> Figure:
    """A panel for each pair of classes, since their values differ by orders of magnitude."""
    groups = table.groupby(["i", "j"])
    across = min(len(groups), 4)
    down = -(-len(groups) // across)
    figure = Figure(figsize=(max(3.2 * across, _SIZE[0]), 2.3 * down + 1), layout="constrained")
    fitted = fits["marsh"].predict().F if "marsh" in fits else None
    for k, (pair, rows) in enumerate(groups, 1):
        ax = figure.add_subplot(down, across, k)
        ax.plot(rows.r, rows.F, "o", color=style.PALETTE[0], markersize=3, label="observed")
        if fitted is not None:
            ax.plot(rows.r, fitted[rows.index], color=style.PALETTE[1], label="fitted")
            ax.fill_between(
                rows.r, rows.null_low, rows.null_high, color="0.85", linewidth=0, label=band
            )
        names = [data.names.get(label, str(label)) if label else "bare soil" for label in pair]
        ax.set_title(style.literal(" and ".join(names)), size="medium")
        ax.set(xscale="log", ylim=(0, None))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(f"distance r ({style.literal(unit)})", size="medium")
    figure.supylabel("$F_{ij}(r)$, chance of i and j", size="medium")
    return figure


def _curve(ax: Axes, table: pd.DataFrame, fits: list[Fit], unit: str) -> None:
    look = {"fmt": "o", "color": "black", "markersize": 4, "elinewidth": 0.8}
    ax.errorbar(table.r, table.F, table.error, label="observed ± standard error", **look)  # type: ignore[arg-type]
    for fit, color in zip(fits, style.PALETTE, strict=False):
        fitted = fit.predict().r
        r = np.geomspace(fitted.min(), fitted.max(), 300)
        label = f"{fit.model}: RMS residual {misfit(fit, table):.2f} errors"
        ax.plot(r, fit.predict(r).F, color=color, label=label)
    ax.set(xscale="log", ylim=(0, None), xlabel=f"distance r ({style.literal(unit)})")
    ax.set_ylabel("F(r), chance of the same species")
    ax.legend()
