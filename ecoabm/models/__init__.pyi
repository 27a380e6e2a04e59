"""The public names of ecoabm.models, for type checkers and for lazy importing."""

from .backward.coalescent import Coalescent
from .backward.genealogy import Genealogy
from .backward.lineages import Lineages
from .forward.animation import Animation
from .forward.model import EcoModel
from .forward.ready_made import (
    BirthDeathModel,
    HubbellDriftModel,
    JanzenConnellModel,
    MarshModel,
    SiteTransitionsModel,
    SteppingStoneModel,
    VoterModel,
)
from .forward.setup import CompileError, CompileWarning
from .forward.stationarity import StationarityWarning
from .forward.stopping import consensus, extinction

__all__ = [
    "Animation",
    "BirthDeathModel",
    "Coalescent",
    "CompileError",
    "CompileWarning",
    "EcoModel",
    "Genealogy",
    "HubbellDriftModel",
    "JanzenConnellModel",
    "Lineages",
    "MarshModel",
    "SiteTransitionsModel",
    "StationarityWarning",
    "SteppingStoneModel",
    "VoterModel",
    "consensus",
    "extinction",
]
