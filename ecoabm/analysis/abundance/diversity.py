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

Counts: TypeAlias = "Community | PlotTable | ArrayLike"

_FEW = 4096


def richness(community: Community | PlotTable) -> int:
    """The number of species present. With head counts, each occupied site is a species.

    >>> from ecoabm import WellMixed
    >>> richness(Community(WellMixed(4), [7, 7, 0, 2]))
    2
    """
    if isinstance(community, Community):
        labels = layout_of(community).species_labels(community.state)
        # A bit for each possible label is quicker than sorting, unless labels are sparse.
        if labels.size > _FEW and (highest := int(labels.max())) < 64 * labels.size:
            return _count_labels(labels, np.zeros(highest // 8 + 1, np.uint8))
    return _counts(community)[0].size


def abundances(community: Community | PlotTable) -> pd.Series:
    """Individuals per species, largest first, indexed by name if there is one, else by label.

    With head counts, each occupied site is a species, and the index is the site. The plots of a
    PlotTable are pooled.

    >>> from ecoabm import WellMixed
    >>> abundances(Community(WellMixed(4), [7, 7, 0, 2])).to_dict()
    {7: 2, 2: 1}
    """
    labels, counts = _counts(community)
    order = np.argsort(-counts, kind="stable")
    index = pd.Index(labels[order], name="species")
    if isinstance(community, Community) and (names := community.names):
        index = index.map(lambda label: names.get(label, str(label)))
    return pd.Series(counts[order], index=index, name="abundance")


def as_counts(counts: Counts) -> np.ndarray:
    """The individuals of each species that has any."""
    if isinstance(counts, Community | PlotTable):
        return _counts(counts)[1]
    if np.ndim(counts) != 1:
        raise ValueError(
            "counts must be a list of individuals per species, a Community or a PlotTable; got "
            f"a {type(counts).__name__} with {np.ndim(counts)} axes"
        )
    whole = as_labels("counts", counts, "numbers of individuals")
    if whole.sum(dtype=float) > 2**53:
        raise ValueError("counts must add up to no more than 2**53 individuals")
    return whole[whole > 0]


def require_community(community: Community) -> None:
    """Refuse anything else, such as a model or a bare array."""
    checks.instance("community", community, Community, "model.snapshot()")


def _counts(community: Community | PlotTable) -> tuple[np.ndarray, np.ndarray]:
    """The labels present, in order, and the individuals of each."""
    if isinstance(community, PlotTable):
        pooled = community.counts.sum()
        return pooled.index.to_numpy()[pooled > 0], pooled.to_numpy()[pooled > 0]
    require_community(community)
    return layout_of(community).abundances(community.state)


@kernel
def _count_labels(labels: np.ndarray, seen: np.ndarray) -> int:
    seen[0], count = 1, 0
    for label in labels:
        byte, bit = np.uint64(label >> 3), 1 << (label & 7)
        count += not seen[byte] & bit
        seen[byte] |= bit
    return count
