"""Colours, axes and text that all figures share."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.ticker import LogFormatterSciNotation

from ecoabm._support import checks
from ecoabm.plots import palette

PALETTE, EMPTY, NOT_HABITAT = palette.PALETTE, palette.EMPTY, palette.NOT_HABITAT
species_colors = palette.of_species

#: The units of the built-in observers' columns, where they do not depend on the lattice.
_UNITS = {
    "time": "model units",
    "richness": "species",
    "abundance": "individuals",
    "count": "individuals",
    "occupied": "sites",
    "cover": "fraction of habitat",
    "present": "fraction of visits",
    "F": "probability",
}


def axes(ax: Axes | None) -> Axes:
    """``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Here, so that callers with their own axes load no backend.

    return pyplot.subplots(layout="constrained")[1]


class _ShortTicks(LogFormatterSciNotation):
    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        low, high = sorted(self.axis.get_view_interval()) if self.axis else (0, 0)
        return f"{x:g}" if text and low > 1e-3 and high < 1e5 else text


def log_scale(ax: Axes, *names: str) -> None:
    """Make the axes "x" or "y" logarithmic, with 0.6 for 6×10⁻¹, which would touch the next."""
    for name in names:
        ax.set(**{f"{name}scale": "log"})
        axis = ax.xaxis if name == "x" else ax.yaxis
        axis.set_major_formatter(_ShortTicks())
        axis.set_minor_formatter(_ShortTicks())


def literal(text: object) -> str:
    """``text`` in a form that Matplotlib neither typesets as mathematics nor hides."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def quantity(column: str) -> str:
    """The label of an axis that shows a column, with its unit if that is known."""
    return f"{column} ({_UNITS[column]})" if column in _UNITS else literal(column)


def curve_color(label: int) -> str:
    """The colour of a species for a line, which is grey where a map would be white."""
    return to_hex(species_colors(np.array(label)).tolist()) if label else "#808080"


def label_names(names: Mapping[int, str] | None) -> dict[int, str]:
    """What a user calls each label, checked."""
    if not isinstance(names, Mapping | None):
        raise TypeError(f"names must map labels to text, such as {{1: 'prey'}}; got {names!r}")
    return {checks.whole("each label in names", k): str(v) for k, v in (names or {}).items()}


def name_of(label: int, names: Mapping[int, str]) -> str:
    """What to call a label."""
    return names.get(label, f"species {label}" if label else "empty")
