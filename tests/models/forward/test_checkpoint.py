import json
import subprocess
import sys
import zipfile
from dataclasses import dataclass

import mesa
import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from tests import exact
from tests.support import ROOT

MASK = np.arange(36).reshape(6, 6) % 5 > 0


def patterns():
    return [eco.Richness(every=2), eco.Abundances(at=[1.5, 6]), eco.Snapshots(every=3)]


def counts():
    return [eco.Population(), eco.Events(), eco.Survey(0.5, 2, every=2), eco.Snapshots(at=[1])]


MODELS = {
    "voter": (eco.SquareLattice(6, habitat=MASK), eco.Voter(0.1), patterns),
    "graph": (eco.GraphLattice(exact.irregular_graph(), weight="weight"), eco.Voter(0.1), patterns),
    "kernel": (eco.SquareLattice((9,), kernel=eco.FatTailedKernel(1, 2)), eco.Voter(0.1), patterns),
    "demes": (
        eco.TriangularLattice(4),
        eco.SteppingStone(0.1, 0.3, 3),
        lambda: [eco.SpeciesArea()],
    ),
    "janzen": (
        eco.SquareLattice(6),
        eco.JanzenConnell(0.1, 2, 0.1),
        lambda: [eco.ConspecificProbability([0, 2])],
    ),
    "marsh": (eco.SquareLattice(6), eco.Marsh([0.1, 0.2], [0.1, 0.1]), lambda: [eco.Cover([0, 1])]),
    "general": (
        eco.SquareLattice(6),
        eco.SiteTransitions(0.2, [[0, 1], [1, 0]], np.eye(2)),
        lambda: [eco.PairCorrelations()],
    ),
    "drift": (eco.WellMixed(30), eco.HubbellDrift(0.2, eco.LogSeries(4)), patterns),
    "kendall": (eco.Islands(4), eco.Kendall(0.5, 0.6, 2), counts),
    "alonso": (eco.SquareLattice(3), eco.AlonsoMcKane(1, 0.5, 0.2, 9, migration=0.4), counts),
    "haegeman": (eco.Islands(4), eco.HaegemanLoreau(1, 0.5, 1, 9), counts),
    "presence": (eco.Islands(20), eco.ColonizationExtinction(0.5, 0.5), counts),
}


def make(name, backend):
    lattice, rule, observers = MODELS[name]
    return eco.EcoModel(lattice, rule, observers(), backend=backend, step_size=1.5, rng=1)


def assert_alike(found, expected):
    np.testing.assert_array_equal(found.snapshot().state, expected.snapshot().state)
    for name in ("steps", "elapsed", "running", "seed", "dynamics", "time"):
        assert getattr(found, name, None) == getattr(expected, name, None)
    for ours, theirs in zip(found.observers, expected.observers, strict=True):
        pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame())
    pd.testing.assert_frame_equal(
        *(m.datacollector.get_model_vars_dataframe() for m in (found, expected))
    )


GO_ON = """
import sys, ecoabm as eco
for path in sys.argv[1:]:
    model = eco.EcoModel.load(path)
    model.run(3)
    model.save(path)
"""


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["agents", pytest.param("fast", marks=pytest.mark.validation)])
def test_every_rule_goes_on_exactly_in_a_new_process(backend, tmp_path):
    models = {tmp_path / name: make(name, backend) for name in MODELS}
    for path, model in models.items():
        model.run(2)
        model.save(path)
        model.run(3)
    subprocess.run([sys.executable, "-c", GO_ON, *models], check=True)
    for path, model in models.items():
        assert_alike(eco.EcoModel.load(path), model)


@pytest.mark.parametrize("name", ["voter", "alonso"])
@pytest.mark.parametrize(
    ("first", "then"), [("fast", "fast"), ("fast", "agents"), ("agents", "fast")]
)
def test_a_checkpoint_can_change_backend(name, first, then, tmp_path):
    model = make(name, first)
    model.run(2)
    model.save(tmp_path / "model")
    loaded = eco.EcoModel.load(tmp_path / "model", backend=then)
    for each in (model, loaded):
        each.run(3)
    assert loaded.backend == then
    assert_alike(loaded, model)


class Ring(eco.Lattice):
    def __init__(self, n, hop):
        super().__init__(n)
        self.hop = hop

    def neighbors(self, index):
        return [(index + self.hop) % self.n_sites]


@dataclass(frozen=True)
class Patchy(eco.SiteDynamics):
    rates: np.ndarray

    def update(self, site):
        new = site.random() < self.rates[site.index]
        site.become(site.new_species() if new else site.random_neighbor().species)


class Turnover(eco.Observer):
    seen = frozenset()

    def observe(self, community):
        before, self.seen = self.seen, set(community.state.tolist())
        return {"lost": len(before - self.seen), "note": "=text", "odd": float("nan")}


class Burnt(eco.EcoModel):
    def __init__(self, chance, stop=None):
        self.chance = chance
        self.rates, self.turnover = np.linspace(0, 0.5, 40), Turnover()
        super().__init__(
            Ring(40, 3), Patchy(self.rates), [self.turnover], backend="agents", stop=stop, rng=1
        )
        self.fires = []

    def step(self):
        self.rates *= 0.5
        if self.random.random() < self.chance:
            self.fires.append((self.steps, self.rng.integers(40)))
            self.set_state(self.snapshot().state * (np.arange(40) > self.fires[-1][1]))
        super().step()


def late(community):
    return community.time >= 9


def test_a_users_own_classes_go_on_exactly(tmp_path):
    model = Burnt(0.5, stop=late)
    model.run(4)
    model.save(tmp_path / "model")
    with pytest.raises(ValueError, match=r"stops on the function .*late; pass that in using"):
        eco.EcoModel.load(tmp_path / "model")
    loaded = eco.EcoModel.load(tmp_path / "model", using=[late])
    for each in (model, loaded):
        each.run(99)
    assert (type(loaded), loaded.elapsed, loaded.fires) == (Burnt, 9, model.fires)
    np.testing.assert_array_equal(loaded.snapshot().state, model.snapshot().state)
    pd.testing.assert_frame_equal(loaded.turnover.to_frame(), model.observers[0].to_frame())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: setattr(model, "hook", print), "its attribute 'hook'"),
        (lambda model: setattr(model, "datacollector", mesa.DataCollector()), "'datacollector'"),
        (lambda model: model.agents.set("age", 3), "the attribute 'age' of agents"),
        (mesa.Agent, "agents of your own"),
    ],
)
def test_what_cannot_be_stored_is_named_and_the_old_file_stays(change, message, tmp_path):
    model = make("voter", "agents")
    model.save(tmp_path / "model")
    before = (tmp_path / "model").read_bytes()
    change(model)
    with pytest.raises(TypeError, match=message):
        model.save(tmp_path / "model")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["contents.json"])
    change(document, members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"contents.json": json.dumps(document)}).items():
            archive.writestr(name, content)


def with_pickle(document, members):
    import io

    np.save(file := io.BytesIO(), np.array([{}], dtype=object))
    members["99.npy"] = file.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p.write_bytes(p.read_bytes()[:-40]), "damaged or cut short"),
        (lambda p: p.write_bytes(b""), "not an ecoabm checkpoint"),
        (lambda p: np.savez(p, state=np.ones(3)), "not an ecoabm checkpoint"),
        (lambda p: rewritten(p, lambda d, m: d.update(format_version=3)), "format 3.*upgrade"),
        (lambda p: rewritten(p, lambda d, m: d["contents"].pop("run")), "damaged"),
        (lambda p: rewritten(p, with_pickle), "allow_pickle"),
        (
            lambda p: rewritten(p, lambda d, m: d["contents"].update({"class": "this:s"})),
            "imports nothing",
        ),
    ],
)
def test_a_bad_file_gets_a_clear_error_and_runs_no_code(spoil, message, tmp_path):
    path = tmp_path / "model.npz"
    make("voter", "agents").save(path)
    spoil(path)
    with pytest.raises(ValueError, match=message):
        eco.EcoModel.load(path)
    assert "this" not in sys.modules


@pytest.mark.parametrize("name", MODELS)
def test_checkpoints_of_format_1_open_whole(name):
    """These files were written once, after two steps, and must never be written again."""
    folder = ROOT / "tests/stored/format-1"
    expected = json.loads((folder / "checkpoints.json").read_text())[name]
    model = eco.EcoModel.load(folder / f"{name}.ecoabm")
    assert (model.elapsed, model.dynamics, repr(model.lattice)) == (
        3,
        MODELS[name][1],
        repr(MODELS[name][0]),
    )
    assert model.snapshot().state.tolist() == expected["state"]
    assert [o.to_frame().to_csv(index=False).split() for o in model.observers] == expected[
        "records"
    ]
    model.run(1)
    assert model.datacollector.model_vars["time"] == [0, 1.5, 3, 4.5]


def test_a_checkpoint_of_format_2_opens_whole():
    """This file was written once, after two steps, and must never be written again."""
    path = ROOT / "tests/stored/format-2/variables.ecoabm"
    assert format_of(path) == 2
    model = eco.EcoModel.load(path)
    assert (model.elapsed, model.dynamics) == (2, eco.Voter(0.1))
    assert model.census.lattice is model.lattice
    assert model.census.names == {1: "oak"}
    cells = np.arange(36).reshape(6, 6)
    np.testing.assert_array_equal(model.census.state, cells % 3)
    expected = {"height": cells / 4, "age": cells.astype(np.int16), "tagged": cells % 2 == 0}
    assert list(model.census.variables) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(model.census.variables[name], values, strict=True)
    model.run(1)
    assert model.datacollector.model_vars["time"] == [0, 1, 2, 3]


def format_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("contents.json"))["format_version"]


@pytest.mark.parametrize(
    ("variables", "version"), [(None, 1), ({}, 1), ({"height": [0.5, 2.0]}, 2)]
)
@pytest.mark.parametrize("holder", ["model", "observer"])
def test_only_a_community_with_variables_needs_format_2(holder, variables, version, tmp_path):
    def holder_in(model):
        return model if holder == "model" else model.observers[0]

    model = eco.EcoModel(eco.WellMixed(3), eco.Voter(0.1), [Turnover()], backend="agents", rng=1)
    census = eco.Community(eco.WellMixed(2), [1, 2], variables=variables)
    holder_in(model).censuses = {"plot": [census]}
    path = tmp_path / "model"
    model.save(path)
    assert format_of(path) == version
    # The attempt at format 1 has left no archive of its own in the file.
    with zipfile.ZipFile(path) as archive:
        assert min(member.header_offset for member in archive.infolist()) == 0
    (loaded,) = holder_in(eco.EcoModel.load(path)).censuses["plot"]
    assert {name: array.tolist() for name, array in loaded.variables.items()} == (variables or {})


def test_what_cannot_be_stored_is_named_in_format_2_as_well(tmp_path):
    model = make("voter", "agents")
    model.census = eco.Community(eco.WellMixed(2), [1, 2], variables={"height": [0.5, 2.0]})
    model.hook = print
    with pytest.raises(TypeError, match="its attribute 'hook'"):
        model.save(tmp_path / "model")


def test_a_lattice_that_holds_other_lattices_is_loaded_as_the_models_own(tmp_path):
    class Joined(eco.Lattice):
        def __init__(self, *halves):
            super().__init__(sum(half.n_sites for half in halves))
            self.halves = halves

        def neighbors(self, index):
            return [(index + 1) % self.n_sites]

    model = eco.EcoModel(Joined(eco.WellMixed(3), eco.WellMixed(4)), eco.Voter(0.1), rng=1)
    model.run(2)
    model.save(tmp_path / "joined.ecoabm")
    loaded = eco.EcoModel.load(tmp_path / "joined.ecoabm")
    assert type(loaded.lattice) is Joined
    assert np.array_equal(loaded.snapshot().state, model.snapshot().state)


def test_a_rule_with_slots_is_loaded_with_its_fields(tmp_path):
    @dataclass(frozen=True, slots=True)
    class Painting(eco.SiteDynamics):
        label: int

        def update(self, site):
            site.become(self.label)

    eco.EcoModel(eco.WellMixed(3), Painting(7), backend="agents").save(tmp_path / "slots.ecoabm")
    assert eco.EcoModel.load(tmp_path / "slots.ecoabm").dynamics.label == 7
