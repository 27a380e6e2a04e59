"""The public names of ecoabm.plots, for type checkers and for lazy importing."""

from .curves import (
    conspecific_curve,
    conspecific_probability,
    cover,
    pair_correlations,
    rank_abundance,
    species_area,
    time_series,
)
from .diversity_figures import (
    density_law,
    local_exponent,
    preston_octaves,
    rarefaction,
    species_accumulation,
)
from .maps import species_map
from .survey_figures import richness_envelope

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
