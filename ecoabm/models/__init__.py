"""A lattice, a dynamics and observers, composed into something that runs."""

from ecoabm._support.old_modules import keep_importable
from ecoabm.core.errors import CompileError, CompileWarning
from ecoabm.models.backward.coalescent import Coalescent
from ecoabm.models.backward.genealogy import Genealogy
from ecoabm.models.backward.lineages import Lineages
from ecoabm.models.forward.animation import Animation
from ecoabm.models.forward.model import EcoModel
from ecoabm.models.forward.ready_made import (
    BirthDeathModel,
    HubbellDriftModel,
    JanzenConnellModel,
    MarshModel,
    SiteTransitionsModel,
    SteppingStoneModel,
    VoterModel,
)
from ecoabm.models.forward.stationarity import StationarityWarning
from ecoabm.models.forward.stopping import consensus, extinction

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

keep_importable(
    __name__,
    "animation coalescent genealogy lineages ready_made stationarity stopping",
)
