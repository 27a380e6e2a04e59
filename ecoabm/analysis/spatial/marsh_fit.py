"""All the pair correlations of a vegetation map, fitted at once by the marsh's 2N rates.

The marsh's exact F_ij is a sum of modes (see `theory.modes`), each of which falls with distance as
the voter model's F does for some mean lifetime of a lineage. That F is costly to compute, so it is
tabulated once over the lifetime, for the map's own bins, and interpolated during the search.
"""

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
from ecoabm.analysis.pairs.counting import Bins, bin_edges, bin_limits, midpoints
from ecoabm.analysis.spatial.vegetation import pair_correlations
from ecoabm.community import Community
from ecoabm.dynamics import Marsh, Voter
from ecoabm.dynamics.sites.rules.transitions import transition_rates
from ecoabm.lattices import SquareLattice
from ecoabm.plots import style
from ecoabm.theory import modes

#: The range in which each γ and ζ is sought.
_MIN_RATE = 1e-12
_MAX_RATE = 100.0
#: Without a given start, the search is run once from each of these values of ζ.
_STARTING_ZETAS = (1e-7, 1e-4, 1e-2)
#: A floor on the cover, which keeps the starting rates positive and finite.
_MIN_COVER = 1e-9
#: ln of the mean number of steps in a lineage's life, at which the voter model's F is tabulated.
_LOG_LIFETIMES = np.concatenate([np.arange(-8, 16, 0.75), np.arange(16, 31, 2)])
_MAX_SPECIES = 12
_MIN_BINS = 3


def fit_marsh(
    maps: Community | Sequence[Community], *, bins: Bins | None = None, level: float = 0.95
) -> Fit:
    """Fit every F_ij(r) of a map with N species by the γ and ζ of a `Marsh`, by least squares.

    The squared differences of all (N+1)(N+2)/2 curves are summed. The map is taken as a window on
    an endless marsh with four neighbours, of which a mask hides a part. The exact F_ij is averaged
    over the same pairs of cells as the observed one in each bin.

    Args:
        maps: A map on a square lattice, with 0 for bare soil. Several independent maps of one
            shape and mask also give intervals, which are NaN for one map.
        bins: Increasing edges of the distance bins, in cells. A bin is (low, high], and the first
            includes its lower edge too. By default they widen from one cell to half the map.
        level: The confidence level of the intervals.

    Returns:
        A `Fit` with ``gamma[name]`` and ``zeta[name]`` for each species, relative to the rate of
        copying a neighbour. It predicts ``r, i, j, F, observed`` for i ≤ j, in its own bins only.

    Raises:
        TypeError: A map is not a `Community`, or an edge or ``level`` is not a number.
        ValueError: There is no map; a map is not a two-dimensional square lattice with one label
            per cell, or is a torus; the maps differ in shape or mask; they have no bare soil, no
            species or more than 12; ``bins`` is not increasing, or fewer than 3 bins hold pairs;
            or ``level`` is not between 0 and 1.
        MemoryError: Counting the pairs would need more memory than is available.

    References:
        Eq. F.30 of Zillio's thesis.

    >>> import ecoabm as eco
    >>> plane = eco.SquareLattice(60, boundary="infinite")
    >>> marsh = eco.Coalescent(plane, eco.Marsh(gamma=[0.1], zeta=[0.1]), rng=1).sample()
    >>> list(fit_marsh(marsh).params)
    ['gamma[1]', 'zeta[1]']
    """
    communities = list(maps) if isinstance(maps, Sequence) else [maps]
    if not communities:
        raise ValueError("maps must hold at least one map")
    fitter = MarshFitter(communities, bins)
    curves = np.array([fitter.measure(community) for community in communities])
    fit, _ = fitter.fit(curves, checks.confidence_level(level))
    return fit


class MarshFitter:
    """Measures and fits maps that have the shape, the mask and the species of ``maps``.

    All the curves of a map travel as one flat array: F_ij for each pair of labels i ≤ j in turn,
    in each bin that holds pairs of cells.

    Attributes:
        labels: The labels on the maps in increasing order, starting with 0 for bare soil.
        names: The name of each label.
        edges: The edges of the distance bins, in cells.
        layout: The ``r``, ``i`` and ``j`` of each entry of the flat array.
    """

    def __init__(self, maps: Sequence[Community], bins: Bins | None) -> None:
        mask = _common_mask(maps)
        self.labels = _labels_present(maps, mask)
        species_names = [maps[0].names.get(label, str(label)) for label in self.labels[1:]]
        self.names = ["bare soil", *species_names]
        self.edges = bin_edges(maps[0], bins)
        self._has_pairs, voter_curves = _tabulate_voter_curves(mask, self.edges)
        self._n_bins = int(self._has_pairs.sum())
        if self._n_bins < _MIN_BINS:
            raise ValueError(
                f"the marsh model needs pairs of cells in {_MIN_BINS} or more bins of distance"
            )
        self._voter_spline = interpolate.CubicSpline(_LOG_LIFETIMES, voter_curves)
        self._upper_triangle = np.triu_indices(self.labels.size)

        first, second = self._upper_triangle
        self.layout = pd.DataFrame(
            {
                "r": np.tile(midpoints(self.edges)[self._has_pairs], first.size),
                "i": np.repeat(self.labels[first], self._n_bins),
                "j": np.repeat(self.labels[second], self._n_bins),
            }
        )

    def measure(self, community: Community) -> np.ndarray:
        """Return the observed F_ij of a map, for each row of ``layout``."""
        table = pair_correlations(community, self.edges, self.labels)
        correlations = table["F"].to_numpy().reshape(self.labels.size, self.labels.size, -1)
        return correlations[self._upper_triangle][:, self._has_pairs].ravel()

    def expected(self, rates: np.ndarray) -> np.ndarray:
        """Return the exact F_ij for each row of ``layout``. ``rates`` is each γ, then each ζ."""
        gamma, zeta = np.split(rates, 2)
        rule = Marsh(gamma, zeta)
        cover = theory.cover(rule)
        on_site, spread = transition_rates(rule)
        covariance = modes.covariance(on_site, spread, cover, self._voter_curve)
        correlations = covariance + np.outer(cover, cover)  # [bin, i, j]
        return correlations.transpose(1, 2, 0)[self._upper_triangle].ravel()

    def solve(self, observed: np.ndarray, start: np.ndarray | None = None) -> Solution:
        """Seek the rates whose F_ij is nearest to ``observed``.

        Args:
            observed: F_ij for each row of ``layout``.
            start: The rates to start from. By default, several sets that give the observed cover.
        """
        starts = self._starting_rates(observed) if start is None else [start]
        n_rates = 2 * (self.labels.size - 1)
        low = np.full(n_rates, _MIN_RATE)
        high = np.full(n_rates, _MAX_RATE)
        return solve(lambda rates: self.expected(rates) - observed, starts, low, high)

    def fit(self, curves: np.ndarray, level: float) -> tuple[Fit, Solution]:
        """Fit the mean of several maps, and return the `Fit` with the solution behind it.

        Args:
            curves: A row from `measure` for each independent map.
            level: The confidence level of the intervals.
        """
        observed = curves.mean(axis=0)
        best = self.solve(observed)
        names = [f"{rate}[{name}]" for rate in ("gamma", "zeta") for name in self.names[1:]]
        replicates = curves if len(curves) > 1 else None
        estimates = best.verdict(names, level, replicates=replicates)
        fitted = _MarshCurves(
            table=self.layout.assign(F=observed + best.residuals, observed=observed),
            names=dict(zip(self.labels.tolist(), self.names, strict=True)),
        )
        return Fit(model="Marsh", _curve=fitted, **estimates), best

    def _voter_curve(self, lifetime: complex) -> np.ndarray:
        """Interpolate the voter model's F in each bin, for lineages of this mean lifetime."""
        log_lifetime = np.clip(np.log(lifetime.real), _LOG_LIFETIMES[0], _LOG_LIFETIMES[-1])
        return self._voter_spline(log_lifetime)

    def _starting_rates(self, observed: np.ndarray) -> list[np.ndarray]:
        """Return sets of rates, slow to fast, each of which gives the observed cover."""
        # In any bin, here the first, the cover of label i is the sum of F_ij over j.
        upper = np.zeros((self.labels.size, self.labels.size))
        upper[self._upper_triangle] = observed[:: self._n_bins]
        symmetric = upper + np.triu(upper, 1).T
        cover = np.maximum(symmetric.sum(axis=1), _MIN_COVER)
        # A species' γ/ζ is its cover over that of bare soil (Eq. 4.26 of Zillio's thesis).
        gamma_over_zeta = cover[1:] / cover[0]
        rates_over_zeta = np.concatenate([gamma_over_zeta, np.ones_like(gamma_over_zeta)])
        return [rates_over_zeta * zeta for zeta in _STARTING_ZETAS]


@dataclass(frozen=True)
class _MarshCurves:
    """The prediction and the figure of a marsh fit."""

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
        same_label = self.table[self.table.i == self.table.j]
        for label, rows in same_label.groupby("i"):
            color = style.curve_color(label)
            ax.plot(rows.r, rows.observed, "o", color=color, markersize=4)
            ax.plot(rows.r, rows.F, color=color, label=style.escape_text(self.names[label]))
        style.log_scale(ax, "x")
        ax.set(xlabel="distance r (cells)", ylabel="$F_{ii}(r)$, chance of i at both")
        ax.legend(title="points observed, lines fitted")
        return ax


def _common_mask(maps: Sequence[Community]) -> np.ndarray:
    """Return the cells that are habitat, which must be the same on every map."""
    masks = [_habitat_mask(community) for community in maps]
    if not all(np.array_equal(mask, masks[0]) for mask in masks):
        raise ValueError("the maps must all have one shape and one mask")
    return masks[0]


def _habitat_mask(community: Community) -> np.ndarray:
    """Check that the marsh can be fitted to this map, and return the cells that are habitat."""
    require_community(community)
    lattice = community.lattice
    if (
        not isinstance(lattice, SquareLattice)
        or len(lattice.shape) != 2
        or community.state.ndim != 2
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
    if lattice.habitat is None:
        return np.ones(lattice.shape, bool)
    return lattice.habitat


def _labels_present(maps: Sequence[Community], mask: np.ndarray) -> np.ndarray:
    """Return the labels on any of the maps, which must be bare soil and a few species."""
    labels_by_map = [np.unique(community.state[mask]) for community in maps]
    labels = np.unique(np.concatenate(labels_by_map))
    if labels[0] != 0:
        raise ValueError(
            "the marsh model needs bare soil, from which every species germinates; this map "
            "has none, so say which of its classes is bare"
        )
    n_species = labels.size - 1
    if not 1 <= n_species <= _MAX_SPECIES:
        raise ValueError(
            f"the marsh model is fitted to 1 to {_MAX_SPECIES} species, and this map has "
            f"{n_species}"
        )
    return labels


def _tabulate_voter_curves(mask: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average the voter model's exact F over the pairs of habitat cells in each bin.

    Returns:
        Which bins hold pairs, and the mean F in those bins, as [lifetime, bin].
    """
    pairs = _pairs_by_displacement(mask, max_displacement=int(edges[-1]))
    dx, dy = np.indices(pairs.shape)
    slots = bin_limits(edges).searchsorted(np.hypot(dx, dy)).ravel()

    def sum_by_bin(values: np.ndarray) -> np.ndarray:
        # The first slot takes what is too near, and the last what is too far.
        return np.bincount(slots, values.ravel(), minlength=edges.size + 1)[1:-1]

    plane = SquareLattice(pairs.shape, boundary="infinite")
    sums = []
    for lifetime in np.exp(_LOG_LIFETIMES):
        probability = theory.conspecific_probability(plane, Voter(1 / (1 + lifetime)))
        sums.append(sum_by_bin(pairs * probability))
    pairs_by_bin = sum_by_bin(pairs)
    has_pairs = pairs_by_bin > 0
    return has_pairs, np.array(sums)[:, has_pairs] / pairs_by_bin[has_pairs]


def _pairs_by_displacement(mask: np.ndarray, max_displacement: int) -> np.ndarray:
    """Count the unordered pairs of habitat cells as [|dx|, |dy|], from the mask's autocorrelation.

    F is even along each axis, so displacements that differ only in sign are pooled.
    """
    shape = [min(side, max_displacement + 1) for side in mask.shape]
    # Zeros beyond the edges keep the transform from wrapping round them.
    padded_shape = [
        fft.next_fast_len(side + margin, real=True)
        for side, margin in zip(mask.shape, shape, strict=True)
    ]
    power_spectrum = np.abs(fft.rfft2(mask, padded_shape)) ** 2
    autocorrelation = np.rint(fft.irfft2(power_spectrum, padded_shape))

    dx, dy = np.indices(shape)
    pairs = autocorrelation[dx, dy] + autocorrelation[-dx, dy]
    # Along an axis, both terms count the same pairs.
    pairs[(dx == 0) | (dy == 0)] /= 2
    pairs[0, 0] = 0  # A cell is not paired with itself.
    return pairs
