"""Statistics of a few fixed species among bare soil, in which the label 0 counts too.

A "place" is room for one individual: a habitat site, or one position in the deme of such a site.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import require_community
from ecoabm.analysis.pairs.counting import (
    Bins,
    all_pairs,
    bin_edges,
    counter_for,
    midpoints,
    share,
)
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.lattices import structure

Labels = Sequence[int] | np.ndarray

#: The table of F_ij grows with the square of the labels, so more than this must be asked for.
_MAX_DEFAULT_LABELS = 32


def cover(community: Community, species: Labels | None = None) -> pd.Series:
    """The fraction of the habitat under each label, with 0 for bare soil.

    Args:
        community: The map, with a species label or 0 at each site. Masked sites are left out.
        species: The labels to report, present or not. By default 0 and all that are present.

    Returns:
        A series named ``cover``, indexed by ``species`` in increasing order.

    Raises:
        TypeError: ``community`` is not a `Community`, or a label is not a number.
        ValueError: The community holds head counts, or ``species`` is not a list of one or more
            whole numbers from 0 up.

    >>> from ecoabm import WellMixed
    >>> cover(Community(WellMixed(4), [2, 2, 0, 1])).to_dict()
    {0: 0.25, 1: 0.25, 2: 0.5}
    """
    _, labels = _habitat_places(community)
    fractions = pd.Series(labels).value_counts(normalize=True)
    index = pd.Index(_reported_labels(labels, species), name="species")
    return fractions.reindex(index, fill_value=0.0).rename("cover")


def pair_correlations(
    community: Community, bins: Bins | None = None, species: Labels | None = None
) -> pd.DataFrame:
    """F_ij(r): the probability of finding label i at one place and j at another, r away.

    F_ij = F_ji, the sum over all i and j is 1, and far apart F_ij is the product of the covers.
    Distance is measured as in `conspecific_probability`.

    Args:
        community: The map, with a species label or 0 at each site. Masked sites are left out.
        bins: Increasing edges of the distance bins, in the unit of the positions or in links.
            A bin is (low, high], and the first includes its lower edge too. By default the bins
            are one site wide at first and widen to half the window.
        species: The labels to report. By default 0 and all that are present, up to 32.

    Returns:
        A table with a row for each i, j and bin: the bin's midpoint ``r``, the labels ``i`` and
        ``j``, ``F``, and the number of unordered ``pairs`` of habitat places in the bin, whatever
        they hold. F is NaN in a bin without pairs.

    Raises:
        TypeError: ``community`` is not a `Community`, or an edge or a label is not a number.
        ValueError: The community holds head counts; ``bins`` is not two or more increasing
            distances; ``species`` is not a list of one or more whole numbers from 0 up; or it is
            left out and there are more than 32 labels.
        MemoryError: Counting the pairs on this grid would need more memory than is available.

    >>> from ecoabm import SquareLattice
    >>> row = Community(SquareLattice((3,), boundary="closed"), [0, 1, 1])
    >>> pair_correlations(row, [0.5, 1.5]).F.tolist()
    [0.0, 0.25, 0.25, 0.5]
    """
    sites, labels = _habitat_places(community)
    reported = _reported_labels(labels, species)
    if species is None and reported.size > _MAX_DEFAULT_LABELS:
        raise ValueError(
            f"this community has {reported.size} labels, and F_ij grows with their square; name "
            "those of interest in species, or use conspecific_probability"
        )
    edges = bin_edges(community, bins)
    counter = counter_for(community.lattice, edges)
    pairs = all_pairs(counter, sites)
    is_reported = np.isin(labels, reported)
    sites = sites[is_reported]
    kinds = reported.searchsorted(labels[is_reported])
    del labels  # On a large map, the transforms need its memory.
    ordered_pairs = counter.between(sites, kinds, reported.size)
    # Each unordered pair of places makes two ordered pairs.
    probabilities = share(ordered_pairs, 2 * pairs)

    first, second, bin_index = np.indices(probabilities.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "r": midpoints(edges)[bin_index],
            "i": reported[first],
            "j": reported[second],
            "F": probabilities.ravel(),
            "pairs": pairs[bin_index],
        }
    )


def as_species(species: Labels) -> np.ndarray:
    """Check a list of labels, and return them in increasing order without repeats."""
    if np.ndim(species) != 1 or len(species) == 0:
        raise ValueError(f"species must be a list of one or more labels, got {species!r}")
    return np.unique([checks.whole("each label in species", label) for label in species])


def _reported_labels(present: np.ndarray, species: Labels | None) -> np.ndarray:
    if species is None:
        return np.union1d([0], pd.unique(present))
    return as_species(species)


def _habitat_places(community: Community) -> tuple[np.ndarray, np.ndarray]:
    """Return the site and the label of every place, empty or not."""
    require_community(community)
    layout_of(community).require_labels()
    lattice = community.lattice
    sites = structure.habitat_sites(lattice)
    demes = community.state.reshape(lattice.n_sites, -1)[sites]
    is_place = np.ones(demes.shape, bool)
    if lattice.density is not None:
        # The last axis is as long as the fullest site needs, and ends in padding on the others.
        largest_deme = demes.shape[1]
        places_per_unit_density = largest_deme // lattice.density.max()
        deme_sizes = np.ravel(lattice.density)[sites] * places_per_unit_density
        is_place = np.arange(largest_deme) < deme_sizes[:, None]
    return np.repeat(sites, is_place.sum(axis=1)), demes[is_place]
