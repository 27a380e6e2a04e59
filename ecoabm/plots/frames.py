"""The maps of a run as images of one size, which differ only in their colours and their title."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ecoabm._support import memory
from ecoabm.community.layouts import StateLayout
from ecoabm.lattices import Lattice
from ecoabm.plots import palette
from ecoabm.plots.maps import View, checked_names

#: The side of a frame, whatever its number of pixels.
_INCHES = 5
_GREYS = 22


class Frames:
    """Collects states, and draws them once the top of the scale of head counts is known."""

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
        self._top = layout.scale_top(np.zeros(1, np.int64))
        self._view = View(lattice, layer, size, checked_names(names, layout, self._top))
        self.size = size
        self._values: list[np.ndarray] = []
        self.times: list[float] = []

    def require_memory(self, count: int) -> None:
        """Refuse ``count`` frames unless they fit, as states and as images on their way out."""
        each = 8 * self._view.sites.size + 2 * self.size**2
        advice = "raise every=, or lower steps or size="
        memory.require(count * each, f"an animation of {count:,} frames", advice)

    def add(self, time: float, state: np.ndarray) -> None:
        """Keep what the map shows of a state."""
        self._values.append(self._view.values(state))
        self.times.append(time)
        top = self._layout.scale_top(state)
        if top is not None:
            self._top = max(self._top or 0, top)

    def images(self) -> Iterator[Image.Image]:
        """Each frame in RGB, ``size`` pixels square."""
        # Half a pixel more keeps rounding from taking one away.
        inches, dpi = _INCHES * (1 + 0.5 / self.size), self.size / _INCHES
        figure = Figure((inches, inches), dpi, facecolor="white", layout="constrained")
        canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
        sites = self._view.draw(ax, self._values[0], self._top)
        ax.set_title(self._view.title(self.times[-1]))
        changing = [sites, ax.title, *(ax.spines.values() if ax.axison else ())]
        for artist in changing:
            artist.set_animated(True)
        canvas.draw()
        background = canvas.copy_from_bbox(figure.bbox)
        for time, values in zip(self.times, self._values, strict=True):
            canvas.restore_region(background)
            self._view.recolor(sites, values, self._top)
            ax.title.set_text(self._view.title(time))
            for artist in changing:
                ax.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    def palette(self) -> np.ndarray:
        """256 colours as RGB bytes: the first species' own, greys, and shades for the rest."""
        greys = np.linspace(0, 1, _GREYS)[1:-1, None].repeat(3, axis=1)
        exact = np.vstack(
            [palette.rgb(palette.EMPTY, palette.NOT_HABITAT, *palette.PALETTE), greys]
        )
        maps = palette.FURTHER_SPECIES if self._top is None else (palette.COUNTS,)
        shades = palette.ramp(*maps)
        picks = np.linspace(0, len(shades) - 1, 256 - len(exact)).round().astype(int)
        return palette.as_bytes(np.vstack([exact, shades[picks]]))
