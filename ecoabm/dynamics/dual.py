"""What a rule looks like backward in time, for the coalescent and for exact theory."""

import inspect
from dataclasses import dataclass

from ecoabm import _checks
from ecoabm.dynamics.base import Dynamics


@dataclass(frozen=True)
class NeutralDual:
    """Lineages move to their parents' places, and merge on meeting.

    Attributes:
        nu: The chance that a lineage ends, in a new species, rather than moves.
        mu: The chance that a move is to a neighbouring site rather than within the deme.
        deme_size: The places on each site.
    """

    nu: float
    mu: float = 1.0
    deme_size: int = 1


def dual_of(dynamics: Dynamics, purpose: str) -> NeutralDual:
    """The dual that ``dynamics`` declares, provided that it still describes the rule."""
    _checks.instance("dynamics", dynamics, Dynamics, "Voter(nu=0.01)")
    owner = next((cls for cls in type(dynamics).__mro__ if "_dual" in vars(cls)), None)
    if owner is None:
        raise ValueError(
            f"{type(dynamics).__name__} has no dual (a backward process); {purpose} needs one, "
            "as Voter has. Run it forward with EcoModel instead"
        )
    require_rule_of(dynamics, owner, purpose)
    return vars(owner)["_dual"](dynamics)


def require_rule_of(dynamics: Dynamics, owner: type, purpose: str) -> None:
    """Refuse a subclass of ``owner`` that replaces one of its methods or properties."""
    _checks.instance("dynamics", dynamics, owner, f"{owner.__name__}(...)")
    lineage = type(dynamics).__mro__
    for cls in lineage[: lineage.index(owner)]:
        for name in vars(cls):
            inherited = inspect.getattr_static(owner, name, None)
            if (
                not name.startswith("__")
                and name != "default_state"
                and hasattr(inherited, "__get__")
            ):
                raise ValueError(
                    f"{type(dynamics).__name__} changes {owner.__name__}.{name}, so the dual and "
                    f"the theory that it inherits describe another rule, and {purpose} cannot use "
                    "them. Run it forward with EcoModel instead"
                )
