"""What a rule looks like backward in time, for the coalescent and for exact theory."""

import inspect
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ecoabm._support import checks


@dataclass(frozen=True, eq=False)
class Dual:
    """The ancestry of a rule in which a parent is chosen without regard to its species.

    Followed backward, an individual's lineage moves to its parent's place, and merges with any
    lineage that is there, until it ends in a founder. A rule returns this from its ``dual``.

    Args:
        nu: The rate at which a lineage ends: the probability per update that the successor does
            not descend from anyone on the lattice.
        copying: The rate at which it moves. By default 1 − ``nu``.
        mu: The probability that a move is to `Site.random_neighbor`, not `Site.random_resident`.
        founders: The relative chances of the labels 0, 1, … for a founder. By default each founder
            is a new species.
        changes: ``changes[new, old]`` is the rate at which a label changes on the spot. The
            diagonal is ignored. It needs ``founders``.

    >>> Dual(nu=0.1, founders=[0, 3, 1]).moving
    0.9
    """

    nu: float
    _: KW_ONLY
    copying: float | None = None
    mu: float = 1.0
    founders: Sequence[float] | np.ndarray | None = None
    changes: Sequence[Sequence[float]] | np.ndarray | None = None

    def __post_init__(self) -> None:
        (checks.probability if self.copying is None else checks.number)("nu", self.nu)
        if checks.number("copying", self.moving) + self.nu == 0:
            raise ValueError("nu and copying are both 0, so lineages can neither meet nor end")
        checks.probability("mu", self.mu)
        if self.founders is not None:
            founders = _rates("founders", self.founders, (np.size(self.founders),))
            if not founders.any():
                raise ValueError("founders must give some label a chance above 0")
            object.__setattr__(self, "founders", founders / founders.sum())
        if self.changes is not None:
            if self.founders is None or self.nu == 0:
                raise ValueError("changes needs founders, and nu > 0 for lineages to end in them")
            changes = _rates("changes", self.changes, (np.size(self.founders),) * 2)
            object.__setattr__(self, "changes", changes)

    @property
    def moving(self) -> float:
        """The rate at which a lineage moves."""
        return 1.0 - self.nu if self.copying is None else self.copying


def _rates(name: str, given: object, shape: tuple[int, ...]) -> np.ndarray:
    rates = np.array(given, dtype=float)
    if rates.ndim == 2:
        np.fill_diagonal(rates, 0)
    if rates.shape != shape or not (np.isfinite(rates) & (rates >= 0)).all():
        raise ValueError(f"{name} must be finite, non-negative numbers in the shape {shape}")
    return rates


def dual_with_changes(name: str, on_site: np.ndarray, copying: float) -> Dual:
    """The dual of copying neighbours and changing on site at the rates ``on_site[new, old]``.

    The least rate at which any label turns into a given one does not depend on the past, so it
    ends a lineage with that founder. What is left of the rates acts along the lineages.
    """
    others = np.where(np.eye(len(on_site), dtype=bool), np.inf, on_site)
    ending = others.min(axis=1) if len(on_site) > 1 else np.ones(1)
    if not ending.any():
        raise ValueError(
            f"this {name} has no dual: no state is reached directly from all the others, as bare "
            "soil is when every species can die. Run it forward with EcoModel instead"
        )
    changes = on_site - ending[:, None]
    return Dual(float(ending.sum()), copying=copying, founders=ending, changes=changes)


def require_rule_of(dynamics: object, owner: type, purpose: str) -> None:
    """Refuse a subclass of ``owner`` that replaces one of its methods or properties."""
    checks.instance("dynamics", dynamics, owner, f"{owner.__name__}(...)")
    lineage = type(dynamics).__mro__
    for cls in lineage[: lineage.index(owner)]:
        for name in set(vars(cls)) - {"default_state", "dual"}:
            inherited = inspect.getattr_static(owner, name, None)
            if not name.startswith("__") and hasattr(inherited, "__get__"):
                raise ValueError(
                    f"{type(dynamics).__name__} changes {owner.__name__}.{name}, so the dual and "
                    f"the theory that it inherits describe another rule, and {purpose} cannot use "
                    "them. Give it a dual of its own, or run it forward with EcoModel"
                )
