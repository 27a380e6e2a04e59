"""What to record from a model, and when."""

from ecoabm.observers.base import Observer
from ecoabm.observers.patterns import (
    Abundances,
    ConspecificProbability,
    Richness,
    Snapshots,
    SpeciesArea,
)

__all__ = [
    "Abundances",
    "ConspecificProbability",
    "Observer",
    "Richness",
    "Snapshots",
    "SpeciesArea",
]
