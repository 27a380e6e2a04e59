"""The voter model and the stepping stone as null models, sampled by the coalescent.

One genealogy gives a community at every ν, so each simulation is taken at the ν at which it has
exactly the observed richness. The test is thereby conditional on the statistic that was fitted.
A genealogy is at least as rich as the data at ν if and only if its own matching rate is at most ν,
so the quantiles of those rates are a confidence interval, and their median is the estimate.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecoabm import theory
from ecoabm._support import checks
from ecoabm.core.dynamics import Dynamics
from ecoabm.dynamics import SteppingStone, Voter
from ecoabm.experiments.nulls.layout import Layout
from ecoabm.experiments.nulls.trial import (
    LEVEL,
    NO_INTERVAL,
    Outcome,
    Record,
    Trial,
    count_species,
    matched,
)
from ecoabm.lattices import SquareLattice
from ecoabm.models import Genealogy

PATTERNS = ("abundances", "species_area", "conspecific_probability")
LOWEST_NU = 1e-12
_MUS = np.geomspace(1e-3, 1, 19)
_PILOTS, _HALVINGS, _TURNS = 3, 48, 2
_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
_CONDITIONAL = "Each simulation is taken at the ν at which it has exactly the observed richness."


def voter(trial: Trial, dispersal: float | None = None) -> Outcome:
    """Fit ν to the richness."""
    layout = Layout(trial.data, dispersal=dispersal)
    outcome, _ = _simulate("Voter model", trial, layout, Voter, lambda labels: 0.0)
    return outcome


def stepping_stone(trial: Trial, deme_size: int | None = None) -> Outcome:
    """Fit ν to the richness, and μ to the chance that two individuals of a deme are conspecific."""
    if deme_size is None:
        deme_size = 4 ** max(1, int(math.log(max(trial.data.individuals, 1), 16)))
    size = checks.whole("deme_size", deme_size, minimum=2)
    layout = Layout(trial.data, size)
    if len(np.unique(layout.sites)) < 2 or np.bincount(layout.sites).max() < 2:
        raise ValueError(
            f"a deme_size of {size} does not divide {layout.labels.size} individuals into two or "
            "more demes with pairs in them"
        )

    def alike(labels: np.ndarray) -> float:
        kinds = np.unique(labels, return_inverse=True)[1] * (layout.sites.max() + 1) + layout.sites
        same, everyone = (np.unique(k, return_counts=True)[1] for k in (kinds, layout.sites))
        return float(same @ (same - 1) / (everyone @ (everyone - 1)))

    def rule(mu: float) -> Callable[[float], Dynamics]:
        return lambda nu: SteppingStone(nu, mu, size)

    # Richness hardly depends on μ at a given ν, so a few turns settle both.
    observed, mu, plane = alike(layout.labels), 1.0, layout.plane()
    if plane.boundary == "infinite":
        plane = SquareLattice(1, boundary="infinite")
    for _ in range(_TURNS):
        nu = pilot(layout, rule(mu), trial.rng)[0]
        exact = [theory.conspecific_probability(plane, rule(m)(nu)).flat[0] for m in _MUS]
        falling = -np.minimum.accumulate(exact)
        mu = math.exp(np.interp(-observed, falling, np.log(_MUS)))
    name = "F within a deme"
    outcome, simulated = _simulate("Stepping stone model", trial, layout, rule(mu), alike, name)
    fit, flags, interval = outcome.fit, dict(outcome.fit.flags), NO_INTERVAL
    if not falling[0] < -observed < falling[-1]:
        advice = "a larger" if mu > 0.5 else "a smaller"
        flags["mu"] = f"at its bound, {mu:.3g}, and no match; try {advice} deme_size"
    else:
        errors = np.quantile(simulated - simulated.mean(), _TAILS)
        ends = np.exp(np.interp(errors - observed, falling, np.log(_MUS)))
        interval = (float(ends[0]), float(ends[1]))
    fit = replace(
        fit,
        params={**fit.params, "mu": mu, "deme_size": size},
        intervals={**fit.intervals, "mu": interval},
        flags=flags,
        fixed=("deme_size",),
    )
    fitted_to = "richness, and F(r) within a deme"
    return replace(outcome, fit=fit, fitted_to=fitted_to, used=("conspecific_probability",))


def pilot(
    layout: Layout, rule: Callable[[float], Dynamics], rng: np.random.Generator
) -> tuple[float, float]:
    """A rough ν for the observed richness, and one below which hardly any sample reaches it."""
    richness, model = count_species(layout.labels), layout.coalescent(rule(LOWEST_NU), rng)
    # The variance of richness is about its mean or less, so this is six deviations below.
    poor = max(1, int(richness - 6 * math.sqrt(richness)))
    rates = []
    for _ in range(_PILOTS):
        genealogy = model.genealogy(progress=False)
        rates.append([match(layout, genealogy, target)[0] for target in (richness, poor)])
    typical, low = np.transpose(rates)
    return float(np.exp(np.log(typical).mean())), float(low.min()) if poor > 1 else LOWEST_NU


def match(layout: Layout, genealogy: Genealogy, richness: int) -> tuple[float, np.ndarray]:
    """A ν at which the individuals are of ``richness`` species, or else a bound; and the labels."""
    low, high = math.log(genealogy.nu), 0.0
    nu = 1.0 if richness == layout.labels.size else genealogy.nu
    labels = layout.labels_in(genealogy.community(nu))
    if nu == 1 or count_species(labels) > richness or richness == 1:
        return nu, labels
    for _ in range(_HALVINGS):
        nu = max(math.exp(middle := (low + high) / 2), genealogy.nu)
        labels = layout.labels_in(genealogy.community(nu))
        if (found := count_species(labels)) == richness:
            break
        low, high = (middle, high) if found < richness else (low, middle)
    return nu, labels


def _simulate(
    name: str,
    trial: Trial,
    layout: Layout,
    rule: Callable[[float], Dynamics],
    statistic: Callable[[np.ndarray], float],
    statistic_name: str | None = None,
) -> tuple[Outcome, np.ndarray]:
    """The outcome with ν alone, and ``statistic`` of each simulation."""
    richness, floor = count_species(layout.labels), pilot(layout, rule, trial.rng)[1]
    model = layout.coalescent(rule(floor), trial.rng)

    def use(genealogy: Genealogy) -> tuple[Record, tuple[float, int, float]]:
        nu, labels = match(layout, genealogy, richness)
        row = nu, count_species(labels), statistic(labels)
        return trial.measure(layout.relabelled(labels), PATTERNS), row

    records, rows = map(list, zip(*trial.simulate(model, use), strict=True))
    rates, found, values = np.transpose(rows)
    nu, flags = float(np.exp(np.median(np.log(rates)))), {}
    low, high = np.exp(np.quantile(np.log(rates), _TAILS, method="weibull")).tolist()
    if richness in (1, layout.labels.size) or np.median(rates) <= floor:
        nu, (low, high) = float(np.median(rates)), NO_INTERVAL
        flags["nu"] = f"at its bound, {nu:g}, and no match to this richness"
    elif low <= floor * (1 + 1e-9):
        low, flags["nu"] = 0.0, "the interval has no lower end, since there are so few species"
    targets = {"richness": (float(richness), found)}
    if statistic_name:
        targets[statistic_name] = (statistic(layout.labels), values)
    fit = matched(
        name, trial.data, targets, params={"nu": nu}, intervals={"nu": (low, high)}, flags=flags
    )
    notes = [*layout.notes(), _CONDITIONAL]
    if layout.plane().boundary == "infinite":
        notes.insert(1, "These sites are a window on an endless lattice at its stationary state.")
    return Outcome(fit, records, "richness", (), notes, layout.facts()), values
