"""The base classes of rules."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ecoabm import _checks
from ecoabm.dynamics import slips
from ecoabm.dynamics.dual import Dual, require_rule_of
from ecoabm.dynamics.site import Site


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):  # noqa: B024 - each family of rules has its own abstract methods
    """A rule of change. Its parameters are the fields of a frozen dataclass."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if arguments or keywords:
            slips.require_fields(cls, arguments, keywords)
        return super().__new__(cls)

    def __post_init__(self) -> None:  # noqa: B027 - optional
        """Check the parameters. A subclass extends this, and raises ValueError."""

    def dual(self) -> Dual | None:
        """The rule backward in time, which the coalescent needs; None if there is none."""
        return None

    @property
    def _deme_axis(self) -> tuple[int, ...]:
        size = getattr(self, "deme_size", None)
        return () if size is None else (_checks.whole("deme_size", size, minimum=1),)

    @property
    def _per_site(self) -> int:
        return max(self._deme_axis, default=1)


class SiteDynamics(Dynamics):
    """A rule that updates one individual at a time.

    Individuals are drawn with replacement, so each is updated once per unit of time on average.
    A subclass writes `update`. The same lines run on Mesa agents and, compiled, over arrays.

    Two fields or properties have a meaning of their own. ``deme_size`` puts that many individuals
    on each site, and gives the state a last axis for them. ``interaction_radius`` is how far
    `Site.nearby` reaches.

    >>> @dataclass(frozen=True)
    ... class Contact(SiteDynamics):
    ...     death: float
    ...
    ...     def update(self, site):
    ...         if site.random() < self.death:
    ...             site.become(0)
    ...         elif site.species != 0:
    ...             site.random_neighbor().become(site.species)
    """

    @abstractmethod
    def update(self, site: Site) -> None:
        """Change ``site`` or its neighbours, drawing all chance from ``site``."""

    def highest_label(self) -> int | None:
        """The last of a fixed set of labels from 0, or None if the rule takes any label."""
        return None

    def default_state(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray | str:
        """The start of a model that is given no ``initial``: labels of ``shape``, or "distinct".

        With a fixed set of labels, each place gets one of them at random, 0 included.
        """
        highest = self.highest_label()
        return "distinct" if highest is None else rng.integers(highest + 1, size=shape)

    @property
    def _reach(self) -> float | None:
        radius = getattr(self, "interaction_radius", None)
        return None if radius is None else _checks.number("interaction_radius", radius)


def dual_owner(dynamics: Dynamics) -> type:
    """The class whose ``dual`` the rule has."""
    return next(cls for cls in type(dynamics).__mro__ if "dual" in vars(cls))


def dual_of(dynamics: Dynamics, purpose: str) -> Dual:
    """The dual that ``dynamics`` declares, provided that it still describes the rule."""
    _checks.instance("dynamics", dynamics, Dynamics, "Voter(nu=0.01)")
    owner = dual_owner(dynamics)
    if (dual := dynamics.dual()) is None:
        raise ValueError(
            f"{type(dynamics).__name__} has no dual (a backward process); {purpose} needs one, "
            "as Voter has. Run it forward with EcoModel instead"
        )
    require_rule_of(dynamics, owner, purpose)
    _checks.instance(f"what {owner.__name__}.dual returns", dual, Dual, "Dual(nu=0.01)")
    return dual
