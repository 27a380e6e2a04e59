"""The voter model and the stepping stone as null models, sampled by the coalescent.

One genealogy gives a community at every ν, so each simulation is taken at the ν at which it has
exactly the observed richness. The test is thereby conditional on the statistic that was fitted.
A genealogy is at least as rich as the data at ν if and only if its own matching rate is at most ν,
so the quantiles of those rates are a confidence interval, and their median is the estimate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ecoabm import theory
from ecoabm._support import checks
from ecoabm.dynamics import SteppingStone, Voter
from ecoabm.experiments.nulls.base import LEVEL, NullModelInput, NullModelResult, PatternCurves
from ecoabm.experiments.nulls.embedding import LatticeEmbedding
from ecoabm.experiments.nulls.matching import NO_INTERVAL, MatchedStatistic, matched_fit
from ecoabm.experiments.nulls.richness import (
    RuleFromNu,
    count_species,
    match_richness,
    pilot_estimate,
)
from ecoabm.lattices import SquareLattice
from ecoabm.models import Genealogy

#: The patterns that are measured in each simulation of a model of many species.
SPECIES_PATTERNS = ("abundances", "species_area", "conspecific_probability")
#: The values of μ at which exact theory is computed, to be interpolated.
_MU_GRID = np.geomspace(1e-3, 1, 19)
#: Richness hardly depends on μ at a given ν, so a few rounds of fitting each in turn settle both.
_ALTERNATIONS = 2
_INTERVAL_QUANTILES = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)


def voter(task: NullModelInput, dispersal: float | None = None) -> NullModelResult:
    """Fit the voter model's ν to the richness, and simulate the map."""
    embedding = LatticeEmbedding(task.data, dispersal=dispersal)
    samples = _simulate_at_observed_richness(task, embedding, Voter)
    nu = _estimate_nu(samples, embedding)
    fit = matched_fit(
        "Voter model",
        task.data,
        [samples.richness],
        params={"nu": nu.value},
        intervals={"nu": nu.interval},
        flags=nu.flags,
    )
    return NullModelResult(
        fit=fit,
        simulated=samples.curves,
        fitted_to="richness",
        fitted_patterns=(),
        notes=_notes(embedding),
        facts=embedding.facts(),
    )


def stepping_stone(task: NullModelInput, deme_size: int | None = None) -> NullModelResult:
    """Fit the stepping stone model, and simulate the map.

    ν is fitted to the richness, and μ to the chance that two individuals of a deme are conspecific.
    """
    if deme_size is None:
        # The largest power of 4 up to the square root of the number of individuals.
        exponent = int(math.log(max(task.data.individuals, 1), 16))
        deme_size = 4 ** max(1, exponent)
    deme_size = checks.whole("deme_size", deme_size, minimum=2)
    embedding = LatticeEmbedding(task.data, deme_size)
    if len(np.unique(embedding.sites)) < 2 or np.bincount(embedding.sites).max() < 2:
        raise ValueError(
            f"a deme_size of {deme_size} does not divide {embedding.labels.size} individuals into "
            "two or more demes with pairs in them"
        )

    f_within_demes = partial(_f_within_demes, embedding.sites)
    observed_f = f_within_demes(embedding.labels)
    mu = 1.0
    for _ in range(_ALTERNATIONS):
        make_rule = partial(SteppingStone, mu=mu, deme_size=deme_size)
        rough_nu = pilot_estimate(embedding, make_rule, task.rng).nu
        exact_f = _exact_f_within_demes(embedding, rough_nu, deme_size)
        mu = math.exp(_log_mu_at(observed_f, exact_f))

    make_rule = partial(SteppingStone, mu=mu, deme_size=deme_size)
    samples = _simulate_at_observed_richness(task, embedding, make_rule, f_within_demes)
    nu = _estimate_nu(samples, embedding)
    flags = dict(nu.flags)
    if exact_f[-1] < observed_f < exact_f[0]:
        # A basic bootstrap interval for F, which the exact curve turns into one for μ.
        errors = np.quantile(samples.statistic - samples.statistic.mean(), _INTERVAL_QUANTILES)
        low, high = np.exp(_log_mu_at(observed_f - errors, exact_f)).tolist()
        mu_interval = (low, high)
    else:
        advice = "a larger" if mu > 0.5 else "a smaller"
        flags["mu"] = f"at its bound, {mu:.3g}, and no match; try {advice} deme_size"
        mu_interval = NO_INTERVAL

    fit = matched_fit(
        "Stepping stone model",
        task.data,
        [samples.richness, MatchedStatistic("F within a deme", observed_f, samples.statistic)],
        params={"nu": nu.value, "mu": mu, "deme_size": deme_size},
        intervals={"nu": nu.interval, "mu": mu_interval},
        flags=flags,
        fixed=("deme_size",),
    )
    return NullModelResult(
        fit=fit,
        simulated=samples.curves,
        fitted_to="richness, and F(r) within a deme",
        fitted_patterns=("conspecific_probability",),
        notes=_notes(embedding),
        facts=embedding.facts(),
    )


def _f_within_demes(sites: np.ndarray, labels: np.ndarray) -> float:
    """Return the share of the pairs of individuals on one site that are conspecific."""
    _, species = np.unique(labels, return_inverse=True)
    species_and_site = species * (sites.max() + 1) + sites
    return float(_count_equal_pairs(species_and_site) / _count_equal_pairs(sites))


def _count_equal_pairs(values: np.ndarray) -> int:
    """Return the number of ordered pairs of entries that are equal."""
    _, counts = np.unique(values, return_counts=True)
    return int(counts @ (counts - 1))


def _exact_f_within_demes(embedding: LatticeEmbedding, nu: float, deme_size: int) -> np.ndarray:
    """Return F within a deme at each μ of the grid, as a curve that never rises."""
    lattice = embedding.backward_lattice()
    if lattice.boundary == "infinite":
        lattice = SquareLattice(1, boundary="infinite")  # Only the distance 0 is needed.
    values = [
        theory.conspecific_probability(lattice, SteppingStone(nu, mu, deme_size)).flat[0]
        for mu in _MU_GRID
    ]
    return np.minimum.accumulate(values)


def _log_mu_at(f: float | np.ndarray, exact_f: np.ndarray) -> Any:
    """Invert the curve of `_exact_f_within_demes`. A value beyond it gives an end of the grid."""
    # np.interp needs a rising curve.
    return np.interp(-f, -exact_f, np.log(_MU_GRID))


@dataclass(frozen=True)
class _MatchedSamples:
    """Simulations that were each taken at the ν at which they have the observed richness.

    Attributes:
        curves: The patterns of each.
        rates: The ν of each.
        floor: The lowest ν that could be reached.
        richness: The richness of the data and of each. They differ only where ν is at a bound.
        statistic: A further statistic of each, or NaN if none was asked for.
    """

    curves: list[PatternCurves]
    rates: np.ndarray
    floor: float
    richness: MatchedStatistic
    statistic: np.ndarray


def _simulate_at_observed_richness(
    task: NullModelInput,
    embedding: LatticeEmbedding,
    make_rule: RuleFromNu,
    statistic: Callable[[np.ndarray], float] | None = None,
) -> _MatchedSamples:
    """Simulate the map. ``statistic`` is applied to the species of each simulation."""
    richness = count_species(embedding.labels)
    floor = pilot_estimate(embedding, make_rule, task.rng).floor
    model = embedding.coalescent(make_rule(floor), task.rng)

    def simulate(genealogy: Genealogy) -> tuple[PatternCurves, float, int, float]:
        nu, labels = match_richness(embedding, genealogy, richness)
        curves = task.measure(embedding.relabelled(labels), SPECIES_PATTERNS)
        value = math.nan if statistic is None else statistic(labels)
        return curves, nu, count_species(labels), value

    curves, rates, richnesses, values = zip(*task.map_genealogies(model, simulate), strict=True)
    return _MatchedSamples(
        curves=list(curves),
        rates=np.array(rates),
        floor=floor,
        richness=MatchedStatistic("richness", float(richness), np.array(richnesses, float)),
        statistic=np.array(values),
    )


class _NuEstimate(NamedTuple):
    value: float
    interval: tuple[float, float]
    flags: dict[str, str]


def _estimate_nu(samples: _MatchedSamples, embedding: LatticeEmbedding) -> _NuEstimate:
    """Take the median and the outer quantiles of the rates at which the richness was matched."""
    median = float(np.median(samples.rates))
    richness_is_extreme = samples.richness.observed in (1, embedding.labels.size)
    if richness_is_extreme or median <= samples.floor:
        flag = f"at its bound, {median:g}, and no match to this richness"
        return _NuEstimate(median, NO_INTERVAL, {"nu": flag})

    log_rates = np.log(samples.rates)
    nu = float(np.exp(np.median(log_rates)))
    # Weibull's positions, k/(n + 1), are the chances that one more rate is below the kth lowest.
    low, high = np.exp(np.quantile(log_rates, _INTERVAL_QUANTILES, method="weibull")).tolist()
    if low <= samples.floor * (1 + 1e-9):
        flag = "the interval has no lower end, since there are so few species"
        return _NuEstimate(nu, (0.0, high), {"nu": flag})
    return _NuEstimate(nu, (low, high), {})


def _notes(embedding: LatticeEmbedding) -> list[str]:
    notes = embedding.notes()
    if embedding.backward_lattice().boundary == "infinite":
        notes.insert(1, "These sites are a window on an endless lattice at its stationary state.")
    notes.append("Each simulation is taken at the ν at which it has exactly the observed richness.")
    return notes
