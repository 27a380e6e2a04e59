"""A lattice, a dynamics and observers, composed into something that runs."""

from ecoabm.backends.fast.errors import CompileError, CompileWarning
from ecoabm.models.animation import Animation
from ecoabm.models.coalescent import Coalescent
from ecoabm.models.forward import EcoModel
from ecoabm.models.genealogy import Genealogy
from ecoabm.models.lineages import Lineages
from ecoabm.models.ready_made import (
    BirthDeathModel,
    HubbellDriftModel,
    JanzenConnellModel,
    MarshModel,
    SiteTransitionsModel,
    SteppingStoneModel,
    VoterModel,
)
from ecoabm.models.stationarity import StationarityWarning
from ecoabm.models.stopping import consensus, extinction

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
