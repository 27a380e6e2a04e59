"""Populations as head counts that change by immigration, birth and death, in continuous time."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass

from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics


@dataclass(frozen=True, eq=False)
class BirthDeath(Dynamics):
    """A head count on each site, simulated exactly by Gillespie's algorithm.

    A subclass writes three rates. Each is the number of events per unit of time on a whole site
    that holds ``n`` individuals. They are compiled as `SiteDynamics.update` is.

    Args:
        migration: The rate at which each individual moves to a neighbouring site, along the
            direction and by the weights of the links. It stays if that site is full.
        cap: A count above this stops the run with an error, since a population may explode.

    Raises:
        TypeError: ``migration`` or ``cap`` is not a number.
        ValueError: ``migration`` is negative or not finite, or ``cap`` is not a whole number from
            1 to 2**53.

    References:
        Gillespie (1977), as cited by the vignette on ``ibd_models`` in the R package island.

    >>> @dataclass(frozen=True)
    ... class Logistic(BirthDeath):
    ...     K: float
    ...
    ...     def immigration(self, n):
    ...         return 0.1
    ...
    ...     def birth(self, n):
    ...         return n
    ...
    ...     def death(self, n):
    ...         return n * n / self.K
    """

    _: KW_ONLY
    migration: float = 0.0
    cap: int = 10_000_000

    def __post_init__(self) -> None:
        checks.number("migration", self.migration)
        if checks.whole("cap", self.cap, minimum=1) > 2**53:
            raise ValueError(f"cap must be at most 2**53, got {self.cap}")

    @abstractmethod
    def immigration(self, n: int) -> float:
        """Compute the rate of immigration from outside the lattice to a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            Arrivals per unit of time, finite and not negative.
        """

    @abstractmethod
    def birth(self, n: int) -> float:
        """Compute the rate of births on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            Births per unit of time on the whole site, finite and not negative.
        """

    @abstractmethod
    def death(self, n: int) -> float:
        """Compute the rate of deaths on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            Deaths per unit of time on the whole site, finite and not negative; 0 when ``n`` is 0.
        """

    def highest_count(self) -> int | None:
        """Declare the count at which a site is full.

        Returns:
            That count, at which immigration and birth must be 0, and which migrants cannot pass.
            None, the default, means that sites never fill up.
        """
        return None


def require_birth_death(rule: object, example: str) -> None:
    """Raise TypeError, suggesting ``example``, unless ``rule`` is a birth-death rule."""
    checks.instance("dynamics", rule, BirthDeath, example)


def checked_rates(rule: BirthDeath, n: int) -> tuple[float, float, float]:
    """Return the rates of immigration, birth and death on a site with ``n`` individuals.

    Raises:
        ValueError: A rate is negative or not finite, or there are deaths on an empty site.
    """
    rates = {name: float(getattr(rule, name)(n)) for name in ("immigration", "birth", "death")}
    for name, rate in rates.items():
        if name == "death" and n == 0:
            valid = rate == 0
            requirement = "0"
        else:
            valid = 0 <= rate < math.inf
            requirement = "finite and not negative"
        if not valid:
            call = f"{type(rule).__name__}.{name}(n={n})"
            raise ValueError(f"the rate {call} is {rate:g}, and must be {requirement}")
    return rates["immigration"], rates["birth"], rates["death"]
