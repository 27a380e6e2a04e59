"""Windows' rules for files, imitated on Linux for everything that ecoabm replaces or deletes.

An open file cannot be deleted, moved or replaced, and some names are those of devices.
"""

import errno
import ntpath
import os
import shutil
import sys
import tempfile
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd
import psutil
import pytest

import ecoabm as eco
from ecoabm.cli import main
from ecoabm.experiments.sweeps import store
from tests.experiments.sweeps.folders import exported, run, small_sweep

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="finds open files through /proc"),
]


def is_reserved(name):
    if hasattr(ntpath, "isreserved"):
        return ntpath.isreserved(name)
    return PureWindowsPath(name).is_reserved()


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    """Apply the rules to the test's folder, and make temporary folders inside it."""

    def require_closed(path, dir_fd=None):
        if dir_fd is not None:
            path = Path(f"/proc/self/fd/{dir_fd}", path)
        path = Path(path).resolve()
        if not path.is_relative_to(tmp_path):
            return
        assert not is_reserved(path.name)
        if any(Path(file.path).is_relative_to(path) for file in psutil.Process().open_files()):
            raise PermissionError(errno.EACCES, "being used by another process", str(path))

    def guard(name):
        operation = getattr(os, name)

        def guarded(*paths, **options):
            for path in paths:
                require_closed(path, options.get("dir_fd"))
            return operation(*paths, **options)

        monkeypatch.setattr(os, name, guarded)

    for name in ("unlink", "remove", "rename", "replace"):
        guard(name)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(store, "_OPEN_FILES_ARE_LOCKED", True)


def test_the_imitation_refuses_an_open_file(tmp_path):
    with (tmp_path / "a").open("w"), pytest.raises(PermissionError):
        (tmp_path / "a").unlink()


@pytest.mark.parametrize("reader_closes_file", [True, False])
def test_a_cell_with_overwrite_runs_twice_and_earlier_results_keep_their_runs(
    reader_closes_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(store, "_OPEN_FILES_ARE_LOCKED", reader_closes_file)
    first = run(small_sweep(), tmp_path, overwrite=True)
    opened = eco.Results.open(tmp_path)
    table = first.table()
    second = run(small_sweep(seed=2), tmp_path, overwrite=True)
    assert not second.table().equals(table)
    pd.testing.assert_frame_equal(first.table(), table)
    pd.testing.assert_frame_equal(opened.table(), table)


def test_results_do_not_keep_their_folder_from_being_deleted(tmp_path):
    results = run(small_sweep(), tmp_path / "out")
    opened = eco.Results.open(tmp_path / "out")
    assert len(opened.table()) == len(results.table()) == 16
    shutil.rmtree(tmp_path / "out")
    with pytest.raises(FileNotFoundError, match="deleted or overwritten"):
        results.table()
    run(small_sweep(seed=2), tmp_path / "other")
    (tmp_path / "other").rename(tmp_path / "out")
    with pytest.raises(FileNotFoundError, match="deleted or overwritten"):
        opened.table()


def test_an_error_that_a_notebook_keeps_does_not_keep_the_store_open(tmp_path):
    run(small_sweep(), tmp_path / "out")
    with pytest.raises(FileExistsError) as refused:
        run(small_sweep(seed=2), tmp_path / "out")
    (tmp_path / "out/runs.sqlite").write_text("damaged " * 100)
    with pytest.raises(ValueError, match="cannot be used") as damaged:
        eco.Results.open(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    assert refused.tb
    assert damaged.tb


@pytest.mark.parametrize("name", ["runs.csv", "runs.sqlite"])
def test_a_file_that_is_open_elsewhere_stops_an_overwrite_before_anything_is_lost(name, tmp_path):
    run(small_sweep(), tmp_path)
    before = exported(tmp_path)
    with (tmp_path / name).open("rb"):
        with pytest.raises(PermissionError, match=f"close it in any program.*{name}"):
            run(small_sweep(seed=2), tmp_path, overwrite=True)
        assert exported(tmp_path) == before
        # With nothing to replace, the open file does no harm.
        assert run(small_sweep(), tmp_path).complete


def test_no_observer_gets_the_name_of_a_device(tmp_path):
    names = ["con", "con_", "NUL", "com1", "console"]
    results = run(small_sweep([eco.Richness(name=name) for name in names]), tmp_path)
    assert results.names == names
    tables = {path.stem for path in tmp_path.glob("*.csv")}
    assert tables == {"con__2", "con_", "NUL_", "com1_", "console", "runs"}
    assert "con" in pd.read_csv(tmp_path / "con__2.csv")


def test_an_analysis_keeps_both_results_if_a_table_is_open(tmp_path, capsys):
    counts = np.random.default_rng(1).poisson(3, (4, 5))
    plots = pd.DataFrame(counts, columns=list("abcdé")).rename_axis("plot")
    plots.to_csv(tmp_path / "plots.csv")
    out = tmp_path / "out"
    command = ["analyze", str(tmp_path / "plots.csv"), "--out", str(out), "--overwrite"]
    assert main(command) == 0
    names = {path.name for path in out.iterdir()}
    with (out / "abundances.csv").open():
        assert main(command) == 0
    assert "abundances.csv is open in another program" in capsys.readouterr().err
    (new,) = out.glob("results-*")
    assert {path.name for path in new.iterdir()} == names
    assert {path.name for path in out.iterdir()} == {*names, new.name}
    (tmp_path / "plots.csv").unlink()


def test_checkpoints_and_films_replace_their_own_files(tmp_path):
    model = eco.EcoModel(eco.SquareLattice(4), eco.Voter(0.1), backend="agents", rng=1)
    for _ in range(2):
        model.save(tmp_path / "model.ecoabm")
        model = eco.EcoModel.load(tmp_path / "model.ecoabm")
        model.save_animation(tmp_path / "film.gif", steps=1)
    assert {path.name for path in tmp_path.iterdir()} == {"model.ecoabm", "film.gif"}
