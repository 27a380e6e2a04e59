"""F(r): the probability that two individuals a distance r apart are of one species."""

import pandas as pd

from ecoabm.analysis.abundance.diversity import require_community
from ecoabm.analysis.pairs.counting import (
    Bins,
    all_pairs,
    as_bins,
    counter_for,
    default_bins,
    midpoints,
    share,
)
from ecoabm.community import Community
from ecoabm.community.base import occupants


def conspecific_probability(community: Community, bins: Bins | None = None) -> pd.DataFrame:
    """The fraction of pairs of individuals that are conspecific, by distance.

    Distance is Euclidean, by the shortest way round a torus. Where sites have no positions it is
    the least number of links, taken in either direction, and unconnected pairs are left out.
    Two individuals of one deme are at distance 0.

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
    counter = counter_for(community.lattice, edges)
    sites, labels = occupants(community)
    same, pairs = counter.within(sites, labels), all_pairs(counter, sites)
    return pd.DataFrame({"r": midpoints(edges), "F": share(same, pairs), "pairs": pairs})
