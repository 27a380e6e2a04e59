"""The tables, figures and manifest in an experiment's folder are those of its store."""

import csv
import errno
import json
import shutil
from pathlib import Path

import pytest

import ecoabm as eco
from ecoabm.experiments.sweeps import worker
from tests.experiments.sweeps.folders import exported, run, small_sweep

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    run(small_sweep(), folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def cut_short(folder):
    table = folder / "richness.csv"
    table.write_bytes(table.read_bytes()[:50])


def change_a_digit(folder):
    table = folder / "richness.csv"
    table.write_bytes(table.read_bytes().replace(b",16", b",61", 1))


def shorten_the_list_of_files(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["sha256"][manifest["files"].pop()]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    (folder / "runs.csv").unlink()


def leave_a_staging_folder(folder):
    (folder / ".writing-abc").mkdir()
    (folder / ".writing-abc/richness.csv").write_text("half")


def bring_in_another_experiments_files(folder):
    other = folder.parent / "other"
    run(small_sweep([eco.Richness(), eco.Abundances()], seed=2), other)
    shutil.copytree(other, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.sqlite"))


@pytest.mark.parametrize(
    "spoil",
    [
        cut_short,
        change_a_digit,
        shorten_the_list_of_files,
        leave_a_staging_folder,
        bring_in_another_experiments_files,
        lambda folder: (folder / "richness.png").write_bytes(b""),
        lambda folder: (folder / "manifest.json").write_text("[" * 100_000),
    ],
)
def test_spoiled_exports_are_made_again_without_any_run(spoil, folder, finished, done):
    spoil(folder)
    done.clear()
    run(small_sweep(), folder)
    assert exported(folder) == exported(finished)
    assert done == []


def test_intact_exports_are_not_touched(folder):
    written = {path: path.stat().st_mtime_ns for path in folder.glob("[!.]*")}
    run(small_sweep(), folder)
    assert {path: path.stat().st_mtime_ns for path in written} == written


@pytest.mark.parametrize(
    ("options", "overwrite"), [({"seed": 2}, True), ({"replicates": 3}, False)]
)
def test_an_interrupted_attempt_leaves_no_exports_of_the_earlier_store(
    options, overwrite, folder, monkeypatch
):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    (folder / "notes.txt").write_text("mine")
    monkeypatch.setattr(worker, "_run_task", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(small_sweep(**options), folder, overwrite=overwrite)
    assert exported(folder) == {"notes.txt": b"mine"}


def test_a_run_that_fails_in_another_way_is_exported_with_its_new_error(tmp_path, monkeypatch):
    for message in ("first cause", "second cause"):

        def fail(*arguments, message=message):
            raise RuntimeError(message)

        monkeypatch.setattr(worker, "_run_task", fail)
        with pytest.warns(UserWarning, match=message):
            run(small_sweep(), tmp_path)
        assert message in (tmp_path / "runs.csv").read_text()


def test_labels_and_groups_stay_text_in_a_spreadsheet(tmp_path):
    class Group(eco.Observer):
        def observe(self, community):
            return {"group": "007", "MAR1": 1}

    experiment = small_sweep([Group()], sweep={"dynamics.nu": {"3-4": 0.1, "SEP2": 0.2}})
    results = run(experiment, tmp_path)
    for name in ("runs.csv", "group.csv"):
        rows = list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        assert {row["dynamics.nu"] for row in rows} == {"'3-4", "'SEP2"}
    assert (rows[0]["group"], rows[0]["'MAR1"]) == ("'007", "1")
    assert set(results.table()["dynamics.nu"]) == {"3-4", "SEP2"}


@pytest.mark.parametrize("name", ["x" * 252, "é" * 126])
def test_a_name_too_long_for_a_file_is_refused_before_any_run(name, tmp_path, done):
    experiment = small_sweep([eco.Richness(name=name)])
    with pytest.raises(ValueError, match=r"too long for a file: it has 256 bytes"):
        run(experiment, tmp_path / "out")
    assert (done, list(tmp_path.iterdir())) == ([], [])
    assert run(experiment).names == [name]


@pytest.mark.filterwarnings("ignore:constrained_layout")
def test_the_longest_name_is_written(tmp_path):
    name = "é" * 125 + "x"
    run(small_sweep([eco.Richness(name=name)]), tmp_path)
    assert name in (tmp_path / f"{name}.csv").read_text(encoding="utf-8")


def test_a_file_systems_own_limit_is_met_before_anything_is_overwritten(folder, done, monkeypatch):
    touch = Path.touch

    def with_short_names(path):
        if len(path.name) > 143:
            raise OSError(errno.ENAMETOOLONG, "File name too long")
        touch(path)

    monkeypatch.setattr(Path, "touch", with_short_names)
    before = exported(folder)
    with pytest.raises(ValueError, match="choose a shorter name"):
        run(small_sweep([eco.Richness(name="x" * 150)]), folder, overwrite=True)
    assert (done, exported(folder)) == ([], before)
