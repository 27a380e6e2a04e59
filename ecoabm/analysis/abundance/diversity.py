"""How many species there are, and how common each is."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecoabm._jit.caching import kernel
from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.base import layout_of
from ecoabm.community.labels import as_labels
from ecoabm.plot_table import PlotTable

#: Anything that gives the number of individuals of each species.
AbundanceData: TypeAlias = "Community | PlotTable | ArrayLike"

#: Up to this many labels, a Python set costs less than the calls to NumPy.
_MAX_LABELS_FOR_SET = 128
#: Richness is counted in a bitset if there are more labels than this, and they are not too sparse.
_MIN_LABELS_FOR_BITSET = 4096
_MAX_BITS_PER_LABEL = 64


def richness(community: Community | PlotTable) -> int:
    """The number of species present.

    Args:
        community: A Community, or a PlotTable, whose plots are pooled. With head counts, each
            occupied site is a species.

    Returns:
        The number of species with at least one individual.

    Raises:
        TypeError: ``community`` is neither a Community nor a PlotTable.

    >>> from ecoabm import WellMixed
    >>> richness(Community(WellMixed(4), [7, 7, 0, 2]))
    2
    """
    if not isinstance(community, Community):
        species, _ = _species_and_counts(community)
        return species.size
    labels = layout_of(community).species_labels(community.state)
    if labels.size <= _MAX_LABELS_FOR_SET:
        distinct = set(labels.tolist())
        distinct.discard(0)
        return len(distinct)
    if labels.size > _MIN_LABELS_FOR_BITSET:
        highest = int(labels.max())
        # A bit for each possible label is quicker than sorting, unless labels are sparse.
        if highest < _MAX_BITS_PER_LABEL * labels.size:
            bitset = np.zeros(highest // 8 + 1, np.uint8)
            return _count_distinct_labels(labels, bitset)
    ordered = np.sort(labels)
    changes = np.count_nonzero(ordered[1:] != ordered[:-1])
    # Each change starts a species. So does the first label, unless it is that of empty sites.
    return int(changes) + int(ordered[0] != 0)


def abundances(community: Community | PlotTable) -> pd.Series:
    """The number of individuals of each species, largest first.

    Args:
        community: A Community, or a PlotTable, whose plots are pooled.

    Returns:
        A Series indexed by the species' name if there is one, and otherwise by its label. With
        head counts, each occupied site is a species, and the index is the site.

    Raises:
        TypeError: ``community`` is neither a Community nor a PlotTable.

    >>> from ecoabm import WellMixed
    >>> abundances(Community(WellMixed(4), [7, 7, 0, 2])).to_dict()
    {7: 2, 2: 1}
    """
    species, counts = _species_and_counts(community)
    largest_first = np.argsort(-counts, kind="stable")
    index = pd.Index(species[largest_first], name="species")
    if isinstance(community, Community) and community.names:
        names = community.names
        index = index.map(lambda label: names.get(label, str(label)))
    return pd.Series(counts[largest_first], index=index, name="abundance")


def as_counts(counts: AbundanceData) -> np.ndarray:
    """Return the number of individuals of each species that has any.

    Raises:
        ValueError: ``counts`` is not a flat list of whole numbers from 0, or their sum is too
            large for a float to hold exactly.
    """
    if isinstance(counts, Community | PlotTable):
        _, individuals = _species_and_counts(counts)
        return individuals
    if np.ndim(counts) != 1:
        raise ValueError(
            "counts must be a list of individuals per species, a Community or a PlotTable; got "
            f"a {type(counts).__name__} with {np.ndim(counts)} axes"
        )
    individuals = as_labels("counts", counts, "numbers of individuals")
    if individuals.sum(dtype=float) > 2**53:
        raise ValueError("counts must add up to no more than 2**53 individuals")
    return individuals[individuals > 0]


def require_community(community: Community) -> None:
    """Raise TypeError for anything but a Community, such as a model or a bare array."""
    checks.instance("community", community, Community, "model.snapshot()")


def _species_and_counts(community: Community | PlotTable) -> tuple[np.ndarray, np.ndarray]:
    """The species present, in order, and the individuals of each."""
    if isinstance(community, PlotTable):
        pooled = community.counts.sum()
        present = pooled > 0
        return pooled.index.to_numpy()[present], pooled.to_numpy()[present]
    require_community(community)
    return layout_of(community).abundances(community.state)


@kernel
def _count_distinct_labels(labels: np.ndarray, bitset: np.ndarray) -> int:
    """The number of distinct labels other than 0. ``bitset`` has a cleared bit for each."""
    # Label 0 is an empty site. Marking it as seen keeps it out of the count.
    bitset[0] = 1
    count = 0
    for label in labels:
        # An unsigned index spares the check for a negative one.
        byte = np.uint64(label >> 3)
        bit = 1 << (label & 7)
        # Adding the truth value avoids a branch that the processor could not predict.
        is_new = not bitset[byte] & bit
        count += is_new
        bitset[byte] |= bit
    return count
