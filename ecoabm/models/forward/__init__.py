"""Models that run forward in time: `EcoModel`, what it records and stores, and ready-made ones."""

from ecoabm.models.forward.model import EcoModel

__all__ = ["EcoModel"]
