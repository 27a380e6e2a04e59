"""Experiments from Python, in this process."""

import os
import shutil
import sqlite3
from collections import deque
from dataclasses import dataclass
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecoabm as eco
from ecoabm.experiments.sweeps import store
from tests.models.forward.test_checkpoint import Ring
from tests.support import ROOT

NU = {"dynamics.nu": [0.02, 0.3]}


def voter(observers=None, **options):
    options = {"sweep": NU, "replicates": 3, "steps": 4, "seed": 1, "backend": "agents"} | options
    return eco.Experiment(eco.SquareLattice(5), eco.Voter(0.1), observers, **options)


def run(experiment, *out, **options):
    return experiment.run(*out, workers=1, **options)


def test_a_run_depends_only_on_its_own_values_and_number():
    table = run(voter()).table()
    more = run(voter(sweep={"dynamics.nu": np.array([0.5, 0.3, 0.02])}, replicates=5)).table()
    assert len(table.merge(more)) == len(table) == 30
    alone = voter().model({"dynamics.nu": 0.3}, replicate=2)
    alone.run(4)
    assert alone.observers[0].to_frame().richness.tolist() == table.richness[-5:].tolist()
    assert not run(voter(seed=2)).table().equals(table)


def test_any_parameter_can_be_swept():
    cases = [
        {"lattice.kernel.sigma": 1, "model.steps": 1},
        {"lattice.kernel.sigma": 2, "model.steps": 2},
    ]
    sweep = {"lattice.shape": [3, (4,)], "model.step_size": [0.5], "dynamics.gamma": [[0.1], [5.0]]}
    lattice = eco.SquareLattice(9, kernel=eco.GaussianKernel(5))
    experiment = eco.Experiment(
        lattice, eco.Marsh([0.1], [0.1]), sweep=sweep, cases=cases, backend="agents"
    )
    model = experiment.model(experiment.cases[-1])
    assert (model.lattice.shape, model.lattice.kernel.sigma, model.dynamics.gamma) == (
        (4,),
        2,
        (5,),
    )
    table = run(experiment).table(final=True)
    assert table.time.tolist() == [0.5] * 4 + [1] * 4
    assert table["lattice.shape"].tolist()[:4] == [3, 3, "[4]", "[4]"]


def test_a_rule_that_writes_to_its_own_array_starts_afresh_in_each_run():
    @dataclass(frozen=True)
    class Tally(eco.SiteDynamics):
        calls: np.ndarray

        def update(self, site):
            self.calls[0] += 1
            site.become(self.calls[0])

    options = {"steps": 2, "replicates": 3, "backend": "agents"}
    experiment = eco.Experiment(
        eco.WellMixed(1), Tally(np.zeros(1, int)), [eco.Snapshots()], **options
    )
    assert run(experiment).table(final=True).species.tolist() == [2, 2, 2]


class Harvest(eco.EcoModel):
    def __init__(self, *parts, keep, **options):
        super().__init__(*parts, **options)
        self.keep = keep

    def step(self):
        self.set_state(np.minimum(self.snapshot().state, self.keep))
        super().step()


def test_a_users_lattice_and_model_and_labelled_values():
    sweep = {"lattice.n": [6, 9], "model.keep": [1], "dynamics": {"still": eco.Voter(0)}}
    experiment = eco.Experiment(
        partial(Ring, hop=1), None, sweep=sweep, model=Harvest, steps=1, backend="agents"
    )
    table = run(experiment).table()
    assert table.richness.tolist() == [6, 1, 9, 1]
    assert set(table.dynamics) == {"still"}
    graphs = {"lattice.graph": [nx.path_graph(3), nx.path_graph(200)]}
    experiment = eco.Experiment(eco.GraphLattice, eco.Voter(1), sweep=graphs, backend="coalescent")
    assert run(experiment).table().richness.tolist() == [3, 200]


def test_means_standard_errors_and_figures():
    results = run(
        voter([eco.Richness(), eco.Abundances(at=[]), eco.Snapshots(at=[])], replicates=6)
    )
    table, summary = results.table("richness"), results.summary("richness")
    last = table[(table.time == 4) & (table["dynamics.nu"] == 0.3)].richness
    assert summary.iloc[-1].tolist() == pytest.approx([0.3, 4, last.mean(), last.std() / 6**0.5, 6])
    assert list(results.summary("abundances")) == [
        "dynamics.nu",
        "time",
        "rank",
        "abundance",
        "abundance_se",
        "n",
    ]
    ax = results.plot("richness", against="dynamics.nu", ax=Figure().add_subplot())
    assert ax.lines[0].get_xydata()[-1].tolist() == pytest.approx([0.3, last.mean()])
    assert len(results.plot("abundances", ax=Figure().add_subplot()).lines) == 2
    assert results.plot("snapshots", ax=Figure().add_subplot()).images
    with pytest.raises(ValueError, match="name one of the tables"):
        results.table()


@pytest.mark.slow
def test_replicates_are_interleaved_and_a_folder_resumes_and_grows(tmp_path, done):
    first = voter(seed=None, replicates=2)
    run(first, tmp_path)
    assert done == [(0, 0), (1, 0), (0, 1), (1, 1)]
    grown = {"sweep": {"dynamics.nu": [0.02, 0.3, 0.9]}, "replicates": 3}
    run(voter(seed=None, **grown), tmp_path)
    assert done[4:] == [(2, 0), (2, 1), (0, 2), (1, 2), (2, 2)]
    expected = run(voter(seed=first.seed, **grown)).table()
    pd.testing.assert_frame_equal(eco.Results.open(tmp_path).table(), expected)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "richness.csv"), expected)


def test_an_interrupted_long_run_goes_on_from_its_checkpoint(tmp_path):
    times = deque()

    def watch(community):
        times.append(community.time)
        if len(times) == 6:
            raise KeyboardInterrupt

    def experiment():
        return voter([eco.Richness(every=3)], sweep=None, replicates=1, steps=8, stop=watch)

    with pytest.raises(KeyboardInterrupt):
        run(experiment(), tmp_path, checkpoint_every=0)
    assert not eco.Results.open(tmp_path).complete
    table = run(experiment(), tmp_path).table()
    # Each check of the experiment looks at time 0 once.
    assert list(times) == [0, 0, 1, 2, 3, 4, 0, 4, 5, 6, 7, 8]
    pd.testing.assert_frame_equal(table, run(experiment()).table())


def test_a_model_that_cannot_be_saved_still_finishes():
    with pytest.warns(UserWarning, match="without checkpoints.*'keep'"):
        results = run(voter(model=Harvest, keep=range(5, 6)), checkpoint_every=0)
    assert results.complete


SOURCE = """
from dataclasses import dataclass
GLOBAL = [{}]

def helper():
    return {}

@dataclass(frozen=True)
class Paint(eco.SiteDynamics):
    field: int = {}
    constant = {}

    def __post_init__(self):
        assert self.field < 9 + {}

    def update(self, site):
        site.become({} + self.field + self.constant + helper() + GLOBAL[0])

def after(time):
    return lambda community: community.time > time

stop = after({})
"""


@pytest.mark.slow
@pytest.mark.parametrize("edit", range(7))
def test_changed_code_is_a_different_experiment(edit, tmp_path):
    def experiment(numbers):
        exec(SOURCE.format(*numbers), made := {"eco": eco, "__name__": "__main__"})
        return eco.Experiment(
            eco.WellMixed(3), made["Paint"], steps=1, stop=made["stop"], backend="agents"
        )

    for _ in range(2):
        run(experiment([1] * 7), tmp_path)
    with pytest.raises(FileExistsError, match="other code in"):
        run(experiment([1 + (k == edit) for k in range(7)]), tmp_path)


def test_a_run_cannot_use_up_the_keywords_of_the_next():
    class Burnt(eco.EcoModel):
        def __init__(self, *parts, fires, **options):
            super().__init__(*parts, **options)
            self.set_state(fires.pop())

    assert set(
        run(voter(model=Burnt, fires=[0], sweep={"dynamics.nu": [0]})).table(final=True).richness
    ) == {0}


def test_a_swept_graph_is_read_as_the_first_was():
    sweep = {"lattice.graph": {"club": nx.karate_club_graph()}}
    for weight in (None, "weight"):
        lattice = eco.GraphLattice(nx.les_miserables_graph(), weight=weight)
        experiment = eco.Experiment(lattice, eco.Voter(0.1), sweep=sweep, backend="coalescent")
        assert (experiment.model({"lattice.graph": "club"}).lattice.weights(0) is None) == (
            weight is None
        )


@pytest.mark.slow
def test_summaries_of_runs_in_which_species_die_out():
    class Odd(eco.Observer):
        def observe(self, community):
            return {"n": community.individuals, "species": eco.analysis.richness(community)}

    options = {"replicates": 12, "seed": 1, "backend": "agents"}
    experiment = eco.Experiment(
        eco.Islands(1),
        eco.Kendall(0, 1, 0),
        [eco.Abundances(), Odd()],
        initial=2,
        steps=1,
        **options,
    )
    results = run(experiment)
    ends = results.table("odd", final=True)
    assert 0 < ends.species.sum() == len(results.table("abundances", final=True)) < 12
    summary = results.summary("odd", final=True)
    assert summary[["n", "species", "n_2"]].values.tolist() == [
        [ends.n.mean(), ends.species.mean(), 12]
    ]
    experiment = eco.Experiment(
        eco.WellMixed(4), eco.Voter(0), [eco.Cover()], initial=[1, 1, 2, 2], steps=99, **options
    )
    summary = run(experiment).summary(final=True)
    assert (summary.cover.sum(), summary.n.tolist()) == (pytest.approx(1), [12] * 3)


def test_a_failed_run_is_recorded_and_tried_again(tmp_path, done, monkeypatch):
    class Touchy(eco.Richness):
        def observe(self, community):
            if community.time == 4 and super().observe(community) > int(os.getenv("LIMIT", 20)):
                raise RuntimeError("too rich")
            return super().observe(community)

    experiment = voter([Touchy()], sweep={"dynamics.nu": [1, 0]})
    with pytest.warns(UserWarning, match="3 of the runs failed.*RuntimeError: too rich"):
        results = run(experiment, tmp_path)
    assert results.failures()["dynamics.nu"].tolist() == [1, 1, 1]
    assert (results.complete, set(results.table()["dynamics.nu"])) == (False, {0})
    monkeypatch.setenv("LIMIT", "99")
    assert run(experiment, tmp_path).complete
    assert done[6:] == [(0, 0), (0, 1), (0, 2)]


@pytest.mark.slow
def test_a_full_disk_loses_no_finished_run(tmp_path, done, monkeypatch):
    real = store.Store._write

    def on_a_small_disk(self, rows, facts):
        pages = 12 if (tmp_path / ".reserve").exists() else 1012
        self._db.execute(f"PRAGMA max_page_count = {pages}")
        real(self, rows, facts)

    with monkeypatch.context() as patch:
        patch.setattr(store.Store, "_write", on_a_small_disk)
        with pytest.raises(OSError, match="runs in it are safe"):
            run(voter(replicates=100), tmp_path)
    assert 0 < len(eco.Results.open(tmp_path).runs()) == len(done) < 200
    assert run(voter(replicates=100), tmp_path).complete
    assert len(done) == 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sweep": {}}, "sweep is empty"),
        ({"sweep": {"dynamics.nu": []}}, "one or more values"),
        ({"sweep": {"dynamics.nu": [1, 1.0]}}, "repeat a value"),
        ({"sweep": {"dynamics.nu": [0.1, 2]}}, "nu must be a probability"),
        ({"sweep": {"dynamics.mu": [0.1]}}, "key 'mu'; valid choices: 'nu'"),
        ({"sweep": {"lattice.radius": [1, 3]}}, "cannot tile"),
        ({"sweep": {"model.step_size": [1, 0]}}, "step_size"),
        ({"sweep": {"model.initial": [1, -1]}}, "found -1"),
        ({"sweep": {"model.rng": [1]}}, "unknown EcoModel option 'rng'"),
        ({"cases": []}, "cases is empty"),
        ({"cases": [{"model.steps": 1}, {}]}, "same parameters"),
        ({"stepsize": 2}, "mean 'step_size'"),
        ({"steps": None}, "needs steps"),
        ({"backend": "coalescent"}, "unknown Coalescent option 'steps'"),
        ({"observers": [eco.Counts()]}, "holds species labels"),
    ],
)
def test_a_bad_experiment_is_refused_before_any_run(options, message):
    with pytest.raises(ValueError, match=message):
        voter(**options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "cannot be used|damaged"),
        (
            lambda path: path.write_text("not a database, but long enough to be taken for one"),
            "cannot be used",
        ),
        (
            lambda path: (
                sqlite3.connect(path).executescript("PRAGMA user_version = 3").connection.close()
            ),
            "upgrade",
        ),
    ],
)
def test_a_bad_store_gets_a_clear_error(spoil, message, tmp_path):
    run(voter(replicates=1), tmp_path)
    spoil(tmp_path / "runs.sqlite")
    with pytest.raises(ValueError, match=message):
        eco.Results.open(tmp_path)


def test_a_folder_of_format_1_opens_and_resumes(tmp_path, done):
    """This folder was written once from the file in it, and must never be written again."""
    folder = shutil.copytree(ROOT / "tests/stored/format-1/experiment", tmp_path / "old")
    results, stored = eco.Results.open(folder), pd.read_csv(folder / "richness.csv")
    pd.testing.assert_frame_equal(results.table("richness"), stored)
    assert results.plot("abundances", ax=Figure().add_subplot()).lines
    file = folder / "experiment.toml"
    file.write_text(file.read_text().replace("replicates = 2", "replicates = 3"))
    grown = run(eco.Experiment.from_file(file), folder).table("richness")
    assert done == [(0, 2), (1, 2)]
    assert len(grown.merge(stored)) == len(stored)
