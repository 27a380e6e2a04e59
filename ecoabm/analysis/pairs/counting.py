"""Distance bins, and the count of pairs of individuals in each, on any kind of lattice."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ecoabm._support import checks
from ecoabm.analysis.pairs.by_links import LinkCounter
from ecoabm.analysis.pairs.in_space import SpaceCounter
from ecoabm.analysis.pairs.on_grid import GridCounter
from ecoabm.community import Community
from ecoabm.lattices import Lattice, structure

Bins = Sequence[float] | np.ndarray

#: Relative slack at bin edges, so that rounding cannot move a pair at distance 1 past 1.
_SLACK = 1e-12
_DEFAULT_LINKS = 10


class Counter(Protocol):
    """Counts pairs in the bins (low, high] that it was made for."""

    def within(self, sites: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """The unordered pairs of individuals, on the given sites, that are of one group."""

    def between(self, sites: np.ndarray, kinds: np.ndarray, n_kinds: int) -> np.ndarray:
        """The ordered pairs of individuals: [kind of the first, kind of the second, bin]."""


def limits_of(edges: np.ndarray) -> np.ndarray:
    """Edges such that every bin, the first included, is (low, high] in spite of rounding."""
    limits = edges * (1 + _SLACK)
    limits[0] = edges[0] * (1 - _SLACK) if edges[0] else -1.0
    return limits


def counter_for(lattice: Lattice, edges: np.ndarray) -> Counter:
    """The counter that suits ``lattice``. Its first bin includes the lower edge."""
    limits = limits_of(edges)
    if (grid := structure.grid(lattice)) is not None:
        return GridCounter(grid, limits)
    if (points := structure.points(lattice)) is not None:
        return SpaceCounter(points, structure.period(lattice), limits)
    return LinkCounter(lattice, limits)


def all_pairs(counter: Counter, sites: np.ndarray) -> np.ndarray:
    """The unordered pairs among individuals on the given sites."""
    return counter.within(sites, np.zeros(sites.size, np.int64))


def share(part: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """``part`` of ``pairs`` as a fraction; NaN where there are none."""
    return part / np.where(pairs > 0, pairs, np.nan)


def midpoints(edges: np.ndarray) -> np.ndarray:
    """The r that stands for each bin."""
    return (edges[:-1] + edges[1:]) / 2


def as_bins(bins: Bins) -> np.ndarray:
    """Check a list of bin edges."""
    return checks.increasing("bins (their edges)", bins, at_least=2)


def default_bins(community: Community) -> np.ndarray:
    """Edges halfway between whole multiples of the spacing of sites."""
    lattice, window = community.lattice, community.lattice.window
    spacing, reach = 1.0, float(_DEFAULT_LINKS)
    scattered = (
        window is not None
        and structure.grid(lattice) is None
        and structure.site_area(lattice) is None
    )
    if window is not None:
        extent = window[:, 1] - window[:, 0]
        extent = extent[extent > (0 if scattered else 1)]
        if scattered and extent.size:
            spacing = (extent.prod() / lattice.n_sites) ** (1 / extent.size)
        # Between sampled plots, the longest distances are the point.
        span = (
            np.min
            if structure.site_area(lattice) is None
            else lambda sides: 2 * np.linalg.norm(sides)
        )
        reach = max(1.0, span(extent) / spacing / 2 if extent.size else 1.0)
    steps = np.unique(np.rint(np.geomspace(1, int(reach), 2 + int(4 * np.log(reach)))))
    edges = np.append(0.5, steps + 0.5)
    if community.state.size > lattice.n_sites:
        edges = np.append(0.0, edges)
    elif scattered:
        edges[0] = 0.0
    return edges * spacing
