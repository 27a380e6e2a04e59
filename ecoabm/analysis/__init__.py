"""Statistics of a `Community`, whether simulated or censused. Empty sites count for nothing."""

from ecoabm.analysis.conspecific import conspecific_probability
from ecoabm.analysis.diversity import abundances, richness
from ecoabm.analysis.species_area import species_area

__all__ = ["abundances", "conspecific_probability", "richness", "species_area"]
