"""The frames of an animation: maps of one size, which differ only in their colours and title."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ecoabm._support import memory
from ecoabm.community.layouts import StateLayout
from ecoabm.lattices import Lattice
from ecoabm.plots import palette
from ecoabm.plots.maps import LatticeMap, checked_names

#: The side of a frame, whatever its number of pixels.
_INCHES = 5
_GIF_COLORS = 256
#: The greys between black and white in a GIF's palette, for the edges of text and lines.
_GREYS = 20
_BYTES_PER_SITE = 8
_BYTES_PER_PIXEL = 2


class Frames:
    """Collects the states of a run, and draws them at its end.

    All frames share one colour scale for head counts, whose top is known only then.

    Args:
        lattice: The lattice of the run.
        layout: What the numbers in a state mean.
        size: The side of a frame, in pixels.
        layer: The slice of a three-dimensional lattice, as for `species_map`.
        names: The entries of the legend, as for `species_map`.

    Attributes:
        times: The model's time in each frame so far.
    """

    def __init__(
        self,
        lattice: Lattice,
        layout: StateLayout,
        size: int,
        layer: int | None,
        names: Mapping[int, str] | None,
    ) -> None:
        self._layout = layout
        # The scale starts as that of an empty state, and grows with each frame.
        self._scale_top = layout.scale_top(np.zeros(1, np.int64))
        names = checked_names(names, layout, self._scale_top)
        self._map = LatticeMap(lattice, layer=layer, pixels=size, names=names)
        self._values: list[np.ndarray] = []
        self.size = size
        self.times: list[float] = []

    def require_memory(self, count: int) -> None:
        """Refuse ``count`` frames unless they fit in memory, as states and as encoded images."""
        frame_bytes = _BYTES_PER_SITE * self._map.sites.size + _BYTES_PER_PIXEL * self.size**2
        advice = "raise every=, or lower steps or size="
        memory.require(count * frame_bytes, f"an animation of {count:,} frames", advice)

    def add(self, time: float, state: np.ndarray) -> None:
        """Add a frame, keeping a copy of the part of ``state`` that the map shows."""
        self._values.append(self._map.values(state))
        self.times.append(time)
        scale_top = self._layout.scale_top(state)
        if scale_top is not None:
            self._scale_top = max(self._scale_top or 0, scale_top)

    def images(self) -> Iterator[Image.Image]:
        """Yield each frame in RGB, ``size`` pixels square."""
        # Half a pixel more keeps rounding from taking one away.
        inches = _INCHES * (1 + 0.5 / self.size)
        dpi = self.size / _INCHES
        figure = Figure(figsize=(inches, inches), dpi=dpi, facecolor="white", layout="constrained")
        canvas = FigureCanvasAgg(figure)
        ax = figure.add_subplot()
        map_artist = self._map.draw(ax, self._values[0], self._scale_top)
        ax.set_title(self._map.title(self.times[-1]))

        # Blitting: draw the background once, and only the animated artists for each frame.
        animated = [map_artist, ax.title]
        if ax.axison:
            animated.extend(ax.spines.values())  # They lie on top of the map.
        for artist in animated:
            artist.set_animated(True)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)

        for time, values in zip(self.times, self._values, strict=True):
            canvas.restore_region(background)
            self._map.recolor(map_artist, values, self._scale_top)
            ax.title.set_text(self._map.title(time))
            for artist in animated:
                ax.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def palette(self) -> np.ndarray:
        """Return a GIF's 256 colours, as rows of RGB bytes.

        The colours of the first species are exact. Then come greys, and the entries that are left
        are spread evenly over the colour maps in use.
        """
        exact = palette.rgb(palette.EMPTY, palette.NOT_HABITAT, *palette.PALETTE)
        grey_levels = np.linspace(0, 1, _GREYS + 2)[1:-1]
        greys = np.column_stack([grey_levels] * 3)
        if self._scale_top is None:
            shades = palette.colormap_shades(*palette.SPECIES_COLORMAPS)
        else:
            shades = palette.colormap_shades(palette.COUNT_COLORMAP)
        n_left = _GIF_COLORS - len(exact) - len(greys)
        chosen = np.linspace(0, len(shades) - 1, n_left).round().astype(int)
        return palette.as_bytes(np.vstack([exact, greys, shades[chosen]]))
