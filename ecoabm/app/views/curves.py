"""The curves beside the map, for each kind of community, with theory dashed over them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ecoabm import analysis, theory
from ecoabm.analysis.pairs.counting import default_bins, midpoints
from ecoabm.app.views import scales
from ecoabm.app.views.expectations import Expectation, StationaryTheory, call_if_applicable
from ecoabm.community import Community
from ecoabm.dynamics import BirthDeath
from ecoabm.lattices import structure
from ecoabm.plots import style

#: Up to this label, each has a curve of its own.
MOST_LABELS = 8
_THIS_RUN = "this run"
_MASTER_EQUATION = "master equation: exact"
#: Beyond this many head counts, solving the master equation is too slow for a live page.
_MOST_COUNTS = 400
#: The number of times at which the expected mean count is computed.
_THEORY_POINTS = 81
#: A distribution's tail is cut where it falls to this share of its peak.
_TAIL_CUTOFF = 1e-3
_ROUNDING_ERROR = 1e-9


class Curves(ABC):
    """What is measured after each step, and how it is drawn on two axes."""

    #: The observers that record the same in an experiment: the first through time, and the others
    #: at the end.
    observers: tuple[str, ...]

    @abstractmethod
    def measure(self, community: Community) -> np.ndarray:
        """Return the row of numbers to keep for one time."""

    @abstractmethod
    def describe(self, row: np.ndarray) -> str:
        """Put a row from `measure` into words."""

    @abstractmethod
    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        """Draw the ``rows`` that were measured at ``times``, and the community ``now``."""


class SpeciesCurves(Curves):
    """Richness, and the chance that two individuals are of one species.

    That chance is drawn against distance on a regular lattice, and otherwise against time.
    """

    def __init__(self, start: Community, stationary: StationaryTheory) -> None:
        self._edges = _distance_bins(start)
        self.observers = ("Richness", "Abundances")
        self.expected_richness = stationary.sample_mean(analysis.richness)
        if self._edges is None:
            exact = stationary.conspecific_overall()
            self._expected_conspecific = exact or stationary.sample_mean(_conspecific_overall)
        else:
            self.observers += ("ConspecificProbability",)
            exact = stationary.conspecific(self._edges)
            self._expected_conspecific = exact or stationary.sample_mean(self._conspecific)

    def measure(self, community: Community) -> np.ndarray:
        overall = _conspecific_overall(community) if self._edges is None else math.nan
        return np.array([analysis.richness(community), overall])

    def describe(self, row: np.ndarray) -> str:
        richness, _ = row
        return f"{richness:.0f} species"

    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        richness, overall = rows.T
        plot_against_time(top, times, richness, self.expected_richness)
        top.set_ylabel(style.quantity("richness"))
        scales.set_log_y(top)

        expected = self._expected_conspecific
        if self._edges is None:
            plot_against_time(bottom, times, overall, expected)
            bottom.set_ylabel("chance that two are conspecific")
        else:
            distances = midpoints(self._edges)
            observed = self._conspecific(now)
            bottom.plot(distances, observed, "o", color=style.PALETTE[0], label=_THIS_RUN)
            if expected is not None:
                bottom.plot(distances, expected.value, "k--", label=expected.source)
            bottom.set(xlabel=_distance_label(now), ylabel="F(r), chance of one species")
        scales.set_linear_y(bottom)

    def _conspecific(self, community: Community) -> np.ndarray:
        return analysis.conspecific_probability(community, self._edges)["F"].to_numpy()


class CoverCurves(Curves):
    """The cover of each label from 0 to ``highest``, and its correlation with distance."""

    def __init__(
        self, start: Community, stationary: StationaryTheory, highest: int, names: Mapping[int, str]
    ) -> None:
        self._edges = _distance_bins(start)
        self._labels = range(highest + 1)
        self._names = [style.name_of(label, names) for label in self._labels]
        self.observers = ("Cover",)
        self._expected_cover = stationary.cover()
        self._expected_pairs = None
        if self._edges is not None:
            self.observers += ("PairCorrelations",)
            self._expected_pairs = stationary.same_label_pairs(self._edges)

    def measure(self, community: Community) -> np.ndarray:
        return analysis.cover(community, self._labels).to_numpy()

    def describe(self, row: np.ndarray) -> str:
        shares = [f"{name} {share:.0%}" for name, share in zip(self._names, row, strict=True)]
        return ", ".join(shares)

    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        self._draw_cover(top, times, rows)
        if self._edges is None:
            bottom.set_axis_off()
        else:
            self._draw_pairs(bottom, self._edges, now)

    def _draw_cover(self, ax: Axes, times: np.ndarray, rows: np.ndarray) -> None:
        expected = self._expected_cover
        for label, name in enumerate(self._names):
            color = style.curve_color(label)
            _plot_history(ax, times, rows[:, label], style.escape_text(name), color)
            if expected is not None:
                ax.axhline(expected.value[label], color=color, linestyle="--")
        other_cover = 1 - rows.sum(axis=1)
        if other_cover.max() > _ROUNDING_ERROR:
            _plot_history(ax, times, other_cover, "all others", "black")
        if expected is not None:
            _add_legend_entry(ax, "k--", expected.source)
        ax.set(ylabel=style.quantity("cover"), ylim=(-0.02, 1.02))
        scales.set_time_axis(ax, times[-1])

    def _draw_pairs(self, ax: Axes, edges: np.ndarray, now: Community) -> None:
        expected = self._expected_pairs
        table = analysis.pair_correlations(now, edges, self._labels)
        distances = midpoints(edges)
        for label in self._labels:
            color = style.curve_color(label)
            both_have_label = (table["i"] == label) & (table["j"] == label)
            ax.plot(distances, table.loc[both_have_label, "F"], "o", color=color)
            if expected is not None:
                ax.plot(distances, expected.value[:, label], "--", color=color)
        _add_legend_entry(ax, "ko", _THIS_RUN)
        if expected is not None:
            _add_legend_entry(ax, "k--", expected.source)
        ax.set(xlabel=_distance_label(now), ylabel="chance that both have the label")
        scales.set_linear_y(ax)


class CountCurves(Curves):
    """The mean head count and its distribution, against the master equation."""

    observers = ("Population", "Counts")

    def __init__(self, start: Community, dynamics: BirthDeath) -> None:
        self._dynamics = dynamics
        self._sites = structure.habitat_sites(start.lattice)
        initial_counts = np.unique(self._counts(start)).tolist()
        self._initial_count = initial_counts[0]
        self._has_theory = False
        if len(initial_counts) == 1:
            # A population that explodes has no stationary law, and no transient one in good time.
            stationary = call_if_applicable(theory.stationary_counts, dynamics)
            if stationary is not None:
                self._has_theory = max(stationary.size, self._initial_count) <= _MOST_COUNTS
        #: The curve of the expected mean, for each end that the time axis has had.
        self._expected_means: dict[float, np.ndarray | None] = {}

    def measure(self, community: Community) -> np.ndarray:
        counts = self._counts(community)
        return np.array([counts.mean(), np.mean(counts > 0)])

    def describe(self, row: np.ndarray) -> str:
        mean_count, occupancy = row
        return f"{mean_count:.3g} individuals a site, {occupancy:.0%} of sites occupied"

    def draw(
        self, top: Axes, bottom: Axes, times: np.ndarray, rows: np.ndarray, now: Community
    ) -> None:
        self._draw_mean(top, times, mean_counts=rows[:, 0])
        self._draw_distribution(bottom, times[-1], now)

    def _draw_mean(self, ax: Axes, times: np.ndarray, mean_counts: np.ndarray) -> None:
        _plot_history(ax, times, mean_counts, _THIS_RUN, style.PALETTE[0])
        end = scales.time_limit(times[-1])
        theory_times = np.linspace(0, end, _THEORY_POINTS)
        if end not in self._expected_means:
            self._expected_means[end] = self._expected_mean(theory_times)
        expected = self._expected_means[end]
        if expected is not None:
            ax.plot(theory_times, expected, "k--", label=_MASTER_EQUATION)
        ax.set_ylabel("mean count (individuals)")
        scales.set_linear_y(ax)
        scales.set_time_axis(ax, times[-1])

    def _draw_distribution(self, ax: Axes, time: float, now: Community) -> None:
        observed = np.bincount(self._counts(now)) / self._sites.size
        edges = np.arange(observed.size + 1) - 0.5
        ax.stairs(observed, edges, fill=True, color=style.PALETTE[0], label=_THIS_RUN)
        expected = self._expected_distribution(time)
        if expected is not None:
            visible_counts = np.flatnonzero(expected > _TAIL_CUTOFF * expected.max())
            last_count = max(1, visible_counts[-1])
            ax.plot(expected[: last_count + 1], "k.--", label=_MASTER_EQUATION)

        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        previous_limit = None if ax.get_autoscalex_on() else ax.get_xlim()[1]
        limit = scales.limit_with_headroom(previous_limit, ax.dataLim.xmax)
        ax.set(xlabel="count (individuals)", ylabel="fraction of sites", xlim=(-0.6, limit))
        scales.set_linear_y(ax)

    def _counts(self, community: Community) -> np.ndarray:
        return community.state.ravel()[self._sites]

    def _expected_distribution(self, time: Any) -> np.ndarray | None:
        """Return the chance of each count at a time, or a row of them for each of several."""
        if not self._has_theory:
            return None
        return call_if_applicable(
            theory.transient_counts, self._dynamics, self._initial_count, time
        )

    def _expected_mean(self, times: np.ndarray) -> np.ndarray | None:
        distributions = self._expected_distribution(times)
        if distributions is None:
            return None
        return distributions @ np.arange(distributions.shape[1])


def plot_against_time(
    ax: Axes,
    times: np.ndarray,
    values: np.ndarray,
    expected: Expectation | None,
    label: str = _THIS_RUN,
) -> None:
    """Draw a curve of this run, and the level that it should settle at if that is known."""
    _plot_history(ax, times, values, label, style.PALETTE[0])
    if expected is not None:
        ax.axhline(expected.value, color="black", linestyle="--", label=expected.source)
    scales.set_time_axis(ax, times[-1])


def _conspecific_overall(community: Community) -> float:
    """Return the chance that two distinct individuals, from anywhere, are of one species."""
    abundances = analysis.abundances(community).to_numpy(float)
    n_individuals = abundances.sum()
    n_pairs = n_individuals * (n_individuals - 1)
    if n_pairs == 0:
        return math.nan
    return float(abundances @ (abundances - 1) / n_pairs)


def _distance_bins(community: Community) -> np.ndarray | None:
    """Return the edges of the bins, or None off a regular lattice, where pairs count slowly."""
    if structure.grid(community.lattice) is None:
        return None
    return default_bins(community)


def _distance_label(community: Community) -> str:
    return f"distance r ({style.escape_text(community.lattice.unit)})"


def _plot_history(ax: Axes, times: np.ndarray, values: np.ndarray, label: str, color: str) -> None:
    """Draw a line with a dot on its latest value."""
    ax.plot(times, values, color=color, label=label, marker="o", markevery=[-1], markersize=4)


def _add_legend_entry(ax: Axes, line_format: str, label: str) -> None:
    ax.plot([], [], line_format, label=label)
