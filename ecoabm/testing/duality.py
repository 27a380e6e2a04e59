"""Whether a declared dual describes the rule that runs forward.

If it does, a sample of the coalescent is stationary, and so it is still such a sample after the
rule has run on it for any time. No burn-in is assumed. Each of these is paired with an independent
sample that the rule has not touched, and then the difference d of any statistic is as likely to be
positive as negative. By Hoeffding's inequality for random signs, |Σd| > z·√(Σd²) has a chance
below 2·exp(−z²/2), whatever the distribution and the number of pairs.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ecoabm.core.clauses import Breach, Undecided
from ecoabm.core.dual import Dual, require_rule_of
from ecoabm.core.dynamics import Dynamics, deme_axis, dual_of, dual_owner, individuals_per_site
from ecoabm.lattices import Lattice, structure
from ecoabm.models import Coalescent, EcoModel
from ecoabm.testing.runs import Run
from ecoabm.testing.similarity import FALSE_ALARM, linked_pairs

_MOST_PAIRS, _FEWEST_PAIRS = 1000, 100
#: Bounds on the work: individuals in all samples of one kind, and updates by backend.
_INDIVIDUALS = 1_000_000
_UPDATES = {"fast": 100_000_000, "agents": 2_000_000}
#: Of a fixed set of labels, so many of the commonest are followed one by one.
_LABELS = 8


def declared_dual(rule: Dynamics) -> Dual | None:
    """The dual that the coalescent would take; None if it would say that there is none."""
    owner = dual_owner(rule)
    try:
        require_rule_of(rule, owner, "the check")
    except ValueError:
        return None
    try:
        return None if rule.dual() is None else dual_of(rule, "the check")
    except ValueError:
        # A built-in rule says in this way that it has no dual at these parameters.
        if owner.__module__.startswith("ecoabm."):
            return None
        raise


def require_agreement(run: Run, backend: str) -> None:
    """The rule leaves its dual's samples stationary, in a test that can tell if it does not."""
    if (dual := declared_dual(run.rule)) is None:
        return
    if (
        structure.n_habitat(run.lattice) * individuals_per_site(run.rule) * _FEWEST_PAIRS
        > _INDIVIDUALS
    ):
        most = _INDIVIDUALS // _FEWEST_PAIRS
        raise Undecided(f"it takes at most {most:,} individuals; pass a smaller lattice or deme")
    if cause := _disagreement(run, backend, dual, stop_early=False):
        raise Breach(cause)
    wrong = dataclasses.replace(dual, nu=2 * dual.nu, copying=dual.moving)
    if not _disagreement(run, backend, wrong, stop_early=True):
        raise Undecided(
            "no disagreement showed, but none shows with the dual's nu doubled either. Check the "
            "rule at parameters that make nu about 0.05, on a small lattice"
        )


@dataclass(frozen=True)
class _Claim(Dynamics):
    """Hands any dual to the coalescent."""

    claimed: Dual
    deme_size: int | None

    def dual(self) -> Dual:
        return self.claimed


def _disagreement(run: Run, backend: str, dual: Dual, stop_early: bool) -> str | None:
    """How the rule changes the samples of ``dual``, if it does beyond chance."""
    lattice, rule = run.lattice, run.fresh_rule()
    individuals = structure.n_habitat(lattice) * individuals_per_site(rule)
    pairs = min(_MOST_PAIRS, _INDIVIDUALS // individuals)
    # Long enough to forget most of the start, through founders or through drift.
    memory = 1 / max(dual.nu, dual.moving / individuals)
    time = max(1.0, min(max(memory, 5.0), _UPDATES[backend] / (pairs * individuals)))
    try:
        claim = _Claim(dual, max(deme_axis(rule), default=None))
        coalescent = Coalescent(lattice, claim, rng=run.seed)
    except ValueError as refusal:
        raise Undecided(str(refusal)) from None
    model = EcoModel(lattice, rule, backend=backend, initial=0, step_size=time, rng=run.seed)
    statistics = _Statistics(lattice, individuals_per_site(rule), dual)
    limit = math.sqrt(2 * math.log(2 * len(statistics.names) / FALSE_ALARM))
    values = np.empty((2, pairs, len(statistics.names)))
    for done in range(1, pairs + 1):
        model.set_state(coalescent.sample(progress=False))
        model.step()
        for side, community in enumerate((model.snapshot(), coalescent.sample(progress=False))):
            values[side, done - 1] = statistics.of(community.state)
        if done == pairs or (stop_early and done % 50 == 0):
            forward, backward = values[:, :done]
            differences = forward - backward
            scores = np.abs(differences.sum(0)) / np.sqrt((differences**2).sum(0) + 1e-300)
            if scores[worst := scores.argmax()] > limit:
                return (
                    f"{statistics.names[worst]} averages {backward[:, worst].mean():.4g} in "
                    f"{done} samples of the dual, and {forward[:, worst].mean():.4g} once update() "
                    f"has run on such samples for {time:.3g} units of time. A right dual differs "
                    f"so with a chance below {FALSE_ALARM:g}"
                )
    return None


class _Statistics:
    """Numbers that describe a state, and do not depend on how new species are labelled."""

    def __init__(self, lattice: Lattice, deme_size: int, dual: Dual) -> None:
        self._shape, self._sites = (lattice.n_sites, deme_size), structure.habitat_sites(lattice)
        self._targets, self._sources = linked_pairs(lattice)
        self._labels = [0]
        if dual.founders is not None:
            chances = np.array(dual.founders)
            if dual.changes is not None:
                chances += np.sum(dual.changes, axis=1) / dual.nu
            self._labels = np.argsort(-chances, kind="stable")[:_LABELS].tolist()
        self.names = [
            "the number of labels present",
            "the chance that two individuals have one label",
            "the chance that two neighbours have one label",
            "the chance that two individuals of a deme have one label",
            *(f"the share of the label {label}" for label in self._labels),
        ]

    def of(self, state: np.ndarray) -> list[float]:
        state = state.reshape(self._shape)
        living = state[self._sites]
        shares = np.unique(living, return_counts=True)[1] / living.size
        alike = state[self._targets] == state[self._sources]
        return [
            shares.size,
            (shares**2).sum().round(12),
            np.count_nonzero(alike) / max(alike.size, 1),
            np.count_nonzero(living[:, 1:] == living[:, :-1]) / max(living[:, 1:].size, 1),
            *(np.count_nonzero(living == label) / living.size for label in self._labels),
        ]
