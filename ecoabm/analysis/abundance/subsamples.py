"""The richness to expect in part of a sample: some of its individuals, or some of its plots."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ecoabm._support import checks
from ecoabm.analysis.abundance.diversity import Counts, as_counts
from ecoabm.plot_table import PlotTable

_DEFAULT_SIZES = 40
_SPECIES_AT_ONCE = 256


def rarefaction(counts: Counts, sizes: Sequence[int] | np.ndarray | None = None) -> pd.DataFrame:
    """The richness of n individuals drawn from J without replacement.

    Its mean is Σ 1 − C(J − nᵢ, n)/C(J, n), and its standard deviation is exact too.

    Args:
        counts: Individuals per species, a Community, or a PlotTable, whose plots are pooled.
        sizes: Increasing values of n. By default about 40, from 1 to J.

    Returns:
        A table with ``individuals``, ``richness`` and ``sd``. Both are NaN for n above J.

    >>> rarefaction([2, 1], [2]).round(3)
       individuals  richness     sd
    0            2     1.667  0.471
    """
    n = as_counts(counts)
    total = int(n.sum())
    if sizes is None:
        sizes = np.unique(np.geomspace(1, max(total, 1), _DEFAULT_SIZES).round()) * bool(total)
    wanted = [checks.whole("each size", k) for k in checks.increasing("sizes", sizes, at_least=1)]
    values, species = np.unique(n, return_counts=True)
    # Two species are both missed when their joint abundance is; a species is not its own partner.
    joint, which = np.unique(np.add.outer(values, values), return_inverse=True)
    partners = np.outer(species, species) - np.diag(species)
    pairs = np.bincount(which.ravel(), partners.ravel(), joint.size)
    rows = [
        (k, *_moments(total, k, (values, species), (joint, pairs)))
        if k <= total
        else (k, np.nan, np.nan)
        for k in wanted
    ]
    return pd.DataFrame(rows, columns=["individuals", "richness", "sd"])


def species_accumulation(plots: PlotTable, *, approximate_sd: bool = False) -> pd.DataFrame:
    """The richness of k plots drawn from N without replacement, for every k.

    Its mean is Σ 1 − C(N − fᵢ, k)/C(N, k), where species i is in fᵢ plots.

    Args:
        plots: The counts.
        approximate_sd: Take species to be as correlated in k plots as in one, which gives the
            standard deviation of vegan's ``specaccum``. By default it is exact.

    Returns:
        A table with ``plots``, ``richness`` and ``sd``.

    >>> species_accumulation(PlotTable([[3, 0, 1], [2, 2, 0]])).richness.round(3).tolist()
    [2.0, 3.0]
    """
    checks.instance("plots", plots, PlotTable, "read_plots(path)")
    present = (plots.counts.to_numpy() > 0).astype(float)
    present = present[:, present.any(axis=0)]
    total, occupied = len(present), present.sum(axis=0).astype(np.int64)
    levels = np.arange(total + 1)
    species = np.bincount(occupied, minlength=total + 1)
    pairs = -species
    for first in range(0, occupied.size, _SPECIES_AT_ONCE):
        some = slice(first, first + _SPECIES_AT_ONCE)
        either = occupied[some, None] + occupied - (present[:, some].T @ present).astype(np.int64)
        pairs += np.bincount(either.ravel(), minlength=total + 1)
    scores = (present - present.mean(axis=0)) / np.where(occupied < total, present.std(axis=0), 1)
    rows = []
    for k in range(1, total + 1):
        mean, sd = _moments(total, k, (levels, species), (levels, pairs))
        if approximate_sd:
            missed = _missed(total, k, occupied)
            sd = float(np.std(scores @ np.sqrt(missed * (1 - missed))))
        rows.append((k, mean, sd))
    return pd.DataFrame(rows, columns=["plots", "richness", "sd"])


def _moments(
    total: int, k: int, single: tuple[np.ndarray, np.ndarray], joint: tuple[np.ndarray, np.ndarray]
) -> tuple[float, float]:
    """The mean and sd of richness, from how many species, and ordered pairs, hold so many units."""
    missed = single[1] @ _missed(total, k, single[0])
    variance = missed - missed**2 + joint[1] @ _missed(total, k, joint[0])
    # Rounding leaves a trace of variance where there can be none.
    noise = 1e-13 * missed**2
    return float(single[1].sum() - missed), float(np.sqrt(variance)) if variance > noise else 0.0


def _missed(total: int, k: int, held: np.ndarray) -> np.ndarray:
    """C(total − held, k)/C(total, k): the chance that k draws find none of ``held`` units."""
    possible = held <= total - k
    held = np.where(possible, held, 0)
    # The ratio is symmetric in held and k. A running sum over either keeps all its digits, which
    # the variance needs and a difference of log-gammas loses.
    if (longest := held.max(initial=0)) <= 1_000_000:
        steps = np.log1p(-k / (total - np.arange(longest)))
        logarithm = np.append(0, steps.cumsum())[held]
    else:
        few = held <= 1_000_000
        rest = total - held
        logarithm = special.betaln(total - k + 1, k + 1) - special.betaln(rest - k + 1, k + 1)
        logarithm += np.log((total + 1) / (rest + 1))
        return np.where(few, _missed(total, k, held * few), np.exp(logarithm)) * possible
    return np.exp(logarithm) * possible
