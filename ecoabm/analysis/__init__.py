"""Statistics of a `Community`, in which empty sites count for nothing, and fits of `Surveys`."""

from ecoabm.analysis.abundance_fits import fit_drift_curve, fit_lognormal, fit_logseries
from ecoabm.analysis.colonization import fit_colonization, fit_occupancy
from ecoabm.analysis.colonization_chain import transition_probabilities, transition_rates
from ecoabm.analysis.conspecific import conspecific_probability
from ecoabm.analysis.conspecific_fits import fit_conspecific, fit_janzen_connell
from ecoabm.analysis.conspecific_sources import conspecific_curve
from ecoabm.analysis.diversity import abundances, richness
from ecoabm.analysis.envelope import EnvelopeTest, envelope_test
from ecoabm.analysis.fit import Fit, aic
from ecoabm.analysis.fit_comparison import akaike_weights, compare_fits
from ecoabm.analysis.indices import inverse_simpson, preston_octaves, shannon, simpson
from ecoabm.analysis.marsh_fit import fit_marsh
from ecoabm.analysis.neutral_fits import fit_ewens, fit_neutral
from ecoabm.analysis.scaling import fit_abundance_collapse, fit_area_collapse, fit_moment_ratio
from ecoabm.analysis.species_area import density_law, local_exponent, species_area
from ecoabm.analysis.subsamples import rarefaction, species_accumulation
from ecoabm.analysis.survey_groupings import compare_groupings
from ecoabm.analysis.survey_richness import richness_envelope
from ecoabm.analysis.vegetation import cover, pair_correlations

__all__ = [
    "EnvelopeTest",
    "Fit",
    "abundances",
    "aic",
    "akaike_weights",
    "compare_fits",
    "compare_groupings",
    "conspecific_curve",
    "conspecific_probability",
    "cover",
    "density_law",
    "envelope_test",
    "fit_abundance_collapse",
    "fit_area_collapse",
    "fit_colonization",
    "fit_conspecific",
    "fit_drift_curve",
    "fit_ewens",
    "fit_janzen_connell",
    "fit_lognormal",
    "fit_logseries",
    "fit_marsh",
    "fit_moment_ratio",
    "fit_neutral",
    "fit_occupancy",
    "inverse_simpson",
    "local_exponent",
    "pair_correlations",
    "preston_octaves",
    "rarefaction",
    "richness",
    "richness_envelope",
    "shannon",
    "simpson",
    "species_accumulation",
    "species_area",
    "transition_probabilities",
    "transition_rates",
]
