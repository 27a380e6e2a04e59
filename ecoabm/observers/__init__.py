"""What to record from a model, and when."""

from ecoabm.observers.base import Observer
from ecoabm.observers.patterns import (
    Abundances,
    ConspecificProbability,
    Richness,
    Snapshots,
    SpeciesArea,
)
from ecoabm.observers.vegetation import Cover, PairCorrelations

__all__ = [
    "Abundances",
    "ConspecificProbability",
    "Cover",
    "Observer",
    "PairCorrelations",
    "Richness",
    "Snapshots",
    "SpeciesArea",
]
