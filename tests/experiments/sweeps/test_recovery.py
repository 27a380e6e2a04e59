"""Real processes: local workers, a Dask cluster on loopback, and SIGKILL for each of them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
import pandas as pd
import psutil
import pytest

import ecoabm as eco
from ecoabm.cli import main

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
]

#: An observer that can stall a run, or kill its process, when the test has left it a note.
MODULE = """
import os, signal, time
from pathlib import Path
import ecoabm as eco

class Lazy(eco.Voter):
    def update(self, site):
        if site.random() < 0.9:
            super().update(site)

class Saboteur(eco.Richness):
    def observe(self, community):
        notes = Path(os.environ["NOTES"])
        if community.time == 3 and community.state.size == 16:
            if (notes / "always").exists():
                os.kill(os.getpid(), signal.SIGKILL)
            try:
                (notes / "kill").rename(notes / "killed")
                os.kill(os.getpid(), signal.SIGKILL)
            except FileNotFoundError:
                pass
            if (notes / "stall").exists():
                (notes / "stalled").touch()
                time.sleep(600)
        return super().observe(community)
"""
FILE = """
seed = 1
backend = "agents"
steps = 6
replicates = 5
lattice = {type = "SquareLattice"}
dynamics = {type = "sabotage:Lazy", nu = 0.1}
observers = [{type = "sabotage:Saboteur", name = "richness"}]
sweep = {"lattice.shape" = [3, 5, 4]}
"""


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recovery")
    (folder / "sabotage.py").write_text(MODULE)
    (folder / "experiment.toml").write_text(FILE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NOTES", str(folder))
        assert main(command(folder, "undisturbed", "--workers", "1")) == 0
        yield folder


@pytest.fixture(autouse=True)
def no_notes_left(place):
    yield
    for note in ("kill", "killed", "always", "stall", "stalled"):
        (place / note).unlink(missing_ok=True)


def command(place, out, *options):
    return ["run", str(place / "experiment.toml"), "--out", str(place / out), *options]


def assert_undisturbed(place, out):
    for name in ("richness.csv", "runs.csv"):
        assert (place / out / name).read_bytes() == (place / "undisturbed" / name).read_bytes()


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, "the process under test is stuck"
        time.sleep(0.05)


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen(
        [sys.executable, "-m", *arguments], start_new_session=True, **options
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_two_workers_give_the_same_tables_even_if_one_is_killed(place):
    (place / "kill").touch()
    assert main(command(place, "local", "--workers", "2")) == 0
    assert (place / "killed").exists()
    assert_undisturbed(place, "local")


@pytest.mark.parametrize(
    "stop", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.validation)]
)
def test_a_killed_experiment_resumes_and_a_second_process_is_refused(place, stop, capsys):
    (place / "stall").touch()
    arguments = command(place, stop.name, "--workers", "2", "--checkpoint-every", "0")
    with started("ecoabm", *arguments, preexec_fn=hear_ctrl_c) as process:
        wait_for(lambda: (place / "stalled").exists() or process.poll() is not None)
        wait_for(lambda: len(eco.Results.open(place / stop.name).runs()))
        assert main(command(place, stop.name, "--overwrite")) == 2
        assert "another process" in capsys.readouterr().err
        workers = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert process.wait() == (130 if stop == signal.SIGINT else -9)
        wait_for(lambda: not any(map(is_alive, workers)))
    (place / "stall").unlink()
    assert not eco.Results.open(place / stop.name).complete
    assert main(command(place, stop.name, "--workers", "1")) == 0
    assert_undisturbed(place, stop.name)


@pytest.mark.slow
@pytest.mark.parametrize(
    "delay", [0.3, *(pytest.param(delay, marks=pytest.mark.validation) for delay in (0, 0.05, 1.5))]
)
def test_ctrl_c_while_workers_start_prints_one_line(place, delay):
    (place / "stall").touch()
    arguments = command(place, f"early-{delay}", "--workers", "2")
    options = {"stderr": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with started("ecoabm", *arguments, preexec_fn=hear_ctrl_c, **options) as process:
        wait_for(lambda: has_a_worker(process))
        time.sleep(delay)
        # A terminal signals the whole group. The parent is held up, as on a busy machine.
        process.send_signal(signal.SIGSTOP)
        os.killpg(process.pid, signal.SIGINT)
        time.sleep(1)
        process.send_signal(signal.SIGCONT)
        printed, complaints = process.communicate(timeout=120)
    (line,) = complaints.splitlines()
    assert (process.returncode, printed) == (130, "")
    assert line.startswith("ecoabm: interrupted")


def hear_ctrl_c():
    """Undo what a shell does to a job that it starts in the background."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def has_a_worker(process):
    children = psutil.Process(process.pid).children()
    with suppress(psutil.NoSuchProcess):
        return any("--process-name" in child.cmdline() for child in children)
    return False


@pytest.mark.validation
def test_a_sweep_with_workers_that_is_killed_again_and_again_ends_with_the_same_tables(place):
    arguments = command(place, "again", "--workers", "2", "--checkpoint-every", "0")
    for delay in np.random.default_rng(1).uniform(0, 6, size=5):
        with started("ecoabm", *arguments) as process:
            wait_for(lambda: process.poll() is not None or (place / "again/.reserve").exists())
            time.sleep(delay)
        (place / "again/.reserve").unlink(missing_ok=True)
    assert main(command(place, "again", "--workers", "1")) == 0
    assert_undisturbed(place, "again")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.validation
def test_a_run_that_always_kills_its_worker_fails_alone(place):
    (place / "once.toml").write_text(FILE.replace("replicates = 5", "replicates = 1"))
    (place / "always").touch()
    with pytest.warns(UserWarning, match="1 of the runs failed.*worker died"):
        results = eco.Experiment.from_file(place / "once.toml").run(workers=2)
    assert set(results.table()["lattice.shape"]) == {3, 5}


def test_a_dask_cluster_gives_the_same_tables_even_if_a_worker_is_killed(place, tmp_path):
    """The workers start in an empty folder, and cannot import the user's module."""
    from distributed import Client

    found = tmp_path / "scheduler.json"
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options += ["--scheduler-file", str(found)]
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", "0", *options, cwd=tmp_path))
        for _ in range(2):
            stack.enter_context(
                started("dask", "worker", "--nthreads", "1", "--no-nanny", *options, cwd=tmp_path)
            )
        client = stack.enter_context(
            Client(scheduler_file=found, timeout=120, set_as_default=False)
        )
        client.wait_for_workers(2, timeout=120)
        results = eco.Experiment.from_file(place / "experiment.toml").run(client=client)
        pd.testing.assert_frame_equal(
            results.table(), eco.Results.open(place / "undisturbed").table()
        )
        (place / "kill").touch()
        assert main(command(place, "dask", "--scheduler", client.scheduler.address)) == 0
        assert (place / "killed").exists()
        assert len(client.nthreads()) == 1
    assert_undisturbed(place, "dask")


NOTEBOOK = """
import ecoabm as eco

class Mine(eco.SiteDynamics):
    def update(self, site):
        site.become(site.random_neighbor().species)

experiment = eco.Experiment(eco.WellMixed(9), Mine(), replicates=4, steps=3, backend="fast", seed=1)
print(experiment.run(workers=2).table().equals(experiment.run(workers=1).table()))
"""


def test_a_class_that_is_in_no_file_reaches_the_workers():
    done = subprocess.run([sys.executable, "-"], input=NOTEBOOK, text=True, capture_output=True)
    assert (done.stdout, done.stderr) == ("True\n", "")
