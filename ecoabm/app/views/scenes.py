"""One model as a page shows it: forward in time, or as lineages walking back."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ecoabm import analysis
from ecoabm.app.menu.settings import Settings
from ecoabm.app.views import curves
from ecoabm.app.views.canvas import Easel, roomy
from ecoabm.app.views.expectations import Expected, Stationary, attempt
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.community.layouts import HEAD_COUNTS, LABELS
from ecoabm.core.dynamics import dual_of
from ecoabm.core.family import family_of
from ecoabm.experiments.sweeps import Experiment, recipes
from ecoabm.models import CompileError, EcoModel, Lineages
from ecoabm.models.forward.setup import compile_problem
from ecoabm.observers import Richness
from ecoabm.plots import style
from ecoabm.plots.maps import View

_MOST_POINTS, _PIXELS = 2000, 500


class Scene(ABC):
    """A model, and the pictures of it."""

    model: Any

    @abstractmethod
    def step(self) -> None:
        """Advance by one unit of time."""

    @abstractmethod
    def describe(self) -> str:
        """Where the model is now, in a line."""

    @abstractmethod
    def map_picture(self) -> bytes:
        """The lattice, as a PNG."""

    @abstractmethod
    def curves_picture(self) -> bytes:
        """What stands beside it, as a PNG."""


class Stage:
    """All that follows from some settings and is slow to get, ready to start scenes from.

    Attributes:
        has_dual: Whether the rule can be shown backward.
        notice: Why the rule runs on agents, if it does.
    """

    def __init__(self, settings: Settings) -> None:
        if not isinstance(settings.seed, int):
            raise ValueError(f"The seed must be a whole number from 0, not {settings.seed!r}")
        self.settings, self.notice = settings, ""
        self.lattice = recipes.build(settings.lattice.at(settings.lattice_values), {})
        self.dynamics = settings.model.at(settings.model_values).build({})
        self.has_dual = attempt(dual_of, self.dynamics, "the app") is not None
        # A run is made as an experiment makes it, so that the saved file gives the very same one.
        try:
            self._experiment = self._experiment_on("fast")
        except CompileError as error:
            self.notice = f"{compile_problem(error)} It runs on Mesa agents, which is much slower."
            self._experiment = self._experiment_on("agents")
        self.curves = self._curves_for(self._experiment.model().snapshot())

    def start(self) -> Scene:
        """A scene at time 0."""
        if not self.settings.backward:
            return _Forward(self._experiment.model(), self.curves)
        past = Lineages(self.lattice, self.dynamics, rng=self.settings.seed)
        speciation = dual_of(self.dynamics, "the app").founders is None
        return _Backward(past, getattr(self.curves, "richness", None) if speciation else None)

    def _experiment_on(self, backend: str) -> Experiment:
        options = {"seed": self.settings.seed, "initial": self.settings.model.initial, "steps": 1}
        idle = [Richness(at=[0])]
        return Experiment(self.lattice, self.dynamics, idle, backend=backend, **options)

    def _curves_for(self, start: Community) -> curves.Curves:
        makers = {LABELS: self._label_curves, HEAD_COUNTS: self._count_curves}
        return makers[layout_of(start)](start)

    def _count_curves(self, start: Community) -> curves.Curves:
        return curves.CountCurves(start, self.dynamics)

    def _label_curves(self, start: Community) -> curves.Curves:
        rule = self.dynamics
        option = self.settings.model
        stationary = Stationary(self.lattice, rule)
        if option.neutral is not None:
            like, difference = option.neutral
            stationary = Stationary(self.lattice, like(rule), f" {difference}")
        highest = family_of(rule).highest_value(rule)
        if highest is None and not self.has_dual and option.neutral is None:
            highest = max(int(start.state.max()), *option.names, 1)
        if highest is not None and highest <= curves.MOST_LABELS:
            return curves.CoverCurves(start, stationary, highest, option.names)
        return curves.SpeciesCurves(start, stationary)


class _Forward(Scene):
    def __init__(self, model: EcoModel, shown: curves.Curves) -> None:
        self.model, self._curves = model, shown
        self._view, self._side = View(model.lattice, None, _PIXELS), Easel(2)
        self._map: Easel | None = None
        self._top: int | None = None
        self._times: list[float] = []
        self._rows: list[np.ndarray] = []
        self._record()

    def step(self) -> None:
        self.model.step()
        self._record()

    def describe(self) -> str:
        return f"Time {self._times[-1]:.0f}: {self._curves.describe(self._rows[-1])}"

    def map_picture(self) -> bytes:
        now, view = self._now, self._view
        values = view.values(now.state)
        top = layout_of(now).scale_top(values)
        if top is not None:
            rule = self.model.dynamics
            top = math.ceil(roomy(self._top, top))
            top = min(top, family_of(rule).highest_value(rule) or top)
        if self._map is None or top != self._top:
            self._map, self._top = Easel(1), top
            self._sites = view.draw(self._map.axes[0], values, top)
        view.recolor(self._sites, values, top)
        self._map.axes[0].set_title(view.title(now.time))
        return self._map.png()

    def curves_picture(self) -> bytes:
        top, bottom = self._side.wiped()
        thinned = slice(None, None, -(1 + len(self._times) // _MOST_POINTS))
        times, rows = (np.array(kept[thinned])[::-1] for kept in (self._times, self._rows))
        self._curves.draw(top, bottom, times, rows, self._now)
        return self._side.png()

    def _record(self) -> None:
        self._now = self.model.snapshot()
        self._times.append(self.model.elapsed)
        self._rows.append(self._curves.measure(self._now))


class _Backward(Scene):
    def __init__(self, model: Lineages, richness: Expected | None) -> None:
        self.model, self._richness = model, richness
        self._map, self._side = Easel(1), Easel(2)

    def step(self) -> None:
        self.model.step()

    def describe(self) -> str:
        walking, ended = self.model.to_frame().iloc[-1][["walking", "ended"]]
        text = f"Time {self.model.elapsed:.0f} back: {walking:.0f} walking, {ended:.0f} ended"
        if self.model.running:
            return text
        richness = analysis.richness(self.model.community())
        return f"{text}. No two can meet any more: the present has {richness} species"

    def map_picture(self) -> bytes:
        (ax,) = self._map.wiped()
        self.model.plot(ax=ax)
        if (window := self.model.lattice.window) is not None and len(window) == 1:
            ax.set_ylim(0, 1.03 * curves.horizon(self.model.elapsed))
        return self._map.png()

    def curves_picture(self) -> bytes:
        top, bottom = self._side.wiped()
        table = self.model.to_frame()
        times = table["time"].to_numpy()
        top.plot(times, table["ended"], color=style.PALETTE[1], label="ended in a founder")
        expected = self._richness and Expected(self._richness.value, "stationary richness")
        curves.through_time(
            top, times, table["walking"].to_numpy(), "lineages", expected, "walking"
        )
        curves.logarithmic(top)
        top.set_xlabel("time back (model units)")
        self.model.plot_tree(ax=bottom)
        bottom.set(ylabel=top.get_xlabel(), ylim=(0, 1.03 * curves.horizon(self.model.elapsed)))
        return self._side.png()
