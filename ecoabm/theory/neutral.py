"""The voter model and the stepping stone, reduced to the numbers that decide their F."""

from typing import NamedTuple

from ecoabm.core.dual import Dual
from ecoabm.core.dynamics import Dynamics, dual_of, individuals_per_site

#: A speciation probability that stands in for 0 where the limit has no closed form.
VANISHING_NU = 1e-50


class NeutralParameters(NamedTuple):
    """What happens to a lineage of a neutral rule, backward in time.

    It stays in its deme until an *event*: it either migrates, or ends in a speciation. The process
    is that of Appendix S2, "Dual algorithm for the Stepping Stone Model" (see docs/models.md).

    Attributes:
        nu: The probability that an event is a speciation, ν/(ν + μ(1−ν)).
        deme_size: The number M of individuals in a site.
        escape: How hard it is for two lineages in a deme to coalesce. If g is the time that they
            spend in one deme, counted in events, they coalesce with probability
            g/(g + escape·(1 − 1/M)).
        sourceless_escape: The same in a site with no source, where a migration leaves an
            individual as it is and so cannot bring two lineages together.
    """

    nu: float
    deme_size: int
    escape: float
    sourceless_escape: float


def neutral_dual(dynamics: Dynamics, purpose: str) -> Dual:
    """Return the dual of a rule in which each update is a speciation or a copy.

    Args:
        dynamics: The rule.
        purpose: What needs the dual, for messages.

    Raises:
        ValueError: The rule has no dual, or one of another kind.
    """
    dual = dual_of(dynamics, purpose)
    if dual.founders is not None or dual.copying is not None:
        raise ValueError(
            f"{purpose} is for rules with speciation, such as Voter and SteppingStone; "
            f"{type(dynamics).__name__} is not one"
        )
    return dual


def neutral_parameters(dynamics: Dynamics, purpose: str) -> NeutralParameters:
    """Return the parameters of a rule that `neutral_dual` accepts. ν = 0 stands for the limit."""
    dual = neutral_dual(dynamics, purpose)
    deme_size = individuals_per_site(dynamics)
    # The probabilities that an update is an event, and that it is a birth within the deme.
    event = dual.nu + (1 - dual.nu) * dual.mu
    local_birth = (1 - dual.nu) * (1 - dual.mu)
    # With neither speciation nor migration, the limit is one in which every event is a speciation.
    nu = dual.nu / event if event > 0 else 1.0
    if deme_size == 1:
        return NeutralParameters(nu, deme_size, escape=1.0, sourceless_escape=1.0)

    local_coalescence = local_birth / (deme_size - 1)
    sourceless_event = max(dual.nu, VANISHING_NU)
    return NeutralParameters(
        nu,
        deme_size,
        escape=event / (event / deme_size + local_coalescence),
        sourceless_escape=event / (sourceless_event / deme_size + local_coalescence),
    )
