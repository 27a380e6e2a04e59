"""The memory check under the limits that clusters and containers set."""

import os
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from ecoabm._support import cgroups, memory
from tests.support import ROOT

GB = 10**9
#: What version 1 of control groups writes for "no limit".
UNLIMITED = 9223372036854771712
JOB = "slurm/uid_7/job_42"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")


class MockSystem:
    """Files like those of /proc/self and /sys/fs/cgroup, in a folder."""

    def __init__(self, folder):
        self.folder = folder
        self.append("mountinfo", "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw")

    def append(self, name, line):
        with (self.folder / name).open("a") as file:
            print(line, file=file)

    def mount(self, version, own_group, top_group="/"):
        point = str(self.folder / f"cgroup v{version}").replace(" ", r"\040")
        source = {1: "cgroup cgroup rw,memory", 2: "cgroup2 cgroup2 rw,nsdelegate"}[version]
        self.append("mountinfo", f"36 32 0:33 {top_group} {point} rw shared:9 - {source}")
        self.append("cgroup", {1: "4:memory:", 2: "0::"}[version] + own_group)
        self.append("cgroup", "2:cpu,cpuacct:/elsewhere")

    def group(self, version, name, limit=None, used=0, cache=0, hidden_limit=UNLIMITED):
        if version == 1:
            limit = limit or UNLIMITED
            files = {
                "memory.limit_in_bytes": limit,
                "memory.usage_in_bytes": used + cache,
                "memory.stat": f"inactive_file 0\ntotal_inactive_file {cache // 2}\n"
                f"total_active_file {cache // 2}\n"
                f"hierarchical_memory_limit {min(limit, hidden_limit)}",
            }
        else:
            files = {
                "memory.max": limit or "max",
                "memory.current": used + cache,
                "memory.stat": f"anon {used}\ninactive_file {cache // 2}\nactive_file {cache // 2}",
            }
        folder = self.folder / f"cgroup v{version}" / name
        folder.mkdir(parents=True, exist_ok=True)
        for file_name, content in files.items():
            (folder / file_name).write_text(f"{content}\n")
        return folder


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A node with 500 GB free, and no ulimit."""
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))
    monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (psutil.RLIM_INFINITY,) * 2)
    return MockSystem(tmp_path)


both_versions = pytest.mark.parametrize("version", [1, 2])


@both_versions
def test_the_limit_of_a_job_holds_for_a_task_inside_it(system, version):
    system.mount(version, f"/{JOB}/step_0/task_0")
    system.group(version, "", used=90 * GB)
    system.group(version, JOB, limit=8 * GB, used=3 * GB)
    system.group(version, f"{JOB}/step_0/task_0", used=1 * GB)
    system.group(version, "slurm/uid_7/job_43", limit=1 * GB)
    assert memory.available() == 5 * GB
    memory.require(5 * GB, "this")
    with pytest.raises(MemoryError, match=r"5\.0 GB is available within the limit of this job"):
        memory.require(6 * GB, "this")


@both_versions
@pytest.mark.parametrize(("used_by_all", "expected"), [(10, 7), (62, 2), (65, 0)])
def test_the_group_with_the_least_left_decides(system, version, used_by_all, expected):
    system.mount(version, f"/{JOB}")
    system.group(version, "slurm", limit=64 * GB, used=used_by_all * GB)
    system.group(version, JOB, limit=8 * GB, used=1 * GB)
    assert memory.available() == expected * GB


@both_versions
def test_cached_files_do_not_count_as_used(system, version):
    system.mount(version, f"/{JOB}")
    system.group(version, JOB, limit=8 * GB, used=2 * GB, cache=6 * GB)
    assert memory.available() == 6 * GB


@both_versions
@pytest.mark.parametrize(
    ("own_group", "top_group", "expected"),
    [
        ("/", "/", 3),
        ("/inner", "/", 2),
        (r"/docker/a\x2db", r"/docker/a\134x2db", 3),
        (r"/docker/a\x2db/inner", r"/docker/a\134x2db", 2),
        ("/inner", "/docker/other", 3),
        ("/../inner", "/", 3),
    ],
)
def test_a_container_sees_only_part_of_the_groups(system, version, own_group, top_group, expected):
    system.mount(version, own_group, top_group)
    system.group(version, "", limit=4 * GB, used=1 * GB)
    system.group(version, "inner", limit=2 * GB)
    assert memory.available() == expected * GB


def test_a_limit_above_what_is_mounted_holds_in_version_1(system):
    system.mount(1, "/job/container", "/job/container")
    system.group(1, "", used=1 * GB, hidden_limit=4 * GB)
    assert memory.available() == 3 * GB


def test_both_versions_may_be_mounted(system):
    system.mount(2, "/user.slice")
    system.mount(1, f"/{JOB}")
    system.group(1, JOB, limit=8 * GB)
    assert memory.available() == 8 * GB


def test_a_group_that_hides_its_usage_holds_at_least_this_process(system):
    system.mount(2, "/")
    (system.group(2, "", limit=8 * GB) / "memory.current").unlink()
    assert cgroups.available(own_usage=1 * GB) == 7 * GB


@both_versions
def test_without_a_limit_the_machine_decides(system, version):
    assert memory.available() == 500 * GB
    system.mount(version, f"/{JOB}")
    system.group(version, JOB, used=1 * GB)
    with pytest.raises(MemoryError, match=r"500\.0 GB is available; use a smaller"):
        memory.require(501 * GB, "this")


def test_a_system_without_any_of_these_limits(system, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", system.folder / "absent")
    monkeypatch.delattr(psutil.Process, "rlimit")
    assert memory.available() == 500 * GB


FILL_THE_LIMIT = """
import mmap
from ecoabm._support import memory

def fits(n_bytes):
    try:
        mmap.mmap(-1, n_bytes, flags=mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True

held = mmap.mmap(-1, 300_000_000, flags=mmap.MAP_PRIVATE)
free = memory.available()
print(fits(free - 20_000_000), fits(free + 20_000_000))
memory.require(free + 20_000_000, "this")
"""


@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_under_ulimit_what_is_available_is_what_the_system_grants(flag):
    shell = f'ulimit {flag} 1000000 && exec "$0" -c "$1"'
    child = subprocess.run(
        ["sh", "-c", shell, sys.executable, FILL_THE_LIMIT],
        cwd=ROOT,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert child.stdout.split() == ["True", "False"]
    assert f"is available within the limit of `ulimit {flag}`" in child.stderr
