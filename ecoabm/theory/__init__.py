"""Exact results, to set beside simulations.

A function of a lattice and a rule takes the same objects as `EcoModel`. The others take numbers or
arrays, which broadcast against each other, and return arrays. F is the probability that two
individuals are conspecific. "Zillio's thesis" is T. Zillio's thesis on spatial patterns in tropical
forests and salt marshes; docs/theory.md lists its misprints.
"""

from ecoabm.theory.abundance import (
    drift_curve,
    drift_distribution,
    drift_rates,
    lognormal_curve,
    logseries_curve,
)
from ecoabm.theory.conspecific import (
    conspecific_abundance,
    conspecific_matrix,
    conspecific_probability,
)
from ecoabm.theory.curves import (
    conspecific_continuum,
    conspecific_line,
    conspecific_two_zone,
    correlation_length_continuum,
    correlation_length_line,
    effective_speciation,
    two_zone_coefficients,
)
from ecoabm.theory.one_species import species_decay, species_spread
from ecoabm.theory.populations import (
    island_equilibrium,
    island_richness,
    stationary_counts,
    transient_counts,
)
from ecoabm.theory.predation import (
    lotka_volterra,
    lotka_volterra_fixed_point,
    lotka_volterra_invariant,
)
from ecoabm.theory.vegetation import cover, marsh_invariants, marsh_rescaling, pair_correlation

__all__ = [
    "conspecific_abundance",
    "conspecific_continuum",
    "conspecific_line",
    "conspecific_matrix",
    "conspecific_probability",
    "conspecific_two_zone",
    "correlation_length_continuum",
    "correlation_length_line",
    "cover",
    "drift_curve",
    "drift_distribution",
    "drift_rates",
    "effective_speciation",
    "island_equilibrium",
    "island_richness",
    "lognormal_curve",
    "logseries_curve",
    "lotka_volterra",
    "lotka_volterra_fixed_point",
    "lotka_volterra_invariant",
    "marsh_invariants",
    "marsh_rescaling",
    "pair_correlation",
    "species_decay",
    "species_spread",
    "stationary_counts",
    "transient_counts",
    "two_zone_coefficients",
]
