"""A rule is compiled once, and again whenever anything that goes into it is edited."""

import json
import os
import subprocess
import sys

import bytecode
import numba
import pytest

import ecoabm as eco
from ecoabm._jit import code_store

HELPERS = """
OFFSET = 1
TABLE = [10, 20]

def shift(label, by=100):
    return label + by + OFFSET + TABLE[1]
"""
SCRIPT = """
import json
from numba.core import event
import ecoabm as eco
from helpers import shift

LABEL = 3

class Paint(eco.SiteDynamics):
    def update(self, site):
        site.become(shift(LABEL) + sum(0 * n.species for n in site.neighbors()))

with event.install_recorder("numba:compile") as recorder:
    model = eco.EcoModel(eco.WellMixed(4), Paint(), backend="fast", rng=1)
    model.run(30)
print(json.dumps([bool(recorder.buffer), model.snapshot().state.tolist()[0]]))
"""


@pytest.fixture
def run(tmp_path):
    """Runs the script in a new process. Returns whether it compiled, and the label."""
    (tmp_path / "helpers.py").write_text(HELPERS)
    (tmp_path / "script.py").write_text(SCRIPT)

    def run(**options):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "script.py"]
        return json.loads(
            subprocess.check_output(command, cwd=tmp_path, env=environment, **options)
        )

    return run


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.slow
def test_a_second_process_loads_the_rule_and_sees_an_edit_to_a_helper(run, tmp_path):
    assert run() == [True, 124]
    edit(tmp_path / "script.py", "LABEL = 3", "# Lines have moved.\nLABEL = 3")
    assert run() == [False, 124]
    edit(tmp_path / "helpers.py", "+ OFFSET", "- OFFSET")
    assert run() == [True, 122]


@pytest.mark.validation
def test_no_edit_is_missed_and_damage_costs_only_time(run, tmp_path):
    assert run() == [True, 124]
    for file, old, new, label in [
        ("script.py", "LABEL = 3", "LABEL = 4", 125),
        ("helpers.py", "OFFSET = 1", "OFFSET = 2", 126),
        ("helpers.py", "20]", "30]", 136),
        ("helpers.py", "by=100", "by=200", 236),
        ("script.py", "0 * n.species", "1", 239),
    ]:
        edit(tmp_path / file, old, new)
        assert run()[1] == label
    for file in (tmp_path / "cache").rglob("*.code"):
        damaged = bytearray(file.read_bytes())
        damaged[len(damaged) // 2] ^= 1
        file.write_bytes(damaged)
    assert [run(), run()] == [[True, 239], [False, 239]]


@pytest.mark.slow
def test_a_full_disk_stops_neither_a_rule_nor_a_kernel(run, tmp_path):
    resource = pytest.importorskip("resource")
    edit(
        tmp_path / "script.py",
        "print(",
        "eco.analysis.richness(eco.Community(eco.WellMixed(5000), [1] * 5000))\nprint(",
    )
    limit = (4096, 4096)
    assert run(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)) == [True, 124]
    assert not list((tmp_path / "cache").rglob("*.code"))


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return code_store


def test_the_files_used_least_recently_make_room(store, monkeypatch):
    monkeypatch.setattr(store, "MOST_BYTES", 3500)
    for age, key in enumerate("abc"):
        store.save(key, bytes(1000))
        os.utime(store.folder() / f"{key}.code", (age, age))
    assert store.load("a") == bytes(1000)
    store.save("d", bytes(1000))
    assert [key for key in "abcd" if store.load(key)] == ["a", "c", "d"]


@pytest.mark.parametrize("damage", [lambda b: b[:-1], lambda b: b"", lambda b: b[:-1] + b"!"])
def test_a_damaged_file_is_not_loaded(store, damage):
    store.save("key", b"machine code")
    file = store.folder() / "key.code"
    file.write_bytes(damage(file.read_bytes()))
    assert store.load("key") is None


def test_a_folder_that_cannot_be_made_holds_nothing(store):
    store.folder().touch()
    store.save("key", b"machine code")
    assert store.load("key") is None


@pytest.mark.parametrize("rule", [eco.Voter(0.1), eco.Kendall(0.1, 0.2, 0.3)], ids=repr)
@pytest.mark.parametrize("package", [numba, bytecode], ids=["numba", "bytecode"])
def test_an_untested_version_falls_back_to_agents(package, rule, monkeypatch):
    monkeypatch.setattr(package, "__version__", "0.999.0rc1")
    with pytest.warns(eco.CompileWarning, match=rf"{package.__name__} 0\.999.*pip install"):
        model = eco.EcoModel(eco.WellMixed(5), rule, rng=1)
    model.run(2)
    assert model.backend == "agents"
