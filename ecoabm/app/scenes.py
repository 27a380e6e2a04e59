"""One model as a page shows it: forward in time, or as lineages walking back."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ecoabm import analysis
from ecoabm.app import curves
from ecoabm.app.easel import Easel, roomy
from ecoabm.app.expectations import Expected, Stationary, attempt
from ecoabm.app.settings import Settings
from ecoabm.community import Community
from ecoabm.dynamics import BirthDeath
from ecoabm.dynamics.base import dual_of
from ecoabm.experiments.sweeps import Experiment, recipes
from ecoabm.models import CompileError, EcoModel, Lineages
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
            self.notice = f"{error._problem} It runs on Mesa agents, which is much slower."
            self._experiment = self._experiment_on("agents")
        self.curves = self._curves_for(self._experiment.model().snapshot())

    def start(self) -> Scene:
        """A scene at time 0."""
        if not self.settings.backward:
            return _Forward(self._experiment.model(), self.curves)
        past = Lineages(self.lattice, self.dynamics, rng=self.settings.seed)
        speciation = past._dual.founders is None
        return _Backward(past, getattr(self.curves, "richness", None) if speciation else None)

    def _experiment_on(self, backend: str) -> Experiment:
        options = {"seed": self.settings.seed, "initial": self.settings.model.initial, "steps": 1}
        idle = [Richness(at=[0])]
        return Experiment(self.lattice, self.dynamics, idle, backend=backend, **options)

    def _curves_for(self, start: Community) -> curves.Curves:
        rule, option = self.dynamics, self.settings.model
        if isinstance(rule, BirthDeath):
            return curves.CountCurves(start, rule)
        stationary = Stationary(self.lattice, rule)
        if option.neutral is not None:
            like, difference = option.neutral
            stationary = Stationary(self.lattice, like(rule), f" {difference}")
        highest = rule.highest_label()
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
        top = math.ceil(roomy(self._top, max(1, values.max()))) if now.head_counts else None
        top = top and min(top, self.model.dynamics.highest_count() or top)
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
