"""The richness to expect in part of a sample: some of its individuals, or some of its plots.

Both are draws of units (individuals or plots) without replacement. A species is missed if no unit
that holds it is drawn. The mean richness follows from the chance of missing each species, and its
variance from the chance of missing both species of each pair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import AbundanceData, as_counts
from ecoabm.plot_table import PlotTable

_N_DEFAULT_SIZES = 40
#: Pairs are counted for this many species at a time, to bound the memory.
_SPECIES_PER_CHUNK = 256
#: The most factors for which a chance is computed as a product.
_MAX_PRODUCT_LENGTH = 1_000_000
#: A variance below this share of the squared mean number of missed species is rounding error.
_VARIANCE_NOISE = 1e-13


class _UnitFrequencies(NamedTuple):
    """``frequencies[i]`` species, or ordered pairs of species, are in ``units[i]`` units."""

    units: np.ndarray
    frequencies: np.ndarray


def rarefaction(
    counts: AbundanceData, sizes: Sequence[int] | np.ndarray | None = None
) -> pd.DataFrame:
    """The richness of n individuals drawn from all J without replacement.

    Its mean is Σ 1 − C(J − nᵢ, n)/C(J, n), where species i has nᵢ individuals. Its standard
    deviation is exact too.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        sizes: Increasing values of n. By default about 40, from 1 to J.

    Returns:
        A table with ``individuals`` (n), the mean ``richness`` and its ``sd``. The last two are
        NaN for n above J.

    Raises:
        TypeError: ``sizes`` does not hold numbers.
        ValueError: ``counts`` or ``sizes`` is not a flat list of whole numbers from 0, or
            ``sizes`` is empty or does not increase.

    References:
        Hurlbert (1971), Ecology 52, 577–586.
        Heck, van Belle & Simberloff (1975), Ecology 56, 1459–1461.

    >>> rarefaction([2, 1], [2]).round(3)
       individuals  richness     sd
    0            2     1.667  0.471
    """
    individuals = as_counts(counts)
    total = int(individuals.sum())
    if sizes is None:
        sizes = _default_sizes(total)
    increasing_sizes = checks.increasing("sizes", sizes, at_least=1)
    whole_sizes = [checks.whole("each size", size) for size in increasing_sizes]

    species = _UnitFrequencies(*np.unique(individuals, return_counts=True))
    pairs = _pairs_by_joint_abundance(species)
    rows = []
    for size in whole_sizes:
        if size <= total:
            mean, sd = _richness_mean_and_sd(total, size, species, pairs)
        else:
            mean = sd = np.nan
        rows.append((size, mean, sd))
    return pd.DataFrame(rows, columns=["individuals", "richness", "sd"])


def species_accumulation(plots: PlotTable, *, approximate_sd: bool = False) -> pd.DataFrame:
    """The richness of k plots drawn from all N without replacement, for every k.

    Its mean is Σ 1 − C(N − fᵢ, k)/C(N, k), where species i is in fᵢ plots.

    Args:
        plots: The individuals of each species in each plot. Only presence matters.
        approximate_sd: Take species to be as correlated in k plots as in one, which gives the
            standard deviation of vegan's ``specaccum``. By default it is exact.

    Returns:
        A table with ``plots`` (k), the mean ``richness`` and its ``sd``.

    Raises:
        TypeError: ``plots`` is not a PlotTable.

    References:
        Ugland, Gray & Ellingsen (2003), Journal of Animal Ecology 72, 888–897.

    >>> species_accumulation(PlotTable([[3, 0, 1], [2, 2, 0]])).richness.round(3).tolist()
    [2.0, 3.0]
    """
    checks.instance("plots", plots, PlotTable, "read_plots(path)")
    presence = (plots.counts.to_numpy() > 0).astype(float)
    presence = presence[:, presence.any(axis=0)]
    n_plots = len(presence)
    occupied = presence.sum(axis=0).astype(np.int64)

    species = _UnitFrequencies(np.arange(n_plots + 1), np.bincount(occupied, minlength=n_plots + 1))
    pairs = _pairs_by_joint_occupancy(presence, occupied, species)
    # A species that is in every plot has no variance, and gets scores of 0.
    deviations = np.where(occupied < n_plots, presence.std(axis=0), 1)
    z_scores = (presence - presence.mean(axis=0)) / deviations

    rows = []
    for drawn in range(1, n_plots + 1):
        mean, sd = _richness_mean_and_sd(n_plots, drawn, species, pairs)
        if approximate_sd:
            missed = _chance_missed(n_plots, drawn, occupied)
            sd_by_species = np.sqrt(missed * (1 - missed))
            # This variance is Σ rᵢⱼ·sdᵢ·sdⱼ, without building the matrix of correlations r.
            sd = float(np.std(z_scores @ sd_by_species))
        rows.append((drawn, mean, sd))
    return pd.DataFrame(rows, columns=["plots", "richness", "sd"])


def _default_sizes(total: int) -> np.ndarray:
    if total == 0:
        return np.zeros(1)
    return np.unique(np.geomspace(1, total, _N_DEFAULT_SIZES).round())


def _pairs_by_joint_abundance(species: _UnitFrequencies) -> _UnitFrequencies:
    """Ordered pairs of different species, by the individuals that the two have together."""
    sums = np.add.outer(species.units, species.units)
    # The diagonal loses the pairs of a species with itself.
    n_pairs = np.outer(species.frequencies, species.frequencies) - np.diag(species.frequencies)
    distinct_sums, position = np.unique(sums, return_inverse=True)
    frequencies = np.bincount(position.ravel(), n_pairs.ravel(), minlength=distinct_sums.size)
    return _UnitFrequencies(distinct_sums, frequencies)


def _pairs_by_joint_occupancy(
    presence: np.ndarray, occupied: np.ndarray, species: _UnitFrequencies
) -> _UnitFrequencies:
    """Ordered pairs of different species, by the number of plots that hold either."""
    frequencies = np.zeros_like(species.frequencies)
    for start in range(0, occupied.size, _SPECIES_PER_CHUNK):
        chunk = slice(start, start + _SPECIES_PER_CHUNK)
        with_both = (presence[:, chunk].T @ presence).astype(np.int64)
        with_either = occupied[chunk, None] + occupied - with_both
        frequencies += np.bincount(with_either.ravel(), minlength=frequencies.size)
    # That also counted each species as a pair with itself.
    return _UnitFrequencies(species.units, frequencies - species.frequencies)


def _richness_mean_and_sd(
    total: int, drawn: int, species: _UnitFrequencies, pairs: _UnitFrequencies
) -> tuple[float, float]:
    """The mean and the standard deviation of richness in ``drawn`` of ``total`` units."""
    # With M species missed, these are E[M] and E[M(M − 1)].
    missed = species.frequencies @ _chance_missed(total, drawn, species.units)
    missed_pairs = pairs.frequencies @ _chance_missed(total, drawn, pairs.units)
    mean = float(species.frequencies.sum() - missed)
    variance = missed - missed**2 + missed_pairs
    if variance > _VARIANCE_NOISE * missed**2:
        return mean, float(np.sqrt(variance))
    return mean, 0.0


def _chance_missed(total: int, drawn: int, units: np.ndarray) -> np.ndarray:
    """C(total − units, drawn)/C(total, drawn): the chance to draw none of some ``units``."""
    can_be_missed = units <= total - drawn
    by_product = can_be_missed & (units <= _MAX_PRODUCT_LENGTH)
    by_beta = can_be_missed & ~by_product
    log_chances = np.full(units.shape, -np.inf)

    # The ratio is the product of 1 − drawn/(total − i) for i below units. A running sum of their
    # logarithms keeps all digits, which the variance needs and a difference of log-gammas loses.
    few = units[by_product]
    log_factors = np.log1p(-drawn / (total - np.arange(few.max(initial=0))))
    log_chances[by_product] = np.append(0, log_factors.cumsum())[few]

    # For longer products, use 1/C(n, k) = (n + 1)·B(n − k + 1, k + 1).
    others = total - units[by_beta]
    log_beta_total = special.betaln(total - drawn + 1, drawn + 1)
    log_beta_others = special.betaln(others - drawn + 1, drawn + 1)
    log_chances[by_beta] = log_beta_total - log_beta_others + np.log((total + 1) / (others + 1))
    return np.exp(log_chances)
