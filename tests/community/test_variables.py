"""Further named arrays on a Community, from the constructor and from an engine."""

import copy
import json
import pickle
import zipfile
from dataclasses import dataclass

import numpy as np
import pytest

import ecoabm as eco
from ecoabm.community.layouts import LABELS
from ecoabm.core import family
from ecoabm.core.dynamics import Dynamics
from ecoabm.core.engine import Engine
from ecoabm.core.states import flat_values


def stand(variables, **options):
    return eco.Community(eco.WellMixed(3), [1, 2, 2], variables=variables, **options)


def test_there_are_no_variables_by_default():
    assert stand(None).variables == {}
    model = eco.EcoModel(eco.WellMixed(3), eco.Voter(0.1), backend="agents", rng=1)
    assert model.snapshot().variables == {}


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float32, float])
def test_a_variable_keeps_its_type(dtype):
    values = np.array([1, 0, 1], dtype)
    np.testing.assert_array_equal(stand({"x": values}).variables["x"], values, strict=True)


def test_a_variable_has_a_value_for_each_individual_of_a_deme():
    lattice = eco.WellMixed(2)
    state = [[1, 1, 2], [3, 0, 3]]
    community = eco.Community(lattice, state, variables={"age": [[1, 2, 3], [4, 5, 6]]})
    assert community.variables["age"][1, 0] == 4
    with pytest.raises(ValueError, match=r"shape of state, \(2, 3\)"):
        eco.Community(lattice, state, variables={"age": [1, 2]})


@pytest.mark.parametrize(
    ("variables", "error", "message"),
    [
        ([[1, 2, 3]], TypeError, "variables must be an instance of Mapping"),
        ({1: [1, 2, 3]}, TypeError, "text as its name, got 1"),
        ({"species": [1, 2, 3]}, ValueError, "'species' names the species labels"),
        ({"x": [1, 2]}, ValueError, r"'x' must hold.*in the shape \(2,\)"),
        ({"x": 1.5}, ValueError, r"in the shape \(\)"),
        ({"x": ["a", "b", "c"]}, ValueError, "numbers or booleans"),
        ({"x": [1, None, 3]}, ValueError, "numbers or booleans"),
        ({"x": [1j, 2j, 3j]}, ValueError, "numbers or booleans"),
        ({"x": np.ma.masked_equal([1, 2, 3], 2)}, ValueError, "'x' has masked values"),
    ],
)
def test_bad_variables_are_refused(variables, error, message):
    with pytest.raises(error, match=message):
        stand(variables)


def test_the_reserved_name_is_that_of_the_state():
    assert list(stand({"count": [1, 2, 3]}).variables) == ["count"]
    with pytest.raises(ValueError, match="'count' names the head counts"):
        stand({"count": [1, 2, 3]}, head_counts=True)


def test_the_variables_are_copied():
    heights = np.array([0.5, 1.0, 2.0])
    given = {"height": heights}
    community = stand(given)
    heights[0] = 9
    given["age"] = heights
    assert list(community.variables) == ["height"]
    assert community.variables["height"].tolist() == [0.5, 1.0, 2.0]


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(
    "duplicate",
    [lambda same: same, copy.copy, copy.deepcopy, pickled],
    ids=["original", "copy", "deepcopy", "pickle"],
)
def test_the_variables_are_read_only_also_in_a_duplicate(duplicate):
    variables = duplicate(stand({"height": [0.5, np.nan, 2.0]})).variables
    np.testing.assert_array_equal(variables["height"], [0.5, np.nan, 2.0])
    with pytest.raises(ValueError, match="read-only"):
        variables["height"][0] = 9
    with pytest.raises(ValueError, match="WRITEABLE"):
        variables["height"].flags.writeable = True
    with pytest.raises(TypeError, match="item assignment"):
        variables["age"] = np.zeros(3)


@dataclass(frozen=True)
class Growth(Dynamics):
    """Each plant gains ``rate`` times its label in height, per unit of time."""

    rate: float


class GrowthEngine(Engine):
    name = "fast"

    def __init__(self, rule):
        self.rule = rule
        self.clock = 0.0
        self.arrays = {}

    @property
    def time(self):
        return self.clock

    def read(self):
        return self.arrays

    def write(self, arrays):
        self.arrays = arrays

    def adopt(self, dynamics):
        self.rule = dynamics

    def export(self):
        return {"time": self.clock}

    def restore(self, stored):
        self.clock = stored["time"]

    def advance(self, time, between_chunks):
        self.arrays["height"] += self.rule.rate * self.arrays["species"] * (time - self.clock)
        self.clock = time


class GrowthFamily(family.Family):
    base_class = Growth
    example = "Growth(0.5)"
    layout = LABELS

    def check(self, lattice, rule):
        pass

    def fixed_settings(self, rule):
        return {}

    def highest_value(self, rule):
        return None

    def default_state(self, lattice, rule, seed):
        return 1

    def arrays_for(self, name, state, lattice, rule):
        labels = flat_values(name, state, lattice, rule, LABELS)
        heights = np.zeros(labels.size)
        if isinstance(state, eco.Community) and "height" in state.variables:
            heights[:] = state.variables["height"].ravel()
        return {"species": labels, "height": heights}

    def fast_engine(self, lattice, rule, seed):
        return GrowthEngine(rule)

    def agent_engine(self, model, lattice, rule, seed):
        raise NotImplementedError

    def contract(self, run):
        raise NotImplementedError


SPECIES = np.arange(36).reshape(6, 6) % 4


@pytest.fixture
def model(monkeypatch):
    """A model of a third family, which is registered for the length of one test."""
    # The built-in families register on import, and must not land in the temporary list.
    family.family_of(eco.Voter(0.1))
    monkeypatch.setattr(family, "_families", list(family._families))
    family.register(GrowthFamily())
    return eco.EcoModel(eco.SquareLattice(6), Growth(0.5), initial=SPECIES, rng=1)


def test_an_engines_further_arrays_are_the_variables_of_a_snapshot(model):
    model.run(2)
    earlier = model.snapshot()
    model.run(4)
    assert list(earlier.variables) == ["height"]
    assert not earlier.variables["height"].flags.writeable
    np.testing.assert_array_equal(earlier.state, SPECIES)
    np.testing.assert_array_equal(earlier.variables["height"], 1.0 * SPECIES, strict=True)
    np.testing.assert_array_equal(model.snapshot().variables["height"], 3.0 * SPECIES)


def test_an_engines_further_arrays_come_back_from_a_checkpoint(model, tmp_path):
    model.run(2)
    model.save(tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as archive:
        assert json.loads(archive.read("contents.json"))["format_version"] == 2
    loaded = eco.EcoModel.load(tmp_path / "model")
    np.testing.assert_array_equal(loaded.snapshot().variables["height"], 1.0 * SPECIES, strict=True)
    loaded.run(4)
    np.testing.assert_array_equal(loaded.snapshot().variables["height"], 3.0 * SPECIES)


def test_the_third_family_is_unknown_to_other_tests():
    with pytest.raises(TypeError, match="dynamics must be an instance"):
        eco.EcoModel(eco.SquareLattice(6), Growth(0.5))
