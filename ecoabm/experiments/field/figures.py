"""The figures of a report."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ecoabm import plots
from ecoabm.analysis import Fit
from ecoabm.community import Community
from ecoabm.experiments.field.descriptions import ABUNDANCE_FITS, CURVE_FITS, rms_residual
from ecoabm.experiments.field.patterns import PATTERNS
from ecoabm.plot_table import PlotTable
from ecoabm.plots import curves, style, units
from ecoabm.plots.maps import LatticeMap

#: Width and height in inches, of a figure with one panel and of one panel among many.
FIGURE_SIZE = (6.4, 4.4)
_PANEL_SIZE = (3.2, 2.3)
_MAX_PANELS_ACROSS = 4
#: A raster is thinned to at most twice this a side. More would take memory, and not be seen.
_MAP_PIXELS = 500
#: A map of more species has no legend.
_MAX_SPECIES_IN_LEGEND = 12


def draw(
    data: Community | PlotTable,
    tables: Mapping[str, pd.DataFrame],
    fits: Mapping[str, Fit],
    envelope_label: str,
) -> dict[str, Figure]:
    """Return every figure of a report by name. ``envelope_label`` is for the legends."""
    figures: dict[str, Figure] = {}

    def new_axes(name: str) -> Axes:
        figures[name] = Figure(figsize=FIGURE_SIZE, layout="constrained")
        return figures[name].add_subplot()

    def draw_pattern(name: str, plot: Callable[..., object], **options: str) -> None:
        """Draw the observed curve, and the null model's envelope if there is one."""
        table = tables[name]
        ax = new_axes(name)
        has_envelope = "null_low" in table
        plot(table, ax=ax, label="observed" if has_envelope else None, **options)
        if has_envelope:
            x = table[PATTERNS[name].x]
            label = envelope_label.replace(": ", ":\n")
            curves.envelope(ax, x, table.null_low, table.null_median, table.null_high, label)

    if isinstance(data, PlotTable):
        unit = data.unit
        _draw_plots(new_axes("plots"), tables["plots"], unit)
        plots.species_accumulation(tables["accumulation"], ax=new_axes("accumulation"))
        draw_pattern("abundances", _draw_abundances)
    else:
        unit = units.distance(data.lattice)
        area_unit = units.area(data.lattice).replace("cells²", "cells")
        _draw_map(new_axes("species_map"), data, tables["abundances"])
        draw_pattern("abundances", _draw_abundances)
        draw_pattern("species_area", plots.species_area, unit=area_unit)
        draw_pattern("conspecific_probability", plots.conspecific_probability, unit=unit)
        if "patch_sizes" in tables:
            draw_pattern("patch_sizes", _draw_patch_sizes)
        pairs = tables.get("pair_correlations")
        if pairs is not None and not pairs.empty:
            figures["pair_correlations"] = _pair_correlation_figure(
                data, pairs, fits.get("marsh"), envelope_label, unit
            )

    abundance_fits = [fits[name] for name in ABUNDANCE_FITS if name in fits]
    if abundance_fits:
        ax = new_axes("octaves")
        for fit in abundance_fits:
            fit.plot(ax=ax)
    if "conspecific_curve" in tables:
        curve_fits = [fits[name] for name in CURVE_FITS if name in fits]
        ax = new_axes("conspecific_curve")
        _draw_fitted_curves(ax, tables["conspecific_curve"], curve_fits, unit)
    return figures


def _draw_abundances(table: pd.DataFrame, ax: Axes, label: str | None) -> None:
    # The table also has the ranks that only simulations reach.
    present = table.query("abundance > 0")[["rank", "abundance"]]
    plots.rank_abundance(present, ax=ax, label=label)


def _draw_map(ax: Axes, data: Community, abundances: pd.DataFrame) -> None:
    """Draw the species map, with a legend if the species are few and have names."""
    lattice_map = LatticeMap(data.lattice, pixels=_MAP_PIXELS)
    lattice_map.draw(ax, lattice_map.values(data.state), scale_top=None)
    ax.set_title(lattice_map.title(data.time))
    if not data.names or len(abundances) > _MAX_SPECIES_IN_LEGEND:
        return
    present = np.setdiff1d(pd.unique(data.state.ravel()), [0]).tolist()
    name_of_color = {style.curve_color(k): data.names.get(k, str(k)) for k in present}
    habitat = data.lattice.habitat
    n_habitat = data.state.size if habitat is None else habitat.sum()
    if np.count_nonzero(data.state) < n_habitat:
        name_of_color[style.EMPTY] = "bare soil"
    if habitat is not None:
        name_of_color[style.NOT_HABITAT] = "left out"
    patches = [Patch(facecolor=color, edgecolor="0.4") for color in name_of_color]
    names = [style.escape_text(name) for name in name_of_color.values()]
    ax.figure.legend(patches, names, loc="outside right center", fontsize="small")


def _draw_plots(ax: Axes, table: pd.DataFrame, unit: str) -> None:
    """Draw each plot's richness: on a map if there are positions, or else against its size."""
    if "x" not in table:
        ax.plot(table.individuals, table.richness, "o", color=style.PALETTE[0], markersize=4)
        ax.set(xlabel="individuals in the plot", ylabel="richness (species)")
        return
    dots = ax.scatter(table.x, table.y, c=table.richness, s=24, edgecolors="0.3", linewidths=0.3)
    ax.figure.colorbar(dots, ax=ax, label="richness (species)")
    ax.set(xlabel=f"x ({style.escape_text(unit)})", ylabel=f"y ({style.escape_text(unit)})")
    ax.set_aspect("equal", adjustable="datalim")


def _draw_patch_sizes(table: pd.DataFrame, ax: Axes, label: str | None) -> None:
    ax.plot(table["size"], table.patches, "o-", color=style.PALETTE[0], markersize=4, label=label)
    ax.set(xscale="log", xlabel="patch size (cells, from this to twice this)", ylabel="patches")
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)


def _pair_correlation_figure(
    data: Community, table: pd.DataFrame, marsh_fit: Fit | None, envelope_label: str, unit: str
) -> Figure:
    """Draw a panel for each pair of classes, since their values differ by orders of magnitude."""
    groups = table.groupby(["i", "j"])
    n_columns = min(len(groups), _MAX_PANELS_ACROSS)
    n_rows = math.ceil(len(groups) / n_columns)
    width = max(_PANEL_SIZE[0] * n_columns, FIGURE_SIZE[0])
    height = _PANEL_SIZE[1] * n_rows + 1  # An inch for the legend and the labels.
    figure = Figure(figsize=(width, height), layout="constrained")
    fitted = None if marsh_fit is None else marsh_fit.predict().F
    for panel, (pair, rows) in enumerate(groups, start=1):
        ax = figure.add_subplot(n_rows, n_columns, panel)
        ax.plot(rows.r, rows.F, "o", color=style.PALETTE[0], markersize=3, label="observed")
        if fitted is not None:
            ax.plot(rows.r, fitted[rows.index], color=style.PALETTE[1], label="fitted")
            ax.fill_between(
                rows.r,
                rows.null_low,
                rows.null_high,
                color="0.85",
                linewidth=0,
                label=envelope_label,
            )
        names = [data.names.get(label, str(label)) if label else "bare soil" for label in pair]
        ax.set_title(style.escape_text(" and ".join(names)), size="medium")
        ax.set(xscale="log", ylim=(0, None))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(f"distance r ({style.escape_text(unit)})", size="medium")
    figure.supylabel("$F_{ij}(r)$, chance of i and j", size="medium")
    return figure


def _draw_fitted_curves(ax: Axes, table: pd.DataFrame, fits: list[Fit], unit: str) -> None:
    ax.errorbar(
        table.r,
        table.F,
        table.error,
        fmt="o",
        color="black",
        markersize=4,
        elinewidth=0.8,
        label="observed ± standard error",
    )
    for fit, color in zip(fits, style.PALETTE, strict=False):
        fitted_r = fit.predict().r
        r = np.geomspace(fitted_r.min(), fitted_r.max(), 300)
        label = f"{fit.model}: RMS residual {rms_residual(fit, table):.2f} errors"
        ax.plot(r, fit.predict(r).F, color=color, label=label)
    ax.set(xscale="log", ylim=(0, None), xlabel=f"distance r ({style.escape_text(unit)})")
    ax.set_ylabel("F(r), chance of the same species")
    ax.legend()
