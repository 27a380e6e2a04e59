"""Colours, axes and text that all figures share."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.ticker import LogFormatterSciNotation

from ecoabm._support import checks
from ecoabm.plots import palette

# The gallery's scripts, and users' copies of them, import PALETTE from this module.
PALETTE = palette.PALETTE
EMPTY = palette.EMPTY
NOT_HABITAT = palette.NOT_HABITAT
species_colors = palette.of_species

_EMPTY_CURVE_COLOR = "#808080"
#: A logarithmic axis that lies between these limits has plain numbers at its ticks.
_LOWEST_PLAIN_TICK = 1e-3
_HIGHEST_PLAIN_TICK = 1e5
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
    """Return ``ax``, or the axes of a new pyplot figure if it is None."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Here, so that callers with their own axes load no backend.

    _, new_ax = pyplot.subplots(layout="constrained")
    return new_ax


class _PlainLogFormatter(LogFormatterSciNotation):
    """Writes 0.6 for 6×10⁻¹, which would touch the next label, unless the numbers are extreme."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        scientific = super().__call__(x, pos)  # It is empty for a tick that gets no label.
        if not scientific or self.axis is None:
            return scientific
        low, high = sorted(self.axis.get_view_interval())
        if low > _LOWEST_PLAIN_TICK and high < _HIGHEST_PLAIN_TICK:
            return f"{x:g}"
        return scientific


def log_scale(ax: Axes, *names: str) -> None:
    """Make each named axis, "x" or "y", logarithmic, with plain numbers at its ticks."""
    for name in names:
        if name == "x":
            ax.set_xscale("log")
            axis: Axis = ax.xaxis
        else:
            ax.set_yscale("log")
            axis = ax.yaxis
        axis.set_major_formatter(_PlainLogFormatter())
        axis.set_minor_formatter(_PlainLogFormatter())


def escape_text(text: object) -> str:
    """Escape ``text``, so that Matplotlib neither typesets it as mathematics nor hides it."""
    escaped = str(text).replace("$", r"\$")
    if escaped.startswith("_"):  # A legend leaves such labels out.
        return f"\N{ZERO WIDTH SPACE}{escaped}"
    return escaped


def quantity(column: str) -> str:
    """Return the label of an axis that shows a column, with its unit if that is known."""
    if column in _UNITS:
        return f"{column} ({_UNITS[column]})"
    return escape_text(column)


def curve_color(label: int) -> str:
    """Return the colour of a label for a line: as on a map, but grey instead of white for 0."""
    if label == 0:
        return _EMPTY_CURVE_COLOR
    return to_hex(species_colors(np.array(label)).tolist())


def label_names(names: Mapping[int, str] | type[IntEnum] | None) -> dict[int, str]:
    """Check a user's argument ``names``, and return it as a dict from labels to text."""
    if names is None:
        return {}
    if isinstance(names, type) and issubclass(names, IntEnum):
        names = {member.value: member.name for member in names}
    if not isinstance(names, Mapping):
        raise TypeError(f"names must map labels to text, such as {{1: 'prey'}}; got {names!r}")
    return {checks.whole("each label in names", label): str(name) for label, name in names.items()}


def name_of(label: int, names: Mapping[int, str]) -> str:
    """Return a label's entry in ``names``, or else "empty" for 0 and "species 3" for 3."""
    if label in names:
        return names[label]
    if label == 0:
        return "empty"
    return f"species {label}"
