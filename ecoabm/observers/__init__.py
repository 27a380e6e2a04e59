"""What to record from a model, and when."""

from ecoabm.observers.base import Observer
from ecoabm.observers.patterns import (
    Abundances,
    ConspecificProbability,
    Richness,
    Snapshots,
    SpeciesArea,
)
from ecoabm.observers.populations import Counts, Events, Population, Survey
from ecoabm.observers.vegetation import Cover, PairCorrelations

__all__ = [
    "Abundances",
    "ConspecificProbability",
    "Counts",
    "Cover",
    "Events",
    "Observer",
    "PairCorrelations",
    "Population",
    "Richness",
    "Snapshots",
    "SpeciesArea",
    "Survey",
]
