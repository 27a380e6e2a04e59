"""F(r) from mapped plots and from pairs of separate plots, as one curve with standard errors."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.analysis.pairs.counting import Bins, as_bins, counter_for, limits_of, midpoints, share
from ecoabm.analysis.pairs.in_space import SpaceCounter
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.lattices import structure
from ecoabm.plot_table import PlotTable

#: A map is cut into this many strips, and each strip into as many blocks.
_STRIPS = 4


class _Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray
    pairs: np.ndarray


def conspecific_curve(*sources: Community | PlotTable, bins: Bins) -> pd.DataFrame:
    """F(r) with its standard error, within mapped plots and between separate ones.

    A Community gives its `conspecific_probability`. In a PlotTable two plots A and B give
    Σ fᵢᴬ·fᵢᴮ at the distance between their positions, where fᵢ is the share of species i, and a
    bin has the mean over such pairs. Sources that meet in a bin are weighted by their pairs of
    individuals, and are taken to be independent.

    Pairs share individuals, so the error is not binomial. It is a jackknife's, which leaves out
    one plot at a time, or one of 16 blocks of a map.

    Args:
        sources: Communities, and plot tables with positions, all in one unit of distance.
        bins: Increasing edges, as for `conspecific_probability`.

    Returns:
        A table with the bin's midpoint ``r``, ``F``, its standard ``error``, and the ``pairs`` of
        individuals. The error is NaN where one plot or block is in all the pairs.

    >>> plots = PlotTable([[3, 1], [1, 1]], positions=[(0, 0), (500, 0)])
    >>> conspecific_curve(plots, bins=[0, 1000])
           r    F  error  pairs
    0  500.0  0.5    NaN      8
    """
    if not sources:
        raise TypeError("give at least one Community or PlotTable")
    edges = as_bins(bins)
    for source in sources:
        if not isinstance(source, PlotTable):
            checks.instance("each source", source, Community, "a census, or else a PlotTable")
    if len({getattr(getattr(s, "lattice", None), "cell_size", None) for s in sources}) > 1:
        raise ValueError("a raster's distances are in cells, so it joins only maps of such cells")
    parts = [
        _between_plots(source, edges) if isinstance(source, PlotTable) else _within(source, edges)
        for source in sources
    ]
    values, errors, pairs = map(np.array, zip(*parts, strict=True))
    total = pairs.sum(axis=0)
    weights = share(pairs, total)
    # A source that cannot tell its own error is taken to be as noisy, pair for pair, as the rest.
    known = np.isfinite(errors)
    variance = (weights**2 * np.where(known, errors, 0) ** 2).sum(axis=0)
    return pd.DataFrame(
        {
            "r": midpoints(edges),
            "F": (weights * np.nan_to_num(values)).sum(axis=0),
            "error": np.sqrt(share(variance, (weights * known).sum(axis=0))),
            "pairs": total,
        }
    )


def _jackknife(same: np.ndarray, pairs: np.ndarray, involved: np.ndarray) -> np.ndarray:
    """The error of a ratio, from what is left of it without each unit: [unit, bin]."""
    units = involved.sum(axis=0)
    values = np.where(involved, share(same, pairs), 0)
    spread = (involved * (values - share(values.sum(axis=0), units)) ** 2).sum(axis=0)
    return np.sqrt(spread * share(units - 1, units))


def _within(community: Community, edges: np.ndarray) -> _Estimate:
    counter = counter_for(community.lattice, edges)
    sites, labels = occupants(community)
    blocks, count = _blocks(community, sites), _STRIPS**2
    whole, left = [], []
    for groups in (labels, np.zeros_like(labels)):
        if isinstance(counter, SpaceCounter):
            ordered = counter.ordered(sites, groups, blocks, count)
            whole.append(ordered.sum(axis=(0, 1)) // 2)
            left.append(whole[-1] - ordered.sum(axis=1) + ordered.diagonal().T // 2)
        else:
            whole.append(counter.within(sites, groups))
            rests = (blocks != block for block in range(count))
            left.append(np.array([counter.within(sites[rest], groups[rest]) for rest in rests]))
    error = _jackknife(left[0], left[1], left[1] < whole[1])
    return _Estimate(share(whole[0], whole[1]), error, whole[1])


def _blocks(community: Community, sites: np.ndarray) -> np.ndarray:
    """Compact blocks with equal numbers of individuals, whatever the shape of the map."""
    points = structure.points(community.lattice)
    points = sites[:, None] if points is None else points[sites]
    strips, blocks = np.empty((2, sites.size), np.int64)
    rank = np.arange(sites.size)
    strips[np.argsort(points[:, 0], kind="stable")] = rank * _STRIPS // max(sites.size, 1)
    blocks[np.lexsort((points[:, -1], strips))] = rank * _STRIPS**2 // max(sites.size, 1)
    return blocks


def _between_plots(plots: PlotTable, edges: np.ndarray) -> _Estimate:
    if (positions := plots.positions) is None:
        raise ValueError("F(r) between plots needs their positions; give read_plots positions")
    counts = plots.counts.to_numpy()
    sizes = counts.sum(axis=1)
    points, counts, sizes = positions.to_numpy()[sizes > 0], counts[sizes > 0], sizes[sizes > 0]
    shares, limits = counts / sizes[:, None], limits_of(edges)
    # For each plot and bin: the sum of F with other plots, their number, and the pairs of trees.
    sums = np.zeros((3, sizes.size, edges.size + 1))
    for k in range(sizes.size):
        tally = limits.searchsorted(np.hypot(*(points - points[k]).T))
        tally[k] = 0
        for row, weights in enumerate((shares @ shares[k], None, sizes * float(sizes[k]))):
            sums[row, k] = np.bincount(tally, weights, edges.size + 1)
    own = sums[..., 1:-1]
    same, partners, pairs = own.sum(axis=1) / 2
    error = _jackknife(same - own[0], partners - own[1], own[1] > 0)
    return _Estimate(share(same, partners), error, pairs.astype(np.int64))
