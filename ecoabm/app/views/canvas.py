"""A figure that is shown many times a second.

Ticks, labels and legends take most of Matplotlib's time, so they are painted again only when they
change. The margins are fixed, which also keeps the axes still from frame to frame.
"""

import io
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

_INCHES, _DPI = (5.6, 5.3), 110
_MARGINS = {"left": 0.13, "right": 0.97, "bottom": 0.09, "top": 0.93, "hspace": 0.42}


class Easel:
    """Some ``rows`` of `axes`. What has a label gets a legend above its axes."""

    def __init__(self, rows: int) -> None:
        self._figure = Figure(_INCHES, _DPI, facecolor="white")
        self._canvas = FigureCanvasAgg(self._figure)
        self.axes = list(self._figure.subplots(rows, squeeze=False, gridspec_kw=_MARGINS)[:, 0])
        self._look: Any = None

    def wiped(self) -> list[Axes]:
        """The axes, without their data."""
        for ax in self.axes:
            for artist in _data(ax):
                artist.remove()
            ax.relim()
        return self.axes

    def png(self) -> bytes:
        """The picture as it is now."""
        moving = [part for ax in self.axes for part in (*_data(ax), *_frame(ax))]
        if (look := [_look(ax) for ax in self.axes]) != self._look:
            self._look = look
            self._paint_background(moving)
        self._canvas.restore_region(self._background)
        for artist in sorted(moving, key=Artist.get_zorder):
            self._figure.draw_artist(artist)
        file = io.BytesIO()
        image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        image.save(file, "png", compress_level=1)
        return file.getvalue()

    def _paint_background(self, moving: list[Artist]) -> None:
        for ax in self.axes:
            if labels := ax.get_legend_handles_labels()[1]:
                ax.legend(
                    loc="lower left",
                    bbox_to_anchor=(0, 1),
                    ncols=len(labels) if len(labels) < 4 else (len(labels) + 1) // 2,
                    fontsize="small" if len(labels) < 7 else "x-small",
                    frameon=False,
                    borderaxespad=0,
                    borderpad=0.2,
                    labelspacing=0.2,
                    columnspacing=1,
                    handletextpad=0.4,
                )
        for artist in moving:
            artist.set_animated(True)
            artist.set_visible(isinstance(artist, Text))  # An animated image is painted even so.
        self._canvas.draw()
        for artist in moving:
            artist.set_visible(True)
        self._background = self._canvas.copy_from_bbox(self._figure.bbox)


def roomy(limit: float | None, needed: float) -> float:
    """The end of a scale from 0, which stays at ``limit`` while that suits what is ``needed``."""
    if limit is not None and limit / 3 < needed <= limit:
        return limit
    return 1.3 * needed or 1


def _data(ax: Axes) -> list[Artist]:
    return [*ax.images, *ax.collections, *ax.patches, *ax.lines]


def _frame(ax: Axes) -> list[Artist]:
    return [ax.title, *(ax.spines.values() if ax.axison else ())]


def _look(ax: Axes) -> tuple[Any, ...]:
    return ax.get_xlim(), ax.get_ylim(), ax.get_legend_handles_labels()[1]
