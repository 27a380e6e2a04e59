"""Statistics of communities, and models fitted to communities and to repeated surveys.

A statistic takes a `Community`, whether simulated or read from a census. Empty sites are ignored,
except by `cover` and `pair_correlations`, to which they are bare soil. Each function whose name
starts with ``fit_`` returns a `Fit`.

The code is in five folders:

- ``abundance``: richness, diversity indices, and fits of abundance distributions.
- ``spatial``: F(r), species-area curves, cover, and the fits of those patterns.
- ``pairs``: the counts of pairs by distance that ``spatial`` rests on.
- ``occupancy``: colonization and extinction rates from `Surveys`.
- ``fitting``: `Fit`, and the searches, intervals and tests that the fits share.
"""

from ecoabm._support.old_modules import keep_importable
from ecoabm.analysis.abundance.curve_fits import fit_drift_curve, fit_lognormal, fit_logseries
from ecoabm.analysis.abundance.diversity import abundances, richness
from ecoabm.analysis.abundance.indices import inverse_simpson, preston_octaves, shannon, simpson
from ecoabm.analysis.abundance.neutral_fits import fit_ewens, fit_neutral
from ecoabm.analysis.abundance.subsamples import rarefaction, species_accumulation
from ecoabm.analysis.fitting.comparison import akaike_weights, compare_fits
from ecoabm.analysis.fitting.envelope import EnvelopeTest, envelope_test
from ecoabm.analysis.fitting.fit import Fit, aic
from ecoabm.analysis.occupancy.colonization import fit_colonization, fit_occupancy
from ecoabm.analysis.occupancy.expected_richness import richness_envelope
from ecoabm.analysis.occupancy.groupings import compare_groupings
from ecoabm.analysis.occupancy.markov_chain import transition_probabilities, transition_rates
from ecoabm.analysis.spatial.conspecific import conspecific_probability
from ecoabm.analysis.spatial.conspecific_fits import fit_conspecific, fit_janzen_connell
from ecoabm.analysis.spatial.conspecific_sources import conspecific_curve
from ecoabm.analysis.spatial.marsh_fit import fit_marsh
from ecoabm.analysis.spatial.scaling import (
    fit_abundance_collapse,
    fit_area_collapse,
    fit_moment_ratio,
)
from ecoabm.analysis.spatial.species_area import density_law, local_exponent, species_area
from ecoabm.analysis.spatial.vegetation import cover, pair_correlations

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

keep_importable(
    __name__,
    "abundance_fits colonization colonization_chain conspecific conspecific_fits "
    "conspecific_sources diversity envelope fit fit_comparison indices marsh_fit neutral_fits "
    "scaling species_area subsamples survey_groupings survey_richness vegetation",
)
