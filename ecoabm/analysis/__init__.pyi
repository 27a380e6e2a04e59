"""The public names of ecoabm.analysis, for type checkers and for lazy importing."""

from .abundance.curve_fits import fit_drift_curve, fit_lognormal, fit_logseries
from .abundance.diversity import abundances, richness
from .abundance.indices import inverse_simpson, preston_octaves, shannon, simpson
from .abundance.neutral_fits import fit_ewens, fit_neutral
from .abundance.subsamples import rarefaction, species_accumulation
from .fitting.comparison import akaike_weights, compare_fits
from .fitting.envelope import EnvelopeTest, envelope_test
from .fitting.fit import Fit, aic
from .occupancy.colonization import fit_colonization, fit_occupancy
from .occupancy.expected_richness import richness_envelope
from .occupancy.groupings import compare_groupings
from .occupancy.markov_chain import transition_probabilities, transition_rates
from .spatial.conspecific import conspecific_probability
from .spatial.conspecific_fits import fit_conspecific, fit_janzen_connell
from .spatial.conspecific_sources import conspecific_curve
from .spatial.marsh_fit import fit_marsh
from .spatial.scaling import (
    fit_abundance_collapse,
    fit_area_collapse,
    fit_moment_ratio,
)
from .spatial.species_area import density_law, local_exponent, species_area
from .spatial.vegetation import cover, pair_correlations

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
