"""A figure that is shown many times a second, by blitting.

Ticks, labels and legends take most of Matplotlib's time, so they are kept as a background that is
painted again only when it changes. The margins are fixed, which also keeps the axes still from
frame to frame.
"""

import io
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

_INCHES = (5.6, 5.3)
_DPI = 110
_MARGINS = {"left": 0.13, "right": 0.97, "bottom": 0.09, "top": 0.93, "hspace": 0.42}
#: The most entries of a legend in one row, and the most in two rows at the usual size of text.
_MOST_IN_ONE_ROW = 3
_MOST_AT_USUAL_SIZE = 6


class Canvas:
    """A figure with ``rows`` axes, one above another. Labelled artists get a legend.

    Attributes:
        axes: The axes, from the top down.
    """

    def __init__(self, rows: int) -> None:
        self._figure = Figure(figsize=_INCHES, dpi=_DPI, facecolor="white")
        self._agg = FigureCanvasAgg(self._figure)
        grid = self._figure.subplots(rows, squeeze=False, gridspec_kw=_MARGINS)
        self.axes = list(grid[:, 0])
        self._background: Any = None
        #: The limits and legend entries that the background was painted for.
        self._background_key: Any = None

    def clear(self) -> list[Axes]:
        """Remove the data from the axes, keep their limits and labels, and return them."""
        for ax in self.axes:
            for artist in _data_artists(ax):
                artist.remove()
            ax.relim()
        return self.axes

    def png(self) -> bytes:
        """Render the figure as a PNG."""
        animated = [artist for ax in self.axes for artist in _animated_artists(ax)]
        key = [(ax.get_xlim(), ax.get_ylim(), _legend_labels(ax)) for ax in self.axes]
        if key != self._background_key:
            self._background_key = key
            self._paint_background(animated)
        self._agg.restore_region(self._background)
        for artist in sorted(animated, key=Artist.get_zorder):
            self._figure.draw_artist(artist)

        image = Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")
        file = io.BytesIO()
        image.save(file, "png", compress_level=1)
        return file.getvalue()

    def _paint_background(self, animated: list[Artist]) -> None:
        for ax in self.axes:
            _add_legend_above(ax)
        for artist in animated:
            artist.set_animated(True)
            # Matplotlib paints an image even if it is animated, so all but the titles are hidden.
            artist.set_visible(isinstance(artist, Text))
        self._agg.draw()
        for artist in animated:
            artist.set_visible(True)
        self._background = self._agg.copy_from_bbox(self._figure.bbox)


def _data_artists(ax: Axes) -> list[Artist]:
    return [*ax.images, *ax.collections, *ax.patches, *ax.lines]


def _animated_artists(ax: Axes) -> list[Artist]:
    """Return what is drawn for each frame: the data, the title, and the spines over the data."""
    artists = [*_data_artists(ax), ax.title]
    if ax.axison:
        artists.extend(ax.spines.values())
    return artists


def _legend_labels(ax: Axes) -> list[str]:
    _, labels = ax.get_legend_handles_labels()
    return labels


def _add_legend_above(ax: Axes) -> None:
    n_entries = len(_legend_labels(ax))
    if n_entries == 0:
        return
    n_rows = 1 if n_entries <= _MOST_IN_ONE_ROW else 2
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=math.ceil(n_entries / n_rows),
        fontsize="small" if n_entries <= _MOST_AT_USUAL_SIZE else "x-small",
        frameon=False,
        borderaxespad=0,
        borderpad=0.2,
        labelspacing=0.2,
        columnspacing=1,
        handletextpad=0.4,
    )
