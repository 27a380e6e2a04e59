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

    Raises:
        TypeError: ``nu``, ``copying`` or ``mu`` is not a number.
        ValueError: A rate or a probability is out of range, ``nu`` and ``copying`` are both 0,
            or ``changes`` does not fit ``founders``.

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
        if self.copying is None:
            checks.probability("nu", self.nu)
        else:
            checks.number("nu", self.nu)
        copying = checks.number("copying", self.moving)
        if copying + self.nu == 0:
            raise ValueError("nu and copying are both 0, so lineages can neither meet nor end")
        checks.probability("mu", self.mu)

        if self.founders is not None:
            n_labels = np.size(self.founders)
            founders = _checked_rates("founders", self.founders, shape=(n_labels,))
            if not founders.any():
                raise ValueError("founders must give some label a chance above 0")
            object.__setattr__(self, "founders", founders / founders.sum())

        if self.changes is not None:
            if self.founders is None or self.nu == 0:
                raise ValueError("changes needs founders, and nu > 0 for lineages to end in them")
            changes = _checked_rates("changes", self.changes, shape=(n_labels, n_labels))
            object.__setattr__(self, "changes", changes)

    @property
    def moving(self) -> float:
        """The rate at which a lineage moves to a parent: ``copying``, or by default 1 − ``nu``."""
        return 1.0 - self.nu if self.copying is None else self.copying


def _checked_rates(name: str, given: object, shape: tuple[int, ...]) -> np.ndarray:
    """Return ``given`` as a new array of rates. The diagonal of a matrix is set to 0."""
    rates = np.array(given, dtype=float)
    if rates.ndim == 2:
        np.fill_diagonal(rates, 0)
    if rates.shape != shape or not (np.isfinite(rates) & (rates >= 0)).all():
        raise ValueError(f"{name} must be finite, non-negative numbers in the shape {shape}")
    return rates


def dual_with_changes(name: str, on_site: np.ndarray, copying: float) -> Dual:
    """Return the dual of a rule in which sites copy a neighbour or change on their own.

    The least rate at which any label turns into a given one does not depend on the past, so it
    ends a lineage with that founder. What is left of the rates acts along the lineages.

    Args:
        name: The rule's name, for messages.
        on_site: ``on_site[new, old]`` is the rate at which a site changes on its own.
        copying: The rate at which a site copies a random neighbour.

    Raises:
        ValueError: No label is reached directly from all others, so lineages never end.
    """
    n_labels = len(on_site)
    if n_labels == 1:
        founding = np.ones(1)
    else:
        from_other_labels = np.where(np.eye(n_labels, dtype=bool), np.inf, on_site)
        founding = from_other_labels.min(axis=1)
    if not founding.any():
        raise ValueError(
            f"this {name} has no dual: no state is reached directly from all the others, as bare "
            "soil is when every species can die. Run it forward with EcoModel instead"
        )
    changes = on_site - founding[:, None]
    return Dual(float(founding.sum()), copying=copying, founders=founding, changes=changes)


def require_rule_of(dynamics: object, owner: type, purpose: str) -> None:
    """Check that ``dynamics`` follows the rule of ``owner``, so that the owner's theory applies.

    Args:
        dynamics: The rule to check.
        owner: The class whose dual or exact theory is about to be used.
        purpose: What needs it, for messages, such as "the coalescent".

    Raises:
        TypeError: ``dynamics`` is not an instance of ``owner``.
        ValueError: Its class overrides a method or a property of ``owner``.
    """
    checks.instance("dynamics", dynamics, owner, f"{owner.__name__}(...)")
    mro = type(dynamics).__mro__
    for subclass in mro[: mro.index(owner)]:
        # These two methods do not change what an update does.
        for name in set(vars(subclass)) - {"default_state", "dual"}:
            inherited = inspect.getattr_static(owner, name, None)
            is_method_or_property = hasattr(inherited, "__get__")
            if is_method_or_property and not name.startswith("__"):
                raise ValueError(
                    f"{type(dynamics).__name__} changes {owner.__name__}.{name}, so the dual and "
                    f"the theory that it inherits describe another rule, and {purpose} cannot use "
                    "them. Give it a dual of its own, or run it forward with EcoModel"
                )
