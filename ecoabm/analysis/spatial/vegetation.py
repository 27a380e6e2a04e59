"""Statistics of a few fixed species among bare soil, in which the label 0 counts too."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecoabm._support import checks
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
from ecoabm.community.base import layout_of
from ecoabm.lattices import structure

Labels = Sequence[int] | np.ndarray
_MOST_BY_DEFAULT = 32


def cover(community: Community, species: Labels | None = None) -> pd.Series:
    """The fraction of the habitat under each label, with 0 for bare soil.

    Args:
        community: The individuals.
        species: The labels to report, present or not. By default 0 and all that are present.

    >>> from ecoabm import WellMixed
    >>> cover(Community(WellMixed(4), [2, 2, 0, 1])).to_dict()
    {0: 0.25, 1: 0.25, 2: 0.5}
    """
    _, labels = _places(community)
    shares = pd.Series(labels).value_counts(normalize=True)
    index = pd.Index(_chosen(labels, species), name="species")
    return shares.reindex(index, fill_value=0.0).rename("cover")


def pair_correlations(
    community: Community, bins: Bins | None = None, species: Labels | None = None
) -> pd.DataFrame:
    """F_ij(r): the probability of finding label i at one place and j at another, r away.

    F_ij = F_ji, the sum over all i and j is 1, and far apart F_ij is the product of the covers.

    Args:
        community: The individuals.
        bins: As for `conspecific_probability`.
        species: The labels to report. By default 0 and all that are present, up to 32.

    Returns:
        A table with ``r``, ``i``, ``j``, ``F`` and the number of unordered ``pairs`` of habitat
        places in the bin, whatever they hold.

    >>> from ecoabm import SquareLattice
    >>> row = Community(SquareLattice((3,), boundary="closed"), [0, 1, 1])
    >>> pair_correlations(row, [0.5, 1.5]).F.tolist()
    [0.0, 0.25, 0.25, 0.5]
    """
    sites, labels = _places(community)
    chosen = _chosen(labels, species)
    if species is None and chosen.size > _MOST_BY_DEFAULT:
        raise ValueError(
            f"this community has {chosen.size} labels, and F_ij grows with their square; name "
            "those of interest in species, or use conspecific_probability"
        )
    edges = default_bins(community) if bins is None else as_bins(bins)
    counter = counter_for(community.lattice, edges)
    wanted = np.isin(labels, chosen)
    counts = counter.between(sites[wanted], chosen.searchsorted(labels[wanted]), chosen.size) / 2
    pairs = all_pairs(counter, sites)
    first, second, k = np.indices(counts.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "r": midpoints(edges)[k],
            "i": chosen[first],
            "j": chosen[second],
            "F": share(counts, pairs).ravel(),
            "pairs": pairs[k],
        }
    )


def as_species(species: Labels) -> np.ndarray:
    """Check a list of labels."""
    if np.ndim(species) != 1 or not len(species):
        raise ValueError(f"species must be a list of one or more labels, got {species!r}")
    return np.unique([checks.whole("each label in species", label) for label in species])


def _chosen(labels: np.ndarray, species: Labels | None) -> np.ndarray:
    return np.union1d([0], labels) if species is None else as_species(species)


def _places(community: Community) -> tuple[np.ndarray, np.ndarray]:
    """The site and the label of every place that an individual could take."""
    require_community(community)
    layout_of(community).require_labels()
    lattice = community.lattice
    sites = structure.habitat_sites(lattice)
    demes = community.state.reshape(lattice.n_sites, -1)[sites]
    real = np.ones(demes.shape, bool)
    if lattice.density is not None:
        # The last axis is as long as the fullest site needs, and is padding on the others.
        sizes = np.ravel(lattice.density)[sites, None] * (demes.shape[1] // lattice.density.max())
        real = np.arange(demes.shape[1]) < sizes
    return sites[np.nonzero(real)[0]], demes[real]
