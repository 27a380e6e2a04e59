"""All the pair correlations of a vegetation map, fitted at once by the marsh's 2N rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import fft, interpolate

from ecoabm import theory
from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import require_community
from ecoabm.analysis.fitting.fit import Fit
from ecoabm.analysis.fitting.least_squares import Solution, solve
from ecoabm.analysis.pairs.counting import Bins, as_bins, default_bins, midpoints
from ecoabm.analysis.spatial.vegetation import pair_correlations
from ecoabm.community import Community
from ecoabm.dynamics import Marsh, Voter
from ecoabm.dynamics.sites.rules.transitions import transition_rates
from ecoabm.lattices import SquareLattice
from ecoabm.plots import style
from ecoabm.theory import modes

_LOWEST, _HIGHEST = 1e-12, 100.0
#: ln of the mean number of steps in a lineage's life, at which the voter model's F is tabulated.
_LOG_LIVES = np.r_[np.arange(-8, 16, 0.75), np.arange(16, 31, 2)]
_MOST_SPECIES = 12


def fit_marsh(
    maps: Community | Sequence[Community], *, bins: Bins | None = None, level: float = 0.95
) -> Fit:
    """Fit every F_ij(r) of a map with N species by the γ and ζ of a `Marsh` (Eq. F.30).

    The squared differences of all (N+1)(N+2)/2 curves are summed. The map is taken as a window on
    an endless marsh with four neighbours, of which a mask hides a part. The exact F_ij is averaged
    over the very pairs of cells in each bin.

    Args:
        maps: A map on a square lattice, with 0 for bare soil. Several independent maps of one
            shape and mask also give intervals, which are NaN for one map.
        bins: As for `pair_correlations`, in cells.
        level: The confidence level.

    Returns:
        A `Fit` with ``gamma[name]`` and ``zeta[name]`` for each species, relative to the rate of
        copying a neighbour. It predicts ``r, i, j, F, observed`` for i ≤ j.

    >>> import ecoabm as eco
    >>> plane = eco.SquareLattice(60, boundary="infinite")
    >>> marsh = eco.Coalescent(plane, eco.Marsh(gamma=[0.1], zeta=[0.1]), rng=1).sample()
    >>> list(fit_marsh(marsh).params)
    ['gamma[1]', 'zeta[1]']
    """
    several = list(maps) if isinstance(maps, Sequence) else [maps]
    if not several:
        raise ValueError("maps must hold at least one map")
    fitter = MarshFitter(several, bins)
    return fitter.fit(
        np.array([fitter.measure(one) for one in several]), checks.confidence_level(level)
    )[0]


class MarshFitter:
    """Measures and fits maps that have the geometry and the species of ``maps``."""

    def __init__(self, maps: Sequence[Community], bins: Bins | None) -> None:
        masks = [_mask(one) for one in maps]
        if not all(np.array_equal(mask, masks[0]) for mask in masks):
            raise ValueError("the maps must all have one shape and one mask")
        self.labels = np.unique(np.concatenate([np.unique(one.state[masks[0]]) for one in maps]))
        if self.labels[0] != 0:
            raise ValueError(
                "the marsh model needs bare soil, from which every species germinates; this map "
                "has none, so say which of its classes is bare"
            )
        if not 1 <= self.labels.size - 1 <= _MOST_SPECIES:
            raise ValueError(
                f"the marsh model is fitted to 1 to {_MOST_SPECIES} species, and this map has "
                f"{self.labels.size - 1}"
            )
        self.names = ["bare soil", *(maps[0].names.get(k, str(k)) for k in self.labels[1:])]
        self.edges = default_bins(maps[0]) if bins is None else as_bins(bins)
        self._used, fading = _tabulate(masks[0], self.edges)
        if self._used.sum() < 3:
            raise ValueError("the marsh model needs pairs of cells in 3 or more bins of distance")
        self._fading = interpolate.CubicSpline(_LOG_LIVES, fading)
        self._upper = np.triu_indices(self.labels.size)
        r = midpoints(self.edges)[self._used]
        first, second = (np.repeat(self.labels[side], r.size) for side in self._upper)
        self.layout = pd.DataFrame({"r": np.resize(r, first.size), "i": first, "j": second})

    def measure(self, community: Community) -> np.ndarray:
        """The F of each row of ``layout``."""
        values = pair_correlations(community, self.edges, self.labels).F.to_numpy()
        square = values.reshape(self.labels.size, self.labels.size, -1)
        return square[self._upper][:, self._used].ravel()

    def expected(self, rates: np.ndarray) -> np.ndarray:
        """The same for a marsh with these γ, followed by its ζ."""
        rule = Marsh(*np.split(rates, 2))
        cover = theory.cover(rule)

        def fading(life: complex) -> np.ndarray:
            return self._fading(np.clip(np.log(life.real), _LOG_LIVES[0], _LOG_LIVES[-1]))

        pairs = modes.covariance(*transition_rates(rule), cover, fading) + np.outer(cover, cover)
        return pairs.transpose(1, 2, 0)[self._upper].ravel()

    def solve(self, observed: np.ndarray, start: np.ndarray | None = None) -> Solution:
        """The best rates, from ``start`` or from several starts that have the observed cover."""
        square = np.zeros((self.labels.size,) * 2)
        square[self._upper] = observed[:: self._used.sum()]
        cover = np.maximum((square + np.triu(square, 1).T).sum(axis=1), 1e-9)
        shape = np.r_[cover[1:] / cover[0], np.ones(cover.size - 1)]
        starts = [shape * zeta for zeta in (1e-7, 1e-4, 1e-2)] if start is None else [start]
        low, high = np.full(shape.size, _LOWEST), np.full(shape.size, _HIGHEST)
        return solve(lambda rates: self.expected(rates) - observed, starts, low, high)

    def fit(self, curves: np.ndarray, level: float) -> tuple[Fit, Solution]:
        """Fit the mean of the rows of ``curves``."""
        observed = curves.mean(axis=0)
        best = self.solve(observed)
        names = [f"{rate}[{name}]" for rate in ("gamma", "zeta") for name in self.names[1:]]
        table = self.layout.assign(F=observed + best.residuals, observed=observed)
        curve = _MarshCurves(table, dict(zip(self.labels.tolist(), self.names, strict=True)))
        verdict = best.verdict(names, level, replicates=curves if len(curves) > 1 else None)
        return Fit(model="Marsh", _curve=curve, **verdict), best


@dataclass(frozen=True)
class _MarshCurves:
    table: pd.DataFrame
    names: dict[int, str]

    def predict(self, at: ArrayLike | None) -> pd.DataFrame:
        if at is not None:
            raise ValueError(
                "a marsh fit predicts only its own bins; theory.pair_correlation gives any distance"
            )
        return self.table.copy()

    def plot(self, ax: Axes | None) -> Axes:
        ax = style.axes(ax)
        for label, rows in self.table[self.table.i == self.table.j].groupby("i"):
            color = style.curve_color(label)
            ax.plot(rows.r, rows.observed, "o", color=color, markersize=4)
            ax.plot(rows.r, rows.F, color=color, label=style.literal(self.names[label]))
        style.log_scale(ax, "x")
        ax.set(xlabel="distance r (cells)", ylabel="$F_{ii}(r)$, chance of i at both")
        ax.legend(title="points observed, lines fitted")
        return ax


def _mask(community: Community) -> np.ndarray:
    require_community(community)
    lattice = community.lattice
    if (
        not isinstance(lattice, SquareLattice)
        or not community.state.ndim == len(lattice.shape) == 2
    ):
        raise ValueError(
            "the marsh model needs a raster, with one class in each cell of a square grid; got "
            f"{lattice!r}"
        )
    if lattice.boundary == "periodic":
        raise ValueError(
            'the marsh fit takes a map as a window on a larger marsh; use boundary="closed" or '
            '"infinite", not a torus'
        )
    return np.ones(lattice.shape, bool) if lattice.habitat is None else lattice.habitat


def _tabulate(mask: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which bins hold pairs, and the voter model's mean F over those pairs for each life."""
    reach = np.minimum(mask.shape, int(edges[-1]) + 1)
    padded = [fft.next_fast_len(int(size), real=True) for size in mask.shape + reach]
    lagged = np.rint(fft.irfft2(np.abs(fft.rfft2(mask, padded)) ** 2, padded))
    x, y = np.indices(reach.tolist())
    # F is even along each axis, so displacements that differ only in sign are pooled.
    pairs = (lagged[x, y] + lagged[-x, y]) / np.where((x == 0) | (y == 0), 2, 1)
    pairs[0, 0] = 0
    limits = np.r_[edges[0] * (1 - 1e-12), edges[1:] * (1 + 1e-12)]
    tally = limits.searchsorted(np.hypot(x, y)).ravel()

    def by_bin(values: np.ndarray) -> np.ndarray:
        return np.bincount(tally, values.ravel(), edges.size + 1)[1:-1]

    totals, plane = by_bin(pairs), SquareLattice(tuple(reach.tolist()), boundary="infinite")
    sums = [
        by_bin(pairs * theory.conspecific_probability(plane, Voter(1 / (1 + life))))
        for life in np.exp(_LOG_LIVES)
    ]
    return totals > 0, np.array(sums)[:, totals > 0] / totals[totals > 0]
