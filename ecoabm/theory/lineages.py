"""The voter model and the stepping stone, reduced to the numbers that decide their F."""

from typing import NamedTuple

from ecoabm.core.dual import Dual
from ecoabm.core.dynamics import Dynamics, dual_of, individuals_per_site

#: A speciation rate that stands in for 0 where the limit cannot be taken in closed form.
RAREST = 1e-50


class Lineages(NamedTuple):
    """Backward in time, a lineage stays in its deme until it migrates or ends in a speciation.

    Attributes:
        nu: The chance that the first of these two events is the speciation, ν/(ν + μ(1−ν)).
        deme_size: The number M of individuals in a site.
        escape: How hard it is for two lineages in a deme to merge. If g is the time that they
            spend in one deme, counted in events, they merge with chance g/(g + escape·(1 − 1/M)).
        escape_alone: The same in a site with no source, where a migration leaves an individual as
            it is and so cannot bring two lineages together.
    """

    nu: float
    deme_size: int
    escape: float
    escape_alone: float


def neutral_dual(dynamics: Dynamics, purpose: str) -> Dual:
    """The dual of a rule in which each update is a speciation or a copy."""
    dual = dual_of(dynamics, purpose)
    if dual.founders is not None or dual.copying is not None:
        raise ValueError(
            f"{purpose} is for rules with speciation, such as Voter and SteppingStone; "
            f"{type(dynamics).__name__} is not one"
        )
    return dual


def lineages_of(dynamics: Dynamics, purpose: str) -> Lineages:
    """The lineages of a neutral rule; ν = 0 stands for the limit of a vanishing ν."""
    dual, size = neutral_dual(dynamics, purpose), individuals_per_site(dynamics)
    leave, stay = dual.nu + (1 - dual.nu) * dual.mu, (1 - dual.nu) * (1 - dual.mu)
    nu = dual.nu / leave if leave else 1.0
    if size == 1:
        return Lineages(nu, size, 1.0, 1.0)
    escapes = (leave / (rate / size + stay / (size - 1)) for rate in (leave, max(dual.nu, RAREST)))
    return Lineages(nu, size, *escapes)
