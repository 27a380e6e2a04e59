"""Distance bins, and the count of pairs of individuals in each, on any kind of lattice.

Users give the *edges* of the bins. Counters work with *limits*: the edges, moved so slightly that
every bin is exactly (low, high]. ``limits.searchsorted(distance)`` is then the *slot* of a pair.
Slot 0 is too near, the last slot is too far, and those between are the bins.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ecoabm._support import checks
from ecoabm.analysis.pairs import sampling
from ecoabm.analysis.pairs.by_links import LinkCounter
from ecoabm.analysis.pairs.in_space import SpaceCounter
from ecoabm.analysis.pairs.on_grid import GridCounter
from ecoabm.community import Community
from ecoabm.lattices import Lattice, structure

Bins = Sequence[float] | np.ndarray

#: Relative tolerance at bin edges, so that rounding cannot move a pair at distance 1 past 1.
_EDGE_TOLERANCE = 1e-12
#: How far the default bins reach on a lattice without positions.
_DEFAULT_MAX_LINKS = 10
#: The number of default bins for each factor of e in distance.
_BINS_PER_E_FOLD = 4


class PairCounter(Protocol):
    """Counts pairs of individuals in the distance bins that it was made for."""

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return, for each bin, the unordered pairs of individuals that are of one group.

        Args:
            sites: The flat site index of each individual. Several may share a site.
            groups: Any integer for each individual, such as its species label.
        """

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        """Return the ordered pairs of individuals, as [kind of the first, of the second, bin].

        Args:
            sites: The flat site index of each individual. Several may share a site.
            kinds: The kind of each individual, numbered from 0.
            n_kinds: The number of kinds, present or not.
        """


def counter_for(
    lattice: Lattice, edges: np.ndarray, *, may_sample: np.ndarray | None = None
) -> PairCounter:
    """Return the counter that suits ``lattice``.

    Args:
        lattice: The sites.
        edges: The edges of the bins. The first bin includes its lower edge.
        may_sample: The sites of the individuals to be counted, if an estimate will do for far
            bins. One is made only where the individuals are scattered and very many.
    """
    limits = bin_limits(edges)
    grid = structure.grid(lattice)
    if grid is not None:
        return GridCounter(grid, limits)
    points = structure.points(lattice)
    if points is None:
        return LinkCounter(lattice, limits)
    period = structure.period(lattice)
    if may_sample is not None and may_sample.size > sampling.MAX_COUNTED_IN_FULL:
        return sampling.SamplingCounter(points, period, limits, may_sample)
    return SpaceCounter(points, period, limits)


def all_pairs(counter: PairCounter, sites: np.ndarray) -> np.ndarray:
    """Return, for each bin, the unordered pairs among individuals on the given sites."""
    one_group = np.zeros(sites.size, np.int8)
    return counter.within(sites, one_group)


def share(part: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return ``part / pairs``, with NaN and no warning where there are no pairs."""
    return part / np.where(pairs > 0, pairs, np.nan)


def midpoints(edges: np.ndarray) -> np.ndarray:
    """Return the middle of each bin, which is the r that tables report for it."""
    return (edges[:-1] + edges[1:]) / 2


def bin_limits(edges: np.ndarray) -> np.ndarray:
    """Return the edges, moved so that each bin is (low, high] and the first holds its low edge."""
    limits = edges * (1 + _EDGE_TOLERANCE)
    if edges[0] > 0:
        limits[0] = edges[0] * (1 - _EDGE_TOLERANCE)
    else:
        limits[0] = -1.0  # Any negative limit admits the distance 0.
    return limits


def bin_edges(community: Community, bins: Bins | None) -> np.ndarray:
    """Return the checked ``bins``, or for None the default edges for this community."""
    if bins is None:
        return default_bins(community)
    return as_bins(bins)


def as_bins(bins: Bins) -> np.ndarray:
    """Check that there are two or more increasing edges, and return them as an array of floats."""
    return checks.increasing("bins (their edges)", bins, at_least=2)


def default_bins(community: Community) -> np.ndarray:
    """Return edges halfway between whole multiples of the spacing of sites.

    The bins are one spacing wide at first, and then widen geometrically.
    """
    lattice = community.lattice
    is_scattered = (
        lattice.window is not None
        and structure.grid(lattice) is None
        and structure.site_area(lattice) is None
    )
    spacing, reach = _spacing_and_reach(lattice, is_scattered)
    n_multiples = 2 + int(_BINS_PER_E_FOLD * np.log(reach))
    multiples = np.unique(np.rint(np.geomspace(1, int(reach), n_multiples)))
    edges = np.append(0.5, multiples + 0.5)

    has_demes = community.state.size > lattice.n_sites
    if has_demes:
        # Pairs within a site get a bin of their own.
        edges = np.append(0.0, edges)
    elif is_scattered:
        # Scattered points can be arbitrarily close.
        edges[0] = 0.0
    return edges * spacing


def _spacing_and_reach(lattice: Lattice, is_scattered: bool) -> tuple[float, float]:
    """Return the typical distance between sites, and how many of those the default bins span."""
    window = lattice.window
    if window is None:
        return 1.0, _DEFAULT_MAX_LINKS

    # Ignore any axis along which all the sites lie at one coordinate.
    sides = window[:, 1] - window[:, 0]
    width_of_one_site = 0 if is_scattered else 1
    sides = sides[sides > width_of_one_site]
    if sides.size == 0:
        return 1.0, 1.0

    spacing = 1.0
    if is_scattered:
        outline = structure.outline(lattice)
        area = sides.prod() if outline is None else outline.area
        spacing = (area / lattice.n_sites) ** (1 / sides.size)
    if structure.site_area(lattice) is None:
        max_distance = sides.min() / 2
    else:
        # Separate plots are sampled for the long distances between them, so span the diagonal.
        max_distance = np.linalg.norm(sides)
    return spacing, max(1.0, max_distance / spacing)
