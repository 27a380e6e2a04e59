"""F(r) from mapped plots and from pairs of separate plots, as one curve with standard errors."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.analysis.pairs.counting import (
    Bins,
    PairCounter,
    as_bins,
    bin_limits,
    counter_for,
    midpoints,
    share,
)
from ecoabm.analysis.pairs.in_space import SpaceCounter
from ecoabm.community import Community
from ecoabm.community.base import occupants
from ecoabm.lattices import structure
from ecoabm.plot_table import PlotTable

#: For the jackknife, a map is cut into this many strips, and each strip into as many blocks.
_N_STRIPS = 4
_N_BLOCKS = _N_STRIPS**2


class _CurveEstimate(NamedTuple):
    """For each bin: F, its standard error, and the pairs of individuals that it rests on."""

    probability: np.ndarray
    error: np.ndarray
    pairs: np.ndarray


def conspecific_curve(
    *sources: Community | PlotTable, bins: Bins, exact: bool = True
) -> pd.DataFrame:
    """F(r) with its standard error, within mapped plots and between separate ones.

    A Community gives its `conspecific_probability`. In a PlotTable two plots A and B give
    Σ fᵢᴬ·fᵢᴮ at the distance between their positions, where fᵢ is the share of species i, and a
    bin has the mean over such pairs. Sources that meet in a bin are weighted by their pairs of
    individuals, and are taken to be independent.

    Pairs share individuals, so the error is not binomial. It comes from a jackknife, which leaves
    out one plot at a time, or one of 16 blocks of a map.

    Args:
        *sources: Communities, and plot tables with positions, all in one unit of distance.
        bins: Increasing edges of the distance bins, in that unit. A bin is (low, high], and the
            first includes its lower edge too.
        exact: Whether to count every pair of a very large stem map, as in
            `conspecific_probability`. The jackknife's error includes that of any sampling.

    Returns:
        A table with a row per bin: its midpoint ``r``, ``F``, the standard ``error`` of F, and the
        ``pairs`` of individuals. The error is NaN where one plot or block is in all the pairs.

    Raises:
        TypeError: There is no source, a source is neither a `Community` nor a `PlotTable`, or
            ``bins`` holds something but numbers.
        ValueError: ``bins`` is not two or more increasing distances, a plot table has no
            positions, a community holds head counts, or a raster is joined with a source that
            does not have the same cell size.
        MemoryError: Counting the pairs on a grid would need more memory than is available.

    >>> plots = PlotTable([[3, 1], [1, 1]], positions=[(0, 0), (500, 0)])
    >>> conspecific_curve(plots, bins=[0, 1000])
           r    F  error  pairs
    0  500.0  0.5    NaN      8
    """
    if not sources:
        raise TypeError("give at least one Community or PlotTable")
    edges = as_bins(bins)
    _check_sources(sources)
    estimates = []
    for source in sources:
        if isinstance(source, PlotTable):
            estimates.append(_between_plots(source, edges))
        else:
            estimates.append(_within_map(source, edges, exact))
    pooled = _pool(estimates)
    return pd.DataFrame(
        {
            "r": midpoints(edges),
            "F": pooled.probability,
            "error": pooled.error,
            "pairs": pooled.pairs,
        }
    )


def _check_sources(sources: Sequence[Community | PlotTable]) -> None:
    cell_sizes: set[object] = set()
    for source in sources:
        if isinstance(source, PlotTable):
            cell_sizes.add(None)
        else:
            checks.instance("each source", source, Community, "a census, or else a PlotTable")
            # Only the lattice of a raster has a cell size.
            cell_sizes.add(getattr(source.lattice, "cell_size", None))
    if len(cell_sizes) > 1:
        raise ValueError("a raster's distances are in cells, so it joins only maps of such cells")


def _pool(estimates: Sequence[_CurveEstimate]) -> _CurveEstimate:
    """Average independent estimates, each weighted by its pairs of individuals."""
    probabilities = np.array([estimate.probability for estimate in estimates])
    errors = np.array([estimate.error for estimate in estimates])
    pairs = np.array([estimate.pairs for estimate in estimates])
    total_pairs = pairs.sum(axis=0)
    weights = share(pairs, total_pairs)
    probability = (weights * np.nan_to_num(probabilities)).sum(axis=0)

    # A source whose error is unknown is taken to be as noisy, pair for pair, as the rest.
    known = np.isfinite(errors)
    known_variance = (weights**2 * np.where(known, errors, 0) ** 2).sum(axis=0)
    known_weight = (weights * known).sum(axis=0)
    error = np.sqrt(share(known_variance, known_weight))
    return _CurveEstimate(probability, error, total_pairs)


def _jackknife_error(leave_one_out: np.ndarray, involved: np.ndarray) -> np.ndarray:
    """Return the jackknife's standard error in each bin: √((n − 1)/n · Σ (Fᵢ − mean F)²).

    Args:
        leave_one_out: Fᵢ, the estimate without unit i (a plot or a block), as [unit, bin].
        involved: Whether the unit is in any pair of the bin. Only those count among the n.
    """
    n_units = involved.sum(axis=0)
    values = np.where(involved, leave_one_out, 0)
    mean = share(values.sum(axis=0), n_units)
    sum_of_squares = (involved * (values - mean) ** 2).sum(axis=0)
    return np.sqrt(sum_of_squares * share(n_units - 1, n_units))


def _within_map(community: Community, edges: np.ndarray, exact: bool) -> _CurveEstimate:
    """Estimate F from the pairs of one map, with a jackknife over its blocks."""
    sites, labels = occupants(community)
    # The labels are copied for each block, so on a large raster their width matters.
    labels = labels.astype(np.min_scalar_type(labels.max(initial=0)))
    counter = counter_for(community.lattice, edges, may_sample=None if exact else sites)
    blocks = _assign_blocks(community, sites)
    one_group = np.zeros(labels.size, np.int8)
    conspecific, conspecific_without = _count_without_each_block(counter, sites, labels, blocks)
    pairs, pairs_without = _count_without_each_block(counter, sites, one_group, blocks)
    leave_one_out = share(conspecific_without, pairs_without)
    error = _jackknife_error(leave_one_out, involved=pairs_without < pairs)
    return _CurveEstimate(share(conspecific, pairs), error, pairs)


def _count_without_each_block(
    counter: PairCounter, sites: np.ndarray, groups: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Count the pairs within groups: in all as [bin], and without each block as [block, bin]."""
    if isinstance(counter, SpaceCounter):
        # One count by pair of blocks takes the place of a recount for each block.
        ordered = counter.ordered_pairs(
            sites, groups, kinds=blocks.astype(np.int64), n_kinds=_N_BLOCKS
        )
        total = ordered.sum(axis=(0, 1)) // 2
        inside_block = ordered.diagonal().T // 2
        touching_block = ordered.sum(axis=1) - inside_block
        return total, total - touching_block

    total = counter.within(sites, groups)
    without_block = []
    for block in range(_N_BLOCKS):
        kept = blocks != block
        without_block.append(counter.within(sites[kept], groups[kept]))
    return total, np.array(without_block)


def _assign_blocks(community: Community, sites: np.ndarray) -> np.ndarray:
    """Return the block of each individual.

    The blocks are compact and hold equal numbers of individuals, whatever the shape of the map.
    """
    points = structure.points_at(community.lattice, sites)
    if points is None:
        points = sites[:, None]  # The index of a site serves as its one coordinate.
    along_first_axis = np.argsort(points[:, 0], kind="stable")
    blocks = np.empty(sites.size, np.int8)
    strip_starts = [math.ceil(strip * sites.size / _N_STRIPS) for strip in range(_N_STRIPS + 1)]
    for start, stop in pairwise(strip_starts):
        members = np.sort(along_first_axis[start:stop])
        along_strip = members[np.argsort(points[members, -1], kind="stable")]
        blocks[along_strip] = np.arange(start, stop) * _N_BLOCKS // sites.size
    return blocks


def _between_plots(plots: PlotTable, edges: np.ndarray) -> _CurveEstimate:
    """Estimate F from the pairs of separate plots, with a jackknife over the plots."""
    positions = plots.positions
    if positions is None:
        raise ValueError("F(r) between plots needs their positions; give read_plots positions")
    counts = plots.counts.to_numpy()
    occupied = counts.sum(axis=1) > 0
    counts = counts[occupied]
    points = positions.to_numpy()[occupied]
    sizes = counts.sum(axis=1)
    relative_abundances = counts / sizes[:, None]
    limits = bin_limits(edges)

    # For each plot and bin, sums over the other plots at that distance from it.
    shape = (sizes.size, edges.size - 1)
    probability_sums = np.zeros(shape)
    partners = np.zeros(shape)
    individual_pairs = np.zeros(shape)
    # The first slot takes the plots that are too near, and the last those that are too far.
    n_slots = edges.size + 1
    for plot in range(sizes.size):
        dx, dy = (points - points[plot]).T
        slots = limits.searchsorted(np.hypot(dx, dy))
        slots[plot] = 0  # A plot is not paired with itself.
        probabilities = relative_abundances @ relative_abundances[plot]
        probability_sums[plot] = np.bincount(slots, probabilities, n_slots)[1:-1]
        partners[plot] = np.bincount(slots, minlength=n_slots)[1:-1]
        individual_pairs[plot] = np.bincount(slots, sizes * float(sizes[plot]), n_slots)[1:-1]

    # Each pair of plots was counted from both of its ends.
    probability_total = probability_sums.sum(axis=0) / 2
    plot_pairs = partners.sum(axis=0) / 2
    pairs = individual_pairs.sum(axis=0) / 2
    leave_one_out = share(probability_total - probability_sums, plot_pairs - partners)
    error = _jackknife_error(leave_one_out, involved=partners > 0)
    return _CurveEstimate(share(probability_total, plot_pairs), error, pairs.astype(np.int64))
