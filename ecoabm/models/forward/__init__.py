"""Models that run forward in time: `EcoModel`, what it records and stores, and ready-made ones."""

# Loading a checkpoint finds only the classes that are defined, so these come with EcoModel.
from ecoabm.models.forward import ready_made  # noqa: F401
from ecoabm.models.forward.model import EcoModel

__all__ = ["EcoModel"]
