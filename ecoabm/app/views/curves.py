"""The curves beside the map, for each kind of community, with theory dashed over them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator

from ecoabm import analysis, theory
from ecoabm.analysis.pairs.counting import default_bins, midpoints
from ecoabm.app.views.canvas import roomy
from ecoabm.app.views.expectations import Expected, Stationary, attempt
from ecoabm.community import Community
from ecoabm.dynamics import BirthDeath
from ecoabm.lattices import structure
from ecoabm.plots import style

#: Up to this label, each has a curve of its own.
MOST_LABELS = 8
_RUN = "this run"
_MOST_COUNTS = 400


class Curves(ABC):
    """What is measured after each step, and how it is drawn."""

    #: The observers that record the same in an experiment: through time, and at the end.
    observers: tuple[str, ...]

    @abstractmethod
    def measure(self, community: Community) -> np.ndarray:
        """The numbers to keep."""

    @abstractmethod
    def describe(self, row: np.ndarray) -> str:
        """What `measure` gave, in words."""

    @abstractmethod
    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        """Draw the ``rows`` that were measured at ``times``, and the community ``now``."""


class SpeciesCurves(Curves):
    """Richness, and the chance that two individuals are of one species."""

    def __init__(self, start: Community, stationary: Stationary) -> None:
        self._edges = _edges(start)
        self.observers = ("Richness", "Abundances")
        self.richness = stationary.mean(analysis.richness)
        if self._edges is None:
            self._alike = stationary.conspecific_overall() or stationary.mean(_alike_overall)
        else:
            self.observers += ("ConspecificProbability",)
            self._alike = stationary.conspecific(self._edges) or stationary.mean(self._by_distance)

    def measure(self, community: Community) -> np.ndarray:
        overall = _alike_overall(community) if self._edges is None else math.nan
        return np.array([analysis.richness(community), overall])

    def describe(self, row: np.ndarray) -> str:
        return f"{row[0]:.0f} species"

    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        through_time(top, times, rows[:, 0], style.quantity("richness"), self.richness)
        logarithmic(top)
        if self._edges is None:
            through_time(bottom, times, rows[:, 1], "chance that two are conspecific", self._alike)
            _from_zero(bottom)
            return
        distances = midpoints(self._edges)
        bottom.plot(distances, self._by_distance(now), "o", color=style.PALETTE[0], label=_RUN)
        if self._alike is not None:
            bottom.plot(distances, self._alike.value, "k--", label=self._alike.source)
        _against_distance(bottom, now, "F(r), chance of one species")

    def _by_distance(self, community: Community) -> np.ndarray:
        return analysis.conspecific_probability(community, self._edges)["F"].to_numpy()


class CoverCurves(Curves):
    """The cover of each of a few labels, and how each is clumped."""

    def __init__(
        self, start: Community, stationary: Stationary, highest: int, names: Mapping[int, str]
    ) -> None:
        self._edges, self._labels = _edges(start), range(highest + 1)
        self._names = [style.name_of(label, names) for label in self._labels]
        self.observers = ("Cover",) if self._edges is None else ("Cover", "PairCorrelations")
        self._cover = stationary.cover()
        self._pairs = None if self._edges is None else stationary.like_pairs(self._edges)

    def measure(self, community: Community) -> np.ndarray:
        return analysis.cover(community, self._labels).to_numpy()

    def describe(self, row: np.ndarray) -> str:
        return ", ".join(
            f"{name} {share:.0%}" for name, share in zip(self._names, row, strict=True)
        )

    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        for label, name in enumerate(self._names):
            color = style.curve_color(label)
            _line(top, times, rows[:, label], style.literal(name), color)
            if self._cover is not None:
                top.axhline(self._cover.value[label], color=color, linestyle="--")
        if (others := 1 - rows.sum(axis=1)).max() > 1e-9:
            _line(top, times, others, "all others", "black")
        if self._cover is not None:
            top.plot([], [], "k--", label=self._cover.source)
        top.set_ylim(-0.02, 1.02)
        _against_time(top, times, style.quantity("cover"))
        if self._edges is None:
            bottom.set_axis_off()
        else:
            self._draw_pairs(bottom, self._edges, now)

    def _draw_pairs(self, ax: Axes, edges: np.ndarray, now: Community) -> None:
        table, distances = analysis.pair_correlations(now, edges, self._labels), midpoints(edges)
        for label in self._labels:
            alike = table.loc[(table["i"] == label) & (table["j"] == label), "F"]
            ax.plot(distances, alike, "o", color=style.curve_color(label))
            if self._pairs is not None:
                ax.plot(
                    distances, self._pairs.value[:, label], "--", color=style.curve_color(label)
                )
        ax.plot([], [], "ko", label=_RUN)
        if self._pairs is not None:
            ax.plot([], [], "k--", label=self._pairs.source)
        _against_distance(ax, now, "chance that both have the label")


class CountCurves(Curves):
    """The mean head count and its distribution, against the master equation."""

    observers = ("Population", "Counts")
    _SOURCE = "master equation: exact"

    def __init__(self, start: Community, dynamics: BirthDeath) -> None:
        self._dynamics, self._sites = dynamics, structure.habitat_sites(start.lattice)
        self._first, *others = np.unique(start.state.ravel()[self._sites]).tolist()
        # A population that explodes has no stationary law, and no transient one in good time.
        settled = None if others else attempt(theory.stationary_counts, dynamics)
        self._solvable = settled is not None and max(settled.size, self._first) <= _MOST_COUNTS
        self._means: dict[float, np.ndarray | None] = {}

    def measure(self, community: Community) -> np.ndarray:
        counts = community.state.ravel()[self._sites]
        return np.array([counts.mean(), np.mean(counts > 0)])

    def describe(self, row: np.ndarray) -> str:
        return f"{row[0]:.3g} individuals a site, {row[1]:.0%} of sites occupied"

    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        _line(top, times, rows[:, 0], _RUN, style.PALETTE[0])
        if (end := horizon(times[-1])) not in self._means:
            laws = self._law(np.linspace(0, end, 81))
            self._means[end] = None if laws is None else laws @ np.arange(laws.shape[1])
        if (means := self._means[end]) is not None:
            top.plot(np.linspace(0, end, means.size), means, "k--", label=self._SOURCE)
        _from_zero(top)
        _against_time(top, times, "mean count (individuals)")

        found = np.bincount(now.state.ravel()[self._sites]) / self._sites.size
        edges = np.arange(found.size + 1) - 0.5
        bottom.stairs(found, edges, fill=True, color=style.PALETTE[0], label=_RUN)
        if (law := self._law(times[-1])) is not None:
            law = law[: 1 + max(1, np.flatnonzero(law > 1e-3 * law.max())[-1])]
            bottom.plot(law, "k.--", label=self._SOURCE)
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        most = roomy(
            None if bottom.get_autoscalex_on() else bottom.get_xlim()[1], bottom.dataLim.xmax
        )
        bottom.set(xlabel="count (individuals)", ylabel="fraction of sites", xlim=(-0.6, most))
        _from_zero(bottom)

    def _law(self, time: Any) -> np.ndarray | None:
        if not self._solvable:
            return None
        return attempt(theory.transient_counts, self._dynamics, self._first, time)


def through_time(
    ax: Axes,
    times: np.ndarray,
    values: np.ndarray,
    meaning: str,
    expected: Expected | None,
    label: str = _RUN,
) -> None:
    """A curve of this run, and the level that it should settle at."""
    _line(ax, times, values, label, style.PALETTE[0])
    if expected is not None:
        ax.axhline(expected.value, color="black", linestyle="--", label=expected.source)
    _against_time(ax, times, meaning)


def logarithmic(ax: Axes) -> None:
    """A logarithmic axis for a count, from 1, in plain numbers."""
    ax.set_ylim(0.8, roomy(_top(ax), max(ax.dataLim.ymax, 2)))
    if ax.get_yscale() == "log":
        return
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.minorticks_off()


def _alike_overall(community: Community) -> float:
    counts = analysis.abundances(community).to_numpy(float)
    pairs = counts.sum() * (counts.sum() - 1)
    return float(counts @ (counts - 1) / pairs) if pairs else math.nan


def _edges(community: Community) -> np.ndarray | None:
    """Bins of distance, where pairs are quick to count."""
    return None if structure.grid(community.lattice) is None else default_bins(community)


def horizon(time: float) -> float:
    """The end of the time axis, which doubles when the run reaches it."""
    return 20 * 2.0 ** math.ceil(math.log2(max(time, 20) / 20))


def _line(ax: Axes, times: np.ndarray, values: np.ndarray, label: str, color: str) -> None:
    ax.plot(times, values, color=color, label=label, marker="o", markevery=[-1], markersize=4)


def _top(ax: Axes) -> float | None:
    """Where the last frame's vertical axis ended."""
    return None if ax.get_autoscaley_on() else ax.get_ylim()[1]


def _from_zero(ax: Axes) -> None:
    ax.set_ylim(0, roomy(_top(ax), max(ax.dataLim.ymax, 0)))


def _against_time(ax: Axes, times: np.ndarray, meaning: str) -> None:
    end = horizon(times[-1])
    ax.set(xlabel=style.quantity("time"), ylabel=meaning, xlim=(-0.01 * end, end))


def _against_distance(ax: Axes, community: Community, meaning: str) -> None:
    ax.set(xlabel=f"distance r ({style.literal(community.lattice.unit)})", ylabel=meaning)
    _from_zero(ax)
