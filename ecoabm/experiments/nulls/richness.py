"""The speciation rate at which a genealogy has a given number of species.

One genealogy gives a community at every ν above its own, and richness rises with ν.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecoabm.core.dynamics import Dynamics
from ecoabm.experiments.nulls.embedding import LatticeEmbedding
from ecoabm.models import Genealogy

#: No lower speciation rate is considered.
LOWEST_NU = 1e-12
_PILOT_GENEALOGIES = 3
_MAX_BISECTIONS = 48

#: Makes a rule from its speciation rate.
RuleFromNu = Callable[[float], Dynamics]


class PilotEstimate(NamedTuple):
    """A rough ν for the observed richness, and a floor below which hardly any sample reaches it."""

    nu: float
    floor: float


def count_species(labels: np.ndarray) -> int:
    """Return the number of different labels."""
    return pd.unique(labels).size


def pilot_estimate(
    embedding: LatticeEmbedding, make_rule: RuleFromNu, rng: np.random.Generator
) -> PilotEstimate:
    """Estimate ν from a few genealogies. Later ones are quicker if they stop at the floor."""
    richness = count_species(embedding.labels)
    # The variance of richness is about its mean or less, so this is six deviations below.
    low_richness = max(1, int(richness - 6 * math.sqrt(richness)))
    model = embedding.coalescent(make_rule(LOWEST_NU), rng)
    rates = []
    low_rates = []
    for _ in range(_PILOT_GENEALOGIES):
        genealogy = model.genealogy(progress=False)
        rate, _labels = match_richness(embedding, genealogy, richness)
        low_rate, _labels = match_richness(embedding, genealogy, low_richness)
        rates.append(rate)
        low_rates.append(low_rate)
    geometric_mean = float(np.exp(np.log(rates).mean()))
    floor = float(min(low_rates)) if low_richness > 1 else LOWEST_NU
    return PilotEstimate(nu=geometric_mean, floor=floor)


def match_richness(
    embedding: LatticeEmbedding, genealogy: Genealogy, richness: int
) -> tuple[float, np.ndarray]:
    """Find a ν at which the individuals are of ``richness`` species, by bisection on log ν.

    Returns:
        That ν, or the nearer bound if there is none; and the individuals' species at that ν.
    """

    def labels_at(nu: float) -> np.ndarray:
        return embedding.labels_in(genealogy.community(nu))

    if richness == embedding.labels.size:
        return 1.0, labels_at(1.0)
    nu = genealogy.nu
    labels = labels_at(nu)
    if nu == 1 or richness == 1 or count_species(labels) > richness:
        return nu, labels

    log_low = math.log(genealogy.nu)
    log_high = 0.0
    for _ in range(_MAX_BISECTIONS):
        log_middle = (log_low + log_high) / 2
        nu = max(math.exp(log_middle), genealogy.nu)  # Rounding must not pass the bound.
        labels = labels_at(nu)
        found = count_species(labels)
        if found == richness:
            break
        if found < richness:
            log_low = log_middle
        else:
            log_high = log_middle
    return nu, labels
