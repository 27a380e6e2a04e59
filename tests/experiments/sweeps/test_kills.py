"""SIGKILL at many moments of a sweep. The next run must give the folder of an undisturbed one.

A moment is just before an operation on a file in the folder, or a statement of SQL. The sweep is
done once to list its moments, and then in a forked process that kills itself at one of them.
"""

import json
import multiprocessing
import os
import shutil
import signal
import sqlite3
import sys
import traceback

import numpy as np
import pytest

import ecoabm as eco
from ecoabm.experiments.sweeps import dispatch
from tests.experiments.sweeps.folders import exported, run, small_sweep

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks, and sends SIGKILL"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]

FILE_EVENTS = ("open", "os.mkdir", "os.remove", "os.rename", "os.rmdir")
#: The phase that a moment is in, by the first of these functions that is on the stack.
PHASES = {
    "clear": "overwrite",
    "delete_store": "overwrite",
    "write": "export",
    "dispatch": "run",
    "locked_store": "start",
    "_register": "start",
}
#: So low that the archives of the runs are stored in pieces.
ROW_LIMIT = 4000


def sweep():
    return small_sweep([eco.Richness(name="kinds")])


def earlier_sweep():
    return small_sweep([eco.Abundances(), eco.Richness(name="kinds")], seed=2)


def smaller_sweep():
    return small_sweep([eco.Richness(name="kinds")], replicates=1)


#: What each story finds in the folder, and whether it overwrites that.
STORIES = {"new": (None, False), "grown": (smaller_sweep, False), "other": (earlier_sweep, True)}


def current_phase():
    functions = {frame.f_code.co_name for frame, _ in traceback.walk_stack(None)}
    return next((phase for name, phase in PHASES.items() if name in functions), "start")


def run_watched(folder, overwrite, at_moment):
    """Run the sweep, and call ``at_moment`` at each moment. This is for a forked process."""
    connect = sqlite3.connect

    def traced_connect(*arguments, **options):
        db = connect(*arguments, **options)
        db.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, ROW_LIMIT)
        db.set_trace_callback(lambda statement: at_moment())
        return db

    def on_event(event, arguments):
        if event in FILE_EVENTS and isinstance(arguments[0], str | os.PathLike):
            # A folder is emptied by names that are relative to it.
            path = os.fspath(arguments[0])
            if path.startswith(str(folder)) or os.sep not in path:
                at_moment()

    experiment = sweep()
    # Batches that grew with the speed of the machine would change the number of moments.
    dispatch._MAX_BATCH_SIZE = 1
    sqlite3.connect = traced_connect
    sys.addaudithook(on_event)
    run(experiment, folder, overwrite=overwrite, checkpoint_every=0)


def in_a_fork(function):
    process = multiprocessing.get_context("fork").Process(target=function)
    process.start()
    process.join()
    return process.exitcode


def list_phases(folder, overwrite):
    """Return the phase of each moment of a sweep."""
    listing = folder.with_suffix(".json")

    def note_phases():
        phases = []
        run_watched(folder, overwrite, lambda: phases.append(current_phase()))
        listing.write_text(json.dumps(phases))

    assert in_a_fork(note_phases) == 0
    return np.array(json.loads(listing.read_text()))


def kill_at(moment, folder, overwrite):
    moments_left = iter(range(moment))

    def count_down():
        if next(moments_left, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    assert in_a_fork(lambda: run_watched(folder, overwrite, count_down)) == -signal.SIGKILL


def assert_manifest_is_the_stores(folder):
    if (folder / "manifest.json").exists():
        manifest = json.loads((folder / "manifest.json").read_text())
        stored = eco.Results.open(folder)
        assert manifest["seed"] == stored.seed
        assert (manifest["complete"], manifest["finished"]) == (stored.complete, len(stored.runs()))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(sweep(), folder)
    return exported(folder)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def validation(*values):
    return pytest.param(*values, marks=pytest.mark.validation)


@pytest.mark.parametrize(
    ("story", "phase", "kills"),
    [
        slow("new", "start", 2),
        slow("new", "run", 2),
        slow("new", "export", 3),
        slow("other", "overwrite", 3),
        validation("new", "start", 20),
        validation("new", "run", 20),
        validation("new", "export", 30),
        validation("grown", "overwrite", 10),
        validation("grown", "run", 10),
        validation("other", "overwrite", 20),
        validation("other", "start", 10),
    ],
)
def test_after_a_kill_the_next_run_gives_the_undisturbed_folder(
    story, phase, kills, undisturbed, tmp_path
):
    make_earlier, overwrite = STORIES[story]
    before = tmp_path / "before"
    before.mkdir()
    if make_earlier is not None:
        run(make_earlier(), before)
    phases = list_phases(shutil.copytree(before, tmp_path / "listed"), overwrite)
    moments = np.random.default_rng(1).permutation(np.flatnonzero(phases == phase))[:kills]
    assert len(moments) == kills

    for moment in moments:
        folder = shutil.copytree(before, tmp_path / f"moment-{moment}")
        kill_at(moment, folder, overwrite)
        assert_manifest_is_the_stores(folder)
        # Another experiment must find nothing in its way that it does not clear up.
        other = shutil.copytree(folder, tmp_path / f"other-{moment}")

        run(sweep(), folder, overwrite=overwrite)
        assert exported(folder) == undisturbed, f"killed at moment {moment}"
        if phase == "export":
            run(small_sweep(sweep=None, replicates=1), other, overwrite=True)
            expected = {"manifest.json", "runs.csv", "richness.csv", "richness.png"}
            assert set(exported(other)) == expected, f"killed at moment {moment}"
