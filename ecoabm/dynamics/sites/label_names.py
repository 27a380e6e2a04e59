"""The names of a rule's labels, where these are the members of an IntEnum."""

from enum import IntEnum
from typing import Any

from ecoabm.backends.rule_inputs import scanning
from ecoabm.backends.rule_inputs.watching import Reach, look_up
from ecoabm.dynamics.sites.base import SiteDynamics


def label_names(rule: SiteDynamics) -> dict[int, str]:
    """Return the name of each label, or nothing unless the labels are plainly of one IntEnum.

    A rule may use other IntEnums too, as for types of soil. The one for labels is that whose
    members it gives to ``become``, compares with ``species``, or returns from ``highest_label``.
    """
    members = [rule.highest_label()]
    for function in Reach.of_methods(rule, {"update"}).functions():
        for reference in scanning.references(function.__code__):
            if reference.follows in ("become", "species"):
                members.append(_constant(look_up(function, reference.name), reference.attributes))
    classes = {type(member) for member in members if isinstance(member, IntEnum)}
    if len(classes) != 1:
        return {}
    return {member.value: member.name for member in classes.pop()}


def _constant(value: Any, attributes: tuple[str, ...]) -> Any:
    """What a chain such as ``states.State.TREE`` stands for, without running any property."""
    for attribute in attributes:
        is_enum = isinstance(value, type) and issubclass(value, IntEnum)
        members = value.__members__ if is_enum else getattr(value, "__dict__", {})
        value = members.get(attribute)
    return value
