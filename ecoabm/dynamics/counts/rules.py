"""The built-in birth-death models. All take ``migration`` and ``cap``, as `BirthDeath` does."""

from dataclasses import dataclass

from ecoabm._support import checks
from ecoabm.dynamics.counts.base import BirthDeath

_RELATIVE_ROUNDING = 1e-14


@dataclass(frozen=True)
class Kendall(BirthDeath):
    """Immigration μ, birth βn and death δn. With β > δ the population explodes.

    Args:
        beta: The rate of birth per individual.
        delta: The rate of death per individual.
        mu: The rate of immigration per site.
        migration: The rate at which each individual moves to a neighbouring site.
        cap: A count above this stops the run with an error.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: A rate is negative or not finite, or ``cap`` is out of range.

    References:
        Kendall (1948), as given in the vignette on ``ibd_models``
        in the R package island.

    >>> Kendall(beta=0.5, delta=1.0, mu=0.1).birth(4)
    2.0
    """

    beta: float
    delta: float
    mu: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("beta", self.beta)
        checks.number("delta", self.delta)
        checks.number("mu", self.mu)

    def immigration(self, n: int) -> float:
        """Compute the rate of immigration on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            μ per unit of time, whatever the count.
        """
        return self.mu

    def birth(self, n: int) -> float:
        """Compute the rate of births on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            βn per unit of time.
        """
        return self.beta * n

    def death(self, n: int) -> float:
        """Compute the rate of deaths on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            δn per unit of time.
        """
        return self.delta * n


@dataclass(frozen=True)
class AlonsoMcKane(Kendall):
    """Immigration μ(K − n), birth βn(1 − n/K) and death δn.

    Args:
        beta: The rate of birth per individual on an otherwise empty site.
        delta: The rate of death per individual.
        mu: The rate of immigration per free place.
        K: The number of places on a site, a whole number of at least 1.
        migration: The rate at which each individual moves to a neighbouring site.
        cap: A count above this stops the run with an error.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: A rate is negative or not finite, or ``K`` or ``cap`` is out of range.

    References:
        Alonso and McKane (2002), as given in the vignette on ``ibd_models``
        in the R package island.
    """

    K: int

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole("K", self.K, minimum=1)

    def immigration(self, n: int) -> float:
        """Compute the rate of immigration on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            μ(K − n) per unit of time.
        """
        return self.mu * (self.K - n)

    def birth(self, n: int) -> float:
        """Compute the rate of births on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            βn(1 − n/K) per unit of time.
        """
        return self.beta / self.K * (n * (self.K - n))

    def highest_count(self) -> int:
        """Give the count at which a site is full.

        Returns:
            K, the number of places.
        """
        return int(self.K)


@dataclass(frozen=True)
class HaegemanLoreau(Kendall):
    """Immigration μ, birth βn and death n(δ + (β − δ)n/K).

    With δ > β the death rate is negative above n = Kδ/(δ − β). A run that gets there stops.

    Args:
        beta: The rate of birth per individual.
        delta: The rate of death per individual at low density.
        mu: The rate of immigration per site.
        K: The carrying capacity, above 0: the count at which births and deaths balance.
        migration: The rate at which each individual moves to a neighbouring site.
        cap: A count above this stops the run with an error.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: A rate is negative or not finite, or ``K`` or ``cap`` is out of range.

    References:
        Haegeman and Loreau (2010), as given in the vignette on ``ibd_models``
        in the R package island.
    """

    K: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("K", self.K, above=True)

    def death(self, n: int) -> float:
        """Compute the rate of deaths on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            n(δ + (β − δ)n/K) per unit of time.
        """
        per_capita = self.delta + (self.beta - self.delta) * n / self.K
        # Rounding must not make a rate of exactly 0 negative.
        if -_RELATIVE_ROUNDING * self.delta < per_capita < 0:
            return 0.0
        return n * per_capita


@dataclass(frozen=True)
class ColonizationExtinction(BirthDeath):
    """Presence (1) and absence (0), as in MacArthur and Wilson's island biogeography.

    Args:
        c: The rate at which an absent species colonizes.
        e: The rate at which a present one dies out.
        migration: The rate at which each individual moves to a neighbouring site.
        cap: A count above this stops the run with an error.

    Raises:
        TypeError: A parameter is not a number.
        ValueError: A rate is negative or not finite, or ``cap`` is out of range.

    References:
        MacArthur and Wilson (1967), as given in section 2.2 of T. Zillio's thesis (see Sources in
        docs/models.md). These rates are the linear case.
    """

    c: float
    e: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("c", self.c)
        checks.number("e", self.e)

    def immigration(self, n: int) -> float:
        """Compute the rate of colonization on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            c per unit of time while the species is absent, and else 0.
        """
        return self.c * (1 - n)

    def birth(self, n: int) -> float:
        """Compute the rate of births on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            Always 0, since only presence is recorded.
        """
        return 0.0

    def death(self, n: int) -> float:
        """Compute the rate of extinction on a site.

        Args:
            n: The number of individuals on the site.

        Returns:
            e per unit of time while the species is present, and else 0.
        """
        return self.e * n

    def highest_count(self) -> int:
        """Give the count at which a site is full.

        Returns:
            1, which stands for presence.
        """
        return 1
