"""Every built-in rule keeps the contract, and each clause catches a rule that breaks it."""

import itertools
import math
import pickle
import random
import threading
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pytest

import ecoabm as eco
from ecoabm.testing import ContractError, check_dynamics

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SITE_RULES = [
    eco.Voter(0.02),
    eco.SteppingStone(0.01, 0.2, deme_size=4),
    eco.JanzenConnell(0.02, radius=2, strength=0.1),
    eco.HubbellDrift(0.05, eco.LogSeries(theta=5)),
    eco.Marsh(gamma=[0.05, 0.1], zeta=[0.1, 0.05]),
    eco.SiteTransitions(0.2, [[0.7, 0.5], [0.3, 0.5]], np.eye(2)),
]
COUNT_RULES = [
    eco.Kendall(beta=50, delta=1, mu=0),
    eco.AlonsoMcKane(0.5, 0.3, 0.01, K=10, migration=0.2),
    eco.HaegemanLoreau(0.5, 0.3, 0.1, K=20),
    eco.ColonizationExtinction(1e-4, 2e-4),
]


def name(rule):
    return type(rule).__name__


def broken(rule, **options):
    with pytest.raises(ContractError) as caught:
        check_dynamics(rule, **{"compiled": False} | options)
    return caught.value.broken


@pytest.mark.slow
@pytest.mark.parametrize("rule", SITE_RULES + COUNT_RULES, ids=name)
def test_a_built_in_rule_keeps_the_contract(rule):
    check_dynamics(rule)


def test_no_built_in_rule_is_left_out():
    classes = [getattr(eco.dynamics, public) for public in eco.dynamics.__all__]
    rules = {cls for cls in classes if issubclass(cls, eco.Dynamics)}
    bases = {eco.Dynamics, eco.SiteDynamics, eco.BirthDeath}
    assert rules - bases == set(map(type, SITE_RULES + COUNT_RULES))


@dataclass(frozen=True)
class Copying(eco.SiteDynamics):
    def update(self, site):
        site.become(site.random_neighbor().species)


class Undecorated(Copying):
    nu: float = 0.1


class WithConstructor(Copying):
    def __init__(self, nu=0.1):
        self.nu = nu


@dataclass(frozen=True)
class Percent(Copying):
    nu: float = 5

    def __post_init__(self):
        object.__setattr__(self, "nu", self.nu / 100)


@dataclass(frozen=True)
class Untyped(eco.Kendall):
    migration = 0.5


class UnseededStart(Copying):
    def default_state(self, shape, rng):
        return np.random.default_rng().integers(9, size=shape)


class MisshapenStart(Copying):
    def default_state(self, shape, rng):
        return np.ones(5, int)


class Assigning(Copying):
    def update(self, site):
        site.species = 1


class Returning(Copying):
    def update(self, site):
        return site.random_neighbor().species


@dataclass(frozen=True)
class Ageing(Copying):
    ages: np.ndarray = field(default_factory=lambda: np.zeros(64))

    def update(self, site):
        self.ages[site.index] += 1
        super().update(site)


class CachedTally(Copying):
    @cached_property
    def tally(self):
        return []

    def update(self, site):
        self.tally.append(site.index)
        super().update(site)


class StandardRandom(Copying):
    def update(self, site):
        if random.random() < 2:
            super().update(site)


class NumpyRandom(Copying):
    def update(self, site):
        site.become(np.random.randint(5))  # noqa: NPY002 - the mistake under test


class Counting(Copying):
    calls = itertools.count()

    def update(self, site):
        site.become(next(self.calls))


CLOCK = [0]


class ResetClock(Copying):
    def default_state(self, shape, rng):
        CLOCK[0] = 0
        return "distinct"

    def update(self, site):
        CLOCK[0] += 1
        site.become(CLOCK[0])


@dataclass(frozen=True)
class Locked(Copying):
    lock: object = field(default_factory=threading.Lock)


class DerivedOnce(Copying):
    """A checkpoint leaves out a cached property, and does not call the constructor again."""

    def __post_init__(self):
        vars(self)["shift"] = 1

    @cached_property
    def shift(self):
        return 0

    def update(self, site):
        site.become(site.species + self.shift)


class BrieflyTooHigh(Copying):
    def update(self, site):
        site.become(3)
        super().update(site)

    def highest_label(self):
        return 2


@dataclass(frozen=True)
class Logistic(eco.BirthDeath):
    K: float = 30

    def immigration(self, n):
        return 0.1

    def birth(self, n):
        return n * (1 - n / self.K)

    def death(self, n):
        return 0.2 * n


class Overfull(Logistic):
    def highest_count(self):
        return 30


class PerCapita(Logistic):
    def death(self, n):
        return 0.2


class Dividing(Logistic):
    def immigration(self, n):
        return 1 / n


class Undefined(Logistic):
    def birth(self, n):
        return math.nan if n == 7 else n


class Noisy(Logistic):
    def birth(self, n):
        return n * random.random()


@pytest.mark.parametrize(
    ("rule", "clause", "words"),
    [
        (Undecorated(), "dataclass", "lacks the decorator, so nu"),
        (WithConstructor(), "dataclass", "__init__"),
        (Percent(), "dataclass", "changes nu"),
        (Untyped(0.5, 1, 0.1), "dataclass", "migration = 0.5 without a type"),
        (UnseededStart(), "start", "two different states"),
        (MisshapenStart(), "start", "shape (8, 8)"),
        (Assigning(), "runs", "in update: `site.species = 1`"),
        (Returning(), "runs", "which is ignored"),
        (Ageing(), "unchanged", "its ages"),
        (CachedTally(), "unchanged", "its tally"),
        (StandardRandom(), "seed", "the module random"),
        (NumpyRandom(), "seed", "numpy.random"),
        (Counting(), "seed", "a second run"),
        (Locked(), "pickle", "cannot pickle"),
        (DerivedOnce(), "checkpoint", "the loaded model"),
        (BrieflyTooHigh(), "labels", "the label 3"),
        (Logistic(), "rates", "birth(n=31) is -1"),
        (Overfull(), "rates", "immigration is 0.1"),
        (PerCapita(), "rates", "death(n=0) is 0.2"),
        (Dividing(), "rates", "`return 1 / n`"),
        (Undefined(), "rates", "birth(n=7) is nan"),
        (Noisy(), "rates", "different rates"),
    ],
    ids=lambda value: name(value) if isinstance(value, eco.Dynamics) else "",
)
def test_a_mistake_breaks_its_own_clause_only(rule, clause, words):
    found = broken(rule)
    assert list(found) == [clause]
    assert words in found[clause]


def test_state_that_models_share_shows_when_they_take_turns():
    assert "takes turns" in broken(ResetClock())["cutting"]


def test_a_rate_matters_only_at_counts_within_reach():
    class Closed(Logistic):
        def immigration(self, n):
            return 0.0

    check_dynamics(Closed(), compiled=False)
    assert "rates" in broken(Closed(), initial=40)
    assert "rates" in broken(Closed(migration=0.1))


def test_the_line_that_does_not_compile_is_named():
    class Summing(Copying):
        def update(self, site):
            site.become(max(tuple(other.species for other in site.neighbors())))

    assert "`site.become(max(tuple(" in broken(Summing(), compiled=True)["compiles"]
    check_dynamics(Summing(), compiled=False)


def test_an_overflow_makes_the_backends_differ():
    class Hashing(Copying):
        def update(self, site):
            site.become((site.species + 2**40) * (2**40 + 1) % 1009)

    assert list(broken(Hashing(), compiled=True)) == ["backends"]


def test_the_message_lists_every_broken_clause_and_what_waits_for_it():
    class Careless(StandardRandom):
        nu: float = 0.1

    with pytest.raises(AssertionError) as caught:
        check_dynamics(Careless())
    text = str(caught.value)
    assert text.startswith("Careless breaks 3 clauses")
    assert list(caught.value.broken) == ["dataclass", "compiles", "seed"]
    assert text.count("Cause: ") == text.count("Remedy: ") == 3
    assert text.endswith("mended: backends, cutting, pickle, checkpoint, dual.")
    assert pickle.loads(pickle.dumps(caught.value)).broken == caught.value.broken


def test_the_rule_that_was_passed_is_left_as_it_is():
    rule = Ageing()
    check_dynamics(rule, compiled=False, skip=["unchanged"])
    assert not rule.ages.any()


def test_what_cannot_be_judged_warns():
    @dataclass(frozen=True)
    class Shaped(Copying):
        response: object = lambda share: share

    with pytest.warns(UserWarning, match="'checkpoint' is undecided.*no checkpoints"):
        check_dynamics(Shaped(), compiled=False)
    with pytest.warns(UserWarning, match="nothing changed") as caught:
        check_dynamics(Copying(), compiled=False, initial=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("rule", "options", "words"),
    [
        (eco.Voter, {}, "got the class Voter"),
        (eco.Voter(0.1), {"skip": ["duel"]}, "did you mean 'dual'"),
        (eco.Voter(0.1), {"initial": [1, 2]}, "shape"),
        (eco.Kendall(1, 1, 1), {"initial": -1}, "initial"),
        (eco.Voter(0.1), {"steps": 0}, "steps"),
        (eco.Voter(0.1), {"lattice": eco.SquareLattice(5, boundary="infinite")}, "infinite"),
    ],
)
def test_a_bad_argument_is_not_blamed_on_the_rule(rule, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        check_dynamics(rule, **options)
