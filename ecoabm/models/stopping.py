"""Conditions that end a forward run. Each is a function of the community."""

from collections.abc import Callable

import numpy as np

from ecoabm import _checks
from ecoabm.community import Community

Condition = Callable[[Community], object]


def consensus(community: Community) -> bool:
    """Whether at most one species is left.

    >>> from ecoabm import WellMixed
    >>> consensus(Community(WellMixed(3), [4, 0, 4]))
    True
    """
    state = community.state
    if community.head_counts:
        return int(np.count_nonzero(state)) <= 1
    return bool(((state == state.max()) | (state == 0)).all())


def extinction(community: Community) -> bool:
    """Whether no individual is left."""
    return not community.state.any()


BUILT_IN = {"consensus": consensus, "extinction": extinction}


def as_condition(stop: Condition | str | None) -> Condition | None:
    """A function, or the built-in one of that name."""
    if stop is None or callable(stop):
        return stop
    if not isinstance(stop, str) or stop not in BUILT_IN:
        raise ValueError(f"{_checks.unknown('stop', stop, BUILT_IN)}, or a function of a community")
    return BUILT_IN[stop]
