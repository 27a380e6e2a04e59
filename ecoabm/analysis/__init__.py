"""Statistics of a `Community`, whether simulated or censused. Empty sites count for nothing."""

from ecoabm.analysis.conspecific import conspecific_probability
from ecoabm.analysis.diversity import abundances, richness
from ecoabm.analysis.species_area import species_area
from ecoabm.analysis.vegetation import cover, pair_correlations

__all__ = [
    "abundances",
    "conspecific_probability",
    "cover",
    "pair_correlations",
    "richness",
    "species_area",
]
