"""What compiles, and what happens to a rule that does not."""

import math
import os
import random
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from numba.core import event

import ecoabm as eco
from tests.dynamics.sites.test_equality import assert_backends_agree
from tests.support import ROOT

LATTICE = eco.WellMixed(30)
WEIGHTS = [1, 0.5, 0.25]
LABEL = 3


def logistic(x, scale=2):
    return 1 / (1 + math.exp(-scale * halve(x, 1)))


def halve(x, times):
    return x * 2**-times


@dataclass(frozen=True)
class Base(eco.Voter):
    def crowding(self, site):
        return sum([other.species == site.species for other in site.neighbors()])

    def update(self, site):
        if site.random() < 0.9:
            super().update(site)


@dataclass(frozen=True)
class Rich(Base):
    quality: np.ndarray
    rates: tuple = (0, 0.5, 1)
    inner: eco.SiteDynamics = eco.Voter(0.5)  # noqa: RUF009
    notes: dict | None = None
    SPREAD = 0.1

    @property
    def count(self):
        return len(self.rates)

    @cached_property
    def _scaled(self):
        return self.quality / self.quality.max()

    @staticmethod
    def squash(x):
        return logistic(x, scale=3)

    def crowding(self, site, offset=0.0):
        return math.log(1 + super().crowding(site)) + offset

    def update(self, site):
        chance = self.squash(self.crowding(site, offset=-1.0)) * self._scaled[site.index]
        if site.random() < chance * WEIGHTS[site.species % 3]:
            super().update(site)
        elif site.random() < self.SPREAD * self.rates[site.index % self.count]:
            self.inner.update(site)
        else:
            eco.Voter.update(self, site.random_neighbor())


@pytest.mark.slow
def test_fields_helpers_inheritance_and_functions_all_compile():
    rule = Rich(0.05, np.linspace(1, 2, 30), notes={"unused": "and harmless"})
    assert_backends_agree(LATTICE, rule, seed=1, steps=20)


def test_masks_and_small_integers_add_up_alike_on_both_backends():
    @dataclass(frozen=True)
    class Mapped(eco.SiteDynamics):
        height: np.ndarray
        wet: np.ndarray

        def update(self, site):
            i, j = site.index, site.random_neighbor().index
            dry = ~(self.wet[i] & self.wet[j])
            site.become(self.height[i] + self.height[j] + self.wet[i] + self.wet[j] + 10 * dry)

    for backend in ("fast", "agents"):
        assert final_labels(Mapped(np.full(30, 200, np.uint8), np.ones(30, bool)), backend) == {402}


CACHED = """
import ecoabm as eco
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    models = [eco.VoterModel(9, rng=1), eco.BirthDeathModel(rng=1)]
    for model in models:
        model.run(3)
    community = eco.Coalescent(eco.SquareLattice(9), eco.Voter(0.1), rng=1).sample()
print(len(recorder.buffer) > 0, [m.snapshot().state.sum().item() for m in models])
"""


@pytest.mark.validation
def test_built_in_rules_compile_once_even_if_read_only_and_again_when_changed(tmp_path):
    package = shutil.copytree(
        ROOT / "ecoabm", tmp_path / "ecoabm", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Files in the place of the folders keep even a superuser from writing beside the sources.
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()

    def output():
        environment = os.environ | {
            "NUMBA_CACHE_DIR": "",
            "XDG_CACHE_HOME": str(tmp_path / "cache"),
            "HOME": str(tmp_path),
        }
        options = {"cwd": tmp_path, "env": environment, "text": True}
        return subprocess.check_output([sys.executable, "-c", CACHED], **options).split(maxsplit=1)

    (compiled, first), (again, second) = output(), output()
    assert (compiled, again, second) == ("True", "False", first)
    rule = package / "dynamics/sites/rules/voter.py"
    rule.write_text(rule.read_text().replace("site.random_neighbor().species", "0"))
    assert output()[1] != first


@pytest.mark.slow
def test_one_compilation_serves_every_parameter_value():
    eco.EcoModel(eco.SquareLattice(5), Base(0.1), backend="fast")
    with event.install_recorder("numba:compile") as recorder:
        for lattice in (eco.SquareLattice((9,)), eco.TriangularLattice(8, boundary="closed")):
            for nu in (0, 0.3, np.float32(0.5)):
                eco.EcoModel(lattice, Base(nu), backend="fast").run(1)
    assert not recorder.buffer


def final_labels(rule, backend="fast", initial=1):
    model = eco.EcoModel(LATTICE, rule, backend=backend, initial=initial, rng=1)
    model.run(20)
    return set(model.snapshot().state.tolist())


@pytest.mark.slow
def test_a_changed_global_or_closure_never_runs_stale(monkeypatch):
    def make(extra):
        class Paint(eco.SiteDynamics):
            def update(self, site):
                site.become(LABEL + extra)

        return Paint()

    rule = make(0)
    assert final_labels(rule) == {3}
    assert final_labels(make(10)) == {13}
    monkeypatch.setattr(sys.modules[__name__], "LABEL", 4, raising=True)
    assert final_labels(rule) == {4}


CELL = """
from dataclasses import dataclass
import ecoabm as eco

@dataclass(frozen=True)
class Mine(eco.Voter):
    def update(self, site):
        super().update(site)
        site.become({})

model = eco.EcoModel(eco.WellMixed(5), Mine(0.1), rng=1)
model.run(30)
print(model.backend, set(model.snapshot().state.tolist()))
"""


@pytest.mark.slow
def test_a_rule_typed_at_a_prompt_or_redefined_in_a_notebook_compiles():
    script = (
        f"{CELL.format(7)}\n"
        "from IPython.core.interactiveshell import InteractiveShell\n"
        "from traitlets.config import Config\n"
        "shell = InteractiveShell.instance(config=Config({'HistoryManager': {'enabled': False}}))\n"
        f"shell.run_cell({CELL.format(8)!r})\n"
        f"shell.run_cell({CELL.format(9)!r})\n"
    )
    done = subprocess.run([sys.executable, "-"], input=script, text=True, capture_output=True)
    assert done.stdout.splitlines() == ["fast {7}", "fast {8}", "fast {9}"], done.stderr


@dataclass(frozen=True)
class Lookup(eco.SiteDynamics):
    table: pd.Series

    def successor(self, species):
        return self.table[species]  # fails

    def update(self, site):
        site.become(self.successor(site.species))


class Generating(eco.SiteDynamics):
    def update(self, site):
        labels = tuple(other.species for other in site.neighbors())  # fails
        site.become(max(labels) + 1)


class Unseeded(eco.SiteDynamics):
    def update(self, site):
        site.become(2)
        site.become(random.randint(2, 2))  # fails


class Unordered(eco.SiteDynamics):
    def update(self, site):
        for label in set([2 + other.species for other in site.neighbors()]):  # noqa: C403 # fails
            site.become(label % 50 + 2)


class Importing(eco.SiteDynamics):
    def update(self, site):
        site.become(2)
        import json  # fails

        json.dumps(1)


@pytest.mark.parametrize(
    "rule", [Lookup(pd.Series({1: 2, 2: 2})), Generating(), Unseeded(), Unordered(), Importing()]
)
def test_a_rule_that_does_not_compile_is_named_by_its_line(rule):
    place = r"test_compiling.py, line \d+, in \S+ `[^`]*# fails`"
    with pytest.raises(eco.CompileError, match=place):
        eco.EcoModel(LATTICE, rule, backend="fast")
    with pytest.warns(eco.CompileWarning, match=place) as caught:
        labels = final_labels(rule, backend="auto")
    assert len(caught) == 1
    assert min(labels) >= 2


@dataclass(frozen=True)
class Faulty(eco.SiteDynamics):
    fault: int
    values: np.ndarray

    def update(self, site):
        if self.fault == 0:
            site.become(int(self.values[site.index]))
        elif self.fault == 1:
            site.become(site.neighbors()[99].species)
        elif self.fault == 2:
            site.become(-1)
        elif self.fault == 3:
            site.become(2**62)
        elif self.fault == 4:
            site.become(1 // (site.species - 1))
        elif self.fault == 5:
            site.become(math.sqrt(-site.species) > 0)
        elif self.fault == 6:
            site.become(int(self.values[0] * math.nan) < 3)
        elif self.fault == 7:
            site.become(0.1 / self.values[1] > 3)
        else:
            site.become((1, 2)[site.index])


@pytest.mark.parametrize("backend", ["fast", "agents"])
@pytest.mark.parametrize(
    ("fault", "error"),
    list(
        enumerate(
            [
                IndexError,
                IndexError,
                ValueError,
                ValueError,
                ZeroDivisionError,
                ValueError,
                ValueError,
                ZeroDivisionError,
                IndexError,
            ]
        )
    ),
)
def test_a_fault_in_a_rule_raises_on_both_backends(fault, error, backend):
    with pytest.raises(error):
        final_labels(Faulty(fault, np.array([1.0, 0, 1])), backend)


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_labels_never_wrap_or_repeat(backend):
    class Jumping(eco.SiteDynamics):
        def update(self, site):
            site.become(2**40)
            site.become(site.new_species())

    assert min(final_labels(eco.Voter(1), backend, initial=2**31 - 3)) > 2**31
    labels = final_labels(Jumping(), backend)
    assert len(labels) == 30
    assert min(labels) > 2**40
    with pytest.raises(ValueError, match="valid range"):
        final_labels(eco.Voter(1), backend, initial=2**62 - 3)


@pytest.mark.parametrize("backend", ["fast", "agents"])
def test_a_fractional_label_is_refused(backend):
    class Halving(eco.SiteDynamics):
        def update(self, site):
            site.become(site.species / 2)

    with pytest.raises(TypeError, match="whole number"):
        final_labels(Halving(), backend)
