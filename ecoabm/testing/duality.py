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
from ecoabm.testing.short_run import ShortRun
from ecoabm.testing.similarity import FALSE_ALARM, linked_pairs

_MIN_PAIRS = 100
_MAX_PAIRS = 1000
#: A test that may stop early is evaluated after every so many pairs.
_PAIRS_PER_LOOK = 50
#: Bounds on the work: individuals in all samples of one kind, and updates by backend.
_MAX_INDIVIDUALS = 1_000_000
_MAX_UPDATES = {"fast": 100_000_000, "agents": 2_000_000}
#: The rule runs on each sample for at least this time, if those bounds allow it.
_MIN_DURATION = 5.0
#: Of a fixed set of labels, so many of the commonest are followed one by one.
_MAX_LABELS = 8


def declared_dual(rule: Dynamics) -> Dual | None:
    """Return the dual that the coalescent would use, or None if it would find none."""
    owner = dual_owner(rule)
    try:
        require_rule_of(rule, owner, "the check")
    except ValueError:
        return None
    try:
        if rule.dual() is None:
            return None
        return dual_of(rule, "the check")
    except ValueError:
        # A built-in rule says in this way that it has no dual at these parameters.
        if owner.__module__.startswith("ecoabm."):
            return None
        raise


def require_agreement(run: ShortRun, backend: str) -> None:
    """Raise `Breach` unless the rule leaves the samples of its dual stationary.

    Raises `Undecided` if the test is too weak to reject a dual that is known to be wrong.
    """
    dual = declared_dual(run.rule)
    if dual is None:
        return
    n_individuals = structure.n_habitat(run.lattice) * individuals_per_site(run.rule)
    most = _MAX_INDIVIDUALS // _MIN_PAIRS
    if n_individuals > most:
        raise Undecided(f"it takes at most {most:,} individuals; pass a smaller lattice or deme")
    cause = _disagreement(run, backend, dual, stop_early=False)
    if cause is not None:
        raise Breach(cause)
    wrong = dataclasses.replace(dual, nu=2 * dual.nu, copying=dual.moving)
    if _disagreement(run, backend, wrong, stop_early=True) is None:
        raise Undecided(
            "no disagreement showed, but none shows with the dual's nu doubled either. Check the "
            "rule at parameters that make nu about 0.05, on a small lattice"
        )


@dataclass(frozen=True)
class _GivenDual(Dynamics):
    """A rule that has nothing but a dual, so that the coalescent can sample any dual."""

    given: Dual
    deme_size: int | None

    def dual(self) -> Dual:
        return self.given


def _disagreement(run: ShortRun, backend: str, dual: Dual, stop_early: bool) -> str | None:
    """Describe how the rule changes the samples of ``dual``; None if no more than by chance."""
    lattice = run.lattice
    rule = run.fresh_rule()
    n_individuals = structure.n_habitat(lattice) * individuals_per_site(rule)
    n_pairs = min(_MAX_PAIRS, _MAX_INDIVIDUALS // n_individuals)
    # Long enough to forget most of the start, through founders or through drift.
    relaxation_time = 1 / max(dual.nu, dual.moving / n_individuals)
    affordable = _MAX_UPDATES[backend] / (n_pairs * n_individuals)
    duration = min(max(relaxation_time, _MIN_DURATION), affordable)
    duration = max(duration, 1.0)

    try:
        deme_size = max(deme_axis(rule), default=None)
        coalescent = Coalescent(lattice, _GivenDual(dual, deme_size), rng=run.seed)
    except ValueError as refusal:
        raise Undecided(str(refusal)) from None
    model = EcoModel(lattice, rule, backend=backend, initial=0, step_size=duration, rng=run.seed)
    statistics = _StateStatistics(lattice, individuals_per_site(rule), dual)
    # Hoeffding's bound, with the chance of a false alarm shared among the statistics.
    critical_score = math.sqrt(2 * math.log(2 * len(statistics.names) / FALSE_ALARM))

    forward = np.empty((n_pairs, len(statistics.names)))
    backward = np.empty_like(forward)
    for pair in range(n_pairs):
        model.set_state(coalescent.sample(progress=False))
        model.step()
        forward[pair] = statistics.measure(model.snapshot().state)
        backward[pair] = statistics.measure(coalescent.sample(progress=False).state)

        done = pair + 1
        if done == n_pairs or (stop_early and done % _PAIRS_PER_LOOK == 0):
            scores = _sign_scores(forward[:done] - backward[:done])
            worst = scores.argmax()
            if scores[worst] > critical_score:
                return (
                    f"{statistics.names[worst]} averages {backward[:done, worst].mean():.4g} in "
                    f"{done} samples of the dual, and {forward[:done, worst].mean():.4g} once "
                    f"update() has run on such samples for {duration:.3g} units of time. A right "
                    f"dual differs so with a chance below {FALSE_ALARM:g}"
                )
    return None


def _sign_scores(differences: np.ndarray) -> np.ndarray:
    """Return |Σd| / √(Σd²) for each column. A column of zeros gives 0."""
    return np.abs(differences.sum(axis=0)) / np.sqrt((differences**2).sum(axis=0) + 1e-300)


class _StateStatistics:
    """Numbers that describe a state, and do not depend on how new species are labelled."""

    def __init__(self, lattice: Lattice, deme_size: int, dual: Dual) -> None:
        self._shape = (lattice.n_sites, deme_size)
        self._sites = structure.habitat_sites(lattice)
        self._targets, self._sources = linked_pairs(lattice)
        self._labels = [0]
        if dual.founders is not None:
            chances = np.array(dual.founders)
            if dual.changes is not None:
                chances += np.sum(dual.changes, axis=1) / dual.nu
            self._labels = np.argsort(-chances, kind="stable")[:_MAX_LABELS].tolist()
        self.names = [
            "the number of labels present",
            "the chance that two individuals have one label",
            "the chance that two neighbours have one label",
            "the chance that two individuals of a deme have one label",
            *(f"the share of the label {label}" for label in self._labels),
        ]

    def measure(self, state: np.ndarray) -> list[float]:
        """Return the statistics, in the order of ``names``."""
        state = state.reshape(self._shape)
        demes = state[self._sites]
        _, abundances = np.unique(demes, return_counts=True)
        shares = abundances / demes.size
        return [
            shares.size,
            # Rounded, since the order of the labels changes the last bits of the sum.
            (shares**2).sum().round(12),
            _share_true(state[self._targets] == state[self._sources]),
            _share_true(demes[:, 1:] == demes[:, :-1]),
            *(_share_true(demes == label) for label in self._labels),
        ]


def _share_true(conditions: np.ndarray) -> float:
    """Return the mean of an array of booleans, or 0 if it is empty."""
    return np.count_nonzero(conditions) / max(conditions.size, 1)
