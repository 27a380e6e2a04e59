"""The rules by which communities change, in one folder for each family of rules."""

from ecoabm._support.old_modules import keep_importable
from ecoabm.core.dual import Dual
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.family import register
from ecoabm.dynamics.counts.base import BirthDeath
from ecoabm.dynamics.counts.family import CountFamily
from ecoabm.dynamics.counts.rules import (
    AlonsoMcKane,
    ColonizationExtinction,
    HaegemanLoreau,
    Kendall,
)
from ecoabm.dynamics.sites.base import SiteDynamics
from ecoabm.dynamics.sites.family import SiteFamily
from ecoabm.dynamics.sites.rules.drift import HubbellDrift, LogSeries
from ecoabm.dynamics.sites.rules.janzen_connell import JanzenConnell
from ecoabm.dynamics.sites.rules.marsh import Marsh
from ecoabm.dynamics.sites.rules.stepping_stone import SteppingStone
from ecoabm.dynamics.sites.rules.transitions import SiteTransitions
from ecoabm.dynamics.sites.rules.voter import Voter
from ecoabm.dynamics.sites.site import Site

__all__ = [
    "AlonsoMcKane",
    "BirthDeath",
    "ColonizationExtinction",
    "Dual",
    "Dynamics",
    "HaegemanLoreau",
    "HubbellDrift",
    "JanzenConnell",
    "Kendall",
    "LogSeries",
    "Marsh",
    "Site",
    "SiteDynamics",
    "SiteTransitions",
    "SteppingStone",
    "Voter",
]

register(SiteFamily())
register(CountFamily())

keep_importable(
    __name__,
    "base birth_death drift dual janzen_connell marsh populations site stepping_stone transitions "
    "voter",
)
