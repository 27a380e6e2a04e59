"""What abundances alone tell: indices of diversity, and Preston's octaves."""

import math

import numpy as np
import pandas as pd

from ecoabm.analysis.abundance.diversity import Counts, as_counts


def shannon(counts: Counts) -> float:
    """Shannon's index H = −Σ pᵢ ln pᵢ, in natural logarithms; NaN for an empty sample.

    >>> round(shannon([5, 5]), 4)
    0.6931
    """
    n = as_counts(counts)
    return float(n @ np.log(n.sum() / n) / n.sum()) if n.size else math.nan


def simpson(counts: Counts) -> float:
    """Simpson's index 1 − Σ pᵢ²: the chance that two draws, with replacement, differ in species.

    It is NaN for an empty sample.

    >>> simpson([5, 5])
    0.5
    """
    return 1 - 1 / inverse_simpson(counts)


def inverse_simpson(counts: Counts) -> float:
    """1/Σ pᵢ²: how many equally common species would be as diverse; NaN for an empty sample.

    >>> inverse_simpson([5, 5])
    2.0
    """
    n = as_counts(counts)
    return float(1 / np.sum((n / n.sum()) ** 2)) if n.size else math.nan


def preston_octaves(counts: Counts, *, split_ties: bool = True) -> pd.DataFrame:
    """The number of species in each doubling of abundance.

    Octave k holds the abundances from 2ᵏ⁻¹ to 2ᵏ.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        split_ties: Whether a species on an edge counts half on each side, as Preston had it.
            Otherwise it counts in the lower octave.

    Returns:
        A table with ``octave``, its edges ``low`` and ``high``, and ``species``.

    >>> preston_octaves([1, 1, 2, 3]).species.tolist()
    [1.0, 1.5, 1.5]
    """
    n = as_counts(counts)
    # From the binary exponent, since a logarithm can round across an edge.
    lower = np.frexp(n - 1)[1]
    upper = np.frexp(n)[1] if split_ties else lower
    species = np.bincount(np.concatenate([lower, upper])) / 2
    octave = np.arange(species.size)
    return pd.DataFrame(
        {"octave": octave, "low": 2.0 ** (octave - 1), "high": 2.0**octave, "species": species}
    )
