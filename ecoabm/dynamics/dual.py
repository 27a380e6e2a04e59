"""What a rule looks like backward in time, for the coalescent and for exact theory."""

import inspect
from dataclasses import dataclass

from ecoabm import _checks
from ecoabm.dynamics.base import Dynamics


@dataclass(frozen=True)
class NeutralDual:
    """Lineages step to a random neighbour, merge on meeting, and end with chance ``nu`` a step."""

    nu: float


def dual_of(dynamics: Dynamics, purpose: str) -> NeutralDual:
    """The dual that ``dynamics`` declares, provided that it still describes the rule."""
    _checks.instance("dynamics", dynamics, Dynamics, "Voter(nu=0.01)")
    lineage = type(dynamics).__mro__
    name = type(dynamics).__name__
    advice = f"{purpose} needs one, as Voter has. Run it forward with EcoModel instead"
    owner = next((cls for cls in lineage if "_dual" in vars(cls)), None)
    if owner is None:
        raise ValueError(f"{name} has no dual (a backward process); {advice}")
    for cls in lineage[: lineage.index(owner)]:
        for method in vars(cls):
            if not method.startswith("__") and inspect.isfunction(getattr(owner, method, None)):
                raise ValueError(
                    f"{name} changes {owner.__name__}.{method}, so the dual that it inherits "
                    f"describes another rule; {advice}"
                )
    return vars(owner)["_dual"](dynamics)
