"""F(r): the probability that two individuals a distance r apart are of one species."""

import numpy as np
import pandas as pd

from ecoabm.analysis.abundance.diversity import require_community
from ecoabm.analysis.pairs.counting import (
    Bins,
    PairCounter,
    all_pairs,
    bin_edges,
    counter_for,
    midpoints,
    share,
)
from ecoabm.analysis.pairs.sampling import SamplingCounter
from ecoabm.community import Community
from ecoabm.community.base import occupants


def conspecific_probability(
    community: Community, bins: Bins | None = None, *, exact: bool = True
) -> pd.DataFrame:
    """The fraction of pairs of individuals that are conspecific, by distance.

    Distance is Euclidean, by the shortest way round a torus. Where sites have no positions it is
    the least number of links, taken in either direction, and unconnected pairs are left out.
    Two individuals of one deme are at distance 0.

    Args:
        community: The individuals, with their species labels. Empty sites are ignored.
        bins: Increasing edges of the distance bins, in the unit of the positions or in links.
            A bin is (low, high], and the first includes its lower edge too. By default the bins
            are one site wide at first and widen to half the window.
        exact: Whether to count every pair. If false, and over 150,000 individuals are scattered
            as in a stem map, the bins beyond about the 1,000 nearest neighbours are estimated from
            a sample of the pairs. The time then grows only in proportion to the individuals.

    Returns:
        A table with a row per bin: its midpoint ``r``, ``F``, and the number of unordered
        ``pairs``. F is NaN in a bin without pairs. If pairs were sampled, a further column
        ``sampling_error`` has the standard error of F about the full count, and 0 in exact bins.

    Raises:
        TypeError: ``community`` is not a `Community`, or ``bins`` holds something but numbers.
        ValueError: The community holds head counts, or ``bins`` is not two or more increasing
            distances.
        MemoryError: Counting the pairs on this grid would need more memory than is available.

    >>> from ecoabm import SquareLattice
    >>> row = Community(SquareLattice((4,), boundary="closed"), [1, 1, 2, 2])
    >>> conspecific_probability(row, bins=[0, 1, 3]).round(3)
         r      F  pairs
    0  0.5  0.667      3
    1  2.0  0.000      3
    """
    require_community(community)
    edges = bin_edges(community, bins)
    sites, labels = occupants(community)
    counter = counter_for(community.lattice, edges, may_sample=None if exact else sites)
    return conspecific_table(counter, edges, sites, labels)


def conspecific_table(
    counter: PairCounter, edges: np.ndarray, sites: np.ndarray, labels: np.ndarray
) -> pd.DataFrame:
    """Return the table of `conspecific_probability`, from a counter that has these ``edges``."""
    pairs = all_pairs(counter, sites)
    probability = share(counter.within(sites, labels), pairs)
    table = pd.DataFrame({"r": midpoints(edges), "F": probability, "pairs": pairs})
    if isinstance(counter, SamplingCounter):
        table["sampling_error"] = counter.standard_error(probability, pairs)
    return table
