"""Conditions that end a forward run. Each is a function of the community."""

from collections.abc import Callable

from ecoabm._support import checks
from ecoabm.community import Community
from ecoabm.community.base import layout_of

Condition = Callable[[Community], object]


def consensus(community: Community) -> bool:
    """Test whether at most one species is left. It serves as the ``stop`` of a model.

    Args:
        community: The state to test. With head counts, each occupied site is a species.

    Returns:
        True if all individuals are of one species, or if there are none.

    >>> from ecoabm import WellMixed
    >>> consensus(Community(WellMixed(3), [4, 0, 4]))
    True
    """
    labels = layout_of(community).species_labels(community.state)
    is_highest_label = labels == labels.max(initial=0)
    is_empty = labels == 0
    return bool((is_highest_label | is_empty).all())


def extinction(community: Community) -> bool:
    """Test whether no individual is left. It serves as the ``stop`` of a model.

    Args:
        community: The state to test.

    Returns:
        True if every site is empty.
    """
    return not community.state.any()


BUILT_IN = {"consensus": consensus, "extinction": extinction}


def as_condition(stop: Condition | str | None) -> Condition | None:
    """Return the built-in condition that ``stop`` names. A function or None is returned as it is.

    Raises:
        ValueError: ``stop`` is anything else.
    """
    if stop is None or callable(stop):
        return stop
    if not isinstance(stop, str) or stop not in BUILT_IN:
        raise ValueError(f"{checks.unknown('stop', stop, BUILT_IN)}, or a function of a community")
    return BUILT_IN[stop]
