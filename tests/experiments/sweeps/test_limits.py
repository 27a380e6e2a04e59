"""Runs that are too large for a row of SQLite or for the disk, and experiments that are refused."""

import itertools
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import ecoabm as eco
from ecoabm.experiments.sweeps import attempt, pools, store, worker
from tests.experiments.sweeps.folders import run, small_sweep
from tests.support import ROOT

ROW_LIMIT = 20_000


@pytest.fixture
def short_rows(monkeypatch):
    """SQLite's limit on a row, lowered from 10⁹ bytes."""
    connect = sqlite3.connect

    def connect_with_limit(*arguments, **options):
        db = connect(*arguments, **options)
        db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, ROW_LIMIT)
        return db

    monkeypatch.setattr(sqlite3, "connect", connect_with_limit)


def noise(sites):
    return np.random.default_rng(1).random(sites**3)


class Noise(eco.Observer):
    """Numbers that do not compress: 0.2 kB for 3 sites, and 200 kB for 30."""

    def observe(self, community):
        return pd.DataFrame({"noise": noise(community.state.size)})


def noisy_sweep(sizes, **options):
    options = {"steps": 2, "replicates": 2, "seed": 1, "backend": "agents"} | options
    sweep = {"lattice.n": sizes}
    return eco.Experiment(
        lambda n: eco.WellMixed(n), eco.Voter(0.1), [Noise(at=[0])], sweep=sweep, **options
    )


def ask(folder, query):
    with closing(sqlite3.connect(folder / "runs.sqlite")) as db:
        return db.execute(query).fetchone()[0]


def assert_whole(results, sizes):
    runs = results.table(final=True).groupby(["lattice.n", "replicate"])
    assert set(runs.groups) == set(itertools.product(sizes, [0, 1]))
    for (sites, _), rows in runs:
        assert np.array_equal(rows.noise, noise(sites))


def test_records_longer_than_a_row_are_stored_whole(short_rows):
    assert_whole(run(noisy_sweep([30, 3])), [30, 3])


@pytest.mark.slow
def test_a_store_keeps_format_1_until_it_needs_pieces(short_rows, tmp_path):
    run(noisy_sweep([3]), tmp_path)
    assert ask(tmp_path, "PRAGMA user_version") == 1
    run(noisy_sweep([3, 20]), tmp_path)
    assert ask(tmp_path, "PRAGMA user_version") == 2
    assert_whole(eco.Results.open(tmp_path), [3, 20])


@pytest.mark.slow
def test_a_run_goes_on_from_a_checkpoint_that_is_in_pieces(short_rows, tmp_path, monkeypatch):
    run_task = worker._run_task
    resumed = []

    def interrupted_once(job, task, on_step):
        resumed.append(task.checkpoint)
        if len(resumed) == 2:
            raise KeyboardInterrupt
        return run_task(job, task, on_step)

    monkeypatch.setattr(worker, "_run_task", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        run(noisy_sweep([20]), tmp_path, checkpoint_every=0)
    assert_whole(run(noisy_sweep([20]), tmp_path), [20])
    assert resumed[2] == resumed[1]
    assert len(resumed[2]) > ROW_LIMIT


@pytest.mark.slow
def test_a_folder_of_format_2_opens_and_resumes(tmp_path, done):
    """This folder was written once from the file in it, and must never be written again.

    Its first run is in pieces, and so is the checkpoint of its second.
    """
    folder = shutil.copytree(ROOT / "tests/stored/format-2/experiment", tmp_path / "old")
    recorded = pd.read_csv(folder / "recorded.csv")
    pd.testing.assert_frame_equal(eco.Results.open(folder).table(), recorded)
    table = run(eco.Experiment.from_file(folder / "experiment.toml"), folder).table()
    assert done == [(0, 1)]
    assert len(table.merge(recorded)) == len(recorded) == len(table) / 2


@pytest.mark.parametrize(
    "error", [sqlite3.DataError("string or blob too big"), MemoryError(), OverflowError("long")]
)
def test_a_run_that_cannot_be_stored_fails_alone(error, monkeypatch):
    write_row = store._write_row

    def refusing_large_ones(db, row):
        write_row(db, row)
        if len(row.tables or b"") > 10_000:
            raise error

    monkeypatch.setattr(store, "_write_row", refusing_large_ones)
    with pytest.warns(UserWarning, match="2 of the runs failed.*could not be stored"):
        results = run(noisy_sweep([3, 4, 20, 5]))
    assert results.failures()["lattice.n"].tolist() == [20, 20]
    assert_whole(results, [3, 4, 5])


def test_a_run_goes_on_if_its_checkpoint_cannot_be_stored(monkeypatch):
    write_row = store._write_row

    def refusing_checkpoints(db, row):
        if row.checkpoint:
            raise MemoryError
        write_row(db, row)

    monkeypatch.setattr(store, "_write_row", refusing_checkpoints)
    with pytest.warns(UserWarning, match="goes on without its checkpoint"):
        assert_whole(run(noisy_sweep([3]), checkpoint_every=0), [3])


def test_a_run_that_a_worker_cannot_send_fails_alone(monkeypatch):
    submit = pools.InProcessPool.submit

    def short_of_memory(pool, tasks):
        if all(task.case != 0 for task in tasks):
            return submit(pool, tasks)
        future = pools.Future()
        future.set_exception(MemoryError())
        return future

    monkeypatch.setattr(pools.InProcessPool, "submit", short_of_memory)
    with pytest.warns(UserWarning, match="2 of the runs failed.*memory runs out"):
        assert_whole(run(noisy_sweep([4, 3])), [3])


@pytest.fixture
def small_disk(monkeypatch):
    """A store of at most 100 kB, beside a reserve that counts as 10 kB."""
    write = store.Store._write

    def write_within_limit(self, rows, facts):
        self._db.execute("PRAGMA max_page_count = 25")
        write(self, rows, facts)

    monkeypatch.setattr(store.Store, "_write", write_within_limit)
    monkeypatch.setattr(attempt, "RESERVE_BYTES", 10_000)


def test_runs_that_are_too_large_for_the_disk_leave_the_others_going(small_disk):
    with pytest.warns(UserWarning, match="4 of the runs failed.*the disk has no room"):
        assert_whole(run(noisy_sweep([30, 31, 3])), [3])


def test_a_disk_with_room_for_no_case_stops_the_experiment(small_disk, done):
    with pytest.raises(OSError, match="make room on the disk"):
        run(noisy_sweep([30, 31], replicates=100))
    assert len(done) <= 3


@pytest.mark.parametrize("message", ["no file \udcff", "long " * 10**5], ids=["surrogate", "long"])
def test_any_error_message_can_be_stored(message):
    def fail(community):
        if community.time > 0:
            raise RuntimeError(message)

    with pytest.warns(UserWarning, match=f"4 of the runs failed.*RuntimeError: {message[:7]}"):
        results = run(small_sweep(stop=fail))
    assert results.failures().error.str.len().max() < 21_000


THOUSAND = range(3, 1003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"sweep": dict.fromkeys(["model.steps", "lattice.shape", "model.initial"], THOUSAND)},
            "makes 1,000,000,000 cases, and an experiment may have 1,000,000",
        ),
        (
            {"sweep": {"model.steps": range(1001)}, "cases": [{"lattice.shape": 3}] * 1000},
            "makes 1,001,000 cases",
        ),
        ({"sweep": {"model.steps": range(10**12)}}, "sweep of model.steps is too long"),
        ({"sweep": {"model.steps": range(10**30)}}, "sweep of model.steps is too long"),
        ({"sweep": {"model.steps": itertools.count()}}, "sweep of model.steps is too long"),
        ({"cases": itertools.repeat({"model.steps": 1})}, "cases is too long"),
        (
            {"observers": [eco.Richness(every=0.5)], "sweep": {"model.step_size": [1, 1e6]}},
            "records in each step",
        ),
        ({"replicates": 10**9}, "may have 1,000,000,000 runs"),
    ],
)
def test_too_large_an_experiment_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        small_sweep(**options)


@pytest.mark.parametrize(
    "line",
    [
        "initial = " + "[" * 33 + "]" * 33,
        "initial = " + "[" * 5000 + "]" * 5000,
        "sweep = " + "{a = " * 5000 + "1" + "}" * 5000,
        "sweep" + ".a" * 1200 + " = 1",
    ],
    ids=["just over", "lists", "tables", "dotted key"],
)
def test_a_file_that_is_nested_too_deeply_is_refused(line, tmp_path):
    (tmp_path / "deep.toml").write_text(line)
    with pytest.raises(ValueError, match=r"deep\.toml: .* nested more than 32 deep"):
        eco.Experiment.from_file(tmp_path / "deep.toml")
