"""The rules by which communities change. Each is plain Python, and runs on every backend."""

from ecoabm.dynamics.base import Dynamics, SiteDynamics
from ecoabm.dynamics.birth_death import BirthDeath
from ecoabm.dynamics.drift import HubbellDrift, LogSeries
from ecoabm.dynamics.dual import Dual
from ecoabm.dynamics.janzen_connell import JanzenConnell
from ecoabm.dynamics.marsh import Marsh
from ecoabm.dynamics.populations import (
    AlonsoMcKane,
    ColonizationExtinction,
    HaegemanLoreau,
    Kendall,
)
from ecoabm.dynamics.site import Site
from ecoabm.dynamics.stepping_stone import SteppingStone
from ecoabm.dynamics.transitions import SiteTransitions
from ecoabm.dynamics.voter import Voter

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
