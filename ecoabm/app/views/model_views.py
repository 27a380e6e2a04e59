"""One model as a page shows it: forward in time, or as lineages walking back."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ecoabm import analysis
from ecoabm.app.views import scales
from ecoabm.app.views.canvas import Canvas
from ecoabm.app.views.curves import Curves, plot_against_time
from ecoabm.app.views.expectations import Expectation
from ecoabm.community.base import layout_of
from ecoabm.core.family import family_of
from ecoabm.models import EcoModel, Lineages
from ecoabm.plots import style
from ecoabm.plots.maps import LatticeMap

#: A longer history is thinned to about this many points.
_MOST_POINTS = 2000
_MAP_PIXELS = 500
_TIME_BACK = "time back (model units)"


class ModelView(ABC):
    """A model, and the two pictures of it."""

    model: Any

    @abstractmethod
    def step(self) -> None:
        """Advance the model by one unit of time."""

    @abstractmethod
    def describe(self) -> str:
        """Return the time and the state of the model, in a line."""

    @abstractmethod
    def map_picture(self) -> bytes:
        """Return the map of the lattice, as a PNG."""

    @abstractmethod
    def curves_picture(self) -> bytes:
        """Return the curves beside the map, as a PNG."""


class ForwardView(ModelView):
    """A forward run: the map of its present state, and the ``curves`` of its history."""

    def __init__(self, model: EcoModel, curves: Curves) -> None:
        self.model = model
        self._curves = curves
        self._map = LatticeMap(model.lattice, pixels=_MAP_PIXELS)
        self._curves_canvas = Canvas(rows=2)
        self._map_canvas: Canvas | None = None
        self._map_artist: Any = None
        self._scale_top: int | None = None
        self._times: list[float] = []
        self._rows: list[np.ndarray] = []
        self._record()

    def step(self) -> None:
        self.model.step()
        self._record()

    def describe(self) -> str:
        return f"Time {self._times[-1]:.0f}: {self._curves.describe(self._rows[-1])}"

    def map_picture(self) -> bytes:
        snapshot = self._snapshot
        values = self._map.values(snapshot.state)
        scale_top = self._next_scale_top(values)
        if self._map_canvas is None or scale_top != self._scale_top:
            # Another scale needs another colour bar, so the figure starts afresh.
            self._scale_top = scale_top
            self._map_canvas = Canvas(rows=1)
            self._map_artist = self._map.draw(self._map_canvas.axes[0], values, scale_top)
        self._map.recolor(self._map_artist, values, scale_top)
        self._map_canvas.axes[0].set_title(self._map.title(snapshot.time))
        return self._map_canvas.png()

    def curves_picture(self) -> bytes:
        top, bottom = self._curves_canvas.clear()
        stride = 1 + len(self._times) // _MOST_POINTS
        first = (len(self._times) - 1) % stride  # So that the latest record is among those kept.
        times = np.array(self._times[first::stride])
        rows = np.array(self._rows[first::stride])
        self._curves.draw(top, bottom, times, rows, self._snapshot)
        return self._curves_canvas.png()

    def _record(self) -> None:
        self._snapshot = self.model.snapshot()
        self._times.append(self.model.elapsed)
        self._rows.append(self._curves.measure(self._snapshot))

    def _next_scale_top(self, values: np.ndarray) -> int | None:
        """Return the head count at the top of the colour scale, or None for labels."""
        largest = layout_of(self._snapshot).scale_top(values)
        if largest is None:
            return None
        scale_top = math.ceil(scales.limit_with_headroom(self._scale_top, largest))
        rule = self.model.dynamics
        capacity = family_of(rule).highest_value(rule)
        if capacity:
            return min(scale_top, capacity)
        return scale_top


class BackwardView(ModelView):
    """Lineages walking back: their map, their numbers through time, and their family trees.

    ``expected_richness`` is the level at which the number of ended lineages should settle.
    """

    def __init__(self, model: Lineages, expected_richness: Expectation | None) -> None:
        self.model = model
        self._expected_richness = None
        if expected_richness is not None:
            self._expected_richness = Expectation(expected_richness.value, "stationary richness")
        self._map_canvas = Canvas(rows=1)
        self._curves_canvas = Canvas(rows=2)

    def step(self) -> None:
        self.model.step()

    def describe(self) -> str:
        latest = self.model.to_frame().iloc[-1]
        counts = f"{latest['walking']:.0f} walking, {latest['ended']:.0f} ended"
        text = f"Time {self.model.elapsed:.0f} back: {counts}"
        if self.model.running:
            return text
        richness = analysis.richness(self.model.community())
        return f"{text}. No two can meet any more: the present has {richness} species"

    def map_picture(self) -> bytes:
        (ax,) = self._map_canvas.clear()
        self.model.plot(ax=ax)
        window = self.model.lattice.window
        if window is not None and len(window) == 1:  # On a line, time runs up the page.
            ax.set_ylim(self._vertical_time_limits())
        return self._map_canvas.png()

    def curves_picture(self) -> bytes:
        top, bottom = self._curves_canvas.clear()
        table = self.model.to_frame()
        times = table["time"].to_numpy()
        walking = table["walking"].to_numpy()
        top.plot(times, table["ended"], color=style.PALETTE[1], label="ended in a founder")
        plot_against_time(top, times, walking, self._expected_richness, label="walking")
        scales.set_log_y(top)
        top.set(xlabel=_TIME_BACK, ylabel="lineages")

        self.model.plot_tree(ax=bottom)
        bottom.set(ylabel=_TIME_BACK, ylim=self._vertical_time_limits())
        return self._curves_canvas.png()

    def _vertical_time_limits(self) -> tuple[float, float]:
        return 0, 1.03 * scales.time_limit(self.model.elapsed)
