"""Summaries of abundances: indices of diversity, and Preston's octaves."""

import math

import numpy as np
import pandas as pd

from ecoabm.analysis.abundance.diversity import AbundanceData, as_counts


def shannon(counts: AbundanceData) -> float:
    """Shannon's index H = −Σ pᵢ ln pᵢ, where species i has the share pᵢ of the individuals.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.

    Returns:
        H in natural logarithms, or NaN for an empty sample.

    Raises:
        ValueError: ``counts`` is not a flat list of whole numbers from 0.

    >>> round(shannon([5, 5]), 4)
    0.6931
    """
    individuals = as_counts(counts)
    if not individuals.size:
        return math.nan
    total = individuals.sum()
    return float(individuals @ np.log(total / individuals) / total)


def simpson(counts: AbundanceData) -> float:
    """Simpson's index 1 − Σ pᵢ², where species i has the share pᵢ of the individuals.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.

    Returns:
        The chance that two individuals, drawn with replacement, differ in species. It is NaN for
        an empty sample.

    Raises:
        ValueError: ``counts`` is not a flat list of whole numbers from 0.

    >>> simpson([5, 5])
    0.5
    """
    return 1 - 1 / inverse_simpson(counts)


def inverse_simpson(counts: AbundanceData) -> float:
    """The inverse Simpson index 1/Σ pᵢ², where species i has the share pᵢ of the individuals.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.

    Returns:
        The number of equally common species that would be as diverse, or NaN for an empty sample.

    Raises:
        ValueError: ``counts`` is not a flat list of whole numbers from 0.

    >>> inverse_simpson([5, 5])
    2.0
    """
    individuals = as_counts(counts)
    if not individuals.size:
        return math.nan
    shares = individuals / individuals.sum()
    return float(1 / np.sum(shares**2))


def preston_octaves(counts: AbundanceData, *, split_ties: bool = True) -> pd.DataFrame:
    """The number of species in each doubling of abundance.

    Octave k holds the abundances from 2ᵏ⁻¹ to 2ᵏ.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        split_ties: Whether a species on an edge counts half on each side, as Preston had it.
            Otherwise it counts in the lower octave.

    Returns:
        A table with ``octave``, its edges ``low`` and ``high``, and ``species``.

    Raises:
        ValueError: ``counts`` is not a flat list of whole numbers from 0.

    References:
        Preston (1948), Ecology 29, 254–283.

    >>> preston_octaves([1, 1, 2, 3]).species.tolist()
    [1.0, 1.5, 1.5]
    """
    individuals = as_counts(counts)
    # Each species counts half in a lower and half in an upper octave, which differ only on an edge.
    # They come from the binary exponent, since a logarithm can round across an edge.
    _, lower = np.frexp(individuals - 1)
    if split_ties:
        _, upper = np.frexp(individuals)
    else:
        upper = lower
    species = np.bincount(np.concatenate([lower, upper])) / 2
    octave = np.arange(species.size)
    return pd.DataFrame(
        {"octave": octave, "low": 2.0 ** (octave - 1), "high": 2.0**octave, "species": species}
    )
