"""The built-in birth-death models. All take ``migration`` and ``cap``, as `BirthDeath` does."""

from dataclasses import dataclass

from ecoabm._support import checks
from ecoabm.dynamics.counts.base import BirthDeath


@dataclass(frozen=True)
class Kendall(BirthDeath):
    """Immigration μ, birth βn and death δn (Kendall 1948). With β > δ the population explodes.

    Args:
        beta: The rate of birth per individual.
        delta: The rate of death per individual.
        mu: The rate of immigration.

    >>> Kendall(beta=0.5, delta=1.0, mu=0.1).birth(4)
    2.0
    """

    beta: float
    delta: float
    mu: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("beta", "delta", "mu"):
            checks.number(name, getattr(self, name))

    def immigration(self, n: int) -> float:
        return self.mu

    def birth(self, n: int) -> float:
        return self.beta * n

    def death(self, n: int) -> float:
        return self.delta * n


@dataclass(frozen=True)
class AlonsoMcKane(Kendall):
    """Immigration μ(K − n), birth βn(1 − n/K) and death δn (Alonso and McKane 2002).

    Args:
        K: The places on a site, a whole number. μ is the rate of immigration per free place.
    """

    K: int

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("K", self.K, minimum=1)

    def immigration(self, n: int) -> float:
        return self.mu * (self.K - n)

    def birth(self, n: int) -> float:
        return self.beta / self.K * (n * (self.K - n))

    def highest_count(self) -> int:
        return int(self.K)


@dataclass(frozen=True)
class HaegemanLoreau(Kendall):
    """Immigration μ, birth βn and death n(δ + (β − δ)n/K) (Haegeman and Loreau 2010).

    With δ > β the death rate is negative above n = Kδ/(δ − β). A run that gets there stops.

    Args:
        K: The count at which births and deaths balance.
    """

    K: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("K", self.K, above=True)

    def death(self, n: int) -> float:
        per_head = self.delta + (self.beta - self.delta) * n / self.K
        # Rounding must not make a rate of exactly 0 negative.
        return 0.0 if -1e-14 * self.delta < per_head < 0 else n * per_head


@dataclass(frozen=True)
class ColonizationExtinction(BirthDeath):
    """Presence (1) and absence (0), as in MacArthur and Wilson's island biogeography.

    Args:
        c: The rate at which an absent species colonizes.
        e: The rate at which a present one dies out.
    """

    c: float
    e: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("c", self.c)
        checks.number("e", self.e)

    def immigration(self, n: int) -> float:
        return self.c * (1 - n)

    def birth(self, n: int) -> float:
        return 0.0

    def death(self, n: int) -> float:
        return self.e * n

    def highest_count(self) -> int:
        return 1
