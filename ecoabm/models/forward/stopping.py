"""Conditions that end a forward run. Each is a function of the community."""

from collections.abc import Callable

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.base import layout_of

Condition = Callable[[Community], object]


def consensus(community: Community) -> bool:
    """Whether at most one species is left.

    >>> from ecoabm import WellMixed
    >>> consensus(Community(WellMixed(3), [4, 0, 4]))
    True
    """
    labels = layout_of(community).species_labels(community.state)
    return bool(((labels == labels.max(initial=0)) | (labels == 0)).all())


def extinction(community: Community) -> bool:
    """Whether no individual is left."""
    return not community.state.any()


BUILT_IN = {"consensus": consensus, "extinction": extinction}


def as_condition(stop: Condition | str | None) -> Condition | None:
    """A function, or the built-in one of that name."""
    if stop is None or callable(stop):
        return stop
    if not isinstance(stop, str) or stop not in BUILT_IN:
        raise ValueError(f"{checks.unknown('stop', stop, BUILT_IN)}, or a function of a community")
    return BUILT_IN[stop]
