"""F(r): the probability that two individuals a distance r apart are of one species."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm import _checks
from ecoabm.analysis import pairs_by_links, pairs_in_space, pairs_on_grid
from ecoabm.analysis.diversity import require_community
from ecoabm.community import Community

Bins = Sequence[float] | np.ndarray

#: Relative slack at bin edges, so that rounding cannot move a pair at distance 1 past 1.
_SLACK = 1e-12
_DEFAULT_LINKS = 10


def conspecific_probability(community: Community, bins: Bins | None = None) -> pd.DataFrame:
    """The fraction of pairs of individuals that are conspecific, by distance.

    Distance is Euclidean, by the shortest way round a torus. Where sites have no positions it is
    the least number of links, taken in either direction, and unconnected pairs are left out.

    Args:
        community: The individuals.
        bins: Increasing edges. A bin is (low, high], and the first includes its lower edge too.
            By default the bins are one site wide at first and widen to half the window.

    Returns:
        A table with the bin's midpoint ``r``, ``F``, and the number of unordered ``pairs``.
        F is NaN in a bin without pairs.

    >>> from ecoabm import SquareLattice
    >>> row = Community(SquareLattice((4,), boundary="closed"), [1, 1, 2, 2])
    >>> conspecific_probability(row, bins=[0, 1, 3]).round(3)
         r      F  pairs
    0  0.5  0.667      3
    1  2.0  0.000      3
    """
    require_community(community)
    edges = default_bins(community) if bins is None else as_bins(bins)
    # From here on every bin is (low, high].
    limits = edges * (1 + _SLACK)
    limits[0] = edges[0] * (1 - _SLACK) if edges[0] else -1.0
    lattice = community.lattice
    if (grid := lattice._grid()) is not None:
        same, pairs = pairs_on_grid.count(community, grid, limits)
    elif (points := lattice._points()) is not None:
        same, pairs = pairs_in_space.count(community, points, limits)
    else:
        same, pairs = pairs_by_links.count(community, limits)
    probability = same / np.where(pairs > 0, pairs, np.nan)
    return pd.DataFrame({"r": (edges[:-1] + edges[1:]) / 2, "F": probability, "pairs": pairs})


def as_bins(bins: Bins) -> np.ndarray:
    """Check a list of bin edges."""
    return _checks.increasing("bins (their edges)", bins, at_least=2)


def default_bins(community: Community) -> np.ndarray:
    """Edges halfway between whole multiples of the spacing of sites."""
    lattice, window = community.lattice, community.lattice.window
    spacing, reach = 1.0, float(_DEFAULT_LINKS)
    scattered = window is not None and lattice._grid() is None
    if window is not None:
        extent = window[:, 1] - window[:, 0]
        extent = extent[extent > (0 if scattered else 1)]
        if scattered and extent.size:
            spacing = (extent.prod() / lattice.n_sites) ** (1 / extent.size)
        reach = max(1.0, extent.min() / spacing / 2 if extent.size else 1.0)
    steps = np.unique(np.rint(np.geomspace(1, int(reach), 2 + int(4 * np.log(reach)))))
    edges = np.append(0.5, steps + 0.5)
    if community.state.size > lattice.n_sites:
        edges = np.append(0.0, edges)
    elif scattered:
        edges[0] = 0.0
    return edges * spacing
