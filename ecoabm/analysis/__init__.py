"""Statistics of a `Community`, in which empty sites count for nothing, and fits of `Surveys`."""

from ecoabm.analysis.colonization import fit_colonization, fit_occupancy
from ecoabm.analysis.colonization_chain import transition_probabilities, transition_rates
from ecoabm.analysis.conspecific import conspecific_probability
from ecoabm.analysis.conspecific_sources import conspecific_curve
from ecoabm.analysis.diversity import abundances, richness
from ecoabm.analysis.fit import Fit, aic
from ecoabm.analysis.fit_comparison import akaike_weights, compare_fits
from ecoabm.analysis.species_area import species_area
from ecoabm.analysis.survey_groupings import compare_groupings
from ecoabm.analysis.survey_richness import richness_envelope
from ecoabm.analysis.vegetation import cover, pair_correlations

__all__ = [
    "Fit",
    "abundances",
    "aic",
    "akaike_weights",
    "compare_fits",
    "compare_groupings",
    "conspecific_curve",
    "conspecific_probability",
    "cover",
    "fit_colonization",
    "fit_occupancy",
    "pair_correlations",
    "richness",
    "richness_envelope",
    "species_area",
    "transition_probabilities",
    "transition_rates",
]
