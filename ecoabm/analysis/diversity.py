"""How many species there are, and how common each is."""

import numpy as np
import pandas as pd

from ecoabm import _checks
from ecoabm.community import Community


def richness(community: Community) -> int:
    """The number of species present. With head counts, each occupied site is a species.

    >>> from ecoabm import WellMixed
    >>> richness(Community(WellMixed(4), [7, 7, 0, 2]))
    2
    """
    return _counts(community)[0].size


def abundances(community: Community) -> pd.Series:
    """Individuals per species, largest first, indexed by name if there is one, else by label.

    With head counts, each occupied site is a species, and the index is the site.

    >>> from ecoabm import WellMixed
    >>> abundances(Community(WellMixed(4), [7, 7, 0, 2])).to_dict()
    {7: 2, 2: 1}
    """
    labels, counts = _counts(community)
    order = np.argsort(-counts, kind="stable")
    index = pd.Index(labels[order], name="species")
    if names := community.names:
        index = index.map(lambda label: names.get(label, str(label)))
    return pd.Series(counts[order], index=index, name="abundance")


def require_community(community: Community) -> None:
    """Refuse anything else, such as a model or a bare array."""
    _checks.instance("community", community, Community, "model.snapshot()")


def _counts(community: Community) -> tuple[np.ndarray, np.ndarray]:
    """The labels present, in order, and the individuals of each."""
    require_community(community)
    if community.head_counts:
        sites = np.flatnonzero(community.state)
        return sites, community.state.ravel()[sites]
    labels, counts = np.unique(community.state, return_counts=True)
    return labels[labels != 0], counts[labels != 0]
