"""Figures of tables and maps.

Each function draws on ``ax``, or on a new pyplot figure, and returns the axes. No display is
needed, and text that comes from users is shown as it is.
"""

from ecoabm.plots.curves import (
    conspecific_curve,
    conspecific_probability,
    cover,
    pair_correlations,
    rank_abundance,
    species_area,
    time_series,
)
from ecoabm.plots.diversity_figures import (
    density_law,
    local_exponent,
    preston_octaves,
    rarefaction,
    species_accumulation,
)
from ecoabm.plots.maps import species_map
from ecoabm.plots.survey_figures import richness_envelope

__all__ = [
    "conspecific_curve",
    "conspecific_probability",
    "cover",
    "density_law",
    "local_exponent",
    "pair_correlations",
    "preston_octaves",
    "rank_abundance",
    "rarefaction",
    "richness_envelope",
    "species_accumulation",
    "species_area",
    "species_map",
    "time_series",
]
