"""A beginner's mistakes get a remedy."""

import enum
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import ecoabm as eco
from tests.dynamics.sites.test_equality import assert_backends_agree

LATTICE = eco.SquareLattice(4)
both = pytest.mark.parametrize("backend", ["fast", "agents"])
CHANCE, TABLE = 0.9, [1, 2]


class Kind(enum.Enum):
    TREE = 1


def rule_with(*lines):
    scope = {"Kind": Kind}
    exec("def update(self, site):\n    " + "\n    ".join(lines), scope)
    return type("Rule", (eco.SiteDynamics,), {"update": scope["update"]})()


@pytest.mark.parametrize("base", [eco.Voter, eco.Kendall, eco.SiteDynamics])
def test_parameters_without_the_decorator(base):
    class Mine(base):
        p: float

        def update(self, site):
            site.become(1)

    with pytest.raises(TypeError, match=r"Mine does not take .* @dataclass\(frozen=True\)"):
        Mine(p=0.5)


def test_a_parameter_without_a_type():
    @dataclass(frozen=True)
    class Mine(eco.Voter):
        p = 0.5

    with pytest.raises(TypeError, match=r"write `p: float = 0\.5`"):
        Mine(0.1, p=0.2)
    assert Mine(0.1).p == 0.5


def test_a_limit_that_is_no_method():
    class Mine(eco.Voter):
        highest_label = 2

    with pytest.raises(TypeError, match=r"def highest_label\(self\): return 2"):
        eco.EcoModel(LATTICE, Mine(0.1))


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("site.species = 1", r"site\.become\(label\)"),
        ("for other in site.neighbors: other.become(1)", "needs brackets"),
        ("site.become(site.x)", "no such member"),
        ("site.become(site.random_neighbor() == 1)", r"\.species"),
        ("site.become(1 in site.neighbors())", r"\.species"),
        ("site.become(site.species == Kind.TREE)", "not an Enum"),
    ],
)
def test_a_line_that_does_not_compile_gets_a_remedy(line, remedy):
    with pytest.raises(eco.CompileError, match=remedy):
        eco.EcoModel(LATTICE, rule_with(line), backend="fast")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("site.species = 1", r"write site\.become"),
        ("site.become(site.random_neighbor() != 1)", r"use its \.species"),
        ("site.become(1 in site.neighbors())", r"use its \.species"),
    ],
)
def test_agents_raise_too(line, remedy):
    with pytest.raises((AttributeError, TypeError), match=remedy):
        eco.EcoModel(LATTICE, rule_with(line), backend="agents").step()


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    "lines",
    [
        ["if site.species == 1: new = 2"],
        ["for new in range(site.species): pass"],
        ["if site.species: new, old = 1, site.species", "else: old = 0"],
    ],
    ids=["if", "for", "pair"],
)
def test_a_variable_without_a_value_raises(lines, backend):
    rule = rule_with(*lines, "site.become(min(9, new))")
    with pytest.raises(UnboundLocalError, match="'new'"):
        eco.EcoModel(LATTICE, rule, backend=backend, initial=0).step()


def test_a_variable_that_always_has_a_value_after_all_is_no_fault():
    rule = rule_with(
        "if site.species % 2 == 0: new = 3",
        "elif site.species % 2 == 1: new = site.species + 1",
        "for other in site.neighbors(): last = other.species",
        "site.become(max(new, last % 7))",
    )
    assert_backends_agree(LATTICE, rule, seed=1)


def test_returning_a_label_is_pointed_out():
    with pytest.warns(UserWarning, match=r"returns a value.*site\.become"):
        eco.EcoModel(LATTICE, rule_with("return 1 if site.random() < 0.5 else 2"), backend="agents")
    with warnings.catch_warnings(action="error"):
        for lines in (["return site.become(1)"], ["return"], ["return min(1, 2)"], ["pass"]):
            eco.EcoModel(LATTICE, rule_with(*lines), backend="agents")


def test_a_step_that_leaves_out_its_base_is_pointed_out():
    class Stuck(eco.EcoModel):
        def step(self):
            self.set_state(1)

    with pytest.warns(UserWarning, match=r"never called super\(\)\.step\(\)"):
        Stuck(LATTICE, eco.Voter(0.1)).run(2)


class ByGlobals(eco.SiteDynamics):
    def update(self, site):
        site.become(TABLE[0] if site.random() < CHANCE else TABLE[1])


@pytest.mark.parametrize(("name", "value"), [("CHANCE", 0.1), ("TABLE", [1, 3])])
def test_a_global_that_changes_between_steps_is_followed(name, value, monkeypatch):
    models = [eco.EcoModel(LATTICE, ByGlobals(), backend=b, rng=1) for b in ("fast", "agents")]
    unchanged = eco.EcoModel(LATTICE, ByGlobals(), backend="agents", rng=1)
    unchanged.run(4)
    for model in models:
        model.step()
    monkeypatch.setitem(globals(), name, value)
    with warnings.catch_warnings(action="error"):
        for model in models:
            model.run(3)
    fast, agents = (model.snapshot().state for model in models)
    np.testing.assert_array_equal(fast, agents)
    assert not np.array_equal(fast, unchanged.snapshot().state)
