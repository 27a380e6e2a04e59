"""What a rule reads may change during a run. Compiled code then follows, as Python does."""

import random
import sys
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core import event

import ecoabm as eco
from tests.support import assert_mean

LATTICE = eco.WellMixed(40)
DEATH = 0.0
TABLE = np.zeros(2000)
SETTINGS = SimpleNamespace(death=0.0)
CHANCES = {"death": 0.0}
MODEL = None

pytestmark = pytest.mark.slow


def no_death():
    return 0.0


def half_death():
    return 0.5


class Dying(eco.SiteDynamics):
    """A plain class, in which every way of holding a chance of death starts at 0."""

    def __init__(self):
        self.death = 0.0
        self.rates = [0.0]
        self.map = np.zeros(1, np.float32)
        self.offset = 0

    @property
    def by_global(self):
        return DEATH

    @property
    def by_map(self):
        return float(self.map.mean())

    def update(self, site):
        own = self.death + self.rates[0] + self.map[0] + self.offset + self.by_global + self.by_map
        outside = TABLE[1999] + SETTINGS.death + CHANCES["death"] + no_death()
        if site.random() < own + outside:
            site.become(0)


def set_global(name, value):
    return lambda rule, patch: patch.setattr(sys.modules[__name__], name, value)


CHANGES = {
    "an attribute": lambda rule, patch: setattr(rule, "death", 0.5),
    "an attribute's type": lambda rule, patch: setattr(rule, "offset", 0.5),
    "an item of a list": lambda rule, patch: rule.rates.__setitem__(0, 0.5),
    "an element behind a property": lambda rule, patch: rule.map.fill(0.25),
    "a whole array": lambda rule, patch: setattr(rule, "map", np.full(1, 0.25, np.float32)),
    "a global behind a property": set_global("DEATH", 0.5),
    "a global array": set_global("TABLE", np.full(2000, 0.5)),
    "a helper": set_global("no_death", half_death),
    "an object": lambda rule, patch: patch.setattr(SETTINGS, "death", 0.5),
    "a dictionary": lambda rule, patch: patch.setitem(CHANCES, "death", 0.5),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_between_steps_takes_effect_on_both_backends(change):
    states = []
    for backend in ("fast", "agents"):
        with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="error"):
            model = eco.EcoModel(LATTICE, Dying(), backend=backend, initial=1, rng=1)
            model.run(2)
            assert model.snapshot().individuals == 40
            change(model.dynamics, patch)
            model.run(2)
        states.append(model.snapshot().state)
    np.testing.assert_array_equal(*states)
    assert 0 < states[0].sum() < 40


class ByConstant(eco.SiteDynamics):
    def update(self, site):
        site.become(site.random() < DEATH)


def test_a_global_that_changes_at_every_step_is_compiled_only_once_more(monkeypatch):
    model = eco.EcoModel(LATTICE, ByConstant(), backend="fast", initial=0, rng=1)
    set_global("DEATH", 0.1)(None, monkeypatch)
    model.step()
    with event.install_recorder("numba:compile") as recorder:
        for chance in (0.2, 0.3, 1.0):
            set_global("DEATH", chance)(None, monkeypatch)
            model.run(20)
    assert not recorder.buffer
    assert model.snapshot().individuals == 40


@dataclass(frozen=True)
class UpToHalf(eco.SiteDynamics):
    plants: np.ndarray

    @property
    def cover(self):
        return self.plants[0] / 40

    def update(self, site):
        if site.species == 0 and self.cover < 0.5:
            site.become(1)
            self.plants[0] += 1


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_a_property_sees_what_the_rule_has_just_written(backend):
    rule = UpToHalf(np.zeros(1))
    model = eco.EcoModel(LATTICE, rule, backend=backend, initial=0, step_size=10, rng=1)
    model.step()
    assert model.snapshot().individuals == rule.plants[0] == 20


class ByTheClock(eco.SiteDynamics):
    @property
    def now(self):
        return 0.0 if MODEL is None else MODEL.elapsed

    def update(self, site):
        site.become(self.now > 0.5)


def test_a_property_that_changes_within_a_step_is_pointed_out(monkeypatch):
    model = eco.EcoModel(LATTICE, ByTheClock(), backend="fast", rng=1)
    set_global("MODEL", model)(None, monkeypatch)
    with pytest.warns(UserWarning, match="the property now changed while") as said:
        model.run(3)
    assert len(said) == 1


@dataclass(frozen=True)
class Raining(eco.SiteDynamics):
    generator: np.random.Generator = field(default_factory=np.random.default_rng)

    def update(self, site):
        site.become(1 + self.rain)


DRAWS = {
    "numpy's global": lambda self: np.random.random() < 1e-9,  # noqa: NPY002
    "python's global": lambda self: random.random() < 1e-9,
    "a field": lambda self: self.generator.random() < 1e-9,
    "a fresh generator": lambda self: np.random.default_rng().random() < 1e-9,
}


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_draws_that_the_seed_does_not_fix_are_named_on_every_backend(draw):
    rule = type("Rule", (Raining,), {"rain": property(draw)})()
    with pytest.raises(eco.CompileError, match=r"self\.rain.*use site\.random\(\)"):
        eco.EcoModel(LATTICE, rule, backend="fast")
    for backend in ("agents", "auto"):
        with pytest.warns(UserWarning, match=r"use site\.random\(\)") as said:
            eco.EcoModel(LATTICE, rule, backend=backend).run(3)
        assert len(said) == 1


@pytest.mark.parametrize("kind", [property, cached_property])
@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_a_table_from_a_seed_of_its_own_is_no_fault(kind, backend):
    rule = type(
        "Rule", (Raining,), {"rain": kind(lambda self: np.random.default_rng(1).integers(3, 4))}
    )
    with warnings.catch_warnings(action="error"):
        model = eco.EcoModel(LATTICE, rule(), backend=backend, rng=1)
        model.run(20)
    assert set(model.snapshot().state) == {4}


class Arrivals(eco.BirthDeath):
    rate = 0.0

    def immigration(self, n):
        return self.rate

    def birth(self, n):
        return 0

    def death(self, n):
        return 0


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_waiting_times_are_drawn_again_when_a_rate_is_assigned(backend):
    model = eco.EcoModel(eco.Islands(400), Arrivals(), backend=backend, rng=1)
    model.step()
    model.dynamics.rate = 3.0
    model.step()
    assert_mean(model.snapshot().state, 3.0, unlike=2.4)
