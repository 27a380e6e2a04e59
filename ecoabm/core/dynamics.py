"""The base class of all rules, and what the other packages may ask of any rule."""

from abc import ABC
from dataclasses import dataclass
from typing import Any, Self

from ecoabm._support import checks
from ecoabm._support.attributes import fields_of
from ecoabm.core.dual import Dual, require_rule_of
from ecoabm.core.parameters import explain_undeclared


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):  # noqa: B024 - each family of rules has its own abstract methods
    """A rule of change. Its parameters are the fields of a frozen dataclass.

    To write a rule, extend `SiteDynamics` or `BirthDeath`.
    """

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if arguments or keywords:
            explain_undeclared(cls, arguments, keywords)
        return super().__new__(cls)

    def __post_init__(self) -> None:  # noqa: B027 - optional
        """Check the parameters. A subclass extends this, and raises ValueError."""

    def dual(self) -> Dual | None:
        """Describe the rule backward in time, as the coalescent and exact theory need it.

        Returns:
            The process that a lineage follows, or None if the rule has none. That is the default.
        """
        return None

    def _constructor_arguments(self, changed: set[str]) -> dict[str, Any]:
        """See `arguments_of`. A rule that has several sets of parameters replaces this."""
        return fields_of(self)


def deme_axis(rule: Dynamics) -> tuple[int, ...]:
    """Return what the state's shape has beyond the lattice's: ``(deme_size,)``, or ``()``."""
    size = getattr(rule, "deme_size", None)
    if size is None:
        return ()
    return (checks.whole("deme_size", size, minimum=1),)


def individuals_per_site(rule: Dynamics) -> int:
    """Return the rule's ``deme_size``, or 1 if it has none."""
    return max(deme_axis(rule), default=1)


def arguments_of(rule: Dynamics, changed: set[str]) -> dict[str, Any]:
    """Return keywords that make ``rule`` again, in which those in ``changed`` can be replaced."""
    return rule._constructor_arguments(changed)


def dual_owner(rule: Dynamics) -> type:
    """Return the class that defines the ``dual`` method of a rule."""
    return next(cls for cls in type(rule).__mro__ if "dual" in vars(cls))


def dual_of(rule: Dynamics, purpose: str) -> Dual:
    """Return the dual that a rule declares.

    Args:
        rule: Any rule.
        purpose: What needs the dual, for messages, such as "the coalescent".

    Raises:
        TypeError: ``rule`` is not a rule, or its ``dual`` returns something else than a Dual.
        ValueError: It has no dual, or it inherits one and changes what that describes.
    """
    checks.instance("dynamics", rule, Dynamics, "Voter(nu=0.01)")
    dual = rule.dual()
    if dual is None:
        raise ValueError(
            f"{type(rule).__name__} has no dual (a backward process); {purpose} needs one, "
            "as Voter has. Run it forward with EcoModel instead"
        )
    owner = dual_owner(rule)
    require_rule_of(rule, owner, purpose)
    checks.instance(f"what {owner.__name__}.dual returns", dual, Dual, "Dual(nu=0.01)")
    return dual
