"""Colours, axes and text that all figures share."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba_array

#: The palette of Okabe and Ito, which stays distinct under colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
EMPTY = "#FFFFFF"
NOT_HABITAT = "#D9D9D9"


def axes(ax: Axes | None) -> Axes:
    """``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Here, so that callers with their own axes load no backend.

    return pyplot.subplots(layout="constrained")[1]


def literal(text: object) -> str:
    """``text`` in a form that Matplotlib neither typesets as mathematics nor hides."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def species_colors(labels: np.ndarray) -> np.ndarray:
    """RGB for each label. It depends on the label alone, so a species keeps its colour."""
    # Multiples of an irrational number never repeat and spread evenly over the colour maps.
    shade = (labels.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(55)).astype(int)
    ramp = np.linspace(0, 1, 256)
    shades = np.vstack([colormaps["viridis"](ramp), colormaps["plasma"](ramp)])[:, :3]
    first = np.vstack([to_rgb(EMPTY), to_rgba_array(PALETTE)[:, :3]])
    few = labels < len(first)
    return np.where(few[..., None], first[np.where(few, labels, 0)], shades[shade])


def curve_color(label: int) -> str:
    """The colour of a species for a line, which is grey where a map would be white."""
    return to_hex(species_colors(np.array(label)).tolist()) if label else "#808080"
